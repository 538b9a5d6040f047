"""The machine with its items, however the spec wrote them, and the names of what accrues."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from deleve import Distribution, Floats, Function, Ints, RandomFunction

from .item import Item

# In a formula: the size of a lot, over all items.
LOT_SIZE = "d"
# A stock or a lot: a number of units for each item.
Units = tuple[int, ...]


@attrs.frozen(eq=False)
class Plant:
    """`names` is empty where the spec has one item and no name for it."""

    names: tuple[str, ...]
    items: tuple[Item, ...]
    lot_cost: Function
    run_time: RandomFunction
    idle_time: RandomFunction

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of stock levels of each item."""
        return tuple(item.capacity + 1 for item in self.items)

    @property
    def size(self) -> int:
        """The number of states."""
        return math.prod(self.shape)

    def lot_costs(self, lots: Ints) -> Floats:
        """The cost of each of `lots`, which has a column for each item."""
        return self.lot_cost(**self._variables(lots))

    def times(self, time: RandomFunction, lots: Ints) -> list[Distribution]:
        """The run time or the idle time of each of `lots`."""
        if time.constant is not None:
            return [time.constant] * len(lots)
        used = {name: v.tolist() for name, v in self._variables(lots).items() if name in time.names}
        points = list(zip(*used.values(), strict=True))
        laws = {
            point: time(**dict(zip(used, point, strict=True))) for point in dict.fromkeys(points)
        }
        return [laws[point] for point in points]

    def costs(self, production: Any, stock: Sequence[Any], short: Sequence[Any]) -> dict[str, Any]:
        """The named costs, from each item's unit-time in stock and units bought in."""
        by_item = list(zip(self.items, stock, short, strict=True))
        return {
            "production": production,
            "holding": sum(item.holding_cost * held for item, held, _ in by_item),
            "emergency": sum(item.emergency_cost * bought for item, _, bought in by_item),
        }

    def by_item(self, **amounts: Sequence[Any]) -> dict[str, Any]:
        """Amounts that each item has, under the names of measures."""
        return {
            name + suffix: amount
            for name, parts in amounts.items()
            for suffix, amount in zip(self._suffixes, parts, strict=True)
        }

    def measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        """The measures to report. In the long run, what is served from stock is what is made."""
        made, short, stock = (
            np.array([averages.get(name + suffix, 0.0) for suffix in self._suffixes]).clip(0)
            for name in ("made", "short", "stock")
        )
        runs = averages.get("runs", 0.0)
        measures = {
            "fill_rate": _share(made.sum(), short.sum()),
            "mean_stock": stock.sum(),
            "run_rate": runs,
            "mean_lot": made.sum() / runs if runs > 0 else 0.0,
            "utilisation": averages.get("running", 0.0),
        }
        if not self.names:
            return measures
        fill_rates = list(map(_share, made, short))
        return measures | self.by_item(fill_rate=fill_rates, mean_stock=stock.tolist())

    @property
    def _suffixes(self) -> list[str]:
        return [f"_{name}" for name in self.names] or [""]

    def _variables(self, lots: Ints) -> dict[str, Ints]:
        return {LOT_SIZE: lots.sum(axis=1)} | dict(zip(self.names, lots.T, strict=False))


def _share(served: float, short: float) -> float:
    return served / (served + short) if served else 0.0
