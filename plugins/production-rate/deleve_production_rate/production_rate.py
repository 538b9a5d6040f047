"""The plugin: its parameters, and the model of section 6.2.

The stock rises at the level's output and falls by each order. A0 holds a full store while
producing and an empty one at rest. Unlike the book, the plant may stay at rest there and buy in
the next order, so that never producing is among the strategies.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from deleve import (
    Band,
    ContinuousModel,
    Criterion,
    Jump,
    Mode,
    Move,
    Solution,
    Stretch,
)

from .parameters import RateParameters
from .showing import draw, in_words
from .simulation import orders
from .switching import (
    BUY_IN,
    Rows,
    SwitchTerms,
    bands_as_switch,
    name_of,
    read_switch,
    spans,
    switch_as_bands,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True)
class ProductionRate(RateParameters):
    """At which rate to produce, given the stock and the present rate.

    Orders of random size come at random. What the stock cannot meet is bought in at once.
    """

    strategy_type: ClassVar[Any] = SwitchTerms

    criterion: Criterion = attrs.field(factory=Criterion)

    criteria = ("discounted",)

    def build(self) -> ContinuousModel:
        modes = {name_of(level): self._mode(level) for level in range(len(self.levels))}
        return ContinuousModel(modes, "stock")

    def write_strategy(self, strategy: Sequence[Band]) -> dict[str, Any]:
        switch = bands_as_switch(strategy, len(self.levels), self.capacity)
        return {"switch": [[list(row) for row in rows] for rows in switch]}

    def read_strategy(self, terms: Mapping[str, Any]) -> list[Band]:
        return switch_as_bands(self._switch(terms), self.capacity)

    def derive_measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        if rate := self.criterion.discount_rate:
            # Discounted totals become averages, in which each moment has its discount as weight.
            averages = {name: rate * total for name, total in averages.items()}
        times = (f"time_at_level_{level}" for level in range(len(self.levels)))
        bought_in = averages.get("bought_in", 0.0) / (self.demand_rate * self.demand_size.mean)
        return {
            "mean_stock": averages.get("mean_stock", 0.0),
            "fill_rate": min(max(1 - bought_in, 0.0), 1.0),
            "switches_per_unit_of_time": averages.get("switches", 0.0),
            **{name: max(averages.get(name, 0.0), 0.0) for name in times},
        }

    def describe(self, solution: Solution) -> str:
        return in_words(self._switch(solution.details["rounded"]), self.levels)

    def strategy_rows(self, terms: Mapping[str, Any]) -> Iterator[dict[str, float]]:
        for level, rows in enumerate(self._switch(terms)):
            for low, high, to in spans(rows):
                yield {"level": level, "stock_above": low, "stock_up_to": high, "run_at": to}

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        return orders(self, self._switch(terms), rng)

    def plot(self, solution: Solution, axes: "Axes") -> None:
        draw(self._switch(solution.strategy), self.levels, axes)

    def _switch(self, terms: Mapping[str, Any]) -> list[Rows]:
        return read_switch(terms, len(self.levels), self.capacity)

    def _mode(self, level: int) -> Mode:
        moves = {
            name_of(to): Move(to=name_of(to), cost={"switching": cost}, measures={"switches": 1})
            for to, cost in enumerate(self.switching_costs[level])
            if to != level
        }
        order = Jump(
            rate=self.demand_rate,
            down=self.demand_size,
            overshoot_cost={"emergency": self.emergency_cost},
            overshoot_measures={"bought_in": 1},
        )
        return Mode(
            0,
            self.capacity,
            drift=self.levels[level],
            cost_rate={
                "production": self.production_costs[level],
                "holding": lambda stock: self.holding_cost * stock,
            },
            measures={"mean_stock": lambda stock: stock, f"time_at_level_{level}": 1},
            jumps=[order],
            interventions=moves if level else {**moves, BUY_IN: self._buying_in()},
            must_intervene=[(self.capacity, self.capacity) if level else (0, 0)],
            firm=True,
        )

    def _buying_in(self) -> Move:
        # A move's costs count as it starts, so those of the wait for the order are discounted here.
        wait = 1 / (self.demand_rate + self.criterion.discount_rate)
        bought = self.demand_rate * wait * self.demand_size.mean
        return Move(
            where=(0, 0),
            time=1 / self.demand_rate,
            law="exponential",
            cost={
                "production": self.production_costs[0] * wait,
                "emergency": self.emergency_cost * bought,
            },
            measures={"bought_in": bought, "time_at_level_0": wait},
        )
