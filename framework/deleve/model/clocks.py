"""A stretch under a clock: a general time, during which exponential events go on.

By uniformization, the events come as a Poisson stream at a rate Λ that no state exceeds, and each
moves by the matrix P = I + Q/Λ. With N of them in the clock's time, the chances at its end are
Σ P(N = k) Pᵏ, and the times spent are Σ P(N > k) Pᵏ / Λ. All terms are positive. The sums go on
until the weights that are left, or the changes in Pᵏ, are below rounding.

With no cancellation, each entry keeps a relative error. It grows by a row's roundings with each
power, and by `SETTLED` for each event that is still to come when the sums are closed.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse
from deleve.errors import DeleveError
from deleve.feedback import report_progress
from deleve.limits import check_size
from deleve.probability import Demand, Distribution

NEGLIGIBLE = 1e-17
# Each chance is judged by its own size, so that a rare move is not taken for rounding.
SETTLED = 2e-14
EPSILON = float(np.finfo(float).eps)
MOST_TERMS = 2**16
MOST_WORK = 2e10
MOST_DENSE = 400
# A chance of staying in every state lets the powers of a periodic chain settle too.
HEADROOM = 1.02


def under_clock(
    rates: Any, leaving: ArrayLike, laws: Sequence[Distribution], kinds: ArrayLike = 0
) -> tuple[Sparse, Sparse, float]:
    """From each state: the chances of the state as a clock ends, and the mean time in each before.

    `rates` is the matrix of rates between the states in which the clock runs. At the rate
    `leaving`, by state, it is dropped. Add a discount rate to that, and both matrices are
    discounted. A clock that starts in state i has the law `laws[kinds[i]]`. The third result is
    the relative error of the entries, apart from those below 1e-17.
    """
    rates = sparse.csr_array(rates, dtype=float)
    size = rates.shape[0]
    total = rates @ np.ones(size) + np.asarray(leaving, float)
    pace = HEADROOM * float(total.max()) or 1.0
    step = sparse.csr_array(rates / pace + sparse.diags_array(1 - total / pace))
    power = np.eye(size) if size <= MOST_DENSE else sparse.eye_array(size, format="csr")
    at_end, spent, work = 0 * power, 0 * power, 0.0
    kinds = np.broadcast_to(kinds, size)
    roundings, all_chances = np.diff(step.indptr).max() + 3, np.zeros(len(laws))
    for term, (chance, time, chance_on, time_on) in enumerate(_weights(pace, laws)):
        following = step @ power
        is_last = time_on.max() == 0 or (abs(following - power) - SETTLED * power).max() < 1e-24
        at_end = at_end + _scaled(power, chance + is_last * chance_on, kinds)
        spent = spent + _scaled(power, time + is_last * time_on, kinds)
        all_chances += chance
        if is_last:
            to_come = pace * time_on / np.where(chance_on > 0, chance_on, 1.0)
            misfit = np.abs(all_chances + chance_on - 1)  # It shows the error of a quadrature.
            error = (term + 1) * roundings * EPSILON + (SETTLED * to_come + misfit).max()
            return sparse.csr_array(at_end), sparse.csr_array(spent), float(error)
        power, work = following, work + spent.size
        if work > MOST_WORK:
            break
        check_size(transitions=2 * spent.size)
        report_progress("Running the clock", term)
    raise DeleveError(
        f"too many events can come within one run of a clock with the time {laws[0]}, at up to "
        f"{pace / HEADROOM:g} per unit of time. Give it a lighter tail, slow the fastest events "
        "down, or give it a rate."
    )


def _weights(pace: float, laws: Sequence[Distribution]) -> Iterator[tuple[Floats, ...]]:
    """For k = 0, 1, …, by law: P(N = k), the time while k have come, and both for all later k."""
    done, top = 0, 128
    means = np.array([law.mean for law in laws])
    while top <= MOST_TERMS:
        check_size(transitions=top * len(laws))
        chances = np.array([_padded(Demand(pace).chances(law, top), top) for law in laws]).T
        times = np.array([_padded(Demand(pace).time_at(law, top), top) for law in laws]).T
        chances_on, times_on = (part[:0:-1].cumsum(axis=0)[::-1] for part in (chances, times))
        times_on = np.where(times_on > NEGLIGIBLE * means, times_on, 0.0)
        yield from zip(*(p[done:top] for p in (chances, times, chances_on, times_on)), strict=True)
        done, top = top, 8 * top


def _padded(weights: Floats, top: int) -> Floats:
    return np.pad(weights, (0, top + 1 - len(weights)))


def _scaled(matrix: Any, by_law: Floats, kinds: Ints) -> Any:
    return by_law[0] * matrix if len(by_law) == 1 else sparse.diags_array(by_law[kinds]) @ matrix
