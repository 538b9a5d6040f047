"""Where between the nodes a function is least, from its slopes in mid-cell."""

import numpy as np

from deleve.arrays import Floats
from deleve.reductions.grids.axis import Axis, nearest


def lowest_point(
    axis: Axis, x: Floats, node: int, rises: Floats, slopes: Floats, at: Floats, noise: Floats
) -> float:
    """The minimum near `node` of a function with these `rises` by cell, and `slopes` `at` points.

    A rise across a thin cell that is within the nodes' `noise` is no step.
    """
    is_thin = np.append(axis.is_thin(x), False)
    is_smooth = is_thin & np.append(np.abs(rises) <= 10 * noise[1:], False)
    low = high = node
    while is_smooth[low - 1]:
        low -= 1
    while is_smooth[high]:
        high += 1
    is_usable = np.append(~is_thin[:-1] & np.isfinite(slopes), [False, False])
    centre = float(axis.breaks[nearest(axis.breaks, x[node])])
    if not x[low] <= centre <= x[high]:
        centre = float(x[node])
    # Across a break the slope may step, so each side is continued by itself.
    pairs = [(low - 1, high)]
    if is_thin[node - 1] or is_thin[node]:
        pairs = [(low - 2, low - 1), (high, high + 1)]
    for side, (a, b) in enumerate(pairs):
        if is_usable[a] and is_usable[b] and slopes[a] < slopes[b]:
            root = at[a] - slopes[a] * (at[b] - at[a]) / (slopes[b] - slopes[a])
            ends = (at[a], at[b]) if len(pairs) == 1 else ((at[b], x[low]), (x[high], at[a]))[side]
            if ends[0] <= root <= ends[1]:
                return float(root)
    return centre
