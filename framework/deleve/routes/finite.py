"""The `Route` of a model with finitely many states."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.average import optimise as average
from deleve.engine.average.circles import require_time_to_pass
from deleve.engine.average.evaluation import Chain
from deleve.engine.discounted.optimise import leaky
from deleve.engine.policy import Found, Policy, mixed
from deleve.engine.start import first_strategy
from deleve.engine.total.leaky import LeakyChain
from deleve.errors import InterruptedRun
from deleve.feedback import note
from deleve.model import Model
from deleve.records import broken
from deleve.reductions.finite.by_state import ByState
from deleve.reductions.finite.ends import warn_of_binding_ends
from deleve.reductions.finite.policies import policy_of, terms_of_policy
from deleve.reductions.finite.process import DecisionProcess, process_of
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
    process = process_of(model, request.criterion)
    start = present = None
    if request.start is not None:
        start = policy_of(process, request.start, request.plugin)
        found = engines.price(process, start, request.settings.tolerance)
        present = float(found.values[0])
        _reached(model, process, found, request)
    if request.criterion.constraints:
        solution = _least_constrained(model, process, request)
    elif request.criterion.is_total:
        solution = _least_total(model, process, start, request)
    else:
        solution = _least_average(model, process, start, request)
    return attrs.evolve(solution, present_cost=present)


def price(model: Model[Any], terms: Mapping[str, Any], request: Request) -> Solution:
    process = process_of(model, request.criterion)
    policy = policy_of(process, terms, request.plugin)
    found = engines.price(process, policy, request.settings.tolerance)
    reached = _reached(model, process, found, request)
    return attrs.evolve(_solution(model, process, found, request), constraints=reached)


def check(model: Model[Any], request: Request) -> str:
    process = process_of(model, request.criterion)
    table = process.table
    start = None if request.start is None else policy_of(process, request.start, request.plugin)
    if request.criterion.constraints:
        _constraints(model, process, request).check()
    if process.goal.any():
        # Only the iteration finds a circle that earns without end.
        engines.least_total(process, None, request.settings)
    else:
        first_strategy(table)
        average.refuse_gainful_circles(table)
    if start is not None and (process.goal.any() or start.lots):
        engines.price(process, start, request.settings.tolerance)
    elif start is not None:
        require_time_to_pass(table, Chain(table, start.rows))
    return f"The model has {table.size:,} states and {len(table.state):,} decisions in them."


def sampler(
    model: Model[Any], terms: Mapping[str, Any], request: Request, rng: np.random.Generator
) -> Sampler:
    process = process_of(model, request.criterion)
    table, policy = process.table, policy_of(process, terms, request.plugin)
    if policy.lots:
        table = mixed(table, policy, request.criterion.discount_rate)
        process, policy = attrs.evolve(process, table=table), Policy(np.arange(table.size))
    if request.criterion.is_total:
        return runs_to_the_end(process, policy, rng)
    return Replicas(table, policy.rows, rng)


def describe(solution: Solution) -> str:
    return in_words(solution.strategy["interventions"])


def _least_average(
    model: Model[Any], process: DecisionProcess, start: Policy | None, request: Request
) -> Solution:
    table, settings = process.table, request.settings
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
        raise InterruptedRun(_solution(model, process, best, request)) from None
    rows, values = outcome.rows, outcome.values

    def reckon(amounts: Floats) -> float:
        return float(Chain(table, rows).gains(amounts, table.time[rows])[0])

    if not model.firm:
        warn_of_binding_ends(table, rows, values.bias, values.gain[0], reckon)
    trace = trace_of(table, outcome.rounds, request.plugin) if request.trace else None
    return attrs.evolve(_solution(model, process, engines.as_found(outcome), request), trace=trace)


def _least_total(
    model: Model[Any], process: DecisionProcess, start: Policy | None, request: Request
) -> Solution:
    table, criterion = process.table, process.criterion
    try:
        found = engines.least_total(process, start, request.settings)
    except InterruptedRun as run:
        raise InterruptedRun(_solution(model, process, run.best, request)) from None

    def reckon(amounts: Floats) -> float:
        chain = LeakyChain(leaky(table, criterion.discount_rate), found.rows)
        return float(chain.totals(amounts)[0])

    # A run that ends, at a horizon or a goal, often starts or finishes at an end that is real.
    if criterion.kind == "discounted" and not model.firm:
        warn_of_binding_ends(table, found.rows, found.values, found.values[0], reckon)
    trace = trace_of_total(process, found) if request.trace else None
    method = "backward induction" if criterion.horizon else "policy iteration"
    return attrs.evolve(_solution(model, process, found, request), trace=trace, method=method)


def _least_constrained(model: Model[Any], process: DecisionProcess, request: Request) -> Solution:
    found, fields = _constraints(model, process, request).least()
    return attrs.evolve(_solution(model, process, found, request), **fields)


def _reached(
    model: Model[Any], process: DecisionProcess, found: Found, request: Request
) -> dict[str, dict[str, float]] | None:
    """How a given strategy stands to the constraints, with a note if it breaks one."""
    if not request.criterion.constraints:
        return None
    reached = _constraints(model, process, request).reached(found)
    for name in broken(reached):
        note(
            f"The given strategy breaks a constraint: it has {name} = {reached[name]['value']:.6g}."
        )
    return reached


def _constraints(model: Model[Any], process: DecisionProcess, request: Request) -> "Constraints":
    # It loads SciPy's optimisers, which are slow to import.
    from deleve.routes.constraints import Constraints

    return Constraints(process, request, model.in_rewards, model.expenses)


def _solution(
    model: Model[Any], process: DecisionProcess, found: Found, request: Request
) -> Solution:
    table = process.table
    is_tight = found.upper[0] - found.lower[0] <= request.settings.tolerance * abs(found.values[0])
    if is_tight and not found.converged and not request.criterion.constraints:
        note("The bounds have met for the first state, but not for every other start.")
    were_skipped = table.names("measures") and not found.measures
    return Solution(
        **_objective_fields(model, process, found),
        bounds=(found.lower[0], found.upper[0]),
        converged=found.converged,
        iterations=found.iterations,
        strategy=terms_of_policy(table, found.policy, request.plugin),
        costs=found.costs,
        measures={} if were_skipped else request.derive_measures(found.measures),
    )


def _objective_fields(model: Model[Any], process: DecisionProcess, found: Found) -> dict[str, Any]:
    """The cost and the reward. A total comes by state too, and so does an average that varies."""
    values, by_state = found.values, ByState(process.table.states, found.values)
    reward = float(0.0 - values[0]) if model.in_rewards else None
    if process.criterion.is_total:
        return {"total_cost": values[0], "total_reward": reward, "total_cost_by_state": by_state}
    is_uniform = found.lower.max() <= found.upper.min() and np.ptp(values) <= 1e-9 * abs(values[0])
    return {
        "average_cost": values[0],
        "average_reward": reward,
        "average_cost_by_state": None if is_uniform else by_state.as_dict(),
    }
