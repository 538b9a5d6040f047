"""Where the nodes go. All modes share one axis, so that a change of mode lands on a node.

A model's breaks and a strategy's boundaries are always nodes. Where something may change by a
step, there is a second node at the axis's resolution, and the step falls in the thin cell between.
So open and closed intervals, atoms and steps in a price need no arithmetic of their own.
"""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deleve.arrays import Bools, Floats, Ints
from deleve.model import Band
from deleve.model.continuous import Interval
from deleve.reductions.grids.mesh.tails import Tail

RESOLUTION = 1e-10
# Distances, in resolutions. Within SAME, positions differ only by rounding. Within THIN they are
# the two sides of one step. Positions that were searched for count as two if they are DISTINCT.
# No cell is split into parts narrower than NARROWEST.
SAME, THIN, DISTINCT, NARROWEST = 0.25, 4, 100, 1000
MOST_PERIODS = 64
MOST_REPEATED_NODES = 4000


@attrs.frozen(eq=False, kw_only=True)
class Axis:
    """The finite `ranges` of the modes, their `breaks`, and how fine the cells are.

    Between two `edges` a grid of level 0 has `density` cells per unit of position. If all jumps are
    multiples of a `period`, nodes repeat with it on the interval `lattice`, and so each jump lands
    on a node. `jump` is the least mean size of a jump. Cells narrow towards each mark (a break, or
    a position that the strategy names), down to a part of the `layer` within which the values may
    bend there. `unit` is the least magnitude that a position counts as having. `tails` has what
    lies beyond a range that was cut, by mode and control.
    """

    ranges: Mapping[str, Interval]
    edges: Floats
    density: Floats
    unit: float
    breaks: Floats
    period: float | None = None
    lattice: Interval | None = None
    jump: float | None = None
    layer: float | None = None
    diffuses: bool = False
    tails: Mapping[tuple[str, str | None], Tail] = attrs.Factory(dict)

    def resolution(self, positions: ArrayLike) -> Floats:
        """The least distance that tells two positions apart."""
        return np.asarray(RESOLUTION * np.maximum(np.abs(positions), self.unit))

    def cell_width(self, positions: ArrayLike) -> Floats:
        """The width of the cells of level 0 at these positions."""
        cells = np.searchsorted(self.edges, positions).clip(1, max(len(self.density), 1)) - 1
        return np.asarray(1 / self.density[cells])

    def within(self, positions: Floats, interval: Interval) -> Bools:
        """Which positions lie in a closed interval, but for rounding."""
        slack = SAME * self.resolution(positions)
        return (positions >= interval[0] - slack) & (positions <= interval[1] + slack)

    def is_thin(self, nodes: Floats) -> Bools:
        """Which cells are only as wide as the resolution."""
        return self.is_beside(nodes[1:], nodes[:-1])

    def is_beside(self, positions: ArrayLike, others: ArrayLike) -> Bools:
        """Which positions are at most a thin cell away from the others."""
        return np.asarray(
            np.abs(np.subtract(positions, others)) < THIN * self.resolution(positions)
        )

    def spacing(self, nodes: Floats, positions: Floats) -> Floats:
        """How far apart the nodes are around these positions, with thin cells left out."""
        wide = nodes[np.append(True, ~self.is_thin(nodes))]
        return np.interp(positions, wide, np.gradient(wide)) if len(wide) > 1 else 0 * positions

    def nodes(self, level: int, bands: Sequence[Band] = (), *, exact: bool = False) -> Floats:
        """A grid with 2**level times the density. If `exact`, it holds both sides of each band."""
        fixed = self.joined(self.breaks, self._flanks(self.breaks, self.breaks), SAME)
        marks = self.joined(fixed, self.repeated(marks_of(bands)), SAME if exact else DISTINCT)
        if exact:
            marks = self.joined(marks, self.repeated(self._outside(bands)), SAME)
        index = np.interp(marks, self.edges, self._index)
        counts = np.maximum(np.ceil(np.diff(index) * 2.0**level - 1e-6), 1).astype(int)
        # Breaks may be closer than a cell is wide, and each level must be finer there too.
        is_fixed = np.isin(marks, fixed)
        counts = np.maximum(counts, 2 ** max(level, 0) * (is_fixed[:-1] & is_fixed[1:]))
        counts[self.is_thin(marks)] = 1
        nodes = np.interp(_divided(index, counts), self._index, self.edges)
        nodes[np.append(0, np.cumsum(counts))] = marks
        return self._graded(nodes, marks, level)

    def divided(self, nodes: Floats, parts: Ints) -> Floats:
        """The nodes with each cell cut into its number of equal parts, unless it is too narrow."""
        is_wide = np.diff(nodes) > 8 * parts * self.resolution(nodes[1:])
        return _divided(nodes, np.where(is_wide, parts, 1))

    def denser(self, nodes: Floats, crowded: Bools, factor: float) -> "Axis":
        """The axis that is finer by `factor` in the `crowded` cells between `nodes`."""
        added = np.append(nodes[:-1][crowded], nodes[1:][crowded])
        edges = self.joined(self.edges, added, DISTINCT)
        middles = middles_of(edges)
        density = self.density[np.searchsorted(self.edges, middles) - 1]
        density = np.where(crowded[np.searchsorted(nodes, middles) - 1], factor, 1.0) * density
        return attrs.evolve(self, edges=edges, density=density)

    def periodic(self, low: float, high: float) -> "Axis":
        """The axis whose breaks and nodes repeat from `low` to `high`."""
        axis = attrs.evolve(self, lattice=(max(low, self.edges[0]), min(high, self.edges[-1])))
        return axis.with_breaks(axis.repeated(axis.breaks))

    def with_breaks(self, added: ArrayLike, apart: float = THIN) -> "Axis":
        """The axis with those breaks too that are so many resolutions `apart` from its own."""
        return attrs.evolve(self, breaks=self.joined(self.breaks, np.array(added, float), apart))

    def joined(self, kept: Floats, added: Floats, apart: float) -> Floats:
        """`kept`, with those of `added` that are on the axis and so many resolutions `apart`."""
        added = np.unique(added[(added >= self.edges[0]) & (added <= self.edges[-1])])
        added = added[np.diff(added, prepend=-np.inf) > apart * self.resolution(added)]
        is_apart = np.abs(kept[nearest(kept, added)] - added) > apart * self.resolution(added)
        return np.sort(np.append(kept, added[is_apart]))

    def repeated(self, marks: Floats) -> Floats:
        """The marks, and all that lie a whole number of periods from one, if that is not many."""
        marks = np.unique(marks[np.isfinite(marks)])
        if self.period is None or self.lattice is None:
            return marks
        low, high = self.lattice
        shifts = self.period * np.arange((high - low) // self.period + 1)
        first = low + np.unique((marks - low) % self.period)
        if len(first) * min(len(shifts), MOST_PERIODS) > MOST_REPEATED_NODES:
            return marks
        repeated = (first[:, None] + shifts).ravel()
        # A mark comes first, and so stands for the copies that differ from it by rounding.
        return self.joined(marks, repeated[repeated <= high], SAME) if len(marks) else marks

    @property
    def _index(self) -> Floats:
        """The number of cells up to each edge."""
        return np.append(0.0, np.cumsum(self.density * np.diff(self.edges)))

    def _graded(self, nodes: Floats, marks: Floats, level: int) -> Floats:
        """The nodes, with more beside each mark whose cell would hide the whole layer."""
        if self.layer is None or len(nodes) < 2:
            return nodes
        finest, widths = self.layer * 2.0 ** -(level + 1), np.diff(nodes)
        added = [np.empty(0)]
        for cell in np.flatnonzero(widths > 4 * finest):
            steps = finest * 2.0 ** np.arange(np.log2(widths[cell] / finest) - 1)
            added += [
                nodes[cell + side] + sign * steps
                for side, sign in ((0, 1), (1, -1))
                if nodes[cell + side] in marks
            ]
        return self.joined(nodes, np.concatenate(added), NARROWEST)

    def _flanks(self, lows: Floats, highs: Floats) -> Floats:
        return np.append(lows - self.resolution(lows), highs + self.resolution(highs))

    def _outside(self, bands: Sequence[Band]) -> Floats:
        """The positions just outside the bands, where another decision takes over."""
        taken = {(band.mode, band.high): place for place, band in enumerate(bands)}
        lows = [b.low for at, b in enumerate(bands) if taken.get((b.mode, b.low), at) >= at]
        highs = [band.high for band in bands if band.high < np.inf]
        # A barrier acts from just inside its end, and a diffusion crosses an end from both sides.
        inner = [end for b in bands for end in (b.low, b.high) if self.diffuses or end == b.point]
        lows, highs = ([*ends, *filter(np.isfinite, inner)] for ends in (lows, highs))
        return self._flanks(np.array(lows, float), np.array(highs, float))


def nearest(nodes: Floats, points: ArrayLike) -> Ints:
    """The number of the node that is nearest to each point."""
    return np.searchsorted(middles_of(nodes), points)


def middles_of(nodes: Floats) -> Floats:
    """The middle of each cell."""
    return (nodes[:-1] + nodes[1:]) / 2


def marks_of(bands: Sequence[Band]) -> Floats:
    """The positions that a strategy names: the ends of its bands, and its fixed points."""
    points = [band.point for band in bands if band.point is not None and not band.slope]
    return np.array([*points, *(end for band in bands for end in (band.low, band.high))], float)


def _divided(ends: Floats, counts: Ints) -> Floats:
    starts = np.append(0, np.cumsum(counts))
    return np.asarray(np.interp(np.arange(starts[-1] + 1), starts, ends))
