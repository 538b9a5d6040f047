"""Expectations by Gauss's rule over the chance u, with X = quantile(u).

No density is needed, and panels that shrink towards u = 0 and u = 1 tame both a density that is
infinite at an end and a heavy tail.
"""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from deleve.arrays import Floats

if TYPE_CHECKING:
    from deleve.probability.base import Distribution

_POINTS = 10
# The edges of the panels in either half of the unit interval, counted from its end.
TAIL_CHANCES = np.concatenate([2.0 ** np.arange(-100, -4), np.arange(1, 9) / 16])


def nodes(law: "Distribution", breaks: Floats) -> tuple[Floats, Floats]:
    """Rising values and their weights, on panels that do not cross the `breaks`."""
    below, lower_weights = _half(law.cdf(breaks))
    above, upper_weights = _half(law.sf(breaks))
    values = np.concatenate([law.quantile(below), law.isf(above[::-1])])
    weights = np.concatenate([lower_weights, upper_weights[::-1]])
    # Some of SciPy's quantiles give up in the far tail.
    usable = np.isfinite(values)
    return values[usable], weights[usable]


def gauss(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The points and the weights of Gauss's rule, with a row for each interval."""
    points, weights = _rule()
    widths = (ends - starts)[:, None]
    return starts[:, None] + widths * points, widths * weights


def _half(breaks: Floats) -> tuple[Floats, Floats]:
    edges: Floats = np.union1d(TAIL_CHANCES, breaks[(breaks > TAIL_CHANCES[0]) & (breaks < 0.5)])
    points, weights = gauss(edges[:-1], edges[1:])
    return points.ravel(), weights.ravel()


@cache
def _rule() -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    return (points + 1) / 2, weights / 2
