"""One item: its parameters, and what happens to its stock while nothing is added."""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from deleve import Demand, Distribution, Floats, parameter

# Beyond this many units, rounding a size with a density no longer shows in the shortage.
_FAR = 2**14


@attrs.frozen(kw_only=True)
class Item:
    """One of several items that share the machine."""

    demand_rate: float = parameter("customers per unit of time", above=0)
    demand_size: Distribution = parameter("units per customer", default=1, at_least=0)
    capacity: int = parameter("stock plus lot may not exceed this", at_least=0)
    holding_cost: float = parameter("per unit in stock, per unit of time", at_least=0)
    emergency_cost: float = parameter("per unit bought in when the stock falls short", at_least=0)


class StockAndShortage(NamedTuple):
    """The unit-time spent in stock and the units bought in, by the stock at the start."""

    stock: Floats
    short: Floats


@attrs.frozen(eq=False, slots=False)
class Stock:
    """The stock of an item, from 0 to its capacity."""

    item: Item

    @cached_property
    def demand(self) -> Demand:
        """The item's demand, in whole units."""
        return Demand(self.item.demand_rate, self.item.demand_size)

    @cached_property
    def size_rates(self) -> Floats:
        """The rate of customers who take 0, 1, 2, … units. The last can empty any stock."""
        return self.demand.rate * self.demand.size.chances(max(self.item.capacity, 1))

    @cached_property
    def rates(self) -> StockAndShortage:
        """What accrues per unit of time."""
        levels = np.arange(self.item.capacity + 1.0)
        return StockAndShortage(
            levels, self.demand.rate * _excess(self.demand.size, self.item.capacity)
        )

    @cached_property
    def sums(self) -> Floats:
        """Row n has the chances of what n customers who buy will take, up to the capacity."""
        top = self.item.capacity
        sizes = np.append(0.0, self.size_rates[1:] / self.size_rates[1:].sum())
        sums = np.eye(top + 1)
        for count in range(top):
            sums[count + 1] = np.add.reduceat(np.convolve(sums[count], sizes), np.arange(top + 1))
        return sums

    def during(self, time: Distribution) -> StockAndShortage:
        """What accrues in a time."""
        time_at = self.demand.time_at(time, self.item.capacity)
        time_beyond = np.append(time_at[:0:-1].cumsum()[::-1], 0.0)
        stock, short = self._while_in_stock(time_at)
        return StockAndShortage(stock, short + (time_at + time_beyond) * self.rates.short[0])

    def until_empty(self) -> tuple[StockAndShortage, Floats]:
        """What accrues in the walk down to 0, and how long that takes: (2.41) and (2.42)."""
        time_at = self.demand.renewal_density(self.item.capacity + 1) / self.demand.rate
        return self._while_in_stock(time_at), np.append(0.0, time_at[:-1].cumsum())

    def _while_in_stock(self, time_at: Floats) -> StockAndShortage:
        """From the mean time for which the demand so far is 0, 1, 2, …"""
        stock = np.append(0.0, time_at[:-1].cumsum().cumsum())
        short_rates = np.trim_zeros(self.rates.short[1:], "b")
        return StockAndShortage(
            stock, np.convolve(time_at, np.append(0.0, short_rates))[: len(time_at)]
        )


def _excess(size: Distribution, capacity: int) -> Floats:
    """The units that a stock of 0, 1, …, `capacity` is short of one rounded size, on average."""
    if size.is_discrete:
        top, (values, chances) = capacity, size.atoms
        beyond = float(chances @ (np.floor(values + 0.5) - top).clip(0))
    else:
        top = capacity + _FAR
        beyond = float(size.excess(top))
    at_least = size.chances(top)[:0:-1].cumsum()
    below_top: Floats = np.append(0.0, at_least.cumsum())[::-1]
    return below_top[: capacity + 1] + beyond
