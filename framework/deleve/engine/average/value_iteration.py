"""Sweeps of value iteration, which need no chain and no linear solver.

They solve a model that mixes fast by themselves. Elsewhere they carry an improvement a few steps
further, which saves most of the evaluations where one good decision makes way for the next.
"""

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.bounds import BRIEF
from deleve.engine.average.improvement import ROUNDING_OF_GAINS
from deleve.engine.products import inner
from deleve.engine.table import DecisionTable, Values

# A saving below this share of the bias may be an error of a rough evaluation.
LEAST_SAVING = 1e-13
# Value iteration goes on while each sweep leaves at most this share of the residual, and may fall
# behind by so many sweeps. An operator gets longer, since its rows are dear to take as a matrix.
PACE_OF_A_MATRIX, PACE_OF_AN_OPERATOR = (0.85, 0), (0.93, 8)
# Rows that miss the best by this many times the change to come are dropped, if few then stay.
MARGIN = 4.0
# Looking ahead gets this share of an evaluation's work.
SHARE_OF_THE_WORK, MOST_SWEEPS = 0.3, 60
# With fewer rows for each state, there is next to nothing to look ahead for.
LEAST_CHOICE = 1.01


@attrs.frozen(eq=False)
class Residual:
    """By how much a bias misses the optimality equation in each state, at the best `gain`."""

    by_state: Floats
    gain: float
    # About how far apart the bounds from that bias are, relative to the gain.
    gap: float

    @classmethod
    def of(cls, least: Floats, gain: float, time: Floats | float) -> "Residual":
        """From each state's `least` test at `gain`, and the `time` of its row."""
        shift = least.mean() / np.mean(time)
        by_state = least - shift * time
        # The bounds pass the residual of a brief step on to the steps before it.
        shortest = np.min(time, where=time > BRIEF * np.max(time), initial=np.inf)
        width = np.ptp(by_state / np.maximum(time, shortest))
        return cls(by_state, gain + shift, width / abs(gain + shift) if width else 0.0)


def greedy(table: DecisionTable, rows: Ints, values: Values) -> tuple[Ints, Residual]:
    """`rows`, improved by `values`, whose gain is uniform."""
    return _greedy(table, rows, values, table.tests(values))


def while_it_converges(table: DecisionTable, rows: Ints, gap: float) -> tuple[Ints, Values, float]:
    """Relative value iteration from nothing, down to `gap` if it converges fast.

    It gives the rows, the values and their gap. Rows that are far from the best are dropped on the
    way: the bounds will look at them again.
    """
    numbers, spread, limit = np.arange(len(table.cost)), np.inf, np.inf
    gain = np.sum(table.cost[rows]) / np.sum(table.time[rows])
    values, tests = _uniform(gain, np.zeros(table.size)), table.cost - gain * table.time
    pace, grace = PACE_OF_A_MATRIX if table.kernel.is_matrix else PACE_OF_AN_OPERATOR
    while True:
        if np.ndim(table.common_time):
            rows, residual = _greedy(table, rows, values, tests)
        else:
            residual = Residual.of(table.least(tests), values.gain[0], table.common_time)
        before, spread = spread, np.sqrt(inner(residual.by_state, residual.by_state) / table.size)
        if residual.gap <= gap or not spread < limit:
            rows = _greedy(table, rows, values, tests)[0]
            return numbers[rows], _uniform(residual.gain, values.bias), residual.gap
        limit = pace * min(limit, spread / pace**grace)
        margin = MARGIN * spread / (1 - spread / before)
        if before < np.inf and (near := table.few_near_the_best(tests, margin)) is not None:
            table, numbers, rows = table.only(near), numbers[near], np.arange(table.size)
        values = _uniform(residual.gain, values.bias + residual.by_state)
        tests = table.tests(values)


def sweeps_for(table: DecisionTable, work: float) -> int:
    """How far it pays to look ahead, if an evaluation takes this work."""
    if len(table.cost) < LEAST_CHOICE * table.size:
        return 0
    return int(min(SHARE_OF_THE_WORK * work / table.kernel.work, MOST_SWEEPS))


def look_ahead(table: DecisionTable, values: Values, sweeps: int) -> Values:
    """The values after so many best decisions, at the least gain that there is.

    From a strategy's own values the bias only falls, so the best rows by it are no worse.
    """
    gain, bias = values.gain.min(), values.bias.copy()
    if sweeps:
        net_cost = table.cost - gain * table.time
        for _ in range(sweeps):
            tests = table.kernel.change(bias)
            tests += net_cost
            bias += table.least(tests)
    return _uniform(gain, bias)


def towards_lower_gains(table: DecisionTable, rows: Ints, gain: Floats, sweeps: int) -> Ints:
    """`rows`, improved by the least gain that can be expected after so many decisions."""
    gain = gain.copy()
    for _ in range(sweeps):
        gain += table.least(table.kernel.change(gain))
    drift = table.kernel.change(gain)
    least, best = table.least_rows(drift)
    return np.where(least < drift[rows] - ROUNDING_OF_GAINS * np.abs(gain).max(), best, rows)


def _greedy(
    table: DecisionTable, rows: Ints, values: Values, tests: Floats
) -> tuple[Ints, Residual]:
    least, best = table.least_rows(tests)
    rows = np.where(least < tests[rows] - LEAST_SAVING * np.abs(values.bias), best, rows)
    return rows, Residual.of(least, values.gain[0], table.step_time[rows])


def _uniform(gain: float, bias: Floats) -> Values:
    return Values(np.full(len(bias), gain), bias)
