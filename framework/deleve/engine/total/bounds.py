"""Bounds on a total, from the Bellman residual.

Take any values v by state, and reduce each row's cost to cost + E v(next) - v(here) - leak v(here).
Every strategy's total is then v plus its total of reduced costs. All that leaks adds up to 1, so
that second total is at least the least reduced cost per unit of leak (MacQueen's bound), if no
row without a leak has a negative one. The same argument on one strategy's rows, with the signs
turned, bounds that strategy's total from above.

The values are only a hint: wrong ones make the bounds wide, never false. So that a fault in the
iteration can't hide here, this module takes nothing from it but those values, and allows for its
own rounding.
"""

from collections.abc import Callable, Sequence

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.policy import UNBOUNDED
from deleve.engine.residuals import EPSILON, reduced_costs
from deleve.engine.total.leaky import LeakyTable

# A row without a leak may lack this share of the values, and the strategy's steps pay for it.
TRIFLE = 1e-21


def quick_bounds(problem: LeakyTable, rows: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Below the least total and above that of `rows`, by one product, if every row leaks."""
    reduced, error = _roughly_reduced(problem, values)
    highest = ((reduced[rows] + error[rows]) / problem.leak[rows]).max()
    reduced -= error
    reduced /= problem.leak
    lowest = reduced.min()
    return _finite(values + lowest, values + highest)


def sharp_bounds(
    problem: LeakyTable,
    rows: Ints,
    layers: Sequence[Floats],
    totals: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """The same from values that are a sum of `layers`, with twice the usual number of digits.

    `totals` adds up amounts by state under the strategy `rows`. It serves only for the allowance
    that the last digits of the model's own numbers need.
    """
    values, cost, leak = np.sum(layers, axis=0), problem.table.cost, problem.leak
    reduced, error = finely_reduced(problem, layers)
    trifle = TRIFLE * np.abs(values).max() + 64 * error[leak == 0].max(initial=0.0)
    if (cost[leak == 0] < 0).any():
        # A circle whose costs cancel, such as 0.1 + 0.2 - 0.3, earns nothing.
        trifle += 8 * EPSILON * np.abs(cost[leak == 0]).max()
    lowest, lack = _least_per_leak(reduced - error, leak, trifle)
    highest, excess = _least_per_leak(-(reduced + error)[rows], leak[rows], trifle)
    last_digits = 8 * EPSILON * (np.abs(cost[rows]) + leak[rows] * np.abs(values))
    allowance = np.abs(totals(last_digits + 2 * max(lack, excess) * (leak[rows] == 0)))
    return _finite(values + lowest - allowance, values - highest + allowance)


def finely_reduced(problem: LeakyTable, layers: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Each row's cost, reduced by the sum of `layers`, and a bound on its error."""
    table = problem.table
    if not table.kernel.is_matrix:
        return _roughly_reduced(problem, np.sum(layers, axis=0))
    cost = table.cost - problem.leak * layers[0][table.state]
    reduced, error = reduced_costs(table.kernel, cost, layers)
    leaked = problem.leak * sum(layers[1:], np.zeros(table.size))[table.state]
    return reduced - leaked, error + 4 * EPSILON * np.abs(leaked)


def _roughly_reduced(problem: LeakyTable, values: Floats) -> tuple[Floats, Floats]:
    kernel, cost = problem.in_gains.kernel, problem.table.cost
    error = np.abs(cost)
    error += 2 * np.abs(values).max() * kernel.leave
    error *= (kernel.widest + 6) * EPSILON / 2
    return kernel.change(values, cost), error


def _least_per_leak(reduced: Floats, leak: Floats, trifle: float) -> tuple[float, float]:
    """The least reduced cost per unit of leak, and the most that a row without a leak lacks."""
    leaks = leak > 0
    lack = -reduced[~leaks].min(initial=0.0)
    if not lack <= trifle:
        return -np.inf, 0.0
    return float((reduced[leaks] / leak[leaks]).min()), float(lack)


def _finite(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.fmax(lower, -UNBOUNDED), np.fmin(upper, UNBOUNDED)
