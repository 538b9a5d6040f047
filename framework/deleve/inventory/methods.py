"""The ways to an answer, for any `System`. All start from the best simple rule."""

from collections.abc import Mapping
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.inventory.alternating import alternate
from deleve.inventory.order_model import measures_of
from deleve.inventory.rules import Rule, order_terms, read_rule, simple_terms
from deleve.inventory.system import Optimum, System
from deleve.inventory.words import compared, family
from deleve.results import Solution
from deleve.routes.task import Task

_ROUNDING = 1e-12
# The engine's cost of a rule and the formula's differ by less than this share.
_SAME = 1e-9
_MOST_WIDENINGS = 4


def cost_of(system: System, reorder_point: int, span: int) -> float:
    """The average cost of a simple rule."""
    return float(sum(system.costs(system.averages(reorder_point, span)).values()))


def price(system: System, rule: Rule, task: Task) -> Solution:
    """The cost of `rule`: by formula if it is simple, and otherwise by the engine."""
    simple = rule.simple
    solution = _by_formula(system, *simple) if simple else system.model_for(rule).price(rule, task)
    error = system.error(rule, solution.average_cost)
    lower, upper = solution.bounds
    return _with_bounds(solution, lower - error, upper + error, task)


def by_search(system: System, optimum: Optimum, task: Task) -> Solution:
    """The optimum itself."""
    solution = _beside_optimum(system, (optimum.reorder_point, optimum.span), optimum, task)
    return attrs.evolve(solution, iterations=optimum.steps)


def by_turns(system: System, optimum: Optimum, first_span: int, task: Task) -> Solution:
    """The book's alternating search. Its bounds show whether it has missed `optimum`."""
    start = round(system.mean_lead_demand), first_span
    most = task.settings.max_iterations
    found, turns = alternate(lambda s, q: cost_of(system, s, q), start, system.tops_up, most)
    solution = attrs.evolve(_beside_optimum(system, found, optimum, task), iterations=turns)
    best = by_search(system, optimum, task)
    verdict = "Here it is the global one too."
    if best.average_cost < solution.average_cost * (1 - _SAME):
        verdict = f"The default method {compared(_as_rival(best), solution.average_cost)}."
    note(f"The alternating search finds only a local optimum. {verdict}")
    return solution


def by_iteration(system: System, optimum: Optimum, task: Task) -> Solution:
    """De Leve's iteration on a model in which each ergodic set has a rule of its own."""
    found = system.simple_model(optimum).optimise(task)
    rule = _recurrent_part(system, found.strategy)
    if not rule.simple:
        note(f"The iteration ended in a strategy that is no {family(system.tops_up)}.")
    solution = _judged(price(system, rule, task), min(found.bounds[0], optimum.lower), task)
    return attrs.evolve(solution, iterations=found.iterations, trace=found.trace)


def best_of_all(system: System, optimum: Optimum, task: Task) -> Solution:
    """The best stationary strategy, with what the best simple rule loses against it."""
    simple = by_search(system, optimum, task)
    found = _in_widening_models(system, optimum, simple.strategy, task)
    rule = _recurrent_part(system, found.strategy)
    best = price(system, rule, task)
    if not best.average_cost < simple.average_cost * (1 - _SAME):
        best, rule = simple, _spelt_out(system, optimum)
    solution = _judged(best, found.bounds[0], task)
    verdict = {
        "is_optimal": solution.converged and best is simple,
        "loss": simple.average_cost - best.average_cost,
    }
    return attrs.evolve(
        solution,
        strategy=order_terms(rule.shortened()),
        evidence=found.evidence,
        method=task.engine_method,
        iterations=found.iterations,
        details={"simple_rule": _as_rival(simple) | verdict},
        trace=found.trace,
    )


def _as_rival(solution: Solution) -> dict[str, Any]:
    """A solution as it is shown beside another."""
    return {"strategy": solution.strategy, "average_cost": solution.average_cost}


def _in_widening_models(
    system: System, optimum: Optimum, start: Mapping[str, Any], task: Task
) -> Solution:
    """Solve ever wider models, until one is proved wide enough or is no better than the last."""
    found = None
    for widening in range(_MOST_WIDENINGS + 1):
        try:
            model = system.open_model(optimum, widening)
        except DeleveError as error:
            if found is None:
                raise DeleveError(
                    f'with rule = "any", {error} To do so, count the item in larger units.'
                ) from error
            break
        last, found = found, model.optimise(task, read_rule(start, system.tops_up))
        start = found.strategy
        if model.is_complete:
            return found
        if last and found.average_cost >= last.average_cost * (1 - _SAME):
            note(
                f"All strategies within the levels {model.levels[0]} to {model.levels[-1]} were "
                "compared. A narrower range gave the same cost, but a wider one is not ruled out."
            )
            return attrs.evolve(found, evidence="estimated")
    assert found is not None
    note("A wider range of levels may hold a cheaper strategy, but it is too large to search.")
    return attrs.evolve(found, bounds=(0, found.bounds[1]))


def _recurrent_part(system: System, terms: Mapping[str, Any]) -> Rule:
    rule = read_rule(terms, system.tops_up)
    return system.model_for(rule).recurrent_part(rule)


def _spelt_out(system: System, optimum: Optimum) -> Rule:
    """A simple rule with a row for each level at which it comes to order."""
    rule = Rule({optimum.reorder_point: optimum.span}, system.tops_up)
    lowest = system.model_for(rule).recurrent_part(rule).lowest
    return Rule({y: rule.quantity(y) for y in range(lowest, rule.lowest + 1)}, system.tops_up)


def _by_formula(system: System, reorder_point: int, span: int) -> Solution:
    averages = system.averages(reorder_point, span)
    costs = system.costs(averages)
    cost = sum(costs.values())
    return Solution(
        average_cost=cost,
        bounds=(cost * (1 - _ROUNDING), cost * (1 + _ROUNDING)),
        strategy=simple_terms(reorder_point, span, system.tops_up),
        costs=costs,
        measures=measures_of(averages.measures),
    )


def _beside_optimum(
    system: System, simple: tuple[int, int], optimum: Optimum, task: Task
) -> Solution:
    """A simple rule, with bounds on the least cost of any."""
    solution = _judged(
        price(system, Rule(dict([simple]), system.tops_up), task), optimum.lower, task
    )
    if optimum.is_proved:
        return solution
    note("The search takes on trust that parameters.order_cost is never below 0.")
    return attrs.evolve(solution, evidence="estimated")


def _judged(priced: Solution, least: float, task: Task) -> Solution:
    """A priced rule as an answer, where no rule is found to cost less than `least`."""
    cost, (lower, upper) = priced.average_cost, priced.bounds
    return _with_bounds(priced, min(least, cost) - (cost - lower), upper, task)


def _with_bounds(solution: Solution, lower: float, upper: float, task: Task) -> Solution:
    # No cost is negative, so a rule that costs nothing needs no further evidence.
    cost, lower = solution.average_cost, max(lower, 0.0)
    converged = upper - lower <= task.settings.tolerance * cost or not cost
    return attrs.evolve(solution, bounds=(lower, upper), converged=converged)
