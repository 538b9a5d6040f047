"""What an inventory plugin offers the framework, once it has a `System` and its events."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.inventory.order_model import OrderModel, measures_of
from deleve.inventory.pictures import Picture
from deleve.inventory.rules import notation
from deleve.inventory.rules.rule import Rule
from deleve.inventory.rules.supply import Supply
from deleve.inventory.rules.words import as_told, beside, compared, family, instruction, standing
from deleve.inventory.search.constrained import best_within, rule_within
from deleve.inventory.search.methods import Methods, cost_of, is_plain_average
from deleve.inventory.search.order_cost import economic_quantity
from deleve.inventory.search.wishes import Wishes
from deleve.inventory.simulation import Event, stretches
from deleve.inventory.system import Optimum, System
from deleve.model import Model, Strategy
from deleve.model.criterion import Criterion
from deleve.model.offers import Stretch
from deleve.model.variations import own_terms, varies
from deleve.records import EVALUATION
from deleve.results import Solution
from deleve.routes.task import Task
from deleve.spec import Function

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Constraints can move the best strategy far from the simple rule, so its margins are wider.
_CONSTRAINED_WIDENING = 2


class Item(ABC):
    """The base of an inventory plugin, which declares the four parameters below among its own.

    A plugin supplies `build_system`, `events` and `time_unit`, and may supply `textbook_rule` and
    `supply`. It then has all the protocols of `deleve.plugin`. `read_rule` gives the `Rule` of a
    strategy.
    """

    order_cost: Function
    holding_cost: float
    min_fill_rate: float | None
    rule: str
    """Either "simple" or "any"."""

    criterion: Criterion = Criterion()
    """A plugin with other `criteria` than the average makes this a field."""

    methods: ClassVar[tuple[str, ...]] = ("search", "iteration", "alternating")
    by_period: ClassVar[bool] = False
    """Whether an event is a whole period, whose stock is counted after its demand."""
    strategy_type: ClassVar[Any] = (
        notation.OrderUpToTerms | notation.OrderQuantityTerms | notation.OrderTableTerms
    )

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

    def run(
        self, rule: Rule, demands: Iterator[tuple[float, int]], rng: np.random.Generator
    ) -> Iterator[Event]:
        """What happens while the demands last: each a time since the last, and a size in steps."""
        raise DeleveError(f"{type(self).__name__} cannot meet given demands: it has no run.")

    def textbook_rule(self) -> tuple[int, int] | None:
        """The reorder point and the span by the textbook's approximation, where there is one."""
        return None

    @cached_property
    def supply(self) -> Supply:
        """The orders that are allowed, and the step in which stock is counted."""
        return Supply()

    @cached_property
    def system(self) -> System:
        """The mathematics of this item, with its tables computed once."""
        return self.build_system()

    def read_rule(self, terms: Mapping[str, Any]) -> Rule:
        """The checked rule of a `[strategy]`, in steps and under the supplier's terms."""
        rule = notation.read_rule(terms, self.system.tops_up, self.supply)
        if rule.tops_up and not (rule.refills or self._may_stop):
            raise DeleveError(
                "strategy.orders places no order at its lowest position, so the backlog could grow "
                "without end. Begin with a row [position, quantity] that does."
            )
        return rule

    def check(self) -> None:
        self._wishes.check()
        # Whatever is wrong with the demand shows when it is first used.
        _ = self.system.demand_rate

    def build(self) -> Model[Any]:
        """The model of all orders around the best simple rule, for `deleve.analyse`."""
        return self._listed.model

    def read_strategy(self, terms: Mapping[str, Any]) -> Mapping[Any, Any]:
        self.read_rule(terms)  # The model does not know whether a backlog may grow for good.
        return self._listed.read_strategy(terms)

    def write_strategy(self, strategy: Strategy[Any]) -> Mapping[str, Any]:
        return self._listed.write_strategy(strategy)

    def solve(self, task: Task) -> Solution:
        self._require_a_holding_cost()
        self._wishes.require_a_fit_method(method := task.settings.method)
        methods = Methods(self.system, self.supply, task)
        if self.criterion.constraints:
            narrow = self._model_around(self._centre, _CONSTRAINED_WIDENING - 1)
            found = best_within(narrow, self._listed, task)
            if varies(found.strategy) or not self.read_rule(found.strategy).simple:
                self._note_the_wider_search("[constraints]")
            return self._reported(found, methods)
        optimum = self.system.cheapest(self.min_fill_rate)
        if self.rule == "any":
            return self._reported(methods.best_of_all(optimum), methods)
        if method == "iteration":
            solution = methods.by_iteration(optimum)
        elif method == "alternating":
            solution = methods.by_turns(optimum, self._economic_quantity)
        else:
            solution = methods.by_search(optimum)
        if task.trace and solution.trace is None:
            note(f"The trace is that of De Leve's iteration over all orders, not of the {method}.")
            solution = attrs.evolve(solution, trace=self._listed.optimise(task).trace)
        return self._reported(self._beside_textbook(solution, methods), methods)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        methods = Methods(self.system, self.supply, task)
        rule = self.read_rule(own_terms(terms))
        if varies(terms):
            return self._reported(self._listed.price_terms(terms, task), methods)
        write = notation.order_terms if "orders" in terms else notation.simple_terms
        solution = methods.price(rule, strategy=write(rule))
        for name, least in self._targets.items():
            if (share := solution.measures.get(name, 1.0)) < least - 1e-12:
                what = name.replace("_", " ")
                note(f"The {what} of the [strategy] is {share:.4g}, below min_{name}.")
        return self._reported(solution, methods)

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        rule, order_cost = self.read_rule(terms), self.supply.cost_of_steps(self.order_cost)
        return stretches(self.events(rule, rng), rule, self.system, order_cost)

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        return self._wanted(measures_of(averages))

    def describe(self, solution: Solution) -> str:
        lines = [instruction(self.read_rule(solution.strategy))]
        if solution.method != EVALUATION:
            lines += standing(solution, family(self.system.tops_up), self._targets)
        return "\n".join(lines)

    def strategy_rows(self, terms: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        if "orders" not in terms:
            return [terms]
        return [
            {"position": y, "quantity": quantity} for y, quantity in terms["orders"] or [[0, 0]]
        ]

    def plot(self, solution: Solution, axes: "Axes") -> None:
        rule = self.read_rule(solution.strategy)
        targets = self.min_fill_rate or 0.0, self._min_cycle_service or 0.0
        is_average = is_plain_average(self.criterion)
        picture = Picture(self.system, rule, *targets, self.time_unit, self.by_period, is_average)
        picture.draw(axes, self.events(rule, np.random.default_rng(0)))

    @property
    def _may_stop(self) -> bool:
        """Whether a backlog may grow for good, as its total can be finite."""
        return self.criterion.is_total and not self.criterion.constraints

    @property
    def _min_cycle_service(self) -> float | None:
        return getattr(self.system, "min_cycle_service", None)

    @property
    def _targets(self) -> dict[str, float]:
        """The least value of each measure that has one."""
        targets = {"fill_rate": self.min_fill_rate, "cycle_service": self._min_cycle_service}
        return {name: least for name, least in targets.items() if least}

    @property
    def _wishes(self) -> Wishes:
        target = next(iter(self._targets), None)
        return Wishes(self.rule == "any", target, self.criterion, self.supply)

    @property
    def _economic_quantity(self) -> int:
        order_cost = self.supply.cost_of_steps(self.order_cost)
        holding_cost = self.holding_cost * self.supply.unit
        return economic_quantity(order_cost, self.system.demand_rate, holding_cost)

    @cached_property
    def _centre(self) -> Optimum:
        """The simple rule around which all orders are listed."""
        self._require_a_holding_cost()
        if self.criterion.constraints:
            return rule_within(self.system, self.supply, self.criterion, self._economic_quantity)
        return self.system.cheapest(self.min_fill_rate)

    @cached_property
    def _listed(self) -> OrderModel:
        widening = _CONSTRAINED_WIDENING if self.criterion.constraints else 0
        return self._model_around(self._centre, widening)

    def _model_around(self, rule: Optimum, widening: int) -> OrderModel:
        return getattr(self.system, "listed_model", self.system.open_model)(rule, widening)

    def _wanted(self, measures: Mapping[str, float]) -> dict[str, float]:
        """With the cycle service just where the spec speaks of it. No late order makes it 1."""
        if self._min_cycle_service is None:
            return {name: value for name, value in measures.items() if name != "cycle_service"}
        return {**measures, "cycle_service": measures.get("cycle_service", 1.0)}

    def _reported(self, solution: Solution, methods: Methods) -> Solution:
        if "orders" in solution.strategy and not varies(solution.strategy):
            rule = self.read_rule(solution.strategy)
            if (told := as_told(rule)) is not rule:
                cost = beside(methods.price(told).objective.cost, solution.objective.cost)
                note(
                    f"The words leave out the rows below {self.supply.amount(told.lowest)}. "
                    f"Without those rows the strategy costs {cost}."
                )
        if (measures := self._wanted(solution.measures)) == solution.measures:
            return solution
        return attrs.evolve(solution, measures=measures)

    def _note_the_wider_search(self, cause: str) -> None:
        if self.rule == "simple":
            note(
                f"With {cause} all strategies are searched, whatever parameters.rule says, "
                f"and the best is no {family(self.system.tops_up)}."
            )

    def _require_a_holding_cost(self) -> None:
        if not self.holding_cost:
            raise DeleveError(
                "parameters.holding_cost is 0, so more stock never costs more and no rule is the "
                "cheapest. Give a holding cost above 0."
            )

    def _beside_textbook(self, solution: Solution, methods: Methods) -> Solution:
        is_plain = self.supply == Supply() and not self._targets
        if not is_plain or (simple := self.textbook_rule()) is None:
            return solution
        terms, least = notation.simple_terms(methods.simple_rule(*simple)), solution.objective.cost
        is_same = terms == solution.strategy
        rival = {
            "strategy": terms,
            "average_cost": least if is_same else cost_of(self.system, *simple),
        }
        if is_same:
            note("The textbook approximation gives the same rule.")
        else:
            note(f"The textbook approximation {compared(rival, least)}.")
        return attrs.evolve(solution, details={**solution.details, "textbook": rival})
