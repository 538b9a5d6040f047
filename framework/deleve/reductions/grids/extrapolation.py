"""Richardson's rule, trusted only as far as the results bear it out.

Halving all cells divides a second-order error by 4, so two grids give a limit without that term.
The error is judged by how those limits shift from grid to grid: sixteen times less each time if
all is smooth, and erratically or slowly where atoms or kinks fall between nodes.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.model import Band
from deleve.reductions.grids.mesh.axis import THIN, Axis

FEWEST_GRIDS = 4


def extrapolate(results: Floats, *, smooth: bool) -> tuple[Floats, float]:
    """The limit of the rows of `results`, one for each grid, and the error of its first column."""
    changes = np.diff(results, axis=0)
    if len(results) < FEWEST_GRIDS:
        # Too few grids to see an order. A single one gives no more than the magnitude.
        doubts = changes if len(changes) else results
        return results[-1], 3 * float(np.abs(doubts[:, 0]).max())
    limits = results[1:] + changes / 3
    shifts = np.diff(limits[-4:, 0])
    before, last = shifts[-2:]
    if smooth and abs(before - 16 * last) < 8 * abs(last):
        return limits[-1] + (limits[-1] - limits[-2]) / 15, float(abs(last))
    # Any one shift may be small by chance, so the earlier ones count too.
    decay = 8.0 if smooth else 3.0
    largest = float(np.abs(shifts / decay ** np.arange(len(shifts))[::-1]).max())
    return limits[-1], (2 if abs(last) < abs(before) / 2.5 else 4) * largest


def extrapolated_bands(axis: Axis, coarse: Sequence[Band], fine: Sequence[Band]) -> Sequence[Band]:
    """The same rule for the boundaries that two grids gave, if their bands correspond."""
    if list(map(_kind, coarse)) != list(map(_kind, fine)):
        return fine

    def limit(first: float, second: float) -> float:
        moved = second + (second - first) / 3
        reach = THIN * axis.resolution(second)
        passed = np.searchsorted(
            axis.breaks, [min(second, moved) - reach, max(second, moved) + reach]
        )
        # A boundary that is on a break stays there, and none crosses one.
        return moved if np.isfinite(moved) and passed[0] == passed[1] else second

    def band(old: Band, new: Band) -> Band:
        point = new.point
        if old.point is not None and point is not None and not new.slope:
            point = limit(old.point, point)
        low, high = limit(old.low, new.low), limit(old.high, new.high)
        return attrs.evolve(new, low=low, high=high, point=point)

    bands = list(map(band, coarse, fine))
    return bands if all(band.low <= band.high for band in bands) else fine


def _kind(band: Band) -> tuple[object, ...]:
    is_barrier = band.point in (band.low, band.high)
    return band.mode, band.intervention, band.control, bool(band.slope), is_barrier
