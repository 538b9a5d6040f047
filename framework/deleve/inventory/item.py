"""What an inventory plugin offers the framework, once it has a `System` and its events."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.inventory import methods
from deleve.inventory.order_model import measures_of
from deleve.inventory.ordering import economic_quantity
from deleve.inventory.pictures import Picture
from deleve.inventory.rules import Rule, order_terms, read_rule, simple_terms
from deleve.inventory.simulation import Event, stretches
from deleve.inventory.system import System
from deleve.inventory.words import compared, family, instruction
from deleve.model.offers import Stretch
from deleve.records import EVALUATION
from deleve.results import Solution
from deleve.routes.task import Task
from deleve.spec import Function

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Item(ABC):
    """The base of an inventory plugin, which declares the four parameters below among its own."""

    order_cost: Function
    holding_cost: float
    min_fill_rate: float | None
    rule: str
    """Either "simple" or "any"."""

    methods: ClassVar[tuple[str, ...]] = ("search", "iteration", "alternating")
    by_period: ClassVar[bool] = False
    """Whether an event is a whole period, whose stock is counted after its demand."""

    @abstractmethod
    def build_system(self) -> System:
        """The mathematics of this item."""

    @abstractmethod
    def events(self, rule: Rule, rng: np.random.Generator) -> Iterator[Event]:
        """One endless run under `rule`."""

    @property
    @abstractmethod
    def time_unit(self) -> str:
        """What the time axis of a picture counts."""

    def textbook_rule(self) -> tuple[int, int] | None:
        """The reorder point and the span by the textbook's approximation, where there is one."""
        return None

    @cached_property
    def system(self) -> System:
        """The mathematics of this item, with its tables computed once."""
        return self.build_system()

    def check(self) -> None:
        if self.rule == "any" and self.min_fill_rate:
            raise DeleveError(
                'parameters.min_fill_rate asks for the cheapest simple rule, but rule is "any". '
                "Leave out one of the two."
            )
        # Whatever is wrong with the demand shows when it is first used.
        _ = self.system.demand_rate

    def solve(self, task: Task) -> Solution:
        self._require_an_optimum(method := task.settings.method)
        system = self.system
        optimum = system.cheapest(self.min_fill_rate)
        if self.rule == "any":
            return methods.best_of_all(system, optimum, task)
        if method == "iteration":
            solution = methods.by_iteration(system, optimum, task)
        elif method == "alternating":
            span = economic_quantity(self.order_cost, system.demand_rate, self.holding_cost)
            solution = methods.by_turns(system, optimum, span, task)
        else:
            solution = methods.by_search(system, optimum, task)
        return solution if self.min_fill_rate else self._beside_textbook(solution)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        rule = read_rule(terms, self.system.tops_up)
        solution = methods.price(self.system, rule, task)
        if (fill_rate := solution.measures["fill_rate"]) < (self.min_fill_rate or 0) - 1e-12:
            note(f"The fill rate of the [strategy] is {fill_rate:.4g}, below min_fill_rate.")
        return attrs.evolve(solution, strategy=order_terms(rule)) if "orders" in terms else solution

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        rule = read_rule(terms, self.system.tops_up)
        return stretches(self.events(rule, rng), rule, self.system, self.order_cost)

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        return measures_of(averages)

    def describe(self, solution: Solution) -> str:
        lines = [instruction(read_rule(solution.strategy, self.system.tops_up))]
        name = family(self.system.tops_up)
        if self.min_fill_rate and solution.method != EVALUATION:
            share = f"{100 * self.min_fill_rate:.10g}%"
            lines.append(f"It is the cheapest {name} that serves {share} of the demand from stock.")
        simple = solution.details.get("simple_rule", {})
        if simple.get("is_optimal"):
            lines.append(f"The best {name} is optimal: no other strategy is cheaper.")
        elif simple.get("loss"):
            lines.append(
                f"The best {name} is not optimal. It {compared(simple, solution.average_cost)}."
            )
        return "\n".join(lines)

    def strategy_rows(self, terms: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        if "orders" not in terms:
            return [terms]
        return [
            {"position": y, "quantity": quantity} for y, quantity in terms["orders"] or [[0, 0]]
        ]

    def plot(self, solution: Solution, axes: "Axes") -> None:
        rule = read_rule(solution.strategy, self.system.tops_up)
        fill_rate = self.min_fill_rate or 0.0
        picture = Picture(self.system, rule, fill_rate, self.time_unit, self.by_period)
        picture.draw(axes, self.events(rule, np.random.default_rng(0)))

    def _require_an_optimum(self, method: str | None) -> None:
        if not self.holding_cost:
            raise DeleveError(
                "parameters.holding_cost is 0, so more stock never costs more and no rule is the "
                "cheapest. Give a holding cost above 0."
            )
        if self.min_fill_rate and method != "search":
            wish = "parameters.min_fill_rate"
        elif self.rule == "any" and method == "alternating":
            wish = 'rule = "any"'
        else:
            return
        raise DeleveError(f'solver.method "{method}" does not serve {wish}. Leave the method out.')

    def _beside_textbook(self, solution: Solution) -> Solution:
        if (simple := self.textbook_rule()) is None:
            return solution
        terms = simple_terms(*simple, self.system.tops_up)
        is_same = terms == solution.strategy
        cost = solution.average_cost if is_same else methods.cost_of(self.system, *simple)
        rival = {"strategy": terms, "average_cost": cost}
        if is_same:
            note("The textbook approximation gives the same rule.")
        else:
            note(f"The textbook approximation {compared(rival, solution.average_cost)}.")
        return attrs.evolve(solution, details={**solution.details, "textbook": rival})
