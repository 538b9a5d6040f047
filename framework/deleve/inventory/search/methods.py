"""The ways to an answer, for any `System`. All start from the best simple rule."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.inventory.order_model import OrderModel, measures_of
from deleve.inventory.rules.notation import order_terms, read_rule, simple_terms
from deleve.inventory.rules.rule import MAX_SPAN, Rule
from deleve.inventory.rules.supply import Supply
from deleve.inventory.rules.words import compared, family
from deleve.inventory.search.alternating import alternate
from deleve.inventory.system import Optimum, System
from deleve.model.criterion import Criterion
from deleve.results import Solution
from deleve.routes.task import Task

_ROUNDING = 1e-12
# The engine's cost of a rule and the formula's differ by less than this share.
SAME = 1e-9
_MOST_WIDENINGS = 4


def is_plain_average(criterion: Criterion) -> bool:
    """Whether the long-run average is all that counts, as the formulas for simple rules have it."""
    return not (criterion.is_total or criterion.constraints)


def cost_of(system: System, reorder_point: int, span: int) -> float:
    """The average cost of a simple rule."""
    return float(sum(system.costs(system.averages(reorder_point, span)).values()))


def as_rival(solution: Solution) -> dict[str, Any]:
    """A solution as it is shown beside another."""
    return {"strategy": solution.strategy, "average_cost": solution.average_cost}


def in_widening_models(
    model_at: Callable[[int], OrderModel], task: Task, start: Mapping[str, Any] | None
) -> Solution:
    """Solve ever wider models, until one is proved wide enough or gains nothing."""
    solved: list[tuple[OrderModel, Solution]] = []
    for widening in range(_MOST_WIDENINGS + 1):
        try:
            model = model_at(widening)
        except DeleveError as error:
            if not solved:
                mend = "To do so, count the item in larger units: set parameters.unit."
                raise DeleveError(f"to search all strategies, {error} {mend}") from error
            break
        found = model.optimise(task, model.rule_of(start) if start else None)
        if model.proves(model.rule_of(start := found.strategy)):
            return found
        gains = not solved or found.objective.cost < solved[-1][1].objective.cost * (1 - SAME)
        if not (gains or model.cuts_orders):
            return unproved(found, model.levels, model.supply)
        solved.append((model, found))
    model, found = solved[-1]
    return confined(found, model.levels, model.supply)


def unproved(found: Solution, levels: range, supply: Supply) -> Solution:
    """The optimum within these levels, where fewer gave the same."""
    note(
        f"All strategies within {_in_words(levels, supply)} were compared. "
        "A narrower range gave the same cost, but a wider one is not ruled out."
    )
    return attrs.evolve(found, evidence="estimated")


def confined(found: Solution, levels: range, supply: Supply) -> Solution:
    """The optimum within these levels, where more may hold a better one."""
    note("A wider range of levels may hold a cheaper strategy, but it is too large to search.")
    return attrs.evolve(found, optimal_among=f"strategies within {_in_words(levels, supply)}")


def _in_words(levels: range, supply: Supply) -> str:
    return f"the levels {supply.amount(levels[0])} to {supply.amount(levels[-1])}"


@attrs.frozen
class Methods:
    """The costs of one item in one run."""

    system: System
    supply: Supply
    task: Task

    def simple_rule(self, reorder_point: int, span: int) -> Rule:
        """The (s, S) or (Q, s) rule with these numbers."""
        return Rule({reorder_point: span}, self.system.tops_up, self.supply)

    def price(self, rule: Rule, least: float = math.inf, **fields: Any) -> Solution:
        """The cost of `rule`, by formula if it is simple and otherwise by the engine.

        Where it is an answer, the bounds reach down to the `least` that another could cost.
        """
        if (simple := rule.simple) and is_plain_average(self.task.criterion):
            solution = self._by_formula(*simple)
        else:
            solution = self.system.model_for(rule).price(rule, self.task)
        cost, (lower, upper) = solution.objective.cost, solution.bounds
        error = self.system.error(rule, cost)
        lower, upper = max(lower - error - max(cost - least, 0.0), 0.0), upper + error
        # No cost is negative, so a rule that costs nothing needs no further evidence.
        converged = upper - lower <= self.task.settings.tolerance * cost or not cost
        return attrs.evolve(solution, bounds=(lower, upper), converged=converged, **fields)

    def by_search(self, optimum: Optimum) -> Solution:
        """The optimum itself."""
        return self._beside_optimum(optimum.reorder_point, optimum.span, optimum, optimum.steps)

    def by_turns(self, optimum: Optimum, first_span: int) -> Solution:
        """The book's alternating search. Its bounds show whether it has missed `optimum`."""
        system, most = self.system, self.task.settings.max_iterations
        start = round(system.mean_lead_demand), first_span
        found, turns = alternate(lambda s, q: cost_of(system, s, q), start, system.tops_up, most)
        solution = self._beside_optimum(*found, optimum, turns)
        best, cost = self.by_search(optimum), solution.objective.cost
        verdict = "Here it is the global one too."
        if best.objective.cost < cost * (1 - SAME):
            verdict = f"The default method {compared(as_rival(best), cost)}."
        note(f"The alternating search finds only a local optimum. {verdict}")
        return solution

    def by_iteration(self, optimum: Optimum) -> Solution:
        """De Leve's iteration on a model in which each ergodic set has a rule of its own."""
        found = self.system.simple_model(optimum).optimise(self.task)
        rule = self._in_the_long_run(found.strategy)
        if not rule.simple:
            note(f"The iteration ended in a strategy that is no {family(rule.tops_up)}.")
        least, among = min(found.bounds[0], optimum.lower), self._form(optimum)
        return self.price(
            rule, least, iterations=found.iterations, trace=found.trace, optimal_among=among
        )

    def best_of_all(self, optimum: Optimum) -> Solution:
        """The best stationary strategy, with what the best simple rule loses against it."""
        simple = self.by_search(optimum)
        found = in_widening_models(
            partial(self.system.open_model, optimum), self.task, simple.strategy
        )
        cheaper_than = simple.objective.cost * (1 - SAME)
        rule, least = self.simple_rule(optimum.reorder_point, optimum.span), found.bounds[0]
        solution = self.price(rule, least)
        if least < cheaper_than:
            other = self._in_the_long_run(found.strategy)
            if (priced := self.price(other, least)).objective.cost < cheaper_than:
                rule, solution = other, priced
        if not (loss := simple.objective.cost - solution.objective.cost):
            rule = self._spelt_out(rule)
        is_optimal = solution.converged and not loss and not found.optimal_among
        verdict = {"is_optimal": is_optimal, "loss": loss}
        return attrs.evolve(
            solution,
            strategy=order_terms(rule.shortened()),
            evidence=found.evidence,
            optimal_among=found.optimal_among,
            method=self.task.engine_method,
            iterations=found.iterations,
            details={"simple_rule": as_rival(simple) | verdict},
            trace=found.trace,
        )

    def _in_the_long_run(self, terms: Mapping[str, Any]) -> Rule:
        """A rule without the rows that it leaves behind, unless lots let those decide its cost."""
        rule = read_rule(terms, self.system.tops_up, self.supply)
        if self.supply.has_lots and rule.tops_up:
            return rule
        return self.system.model_for(rule).recurrent_part(rule)

    def _spelt_out(self, rule: Rule) -> Rule:
        """A simple rule with a row for each level at which it comes to order."""
        return rule.spelt_out(self._in_the_long_run(simple_terms(rule)).lowest)

    def _by_formula(self, reorder_point: int, span: int) -> Solution:
        averages = self.system.averages(reorder_point, span)
        costs = self.system.costs(averages)
        cost = sum(costs.values())
        return Solution(
            average_cost=cost,
            bounds=(cost * (1 - _ROUNDING), cost * (1 + _ROUNDING)),
            strategy=simple_terms(self.simple_rule(reorder_point, span)),
            costs=costs,
            measures=measures_of(averages.in_measure(self.supply.unit).measures),
        )

    def _beside_optimum(self, point: int, span: int, optimum: Optimum, steps: int) -> Solution:
        """A simple rule that was found in so many steps, with bounds on the least cost of any."""
        solution = self.price(
            self.simple_rule(point, span),
            optimum.lower,
            iterations=steps,
            optimal_among=self._form(optimum),
            evidence="proved" if optimum.is_proved else "estimated",
        )
        if not solution.converged and span > MAX_SPAN / 2:
            note(
                f"The search ends at orders of {MAX_SPAN:,} steps, and larger ones may be cheaper. "
                "To go further, count the item in larger units: set parameters.unit."
            )
        if not optimum.is_proved:
            note("The search takes on trust that parameters.order_cost is never below 0.")
        return solution

    def _form(self, optimum: Optimum) -> str | None:
        """The strategies that `optimum` is the best of, unless that is all."""
        rules = f"{family(self.system.tops_up)}s"
        if optimum.is_exhaustive:
            return None if optimum.is_best_of_all else rules
        note(
            "There were too many rules to try all, so the search went from a spread of them to "
            "ever closer ones. With a larger parameters.unit it tries them all."
        )
        return f"{rules} of those tried"
