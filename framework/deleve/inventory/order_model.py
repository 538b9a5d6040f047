"""A finite inventory model for the engine, with its strategies read and written as rules."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from deleve.engine.average.evaluation import Chain
from deleve.engine.graphs import TRANSIENT
from deleve.inventory.rules import Rule, order_terms, read_rule
from deleve.model import Model, Strategy
from deleve.reductions.finite.tabulate import tabulate
from deleve.reductions.finite.terms import rows_of
from deleve.results import Solution
from deleve.routes.task import Task


def measures_of(averages: Mapping[str, float]) -> dict[str, float]:
    """The measures to report, from the averages of `Accrued.measures`."""
    demand = averages["demand"]
    # Rounded, so that 19 out of 20 is not a hair below 0.95.
    fill_rate = round(max(1 - averages["short"] / demand, 0.0), 14) if demand else 1.0
    plain = {name: averages.get(name, 0.0) for name in ("mean_stock", "mean_backlog", "order_rate")}
    return {"fill_rate": fill_rate, **plain}


@attrs.frozen(eq=False)
class OrderModel:
    """A model whose first states are the `levels` of stock, and whose decisions are order sizes."""

    model: Model[Any]
    levels: range
    tops_up: bool
    is_complete: bool = False
    """Whether it is proved that nothing that the model leaves out can pay."""

    def optimise(self, task: Task, start: Rule | None = None) -> Solution:
        """The engine's optimum, with its strategy as `orders`."""
        terms = order_terms(start) if start else None
        return attrs.evolve(task, plugin=self, start=terms).iterate(self.model)

    def price(self, rule: Rule, task: Task) -> Solution:
        """The cost of `rule`, by the engine."""
        return attrs.evolve(task, plugin=self, start=None).price(self.model, order_terms(rule))

    def recurrent_part(self, rule: Rule) -> Rule:
        """The rule from the lowest level that it keeps coming back to, and at the same cost.

        A level that it skips, as when demand comes in pairs, follows the next one above it.
        """
        table = tabulate(self.model)
        sets = Chain(table, rows_of(table, order_terms(rule), self)).ergodic_set
        recurrent = self.levels[0] + np.flatnonzero(sets[: len(self.levels)] != TRANSIENT)
        levels = recurrent.tolist()
        orders = {levels[0]: 0} | rule.decisions(levels)
        for lower, level in pairwise(levels):
            if level in orders:
                above = Rule({level: orders[level]}, self.tops_up)
                orders |= above.decisions(range(lower + 1, level))
        return Rule(orders, self.tops_up)

    def read_strategy(self, terms: Mapping[str, Any]) -> Mapping[Any, Any]:
        return read_rule(terms, self.tops_up).decisions(self.levels)

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        return order_terms(Rule({self.levels[0]: 0} | self.orders_of(strategy), self.tops_up))

    def orders_of(self, strategy: Strategy[Any]) -> dict[int, int]:
        """The size of the order at each level at which the engine's strategy places one."""
        return {level: int(quantity) for level, quantity in strategy.items()}

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        return measures_of(averages)
