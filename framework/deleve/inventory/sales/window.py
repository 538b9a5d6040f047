"""The part of a ledger between two dates."""

import datetime
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.feedback import note, warn
from deleve.inventory.sales.doubts import FALSE_ALARMS
from deleve.inventory.sales.history import History, period_totals
from deleve.inventory.sales.ledger import Ledger
from deleve.inventory.sales.market import Market, watch_market
from deleve.inventory.sales.periods import DAY, Period, Periods, read_days

KEY = "parameters.sales"
MOST_PERIODS = 20_000


@attrs.define(slots=False)
class Window:
    """The periods of a ledger that are used, and how. The fields are as in `Sales`."""

    ledger: Ledger
    period: Period
    from_: datetime.date | str | None
    to: datetime.date | str | None
    returns: Literal["net", "ignore"]
    forecast: Literal["auto", "history"]

    def history(self, name: str) -> History:
        """One item's lines within it."""
        moments, quantities = self.ledger.lines_of(name)
        edges = self.periods.edges
        used = (moments >= edges[0]) & (moments < edges[-1]) & ~np.isnan(quantities)
        return History(
            source=self.ledger.source,
            item=name,
            periods=self.periods,
            times=self.periods.clock(moments[used]),
            quantities=quantities[used],
            are_totals=self.ledger.totals_of is not None,
            returns=self.returns,
            market=self._market if self.forecast == "auto" else None,
        )

    @cached_property
    def periods(self) -> Periods:
        """Its whole periods."""
        ledger = self.ledger
        first = ledger.first_day if self.from_ is None else read_days(self.from_, f"{KEY}.from")[0]
        last = ledger.last_day if self.to is None else read_days(self.to, f"{KEY}.to")[1]
        if ledger.totals_of not in (None, self.period):
            raise DeleveError(
                f'{KEY}.period is "{self.period}", but {ledger.source} has totals by the '
                f'{ledger.totals_of}. Give period = "{ledger.totals_of}", with costs to match.'
            )
        if ledger.totals_of == "week":  # The columns say on which day a week begins.
            first += (ledger.first_day - first) % (7 * DAY)
        periods = Periods.between(self.period, first, last)
        held = f"{ledger.source} runs from {ledger.first_day} to {ledger.last_day}"
        if not len(periods) or first > ledger.last_day or last < ledger.first_day:
            raise DeleveError(
                f"{KEY}: there is no whole {self.period} of records from {first} to {last}, and "
                f"{held}. Change from or to, or take a shorter period."
            )
        if len(periods) > MOST_PERIODS:
            raise DeleveError(
                f"{KEY}: the {periods} are more than the limit of {MOST_PERIODS:,}. {held}: "
                "mend a date that is wrong, or give from and to."
            )
        self._tell_of_ends(periods, last)
        self._warn_of_silence(periods)
        return periods

    def _tell_of_ends(self, periods: Periods, last: np.datetime64) -> None:
        if self.to is None and periods.last_day < last and not self.ledger.totals_of:
            note(
                f"The lines after {periods.last_day} were left out, as they make no whole "
                f"{periods.name}. If they do, give its last day as {KEY}.to."
            )

    def _warn_of_silence(self, periods: Periods) -> None:
        """A long time without a line for any item is more likely a gap in the export."""
        ledger = self.ledger
        index = periods.index(ledger.moments)
        lines = np.bincount(index + 1, minlength=len(periods) + 2)[1:-1]
        heard = np.flatnonzero(np.concatenate([[1], lines, [1]])) - 1
        longest = int(np.diff(heard).argmax())
        start, length = int(heard[longest]) + 1, int(np.diff(heard)[longest]) - 1
        if ledger.totals_of:
            if length:
                note(f"{ledger.source} has no column for {periods.label(start)}: it is unknown.")
            return
        days = (periods.edges[start + length] - periods.edges[start]) / DAY
        # The chance of such a silence anywhere, if lines came as in the other periods.
        quiet = 1 - (np.count_nonzero(lines) - 1) / (len(periods) - length + 1)
        is_outside = start in (0, len(periods) - length)
        if days > (6 if is_outside else 21) and len(periods) * quiet**length < FALSE_ALARMS:
            warn(
                f"{ledger.source} has no line at all in the {periods.counted(length)} from "
                f"{periods.edges[start]}, which counts as no demand. If records are missing, or "
                f"a date is wrong, set {KEY}.from and to around the part that is complete."
            )

    @cached_property
    def _market(self) -> Market:
        return watch_market(self._totals_by_period(), len(self.ledger.names))

    def _totals_by_period(self) -> Iterator[Floats]:
        ledger, count = self.ledger, len(self.ledger.names)
        index = self.periods.index(ledger.moments).astype(np.int16)
        order = index.argsort(kind="stable")
        starts = np.searchsorted(index[order], np.arange(len(self.periods) + 1))
        for lines in np.split(order, starts)[1:-1]:
            if ledger.totals_of and not len(lines):
                yield np.full(count, np.nan)
            else:
                sold = ledger.quantities[lines]
                yield period_totals(ledger.items[lines], sold, count, self.returns)
