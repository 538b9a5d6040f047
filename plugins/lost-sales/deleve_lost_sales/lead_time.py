"""What customers do to a stock, one by one and in a lead time. D is the demand in that time."""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from deleve import Demand, Distribution, Floats, Ints, check_size, distribution
from deleve.inventory import convolve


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


@attrs.frozen(eq=False, slots=False)
class Customers:
    """The customers who ask for something, each for X units."""

    demand: Demand
    _visits: list[Floats] = attrs.field(init=False, factory=lambda: [np.empty(0)])

    @cached_property
    def rate(self) -> float:
        """Customers per unit of time."""
        return self.demand.rate * float(self.demand.sizes[1:].sum())

    @cached_property
    def sizes(self) -> Floats:
        """The chances of X = 0, 1, 2, …"""
        sizes = self.demand.sizes[1 : self.demand.sizes.nonzero()[0][-1] + 1]
        return np.append(0.0, sizes / sizes.sum())

    @cached_property
    def unit_rate(self) -> float:
        """Units per unit of time."""
        return self.rate * float(self._tails[1][0])

    @cached_property
    def lumpiness(self) -> float:
        """E X(X − 1)/E X, which bounds the mean overshoot of any level, by Lorden's inequality."""
        return float(2 * self._tails[1][1:].sum() / self._tails[1][0])

    def above(self, stocks: Ints) -> Floats:
        """P(X > s) for each stock."""
        return self._tails[0].take(stocks, mode="clip")

    def unserved(self, stocks: Ints) -> Floats:
        """E(X − s)⁺ for each stock."""
        return self._tails[1].take(stocks, mode="clip")

    def visits(self, length: int) -> Floats:
        """The chance that the demand so far is ever 0, 1, …, `length` − 1."""
        if len(self._visits[0]) < length:
            share = self.rate / self.demand.rate
            self._visits[0] = share * self.demand.renewal_density(length + length // 2)
        return self._visits[0][:length]

    @cached_property
    def _tails(self) -> tuple[Floats, Floats]:
        above = np.append(_from_the_top(self.sizes[1:]), 0.0)
        return above, _from_the_top(above)


@attrs.frozen(eq=False)
class LeadTime:
    """A lead time's `Outlook`, computed as far as it is asked for. No tail of the time is cut."""

    duration: Distribution
    customers: Customers
    _outlooks: dict[int, Outlook] = attrs.field(factory=dict, init=False)
    _chances: dict[int, Floats] = attrs.field(factory=dict, init=False)
    _coarser: dict[int, "LeadTime"] = attrs.field(factory=dict, init=False)

    def outlook(self, top: int) -> Outlook:
        """The outlook for the stocks from 0 to at least `top`."""
        if (end := _table_end(top)) not in self._outlooks:
            check_size(states=top)
            self._outlooks[end] = self._computed(end)
        return self._outlooks[end]

    def chances(self, top: int) -> Floats:
        """The chances of a demand of 0, 1, …, `top` or more."""
        if (end := _table_end(top)) not in self._chances:
            self._chances[end] = self.customers.demand.chances(self.duration, end)
        return np.append(self._chances[end][:top], self._chances[end][top:].sum())

    def coarser(self, grain: int) -> "LeadTime":
        """The same in steps of `grain`. Each size is split between two, to keep the mean."""
        if grain not in self._coarser:
            sizes = self.customers.sizes
            whole, rest = np.divmod(np.arange(len(sizes)), grain)
            raised = sizes * rest / grain
            chances = np.bincount(np.append(whole, whole + 1), np.append(sizes - raised, raised))
            demand = Demand(self.customers.rate, distribution(chances))
            self._coarser[grain] = LeadTime(self.duration, Customers(demand))
        return self._coarser[grain]

    def _computed(self, top: int) -> Outlook:
        # For how long the demand so far is k, on average. The last entry holds all above the top.
        times, customers = self.customers.demand.time_at(self.duration, top + 1), self.customers
        sizes = np.arange(min(len(customers.sizes), top + 1))
        runs_short = customers.rate * convolve(times, customers.above(sizes))[: top + 1]
        in_part = convolve(times, customers.unserved(sizes) * (sizes > 0))[: top + 1]
        return Outlook(
            runs_short=runs_short,
            left=np.append(0.0, np.maximum(1 - runs_short[:-1], 0).cumsum()),
            lost=customers.rate * in_part + customers.unit_rate * _from_the_top(times)[:-1],
            held=np.append(0.0, times[:-2].cumsum().cumsum()),
        )


def _table_end(top: int) -> int:
    """One of a few lengths, so that tables are shared and yet no digit depends on earlier ones."""
    return max(1 << int(top).bit_length(), 64)


def _from_the_top(terms: Floats) -> Floats:
    """The sum of each term and all later ones."""
    sums: Floats = terms[::-1].cumsum()[::-1]
    return sums
