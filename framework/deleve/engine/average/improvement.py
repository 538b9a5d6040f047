"""Improvement: first on r (1.22), then on c (1.23), with ties to the present decision."""

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.graphs import sure_ways
from deleve.engine.table import NO_ROW, DecisionTable, Values

# A saving below this share of the terms that make it up is rounding, and so a tie.
ROUNDING = 4e-15
# The same for r, which in transient states carries the error of a linear solve.
ROUNDING_OF_GAINS = 1e-11
# How many times its rounding a saving must be, to be beyond doubt.
CLEARLY = 1e4


@attrs.frozen(eq=False)
class Offers:
    """The improved strategy z1, with what every row would change in r and in c.

    `drift` is None where r is the same in all states. `is_slight` says that all savings are so
    small that the error of the evaluation may be all there is to them.
    """

    rows: Ints
    drift: Floats | None
    tests: Floats
    values: Values
    is_slight: bool


def improve(table: DecisionTable, rows: Ints, values: Values, *, may_wait: bool) -> Offers:
    """The best decision in each state, if the present strategy is followed afterwards.

    In De Leve's method waiting is never better, by (1.25), and only the cut brings it back. With
    `may_wait`, waiting one step is a decision like any other, as in Howard's.
    """
    drift = None if values.is_uniform else _drift(table, values.gain)
    tests = table.tests(values)
    if drift is not None:
        drift[rows] = 0.0
        tests -= drift * table.time
    tests[rows] = 0.0
    scores = tests if may_wait and drift is None else tests.copy()
    waiting_saves = False
    if not may_wait:
        waits = table.wait_row[table.wait_row != NO_ROW]
        waiting_saves = bool((tests[waits] < -CLEARLY * rounding(table, waits, values)).any())
        waiting_saves |= drift is not None and bool((drift[waits] < 0).any())
        scores[waits] = np.inf
        scores[rows] = 0.0
    lowers_gain = np.zeros(table.size, dtype=bool)
    if drift is not None:
        least, _ = table.least_rows(np.where(np.isinf(scores), np.inf, drift))
        lowers_gain = least < 0
        scores[drift > least[table.state] * (1 - ROUNDING_OF_GAINS)] = np.inf
    saving, best = table.least_rows(scores)
    noise = rounding(table, best, values)
    is_slight = not (waiting_saves or lowers_gain.any() or (saving < -CLEARLY * noise).any())
    improved = np.where(lowers_gain | (saving < -noise), best, rows)
    return Offers(improved, drift, tests, values, is_slight)


def towards_the_cheapest(table: DecisionTable, rows: Ints, values: Values) -> Ints:
    """The strategy, changed to lead to the cheapest ergodic sets wherever that can be made sure.

    Improvement misses a way there whose chance is below the rounding of r. The graph shows it.
    """
    if not table.kernel.is_matrix:
        return rows
    ways = sure_ways(table.kernel, values.gain == values.gain.min())
    return np.where(ways == NO_ROW, rows, ways)


def rounding(table: DecisionTable, rows: Ints, values: Values) -> Floats:
    """How far rounding may have moved the tests of these rows."""
    state = table.state[rows]
    terms = np.abs(table.cost[rows]) + np.abs(values.gain[state] * table.time[rows])
    terms += table.kernel.leave[rows] * np.abs(values.bias[state])
    noise: Floats = ROUNDING * terms
    return noise


def _drift(table: DecisionTable, gain: Floats) -> Floats:
    """r(d.z; x) - r(z; x) for every row, and exactly 0 where that is only rounding."""
    drift, terms = table.kernel.differences(gain)
    drift[np.abs(drift) <= ROUNDING_OF_GAINS * terms] = 0.0
    return drift
