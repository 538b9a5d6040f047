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
from deleve.model import Solution
from deleve.runs.task import Task

_ROUNDING = 1e-12
# The engine's cost of a rule and the formula's differ by less than this share.
_SAME = 1e-9
_MOST_WIDENINGS = 4


def cost_of(system: System, reorder_point: int, span: int) -> float:
    """The average cost of a simple rule."""
    return float(sum(system.costs(system.averages(reorder_point, span)).values()))


def price(system: System, rule: Rule, task: Task) -> Solution:
    """The cost of `rule`: by formula if it is simple, and otherwise by the engine."""
    if (simple := rule.simple) is None:
        return _with_error(system.model_for(rule).price(rule, task), system, rule, task)
    averages = system.averages(*simple)
    costs = system.costs(averages)
    cost = sum(costs.values())
    solution = Solution(
        average_cost=cost,
        bounds=(cost * (1 - _ROUNDING), cost * (1 + _ROUNDING)),
        strategy=simple_terms(*simple, system.tops_up),
        costs=costs,
        measures=measures_of(averages.measures),
    )
    return _with_error(solution, system, rule, task)


def by_search(system: System, optimum: Optimum, task: Task) -> Solution:
    """The optimum itself."""
    return _judged(system, (optimum.reorder_point, optimum.span), optimum, optimum.steps, task)


def by_turns(system: System, optimum: Optimum, first_span: int, task: Task) -> Solution:
    """The book's alternating search. Its bounds show whether it has missed `optimum`."""
    start = round(system.mean_lead_demand), first_span
    most = task.settings.max_iterations
    found, turns = alternate(lambda s, q: cost_of(system, s, q), start, system.tops_up, most)
    solution = _judged(system, found, optimum, turns, task)
    best = by_search(system, optimum, task)
    verdict = "Here it is the global one too."
    if best.average_cost < solution.average_cost * (1 - _SAME):
        verdict = f"The default method {compared(as_rival(best), solution.average_cost)}."
    note(f"The alternating search finds only a local optimum. {verdict}")
    return solution


def by_iteration(system: System, optimum: Optimum, task: Task) -> Solution:
    """De Leve's iteration on a model in which each ergodic set has a rule of its own."""
    found = system.simple_model(optimum).optimise(task)
    rule = _recurrent_part(system, found.strategy)
    if not (simple := rule.simple):
        note(f"The iteration ended in a strategy that is no {family(system.tops_up)}.")
    terms = simple_terms(*simple, system.tops_up) if simple else order_terms(rule)
    bounds = min(found.bounds[0], optimum.lower), found.bounds[1]
    return _with_error(attrs.evolve(found, strategy=terms, bounds=bounds), system, rule, task)


def best_of_all(system: System, optimum: Optimum, task: Task) -> Solution:
    """The best stationary strategy, with what the best simple rule loses against it."""
    simple = by_search(system, optimum, task)
    found = _in_widening_models(system, optimum, simple.strategy, task)
    is_better = found.average_cost < simple.average_cost * (1 - _SAME)
    best = found if is_better else simple
    rule = _recurrent_part(system, best.strategy)
    rival = as_rival(simple) | {
        "is_optimal": found.converged and not is_better,
        "loss": simple.average_cost - best.average_cost,
    }
    solution = attrs.evolve(
        best,
        strategy=order_terms(rule),
        bounds=(min(found.bounds[0], best.average_cost), max(found.bounds[1], best.average_cost)),
        converged=found.converged,
        evidence=found.evidence,
        method=task.engine_method,
        iterations=found.iterations,
        details={"simple_rule": rival},
        trace=found.trace,
    )
    return _with_error(solution, system, rule, task)


def as_rival(solution: Solution) -> dict[str, Any]:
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
                raise DeleveError(f'parameters.rule is "any", but {error}') from error
            break
        last, found = found, model.optimise(task, read_rule(start, system.tops_up))
        start = found.strategy
        found = attrs.evolve(found, present_cost=None, average_cost_by_state=None)
        if model.is_complete:
            return found
        if last and found.average_cost >= last.average_cost * (1 - _SAME):
            note(
                f"All strategies within the levels {model.levels[0]} to {model.levels[-1]} were "
                "compared. Widening the range to that gained nothing, but that is no proof."
            )
            return attrs.evolve(found, evidence="estimated")
    assert found is not None
    note("A wider range of levels may hold a cheaper strategy, but it is too large to search.")
    return attrs.evolve(found, bounds=(0, found.bounds[1]), converged=False)


def _recurrent_part(system: System, terms: Mapping[str, Any]) -> Rule:
    rule = read_rule(terms, system.tops_up)
    return system.model_for(rule).recurrent_part(rule)


def _judged(
    system: System, simple: tuple[int, int], optimum: Optimum, steps: int, task: Task
) -> Solution:
    """A simple rule, with bounds on the least cost of any."""
    solution = price(system, Rule(dict([simple]), system.tops_up), task)
    cost, (lower, upper) = solution.average_cost, solution.bounds
    lower = max(min(optimum.lower, cost) - (cost - lower), 0.0)
    if not optimum.is_proved:
        note("The search takes on trust that parameters.order_cost stays at 0 or above.")
    return attrs.evolve(
        solution,
        bounds=(lower, upper),
        converged=upper - lower <= task.settings.tolerance * cost,
        evidence="proved" if optimum.is_proved else "estimated",
        iterations=steps,
    )


def _with_error(solution: Solution, system: System, rule: Rule, task: Task) -> Solution:
    """The solution with its bounds widened by what the tables of demand leave out."""
    cost = solution.average_cost
    error = system.error(rule, cost)
    lower, upper = max(solution.bounds[0] - error, 0.0), solution.bounds[1] + error
    is_close = upper - lower <= task.settings.tolerance * cost or (solution.converged and not cost)
    return attrs.evolve(solution, bounds=(lower, upper), converged=solution.converged and is_close)
