"""The parameters of a plant, and what they must satisfy."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from deleve import DeleveError, Distribution, counted, parameter


@attrs.frozen(kw_only=True)
class RateParameters:
    """The levels of production, the store and the orders."""

    levels: list[float] = parameter(
        "the output of each level per unit of time, the first 0", at_least=0
    )
    production_costs: list[float] = parameter("the cost of each level per unit of time")
    switching_costs: list[list[float]] = parameter(
        "the cost of a switch from each level (row) to each level (column)", at_least=0
    )
    capacity: float = parameter("the most stock that the store holds", above=0)
    holding_cost: float = parameter("per unit of stock and unit of time", at_least=0)
    emergency_cost: float = parameter("per unit that is bought in", at_least=0)
    demand_rate: float = parameter("orders per unit of time", above=0)
    demand_size: Distribution = parameter("the size of an order", at_least=0)

    def check(self) -> None:
        if problems := [*self._level_faults(), *self._cost_faults()]:
            raise DeleveError(*problems)

    def _level_faults(self) -> Iterator[str]:
        if len(self.levels) < 2 or self.levels[0] != 0 or 0 in self.levels[1:]:
            listed = ", ".join(f"{output:g}" for output in self.levels)
            yield (
                f"parameters.levels is [{listed}], but it must be 0 for standing still, followed "
                "by at least one output, each above 0."
            )
        if self.demand_size.mean == 0:
            yield "parameters.demand_size is always 0. Give sizes with a mean above 0."

    def _cost_faults(self) -> Iterator[str]:
        count = len(self.levels)
        lists: dict[str, Sequence[Any]] = {
            "production_costs": self.production_costs,
            "switching_costs": self.switching_costs,
        }
        lists |= {f"switching_costs[{i}]": row for i, row in enumerate(self.switching_costs)}
        for key, entries in lists.items():
            kind = "row" if key == "switching_costs" else "cost"
            if len(entries) != count:
                yield (
                    f"parameters.{key} has {counted(len(entries), kind)}, but "
                    f"there are {count} levels. Give one {kind} for each level."
                )
        for level, row in enumerate(self.switching_costs):
            if level < len(row) and row[level] != 0:
                yield (
                    f"parameters.switching_costs[{level}][{level}] is {row[level]:g}, but staying "
                    "at a level is no switch. Make it 0."
                )
