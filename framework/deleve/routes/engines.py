"""The one place that picks the engine for a finite model's criterion."""

import attrs
import numpy as np

from deleve.engine.average import optimise as average
from deleve.engine.discounted import optimise as discounted
from deleve.engine.horizon import optimise as horizon
from deleve.engine.policy import Found, Policy, mixed
from deleve.engine.until import optimise as until
from deleve.reductions.finite.process import DecisionProcess
from deleve.spec.document import Settings


def least_total(process: DecisionProcess, start: Policy | None, settings: Settings) -> Found:
    """The best policy under a criterion that is a total."""
    table, criterion = process.table, process.criterion
    rate, tolerance, budget = criterion.discount_rate, settings.tolerance, settings.max_iterations
    if criterion.horizon is not None:
        return horizon.optimise(table, criterion.horizon, process.final, rate, tolerance=tolerance)
    if criterion.until is not None:
        return until.optimise(table, process.goal, rate, tolerance=tolerance, max_iterations=budget)
    rows = None if start is None or start.lots else start.rows
    return discounted.optimise(table, rate, rows, tolerance=tolerance, max_iterations=budget)


def price(process: DecisionProcess, policy: Policy, tolerance: float) -> Found:
    """The cost of a policy under any criterion."""
    table, criterion, rows = process.table, process.criterion, policy.rows
    rate = criterion.discount_rate
    if criterion.horizon is not None:
        final = process.final
        return horizon.price(table, criterion.horizon, final, rate, policy, tolerance=tolerance)
    if policy.lots:
        table, rows = mixed(table, policy, rate), np.arange(table.size)
    if criterion.until is not None:
        found = until.price(table, process.goal, rate, rows, tolerance=tolerance)
    elif rate:
        found = discounted.price(table, rate, rows, tolerance=tolerance)
    else:
        found = as_found(average.price(table, rows, tolerance=tolerance))
    return attrs.evolve(found, policy=policy)


def as_found(outcome: average.Outcome) -> Found:
    """What the engine of the average gives, as the others give it."""
    return Found(
        policy=Policy(outcome.rows),
        values=outcome.values.gain,
        lower=outcome.lower,
        upper=outcome.upper,
        converged=outcome.converged,
        iterations=outcome.iterations,
        costs=outcome.costs,
        measures=outcome.measures,
    )
