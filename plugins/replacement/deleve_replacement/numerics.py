"""Integrals over many cells at once, and the limit of a sequence."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from deleve import Bools, Floats, Ints

# A cell no wider than this share of its age stands for a point: one side of a step.
POINT = 1e-12
ACCURACY = 1e-10
_DEGREE = 16
_EIGHTHS = np.linspace(0, 1, 9)
_MOST_ROUNDS, _MOST_PIECES = 14, 20_000


def is_point(starts: Floats, ends: Floats) -> Bools:
    """Whether each cell is too narrow to divide."""
    return np.asarray(ends - starts <= 4 * POINT * ends)


def integrate(
    integrands: Callable[[Floats, Ints], Floats], starts: Floats, ends: Floats
) -> tuple[Floats, Floats]:
    """The integrals over each cell and their errors, with a row for each integrand.

    `integrands(ages, cells)` gets a row of ages for each piece, and the cell that it is part of.
    Clenshaw and Curtis's rule includes a piece's ends, so no step can hide beside them. Pieces are
    divided until it agrees with the rule on half of its points.
    """
    points, weights = _nested_rules()
    count, cells = len(starts), np.arange(len(starts))
    done: Floats = np.zeros(())
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        ages = np.minimum(starts[:, None] + (ends - starts)[:, None] * points, ends[:, None])
        fine, coarse = np.moveaxis(integrands(ages, cells) @ weights, -1, 0) * (ends - starts)
        pieces = np.array([fine, np.abs(fine - coarse), np.abs(fine)])
        sizes = (done + _by_cell(pieces, cells, count))[2]
        is_rough = (pieces[1] > ACCURACY * sizes[:, cells]).any(axis=0) & ~is_point(starts, ends)
        is_rough &= (np.cumsum(is_rough) <= _MOST_PIECES // 8) & (rounds_left > 0)
        done = done + _by_cell(pieces[..., ~is_rough], cells[~is_rough], count)
        if not is_rough.any():
            break
        edges = starts[is_rough, None] + (ends - starts)[is_rough, None] * _EIGHTHS
        edges[:, -1] = ends[is_rough]
        starts, ends, cells = edges[:, :-1].ravel(), edges[:, 1:].ravel(), cells[is_rough].repeat(8)
    return done[0], done[1]


def limit(terms: Floats) -> tuple[float, float]:
    """Where a sequence goes, which may be infinite, and how far off that may be.

    Its steps are taken to go on as a geometric series (Aitken's method).
    """

    def from_three(first: float, second: float, third: float) -> float:
        before, last = second - first, third - second
        if math.isinf(third) or abs(last) <= ACCURACY * abs(third):
            return third
        if abs(last) < (1 - 1e-6) * abs(before):
            return third + last * last / (before - last)
        return math.copysign(math.inf, last) if last * before > 0 else third

    earlier, later = from_three(*terms[-4:-1].tolist()), from_three(*terms[-3:].tolist())
    return later, abs(later - earlier) if math.isfinite(later) else 0.0


def _by_cell(amounts: Floats, cells: Ints, count: int) -> Floats:
    rows = amounts.reshape(math.prod(amounts.shape[:-1]), -1)
    sums = np.array([np.bincount(cells, row, count) for row in rows], float)
    return sums.reshape(*amounts.shape[:-1], -1)


@cache
def _nested_rules() -> tuple[Floats, Floats]:
    """Chebyshev's points in the unit interval, with weights for all and for every other one."""
    points = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
    weights = np.zeros((len(points), 2))
    for column, step in enumerate((1, 2)):
        legendre = np.polynomial.legendre.legvander(points[::step], _DEGREE // step)
        weights[::step, column] = np.linalg.inv(legendre)[0]
    return (points + 1) / 2, weights
