"""One item's sales within a window: as the totals of periods, or as customers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.inventory.sales.market import Market
from deleve.inventory.sales.periods import Periods


# No attrs class, or a spec would be taken to spell out its fields as keys.
@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """All that is needed to forecast one item. A batch puts it in the place of `Sales`."""

    source: str
    item: str
    periods: Periods
    times: Floats
    """Of the lines, rising, in periods from the start."""
    quantities: Floats
    are_totals: bool
    """Whether a line is a period's total, so that a period without one is unknown."""
    returns: Literal["net", "ignore"]
    market: Market | None
    """None if the future is taken to be like the whole window."""

    def __str__(self) -> str:
        return f"item {self.item} of {self.source}" if self.item else self.source

    def first(self, count: int) -> "History":
        """The history as it was known after `count` periods."""
        seen = self.times < count
        return replace(
            self,
            periods=self.periods.first(count),
            times=self.times[seen],
            quantities=self.quantities[seen],
            market=self.market and self.market.first(count),
        )

    def has_sales(self, by_period: bool) -> bool:
        """Whether anything is left, once returns are taken off periods or else off customers."""
        return bool((self.totals > 0).any() if by_period else len(self.customers[0]))

    @cached_property
    def totals(self) -> Floats:
        """The demand of each period, or NaN where it is unknown."""
        index, count = self.times.astype(int), len(self.periods)
        totals = period_totals(index, self.quantities, count, self.returns)
        if self.are_totals:
            totals[np.bincount(index, minlength=count) == 0] = np.nan
        return totals

    @cached_property
    def customers(self) -> tuple[Floats, Floats]:
        """The time and the size of each sale that was not returned in full."""
        sizes = self.quantities
        if self.returns == "net" and (sizes < 0).any():
            # The latest go back first, so a unit stays if the running sum never falls below it.
            lowest = np.minimum.accumulate(np.append(0.0, sizes.cumsum())[::-1])[::-1]
            sizes = _rounded(np.diff(lowest))
        return self.times[sizes > 0], sizes[sizes > 0]

    def demands(self, by_period: bool) -> Floats:
        """What each period asked of the stock, in a model of periods or else of customers."""
        if by_period:
            return self.totals
        times, sizes = self.customers
        return np.bincount(times.astype(int), sizes, len(self.periods)).astype(float)


def period_totals(
    index: Ints, quantities: Floats, count: int, returns: Literal["net", "ignore"]
) -> Floats:
    """The sums by `index`, with returns dropped, or else taken off down to 0."""
    counted = quantities if returns == "net" else np.maximum(quantities, 0)
    return _rounded(np.maximum(np.bincount(index, counted, count), 0.0))


def _rounded(amounts: Floats) -> Floats:
    """Sales of 0.1 and 0.2 and a return of 0.3 must leave nothing."""
    return amounts.round(9)
