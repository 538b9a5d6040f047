"""Finding the kinks, steps, zeros and humps of a function, so that the nodes can follow them.

Fourth differences over a spacing w shrink as w⁴ where a function is smooth, as w across a kink,
and not at all across a step. So each cell is searched by zooming in on its largest difference: a
smooth function's sink into rounding error at once, and what survives the zoom is a break.
"""

import math
from collections.abc import Callable

import numpy as np

from deleve.arrays import Floats

_SAMPLES = np.linspace(0, 1, 33)
_ROUNDING = 1e-11
_LAST_DIGITS = 1e-14
# Each zoom narrows a cell eightfold.
_ZOOMS_OF_A_BREAK = 5
_MOST_ZOOMS = 14
_ZOOMS_OF_A_DIP = 10
_MOST_DIPS = 1000
_SIMPSON = np.array([1, *[4, 2] * 15, 4, 1]) / 96
_MOST_HALVINGS = 24
_MISFIT, _NEGLIGIBLE = 1e-3, 1e-7


def find_breaks(function: Callable[[Floats], Floats], mesh: Floats, known: Floats) -> list[float]:
    """The sharpest break in each cell of `mesh` that has one.

    `known` is, for each node that is a break already, how far to keep from it, and otherwise 0.
    """
    # Cells overlap, or a break on the border between two would be seen in neither.
    widths = np.diff(mesh, prepend=mesh[:1], append=mesh[-1:])
    reach = np.where(known > 0, -known, np.minimum(widths[:-1], widths[1:]) / 7)
    low, high = (mesh - reach)[:-1], (mesh + reach)[1:]
    noise = np.zeros(len(low))
    found: list[float] = []
    for zoom in range(_MOST_ZOOMS + 1):
        if not len(low):
            break
        points = np.minimum(low[:, None] + (high - low)[:, None] * _SAMPLES, high[:, None])
        values = function(points.ravel()).reshape(points.shape)
        noise = np.maximum(noise, _rounding(points, values))
        roughness = np.abs(np.diff(values, 4, axis=1))
        rough = (roughness.max(axis=1) > noise) & (zoom < _MOST_ZOOMS)
        if zoom >= _ZOOMS_OF_A_BREAK:
            found += map(_roundest, low[~rough].tolist(), high[~rough].tolist())
        cells, first = np.flatnonzero(rough), roughness[rough].argmax(axis=1)
        low, high, noise = points[cells, first], points[cells, first + 4], noise[rough]
    return found


def find_zeros(function: Callable[[Floats], Floats], mesh: Floats) -> list[float]:
    """Where a function touches 0, by zooming in on each dip of its size."""
    points = np.unique(mesh[:-1, None] + np.diff(mesh)[:, None] * _SAMPLES).clip(mesh[0], mesh[-1])
    sizes = np.abs(function(points))
    dips = np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:]))[:_MOST_DIPS]
    low, high, rims = points[dips], points[dips + 2], np.maximum(sizes[dips], sizes[dips + 2])
    each, least = np.arange(len(dips)), rims
    for _ in range(_ZOOMS_OF_A_DIP if len(dips) else 0):
        points = low[:, None] + (high - low)[:, None] * _SAMPLES
        sizes = np.abs(function(points.ravel())).reshape(points.shape)
        best, least = sizes.argmin(axis=1).clip(1, len(_SAMPLES) - 2), sizes.min(axis=1)
        low, high = points[each, best - 1], points[each, best + 1]
    touches = least <= _ROUNDING * rims
    return list(map(_roundest, low[touches].tolist(), high[touches].tolist()))


def find_humps(function: Callable[[Floats], Floats], mesh: Floats, known: Floats) -> Floats:
    """The edges of cells so fine that they follow the function, by adaptive quadrature.

    A cell is halved while Simpson's rule on it disagrees with that on sixteen parts of it. `known`
    is as for `find_breaks`.
    """
    low, high, edges = (mesh + known)[:-1], (mesh - known)[1:], [np.empty(0)]
    whole = np.zeros(len(low))
    for _ in range(_MOST_HALVINGS):
        points = low[:, None] + (high - low)[:, None] * _SAMPLES
        values = function(points.ravel()).reshape(points.shape) * (high - low)[:, None]
        misfit = np.abs(values @ _SIMPSON - values[:, ::16] @ [1 / 6, 4 / 6, 1 / 6])
        whole = np.maximum(whole, size := np.abs(values) @ _SIMPSON)
        rough = (misfit > _MISFIT * size) & (misfit > _NEGLIGIBLE * whole)
        if not 0 < rough.sum() < _MOST_DIPS:
            break
        edges += [low[rough], middle := (low + high)[rough] / 2, high[rough]]
        low, high = np.append(low[rough], middle), np.append(middle, high[rough])
        whole = np.tile(whole[rough], 2)
    return np.unique(np.concatenate(edges))


def _rounding(points: Floats, values: Floats) -> Floats:
    """For each cell, how rough a smooth function may look, by its size or by its argument's."""
    # The median passes over a step, whose slope says nothing about the rest.
    rise = np.median(np.abs(np.diff(values, axis=1)), axis=1)
    spacing = np.maximum(points[:, 1] - points[:, 0], 1e-300)
    by_argument = _LAST_DIGITS * np.abs(points).max(axis=1) / spacing * rise
    return np.asarray(np.maximum(_ROUNDING * np.abs(values).max(axis=1), by_argument))


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`."""
    if low <= 0 <= high:
        return 0.0
    middle = (low + high) / 2
    first = -math.floor(math.log10(abs(middle)))
    rounded = (round(middle, digits) for digits in range(first, first + 17))
    return next((number for number in rounded if low <= number <= high), middle)
