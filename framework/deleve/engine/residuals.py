"""Reduced costs, cost + E v(next) - v(here), to twice the usual number of digits.

In a chain that almost falls apart, the terms of this sum are 1e20 times as large as the sum. So
each difference and product is kept with its rounding error (Knuth's and Dekker's way), and each
row's terms are split at a common power of two, above which they add up exactly.
"""

from collections.abc import Sequence

import numpy as np

from deleve.arrays import Floats, Ints, Sparse
from deleve.engine.kernel import Kernel, row_sums, spread
from deleve.engine.threads import ranges_of_rows

EPSILON = float(np.finfo(float).eps)
ENTRIES_AT_A_TIME = 2**16


def reduced_costs(kernel: Kernel, cost: Floats, layers: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The costs reduced by the sum of `layers`, and a bound on each one's error."""
    parts = [
        _reduced_costs(kernel.away[a:b], kernel.state[a:b], cost[a:b], layers)
        for a, b in ranges_of_rows(kernel.away.indptr, ENTRIES_AT_A_TIME)
    ]
    return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


def _reduced_costs(
    away: Sparse, state: Ints, cost: Floats, layers: Sequence[Floats]
) -> tuple[Floats, Floats]:
    terms, small = [], np.zeros(away.nnz)
    for values in layers:
        step, step_error = _exact_sum(values[away.indices], -spread(values[state], away))
        term, term_error = _exact_product(away.data, step)
        terms.append(term)
        small += term_error + away.data * step_error
    size = np.abs(cost) + row_sums(sum(map(np.abs, terms), np.zeros(away.nnz)), away)
    power = np.ldexp(4.0, np.frexp(size)[1])
    by_entry, large = spread(power, away), np.zeros(away.nnz)
    for term in terms:
        part = (term + by_entry) - by_entry
        large += part
        small += term - part
    own = (cost + power) - power
    total = (own + row_sums(large, away)) + ((cost - own) + row_sums(small, away))
    count = np.diff(away.indptr) * float(len(layers)) + 2
    return total, EPSILON * np.abs(total) + 16 * (count * EPSILON) ** 2 * size


def _exact_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


def _exact_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    product = a * b
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _halves(a: Floats) -> tuple[Floats, Floats]:
    scaled = a * (2.0**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high
