"""The `Route` of a model with finitely many states."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.average import optimise as engine
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.start import first_strategy, require_time_to_pass
from deleve.engine.table import DecisionTable
from deleve.errors import InterruptedRun
from deleve.model import Model
from deleve.model.spaces import name_of
from deleve.reductions.finite.ends import warn_of_binding_ends
from deleve.reductions.finite.tabulate import tabulate
from deleve.reductions.finite.terms import rows_of, terms_of
from deleve.reductions.finite.trace import trace_of
from deleve.reductions.finite.words import in_words
from deleve.results import Solution
from deleve.routes.request import Request
from deleve.simulation.replicas import Replicas


def solve(model: Model[Any], request: Request) -> Solution:
    table = tabulate(model)
    settings = request.settings
    start = None if request.start is None else rows_of(table, request.start, request.plugin)
    try:
        outcome = engine.optimise(
            table,
            start,
            method=request.engine_method,
            tolerance=settings.tolerance,
            max_iterations=settings.max_iterations,
            trace=request.trace,
        )
    except InterruptedRun as run:
        raise InterruptedRun(_solution(model, table, run.best, request)) from None
    solution = _solution(model, table, outcome, request)
    if not model.firm:
        _warn_of_binding_ends(table, outcome)
    if start is not None:
        present = engine.price(table, start, tolerance=settings.tolerance).values.gain[0]
        solution = attrs.evolve(solution, present_cost=float(present))
    if request.trace:
        solution = attrs.evolve(solution, trace=trace_of(table, outcome.rounds, request.plugin))
    return solution


def price(model: Model[Any], terms: Mapping[str, Any], request: Request) -> Solution:
    table = tabulate(model)
    rows = rows_of(table, terms, request.plugin)
    return _solution(
        model, table, engine.price(table, rows, tolerance=request.settings.tolerance), request
    )


def check(model: Model[Any], request: Request) -> str:
    table = tabulate(model)
    first_strategy(table)
    engine.refuse_gainful_circles(table)
    if request.start is not None:
        require_time_to_pass(table, Chain(table, rows_of(table, request.start, request.plugin)))
    return f"The model has {table.size:,} states and {len(table.state):,} decisions in them."


def sampler(
    model: Model[Any], terms: Mapping[str, Any], request: Request, rng: np.random.Generator
) -> Replicas:
    table = tabulate(model)
    return Replicas(table, rows_of(table, terms, request.plugin), rng)


def describe(solution: Solution) -> str:
    return in_words(solution.strategy["interventions"])


def _warn_of_binding_ends(table: DecisionTable, outcome: engine.Outcome) -> None:
    rows, values = outcome.rows, outcome.values

    def reckon(amounts: Floats) -> float:
        return float(Chain(table, rows).gains(amounts, table.time[rows])[0])

    warn_of_binding_ends(table, rows, values.bias, values.gain[0], reckon)


def _solution(
    model: Model[Any], table: DecisionTable, outcome: engine.Outcome, request: Request
) -> Solution:
    average = outcome.values.gain
    by_state = None
    if outcome.lower.max() > outcome.upper.min() or np.ptp(average) > 1e-9 * abs(average[0]):
        by_state = dict(zip(map(name_of, table.states), (average + 0.0).tolist(), strict=True))
    return Solution(
        average_cost=average[0],
        average_reward=float(0.0 - average[0]) if model.in_rewards else None,
        average_cost_by_state=by_state,
        bounds=(outcome.lower[0], outcome.upper[0]),
        converged=outcome.converged,
        iterations=outcome.iterations,
        strategy=terms_of(table, outcome.rows, request.plugin),
        costs=outcome.costs,
        measures=request.derive_measures(outcome.measures),
    )
