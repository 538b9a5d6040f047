"""Solving, pricing, simulating and checking a problem, by the plugin's way or the engine's."""

import math
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from typing import Any, TypeVar

import attrs
import numpy as np

from deleve.errors import DeleveError, InterruptedRun
from deleve.feedback import Remarks, note
from deleve.model.criterion import CRITERIA, asked_of, reckoning_of
from deleve.model.offers import Builds, Simulates, SimulatesTotals, ask, missing, offers
from deleve.model.variations import varies
from deleve.plugin import Describes, Evaluates, Solves
from deleve.records import EVALUATION
from deleve.reductions.finite.terms import as_typed
from deleve.reductions.finite.variation_words import with_variations
from deleve.results import Simulation, Solution
from deleve.routes.choice import route_for
from deleve.routes.support import knows_criterion
from deleve.routes.task import Task
from deleve.runs.problem import BareModel, Problem
from deleve.simulation import sampling

Result = TypeVar("Result", Solution, Simulation)


def solve_problem(problem: Problem, trace: bool = False) -> Solution:
    """The optimum, and beside it the cost of the spec's own strategy."""
    with problem.running() as remarks:

        def finished(found: Solution, **fields: Any) -> Solution:
            method = found.method or problem.settings.method
            return _finished(found, problem, remarks, method=method, **fields)

        # The engine prices the present rule on its way. Before a plugin's own method it is priced
        # first, so that a fault in it shows before the long work.
        present = _present_cost(problem) if offers(problem.plugin, "solve") else None
        try:
            found = _solved(problem.task(trace=trace))
        except InterruptedRun as run:
            if not isinstance(run.best, Solution):
                raise KeyboardInterrupt from None
            note("The run was interrupted. This is the best strategy so far.")
            raise InterruptedRun(finished(run.best)) from None
        if present is None:
            present = _present_cost(problem) if found.present_cost is None else found.present_cost
        if trace and not found.trace:
            note("There is no trace: this model's own method keeps none.")
        return finished(found, present_cost=present)


def evaluate_problem(problem: Problem) -> Solution:
    """The cost of the spec's strategy."""
    with problem.running() as remarks:
        if problem.strategy is None:
            raise DeleveError(
                "there is no [strategy] to evaluate. Add one, in the form that solve prints."
            )
        found = _priced(problem.strategy, problem.task())
        return _finished(found, problem, remarks, method=EVALUATION)


def simulate_problem(problem: Problem, *, seed: int = 0, precision: float = 0.01) -> Simulation:
    """Simulate the spec's strategy, or the optimal one, until the half width is small enough."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise DeleveError(f"seed is {seed!r}, but it must be a whole number of 0 or more.")
    if not (isinstance(precision, int | float) and 0 < precision < 1):
        raise DeleveError(f"precision is {precision!r}, but it must be above 0 and below 1.")
    exact = solve_problem(problem) if problem.strategy is None else evaluate_problem(problem)
    task, rng = problem.task(), np.random.default_rng(seed)
    with problem.running() as remarks:
        estimate = sampling.estimate_total if task.criterion.is_total else sampling.estimate
        sampler = _sampler(exact.strategy, task, rng)
        found = estimate(sampler, precision, task.derive_measures, exact)
        reward = 0.0 - found.objective.cost
        found = attrs.evolve(
            found,
            average_reward=None if exact.average_reward is None else reward,
            total_reward=None if exact.total_reward is None else reward,
            computed_cost=exact.objective.cost,
            strategy=exact.strategy,
            summary=exact.summary,
            notes=exact.notes,
            warnings=exact.warnings,
            seed=int(seed),
        )
        return _finished(found, problem, remarks)


def check_problem(problem: Problem) -> Remarks:
    """Check all that can be checked without solving. The first note is the model's size."""
    plugin, task = problem.plugin, problem.task()
    with problem.running() as remarks:
        # A plugin with no methods of its own leaves the work to the engine, even if it has a solve.
        if not offers(plugin, "solve") or (
            offers(plugin, "build") and not hasattr(plugin, "methods")
        ):
            model = _built(plugin)
            remarks.notes.insert(0, route_for(model, task.criterion).check(model, task))
        elif problem.strategy is not None:
            _priced(problem.strategy, task)
        return remarks


def _built(plugin: Any) -> Any:
    if not offers(plugin, "build"):
        raise DeleveError(missing(type(plugin), Builds.build))
    return plugin.build()


def _solved(task: Task) -> Solution:
    plugin = task.plugin
    if not offers(plugin, "solve"):
        return task.iterate(_built(plugin))
    solution: Solution = ask(plugin, Solves.solve, task)
    return solution


def _priced(terms: Mapping[str, Any], task: Task) -> Solution:
    plugin = task.plugin
    if not offers(plugin, "evaluate"):
        return task.price(_built(plugin), terms)
    solution: Solution = ask(plugin, Evaluates.evaluate, terms, task)
    return solution


def _present_cost(problem: Problem) -> float | None:
    terms = problem.strategy
    return None if terms is None else _priced(terms, problem.task()).objective.cost


def _sampler(terms: Mapping[str, Any], task: Task, rng: np.random.Generator) -> sampling.Sampler:
    """The plugin's own simulator if it has one for this criterion and these terms."""
    plugin, is_total = task.plugin, task.criterion.is_total
    member = SimulatesTotals.simulate_total if is_total else Simulates.simulate
    is_offered = offers(plugin, member.__name__) and not varies(terms)
    if is_offered and (stretches := ask(plugin, member, terms, rng)) is not None:
        return sampling.many_runs(stretches) if is_total else sampling.one_run(plugin, stretches)
    model = _built(plugin)
    return route_for(model, task.criterion).sampler(model, terms, task, rng)


def _summary(solution: Solution, plugin: Any) -> str:
    """The plugin's words or the general ones, and then those on periods and lots."""
    words, own = solution.summary, solution.without_variations()
    if offers(plugin, "describe"):
        # Words that were written for the average alone may trip over its absence.
        is_unaware = solution.total_cost is not None and not knows_criterion(plugin)
        with suppress(TypeError) if is_unaware else nullcontext():
            words = ask(plugin, Describes.describe, own)
    return with_variations(words or as_typed(own.strategy), solution.strategy)


def _finished(result: Result, problem: Problem, remarks: Remarks, **fields: Any) -> Result:
    """The result with these `fields`, its problem, its words and the remarks of the run."""
    plugin = problem.plugin
    _require_finite(result)
    result = _reckoned(result, problem)
    subject = plugin.model if isinstance(plugin, BareModel) else plugin
    result = attrs.evolve(
        result,
        model=problem.name,
        title=problem.title,
        problem=subject,
        spec=problem.spec,
        **fields,
    )
    summary = result.summary
    if isinstance(result, Solution):
        summary = _summary(result, plugin)
    return attrs.evolve(
        result,
        summary=summary,
        notes=tuple(dict.fromkeys([*remarks.notes, *result.notes])),
        warnings=tuple(dict.fromkeys([*remarks.warnings, *result.warnings])),
    )


def _reckoned(result: Result, problem: Problem) -> Result:
    """The result with the words of its criterion, if it is an answer to that criterion."""
    criterion = problem.spec.criterion
    is_total = result.total_cost is not None
    unconstrained = isinstance(result, Solution) and not result.constraints
    if is_total != criterion.is_total or (criterion.constraints and unconstrained):
        asked = " and ".join(CRITERIA[name] for name in asked_of(criterion)) or "the average cost"
        raise DeleveError(
            f'the model "{problem.name}" does not support {asked}: its answer takes no account '
            "of that. Change [objective] and [constraints]."
        )
    if not is_total:
        return result
    return attrs.evolve(result, criterion=criterion.kind, reckoning=reckoning_of(criterion))


def _require_finite(result: Solution | Simulation) -> None:
    figures = {
        f"the {result.objective.kind} cost": result.objective.cost,
        **result.costs,
        **result.measures,
    }
    if isinstance(result, Solution):
        figures["a bound"] = sum(result.bounds)
    for name, figure in figures.items():
        if not math.isfinite(figure):
            raise DeleveError(
                f"{name} came out as {figure}: the model's numbers are too large or too small "
                "to compute with. Choose other units."
            )
