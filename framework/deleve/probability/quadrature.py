"""Expectations by Gauss's rule over the chance u, with X = quantile(u).

No density is needed, and panels that shrink towards u = 0 and u = 1 tame both a density that is
infinite at an end and a heavy tail.
"""

from functools import cache

import numpy as np

from deleve.arrays import Floats

_POINTS = 10
# The edges of the panels in either half of the unit interval, counted from its end.
TAIL_CHANCES = np.concatenate([2.0 ** np.arange(-100, -4), np.arange(1, 9) / 16])


def gauss(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The points and the weights of Gauss's rule, with a row for each interval."""
    points, weights = _rule()
    widths = (ends - starts)[:, None]
    return starts[:, None] + widths * points, widths * weights


def half_interval(breaks: Floats) -> tuple[Floats, Floats]:
    """Rising chances below 1/2 and their weights, on panels that do not cross the `breaks`."""
    edges: Floats = np.union1d(TAIL_CHANCES, breaks[(breaks > TAIL_CHANCES[0]) & (breaks < 0.5)])
    points, weights = gauss(edges[:-1], edges[1:])
    return points.ravel(), weights.ravel()


@cache
def _rule() -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    return (points + 1) / 2, weights / 2
