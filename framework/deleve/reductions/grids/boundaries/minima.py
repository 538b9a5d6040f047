"""Where between the nodes a function is least, from its slopes in mid-cell."""

import numpy as np

from deleve.arrays import Floats
from deleve.reductions.grids.mesh.axis import Axis, nearest


def lowest_point(
    axis: Axis, x: Floats, node: int, rises: Floats, slopes: Floats, at: Floats, noise: Floats
) -> float:
    """The minimum near `node` of a function with these `rises` by cell, and `slopes` `at` points.

    A rise across a thin cell that is within the nodes' `noise` is no step.
    """
    is_thin = np.append(axis.is_thin(x), False)
    is_smooth = is_thin & np.append(np.abs(rises) <= 10 * noise[1:], False)
    # The nodes from `low` to `high` are one point, since no step lies between them.
    low = high = node
    while is_smooth[low - 1]:
        low -= 1
    while is_smooth[high]:
        high += 1
    is_usable = np.append(~is_thin[:-1] & np.isfinite(slopes), [False, False])
    centre = float(axis.breaks[nearest(axis.breaks, x[node])])
    if not x[low] <= centre <= x[high]:
        centre = float(x[node])

    def root(first: int, second: int) -> float:
        """Where the line through the slopes of two cells rises through 0, or NaN."""
        cells = [first, second]
        is_convex = is_usable[cells].all() and slopes[first] < slopes[second]
        return zero_of_line(at[cells], slopes[cells]) if is_convex else np.nan

    if not (is_thin[node - 1] or is_thin[node]):
        found = root(low - 1, high)
        return found if np.isfinite(found) and at[low - 1] <= found <= at[high] else centre
    # Across a break the slope may step, so each side is continued by itself.
    below, above = root(low - 2, low - 1), root(high, high + 1)
    if np.isfinite(below) and at[low - 1] <= below <= x[low]:
        return below
    return above if np.isfinite(above) and x[high] <= above <= at[high] else centre


def zero_of_line(at: Floats, values: Floats) -> float:
    """Where the line through two points is 0."""
    return float(at[0] - values[0] * (at[1] - at[0]) / (values[1] - values[0]))
