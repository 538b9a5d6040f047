"""One item's rules, run over its history in its real order."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.inventory.replay.record import FOUND, PRESENT, PROMISED, SPREADSHEET
from deleve.inventory.replay.spreadsheet import spreadsheet_rule
from deleve.inventory.rules.rule import Rule
from deleve.inventory.sales.history import History
from deleve.inventory.sales.keys import NO_SALES
from deleve.inventory.supplied import SuppliedItem
from deleve.inventory.system import Accrued
from deleve.output.answers import NOT_CONVERGED, OK, Answer, failure
from deleve.results import Solution
from deleve.runs.commands import solve_problem
from deleve.runs.problem import Problem

Amounts = dict[str, Floats]
"""The cost, the stock, the orders, the units demanded and the units short of each period."""


@attrs.frozen
class Trial:
    """Rules are found on the periods before `split`, and again `every` so many periods.

    Without a split, they are found on all periods and tried on the same.
    """

    split: np.datetime64 | None
    every: int | None

    def __call__(self, problem: Problem) -> Answer:
        """What each rule did in the periods that count, as plain data."""
        item: SuppliedItem = problem.plugin
        history = item.history
        assert history is not None
        first = self._first_period(history)
        demands = history.demands(item.by_period)
        tried = first + np.flatnonzero(~np.isnan(demands[first:]))
        solutions = dict(self._solutions(problem, history, first)) if len(tried) else {}
        if not solutions:
            lacking = "no sales before" if len(tried) else "no known period after"
            return failure(NO_SALES, f"{history} has {lacking} {history.periods.edges[first]}.")
        schedules = {
            FOUND: {start: item.read_rule(found.strategy) for start, found in solutions.items()},
            SPREADSHEET: {
                start: spreadsheet_rule(item, found.problem.history.demands(item.by_period))
                for start, found in solutions.items()
            },
        }
        if problem.strategy is not None:
            schedules[PRESENT] = {first: item.read_rule(problem.strategy)}
        amounts = {name: _run(item, history, rules) for name, rules in schedules.items()}
        amounts[PROMISED] = _promised(solutions, len(demands))
        days = history.periods.edges.astype(str)
        is_converged = all(found.converged for found in solutions.values())
        return {
            "outcome": {"status": OK if is_converged else NOT_CONVERGED, "message": ""},
            "periods": {
                "name": history.periods.name,
                "starts": days[tried].tolist(),
                "last_day": str(history.periods.last_day),
            },
            "amounts": {
                name: {kind: series[tried].tolist() for kind, series in found.items()}
                for name, found in amounts.items()
            },
            "strategies": {str(days[t]): found.strategy for t, found in solutions.items()},
            "remarks": {"notes": solutions[first].notes, "warnings": problem.remarks.warnings},
        }

    def _first_period(self, history: History) -> int:
        if self.split is None:
            return 0
        periods = history.periods
        if not 0 < (first := int(periods.index(self.split))) < len(periods):
            raise DeleveError(
                f"the split is {self.split}, but it must leave a whole {periods.name} on each "
                f"side, within the {periods}."
            )
        return first

    def _solutions(
        self, problem: Problem, history: History, first: int
    ) -> Iterator[tuple[int, Solution]]:
        """Each answer, with the period from which it is used. It has seen no later one."""
        spec, count = attrs.evolve(problem.spec, strategy=None), len(history.periods)
        if self.split is None:
            yield 0, solve_problem(attrs.evolve(problem, spec=spec))
            return
        for start in range(first, count, self.every or count):
            seen = history.first(start)
            if seen.has_sales(problem.plugin.by_period):
                plugin = attrs.evolve(problem.plugin, sales=seen)
                earlier = Problem(spec=spec, plugin=plugin, settings=problem.settings)
                yield start, solve_problem(earlier)
            elif start == first:
                return


@attrs.define
class _CurrentRule:
    """Stands in for a rule, and follows the one of the present period."""

    rules: Mapping[int, Rule]
    current: Rule
    period: int = 0

    @property
    def highest(self) -> int:
        return self.current.highest

    def quantity(self, level: int) -> int:
        return self.current.quantity(level)

    def through(self, demands: list[tuple[int, float, int]]) -> Iterator[tuple[float, int]]:
        """Hand out the demands, and move on with their periods."""
        for self.period, gap, size in demands:
            self.current = self.rules.get(self.period, self.current)
            yield gap, size


def _run(item: SuppliedItem, history: History, rules: Mapping[int, Rule]) -> Amounts:
    """From the highest stock of the first rule, which also serves the periods before its own."""
    schedule = _CurrentRule(rules, rules[min(rules)])
    demands = schedule.through(_demands(item, history))
    events = item.run(cast(Rule, schedule), demands, np.random.default_rng(0))
    rows = np.array([(schedule.period, *event) for event in events], float)
    period, time, net, _, demand, short, ordered = rows.T[:7]
    ordering = np.zeros(len(rows))
    ordering[ordered > 0] = item.supply.cost_of_steps(item.order_cost)(d=ordered[ordered > 0])
    stock, backlog, unit = time * net.clip(0), time * (-net).clip(0), item.supply.unit
    costs = item.system.costs(Accrued(ordering=ordering, stock=stock, backlog=backlog, short=short))
    amounts = {
        "cost": sum(costs.values()),
        "stock": stock * unit,
        "orders": ordered > 0,
        "demand": demand * unit,
        "short": short * unit,
    }
    index, count = period.astype(int), len(history.periods)
    return {
        kind: np.bincount(index, values, count).astype(float) for kind, values in amounts.items()
    }


def _demands(item: SuppliedItem, history: History) -> list[tuple[int, float, int]]:
    """The period of each demand, the time since the one before, and its size in steps."""
    if item.by_period:
        periods = np.flatnonzero(~np.isnan(history.totals))
        gaps, sizes = np.ones(len(periods)), history.totals[periods]
    else:
        # A demand of nothing ends each period, so that no event lies in two.
        (times, sizes), whole = history.customers, np.arange(len(history.periods))
        moments = np.append(whole + 1.0, times)
        order = moments.argsort(kind="stable")
        periods = np.append(whole, times.astype(int))[order]
        gaps = np.diff(moments[order], prepend=0.0).astype(float)
        sizes = np.append(np.zeros(len(whole)), sizes)[order]
    steps = np.floor(sizes / item.supply.unit + 0.5).astype(int)
    return list(zip(periods.tolist(), gaps.tolist(), steps.tolist(), strict=True))


def _promised(solutions: Mapping[int, Solution], count: int) -> Amounts:
    """What the model expected of each period, under the rule then in force."""
    amounts: dict[str, Any] = {}
    for start, found in solutions.items():
        demand = found.problem.system.demand_rate * found.problem.supply.unit
        expected = {
            "cost": found.objective.cost,
            "stock": found.measures["mean_stock"],
            "orders": found.measures["order_rate"],
            "demand": demand,
            "short": demand * (1 - found.measures["fill_rate"]),
        }
        for kind, value in expected.items():
            amounts.setdefault(kind, np.zeros(count))[start:] = value
    return amounts
