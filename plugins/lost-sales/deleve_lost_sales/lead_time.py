"""What a lead time does to the stock that it starts with. D is the demand in it."""

from typing import NamedTuple

import attrs
import numpy as np

from deleve import Demand, Distribution, Floats, check_size


class Outlook(NamedTuple):
    """For a stock of s = 0, 1, 2, … when the order is placed."""

    runs_short: Floats
    """P(D > s)."""
    left: Floats
    """E(s − D)⁺."""
    lost: Floats
    """E(D − s)⁺."""
    held: Floats
    """The units times the time for which they are on hand during the lead time."""


@attrs.define(eq=False)
class LeadTime:
    """A lead time's `Outlook`, computed as far as it is asked for. No tail is cut."""

    duration: Distribution
    rate: float
    _known: Outlook | None = attrs.field(default=None, init=False)

    def outlook(self, top: int) -> Outlook:
        """The outlook for the stocks from 0 to at least `top`."""
        if self._known is None or len(self._known.lost) <= top:
            check_size(states=top)
            self._known = self._computed(top + top // 4 + 16)
        return self._known

    def chances(self, top: int) -> Floats:
        """The chances of a demand of 0, 1, …, `top` or more."""
        return Demand(self.rate).chances(self.duration, top)

    def _computed(self, top: int) -> Outlook:
        # The demand so far is k for a mean time of P(D > k)/λ, and the last entry holds the rest.
        times = Demand(self.rate).time_at(self.duration, top + 1)
        runs_short = self.rate * times[:-1]
        return Outlook(
            runs_short=runs_short,
            left=np.append(0.0, np.maximum(1 - runs_short[:-1], 0).cumsum()),
            lost=self.rate * times[::-1].cumsum()[:0:-1],
            held=np.append(0.0, times[:-2].cumsum().cumsum()),
        )
