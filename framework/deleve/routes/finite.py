"""The `Route` of a model with finitely many states."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.average import optimise as average
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.start import first_strategy, require_time_to_pass
from deleve.engine.discounted.optimise import leaky
from deleve.engine.policy import Found, Policy, mixed
from deleve.engine.total.leaky import LeakyChain
from deleve.errors import InterruptedRun
from deleve.feedback import note
from deleve.model import Model
from deleve.records import broken
from deleve.reductions.finite.by_state import ByState
from deleve.reductions.finite.ends import warn_of_binding_ends
from deleve.reductions.finite.policies import policy_of, terms_of_policy
from deleve.reductions.finite.question import Question, question_of
from deleve.reductions.finite.trace import trace_of, trace_of_total
from deleve.reductions.finite.words import in_words
from deleve.results import Solution
from deleve.routes import engines
from deleve.routes.request import Request
from deleve.simulation.replicas import Replicas
from deleve.simulation.sampling import Sampler
from deleve.simulation.totals import runs_to_the_end

if TYPE_CHECKING:
    from deleve.routes.constraints import Constraints


def solve(model: Model[Any], request: Request) -> Solution:
    question = question_of(model, request.criterion)
    start = present = None
    if request.start is not None:
        start = policy_of(question, request.start, request.plugin)
        found = engines.price(question, start, request.settings.tolerance)
        present = float(found.values[0])
        _reached(model, question, found, request)
    least = _least_total if request.criterion.is_total else _least_average
    least = _least_constrained if request.criterion.constraints else least
    return attrs.evolve(least(model, question, start, request), present_cost=present)


def price(model: Model[Any], terms: Mapping[str, Any], request: Request) -> Solution:
    question = question_of(model, request.criterion)
    policy = policy_of(question, terms, request.plugin)
    found = engines.price(question, policy, request.settings.tolerance)
    reached = _reached(model, question, found, request)
    return attrs.evolve(_solution(model, question, found, request), constraints=reached)


def check(model: Model[Any], request: Request) -> str:
    question = question_of(model, request.criterion)
    table = question.table
    start = None if request.start is None else policy_of(question, request.start, request.plugin)
    if request.criterion.constraints:
        _constraints(model, question, request).check()
    if question.goal.any():
        # Only the iteration finds a circle that earns without end.
        engines.least_total(question, None, request.settings)
    else:
        first_strategy(table)
        average.refuse_gainful_circles(table)
    if start is not None and (question.goal.any() or start.lots):
        engines.price(question, start, request.settings.tolerance)
    elif start is not None:
        require_time_to_pass(table, Chain(table, start.rows))
    return f"The model has {table.size:,} states and {len(table.state):,} decisions in them."


def sampler(
    model: Model[Any], terms: Mapping[str, Any], request: Request, rng: np.random.Generator
) -> Sampler:
    question = question_of(model, request.criterion)
    table, policy = question.table, policy_of(question, terms, request.plugin)
    if policy.lots:
        table = mixed(table, policy, request.criterion.discount_rate)
        question, policy = attrs.evolve(question, table=table), Policy(np.arange(table.size))
    if request.criterion.is_total:
        return runs_to_the_end(question, policy, rng)
    return Replicas(table, policy.rows, rng)


def describe(solution: Solution) -> str:
    return in_words(solution.strategy["interventions"])


def _least_average(
    model: Model[Any], question: Question, start: Policy | None, request: Request
) -> Solution:
    table, settings = question.table, request.settings
    try:
        outcome = average.optimise(
            table,
            None if start is None or start.lots else start.rows,
            method=request.engine_method,
            tolerance=settings.tolerance,
            max_iterations=settings.max_iterations,
            trace=request.trace,
        )
    except InterruptedRun as run:
        best = engines.as_found(run.best)
        raise InterruptedRun(_solution(model, question, best, request)) from None
    rows, values = outcome.rows, outcome.values

    def reckon(amounts: Floats) -> float:
        return float(Chain(table, rows).gains(amounts, table.time[rows])[0])

    if not model.firm:
        warn_of_binding_ends(table, rows, values.bias, values.gain[0], reckon)
    trace = trace_of(table, outcome.rounds, request.plugin) if request.trace else None
    return attrs.evolve(_solution(model, question, engines.as_found(outcome), request), trace=trace)


def _least_total(
    model: Model[Any], question: Question, start: Policy | None, request: Request
) -> Solution:
    table, criterion = question.table, question.criterion
    try:
        found = engines.least_total(question, start, request.settings)
    except InterruptedRun as run:
        raise InterruptedRun(_solution(model, question, run.best, request)) from None

    def reckon(amounts: Floats) -> float:
        chain = LeakyChain(leaky(table, criterion.discount_rate), found.rows)
        return float(chain.totals(amounts)[0])

    # A run that ends, at a horizon or a goal, often starts or finishes at an end that is real.
    if criterion.kind == "discounted" and not model.firm:
        warn_of_binding_ends(table, found.rows, found.values, found.values[0], reckon)
    trace = trace_of_total(question, found) if request.trace else None
    method = "backward induction" if criterion.horizon else "policy iteration"
    return attrs.evolve(_solution(model, question, found, request), trace=trace, method=method)


def _least_constrained(
    model: Model[Any], question: Question, start: Policy | None, request: Request
) -> Solution:
    found, fields = _constraints(model, question, request).least()
    return attrs.evolve(_solution(model, question, found, request), **fields)


def _reached(
    model: Model[Any], question: Question, found: Found, request: Request
) -> dict[str, dict[str, float]] | None:
    """How a given strategy stands to the constraints, with a note if it breaks one."""
    if not request.criterion.constraints:
        return None
    reached = _constraints(model, question, request).reached(found)
    for name in broken(reached):
        note(
            f"The given strategy breaks a constraint: it has {name} = {reached[name]['value']:.6g}."
        )
    return reached


def _constraints(model: Model[Any], question: Question, request: Request) -> "Constraints":
    # It loads SciPy's optimisers, which are slow to import.
    from deleve.routes.constraints import Constraints

    return Constraints(question, request, model.in_rewards)


def _solution(model: Model[Any], question: Question, found: Found, request: Request) -> Solution:
    values, table = found.values, question.table
    is_uniform = found.lower.max() <= found.upper.min() and np.ptp(values) <= 1e-9 * abs(values[0])
    by_state = None if is_uniform else ByState(table.states, values)
    reward = float(0.0 - values[0]) if model.in_rewards else None
    figures: dict[str, Any] = {"total_cost_by_state": ByState(table.states, values)}
    if question.criterion.is_total:
        figures |= {"total_cost": values[0], "total_reward": reward}
    else:
        figures = {"average_cost": values[0], "average_reward": reward}
        figures["average_cost_by_state"] = by_state and by_state.as_dict()
    were_skipped = table.names("measures") and not found.measures
    return Solution(
        **figures,
        bounds=(found.lower[0], found.upper[0]),
        converged=found.converged,
        iterations=found.iterations,
        strategy=terms_of_policy(table, found.policy, request.plugin),
        costs=found.costs,
        measures={} if were_skipped else request.derive_measures(found.measures),
    )
