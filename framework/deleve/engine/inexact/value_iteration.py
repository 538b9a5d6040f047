"""Relative value iteration, which solves a model that mixes fast with no chain and no solver."""

from typing import Any

import numpy as np

from deleve.arrays import Ints
from deleve.engine.inexact.bellman import Bellman, Estimate
from deleve.engine.products import inner

# It goes on while each sweep leaves at most this share of the residual, and may fall behind by so
# many sweeps. An operator gets longer, since its rows are dear to take as a matrix.
PACE_OF_A_MATRIX, PACE_OF_AN_OPERATOR = (0.85, 0), (0.93, 8)
# Rows that miss the best by this many times the change to come are dropped, if few then stay.
MARGIN = 7.5


def while_it_converges(
    bellman: Bellman[Any], rows: Ints, gap: float
) -> tuple[Ints, Estimate, float]:
    """Sweeps from nothing down to `gap`, if they converge fast: the rows, their values and gap.

    Rows that are far from the best are dropped on the way: the bounds will look at them again.
    """
    table, spread, limit = bellman.table, np.inf, np.inf
    kept: Ints | None = None
    estimate = Estimate(np.zeros(table.size), np.sum(table.cost[rows]) / np.sum(table.time[rows]))
    tests = table.cost - estimate.gain * table.common_time
    pace, grace = PACE_OF_A_MATRIX if table.kernel.is_matrix else PACE_OF_AN_OPERATOR
    while True:
        least, time = table.least(tests), table.common_time
        if np.ndim(time):
            time = table.step_time[table.rows_with(tests, least)]
        residual = bellman.residual(estimate, least, time)
        before, spread = spread, np.sqrt(inner(residual.by_state, residual.by_state) / table.size)
        if residual.gap <= gap or not spread < limit:
            rows = bellman.greedy(rows, estimate, tests)[0]
            rows = rows if kept is None else kept[rows]
            return rows, Estimate(estimate.bias, residual.gain), residual.gap
        limit = pace * min(limit, spread / pace**grace)
        # The tests are yet to change by about the sum of all later residuals.
        margin = MARGIN * spread * spread / (before - spread)
        if before < np.inf and (near := table.few_near_the_best(tests, least, margin)) is not None:
            bellman, kept = bellman.only(near), near if kept is None else kept[near]
            table, rows = bellman.table, np.arange(table.size)
        estimate = Estimate(estimate.bias + bellman.step(residual.by_state, time), residual.gain)
        tests = bellman.tests(estimate)
