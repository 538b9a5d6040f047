"""A finite inventory model for the engine, with its strategies read and written as rules."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from deleve.engine.average.evaluation import Chain
from deleve.engine.graphs import TRANSIENT
from deleve.errors import DeleveError
from deleve.inventory.rules.notation import order_terms, read_rule
from deleve.inventory.rules.rule import Rule
from deleve.inventory.rules.supply import Supply
from deleve.model import Model, Strategy
from deleve.model.criterion import Criterion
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
    if "late" not in averages:
        return {"fill_rate": fill_rate, **plain}
    cycle_service = round(max(1 - averages["late"] / (plain["order_rate"] or 1.0), 0.0), 14)
    return {"fill_rate": fill_rate, **plain, "cycle_service": cycle_service}


def _without_states(found: Solution) -> Solution:
    """The costs by state go: the states are the model's own, and the start is no stock."""
    return attrs.evolve(found, average_cost_by_state=None, total_cost_by_state=None)


@attrs.frozen(eq=False)
class OrderModel:
    """A `model` with a state for each of the `levels` of stock, and order sizes as decisions.

    Both are whole steps. Other states are no whole numbers. `tops_up` is as in `Rule`.
    """

    model: Model[Any]
    levels: range
    tops_up: bool
    is_complete: bool = False
    """Whether it is proved that nothing that the model leaves out can pay."""
    supply: Supply = attrs.field(factory=Supply, kw_only=True)
    cuts_orders: bool = attrs.field(default=False, kw_only=True)
    """Whether an order that is too large for the model could be cheap enough to pay."""
    # Having this field tells the engine that `derive_measures` takes totals as well as averages.
    criterion: Criterion = attrs.field(factory=Criterion, kw_only=True, repr=False)

    def proves(self, rule: Rule) -> bool:
        """Whether `rule`, if it is the best in this model, is the best of all."""
        return self.is_complete

    def rule_of(self, terms: Mapping[str, Any]) -> Rule:
        """The rule for a spec's `[strategy]`."""
        return read_rule(terms, self.tops_up, self.supply)

    def optimise(self, task: Task, start: Rule | None = None) -> Solution:
        """The engine's optimum, with its strategy as `orders`."""
        terms = order_terms(start) if start else None
        return _without_states(attrs.evolve(task, plugin=self, start=terms).iterate(self.model))

    def price(self, rule: Rule, task: Task) -> Solution:
        """The cost of `rule`, by the engine."""
        return self.price_terms(order_terms(rule), task)

    def price_terms(self, terms: Mapping[str, Any], task: Task) -> Solution:
        """The same for a spec's `[strategy]`, which may draw lots."""
        return _without_states(attrs.evolve(task, plugin=self, start=None).price(self.model, terms))

    def recurrent_part(self, rule: Rule) -> Rule:
        """The rule from the lowest level that it keeps coming back to, and at the same cost.

        A level that it skips, as when demand comes in pairs, follows the next one above it.
        """
        table = tabulate(self.model)
        sets = Chain(table, rows_of(table, order_terms(rule), self)).ergodic_set
        recurrent = (table.states[number] for number in np.flatnonzero(sets != TRANSIENT).tolist())
        levels = [state for state in recurrent if type(state) is int]
        orders = {levels[0]: 0} | rule.decisions(levels)
        for lower, level in pairwise(levels):
            if level in orders:
                above = rule.with_orders({level: orders[level]})
                orders |= above.decisions(range(lower + 1, level))
        return rule.with_orders(orders)

    def read_strategy(self, terms: Mapping[str, Any]) -> Mapping[Any, Any]:
        decisions = self.rule_of(terms).decisions(self.levels)
        if (highest := max(map(sum, decisions.items()), default=0)) > max(self.levels[-1], 0):
            amount = self.supply.amount
            raise DeleveError(
                f"the strategy orders up to {amount(highest)}, but the model that lists every "
                f"order ends at {amount(self.levels[-1])}. Give a strategy nearer to the best."
            )
        return decisions

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        orders = {self.levels[0]: 0} | self.orders_of(strategy)
        return order_terms(Rule(orders, self.tops_up, self.supply))

    def orders_of(self, strategy: Strategy[Any]) -> dict[int, int]:
        """The size of the order at each level at which the engine's strategy places one."""
        return {level: int(quantity) for level, quantity in strategy.items() if type(level) is int}

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        return measures_of(averages)
