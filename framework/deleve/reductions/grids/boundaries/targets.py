"""The points that a move chooses from a run of nodes, as a few straight pieces."""

from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.model import Band
from deleve.reductions.grids.scheme.layout import Layout

# A piece passes each point within this share of the cell that the point is in.
MISFIT = 0.03


def in_pieces(layout: Layout, band: Band, starts: Floats, points: Floats) -> Iterator[Band]:
    """`band`, cut where the line through its `points` must bend."""
    if not np.ptp(points):
        yield attrs.evolve(band, point=float(points[0]))
        return
    label = str(band.intervention)
    nodes = layout.positions[layout.target(band.mode, label)]
    cells = layout.axis.spacing(nodes, points)
    low, high = layout.choice_range(band.mode, label, starts)
    # Within a cell of its range's end a point is only as good as the nodes.
    is_free = (points > low + cells) & (points < high - cells)
    if is_free.any():
        level = np.full(len(points), np.median(points[is_free])).clip(low, high)
        if (np.abs(level - points) <= np.where(is_free, MISFIT, 1.5) * cells).all():
            points = level
    sides = (points >= high) * 1 - (points <= low)
    cuts = [0, *(np.flatnonzero(np.diff(sides)) + 1).tolist(), len(points)]
    # At an end of the range the cost has a slope, so a misfit there costs more.
    slack = cells * np.where(sides, MISFIT**2, MISFIT)
    pieces = [p for run in pairwise(cuts) for p in _fitted(starts, points, slack, *run)]
    joints = [_joint(starts, before, after) for before, after in pairwise(pieces)]
    for piece, span in zip(pieces, pairwise([band.low, *joints, band.high]), strict=True):
        yield attrs.evolve(band, low=span[0], high=span[1], point=piece.point, slope=piece.slope)


@attrs.frozen
class _Piece:
    """The line that the points follow from the node `first` on."""

    first: int
    point: float
    slope: float


def _fitted(x: Floats, y: Floats, slack: Floats, first: int, end: int) -> Iterator[_Piece]:
    """Douglas and Peucker's rule: split at the point that is furthest from the chord."""
    run = slice(first, end)
    if np.ptp(y[run]) <= slack[run].min():
        yield _Piece(first, float(np.median(y[run])), 0.0)
        return
    slope = float(f"{(y[end - 1] - y[first]) / (x[end - 1] - x[first]):.9g}")
    offsets = y[run] - slope * x[run]
    misfits = np.abs(offsets - offsets[0]) - slack[run]
    if misfits.max() <= 0:
        yield _Piece(first, float(np.median(offsets)), slope)
        return
    cut = first + max(int(misfits.argmax()), 1)
    yield from _fitted(x, y, slack, first, cut)
    yield from _fitted(x, y, slack, cut, end)


def _joint(x: Floats, before: _Piece, after: _Piece) -> float:
    """Where two pieces meet: where they cross, if that is in the cell between them."""
    low, high = x[after.first - 1 : after.first + 1]
    if before.slope != after.slope:
        crossing = (after.point - before.point) / (before.slope - after.slope)
        if low <= crossing <= high:
            return crossing
    return float(low if high - low < 1e-9 * abs(high) else (low + high) / 2)
