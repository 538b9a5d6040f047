"""Looking ahead where an exact evaluation is dear.

A few Krylov steps, with the last factorisation as a preconditioner, bring the values near enough
to those of the next strategy to improve it again. Nothing here is trusted: it only proposes the
strategy that the iteration evaluates next.
"""

from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.kernel import Kernel
from deleve.engine.table import DecisionTable, Values

# Gives about the r and c that belong to these costs by state.
Estimator: TypeAlias = Callable[[Floats], tuple[float, Floats]]

MOST_ROUNDS = 20
QUIET_ROUNDS = 2
MOST_STEPS = 6
# A round's evaluation is near enough when this share of the residual is left.
REDUCTION = 0.2
# Rows that miss the best by this many typical savings are left out, if only this share then stays.
MARGIN = 4.0
SHORT_LIST = 0.24
LEAST_SAVING = 1e-10


def scout(
    table: DecisionTable, rows: Ints, values: Values, estimate: Estimator
) -> tuple[Ints, Values]:
    """A strategy that is likely to be better than `rows`, with a guess at its values."""
    numbers, quiet_rounds = None, 0
    for _ in range(MOST_ROUNDS):
        nearer = _nearer(
            table.kernel.take(rows), table.cost[rows], table.time[rows], values, estimate
        )
        if nearer is None:
            break
        values = nearer
        tests = table.tests(values)
        least, best = table.least_rows(tests)
        savings = tests[rows] - least
        better = savings > LEAST_SAVING * (np.abs(values.bias) + np.abs(table.cost[rows]))
        rows = np.where(better, best, rows)
        quiet_rounds = 0 if better.any() else quiet_rounds + 1
        if quiet_rounds == QUIET_ROUNDS:
            break
        if numbers is None:
            near = tests <= (least + MARGIN * np.sqrt(np.mean(savings**2)))[table.state]
            near[rows] = True
            if near.mean() < SHORT_LIST:
                numbers = np.flatnonzero(near)
                table, rows = _only(table, numbers), np.searchsorted(numbers, rows)
    return (rows if numbers is None else numbers[rows]), values


def as_if_mixed_at_once(time: Floats) -> Estimator:
    """The estimator for a chain that soon forgets where it was."""

    def estimate(cost: Floats) -> tuple[float, Floats]:
        gain = float(cost.sum() / time.sum())
        return gain, cost - gain * time

    return estimate


def _only(table: DecisionTable, rows: Ints) -> DecisionTable:
    kernel = table.kernel.take(rows)
    return attrs.evolve(table, kernel=kernel, cost=table.cost[rows], time=table.time[rows])


def _nearer(
    kernel: Kernel, cost: Floats, time: Floats, values: Values, estimate: Estimator
) -> Values | None:
    """Values with a far smaller residual by generalised conjugate residuals, if they come soon.

    SciPy's GMRES would spend two more solves of each round's handful.
    """
    gain, bias = float(values.gain[0]), values.bias.copy()
    residual = cost - gain * time + kernel.change(bias)
    at_first = np.linalg.norm(residual)
    directions: list[tuple[float, Floats, Floats]] = []
    for taken in range(1, MOST_STEPS + 1):
        in_gain, in_bias = estimate(residual)
        effect = in_gain * time - kernel.change(in_bias)
        for old_gain, old_bias, old_effect in directions:
            overlap = float((effect @ old_effect) / (old_effect @ old_effect))
            in_gain -= overlap * old_gain
            in_bias -= overlap * old_bias
            effect -= overlap * old_effect
        step = float((residual @ effect) / (effect @ effect))
        gain += step * in_gain
        bias += step * in_bias
        residual = residual - step * effect
        left = np.linalg.norm(residual) / at_first
        if left <= REDUCTION:
            return Values(np.full(len(cost), gain), bias)
        if not left <= 2 * REDUCTION ** (taken / MOST_STEPS):
            break
        directions.append((in_gain, in_bias, effect))
    return None
