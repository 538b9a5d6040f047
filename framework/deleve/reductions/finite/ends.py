"""Warning where a finite model's answer leans on the end of its state space.

The range is inside the model's own code, so it cannot be solved again with more room. What can be
seen is how often the strategy comes to an end, and what a unit more is worth near it.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csgraph

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.kernel import Kernel
from deleve.engine.table import DecisionTable
from deleve.feedback import warn
from deleve.model.spaces import varying_parts

# A part with fewer values is a switch or a grade, and no count that was cut off.
FEWEST_VALUES = 6
# Along a count, the values seldom turn from rising to falling. Along mere names they mostly do.
MOST_TURNS = 0.2
LEAST_SHARE_OF_THE_COST = 1e-3


def warn_of_binding_ends(
    table: DecisionTable, rows: Ints, values: Floats, cost: float, reckon: Callable[[Floats], float]
) -> None:
    """Look at the highest value of each whole-number part, and at the lowest if it is negative.

    `values` are the strategy's by state, and `reckon` counts an amount by step as `cost` was.
    """
    parts = varying_parts(table.states)
    kernel = table.kernel.take(rows)
    for name, part in parts.items():
        if part.dtype.kind not in "iu" or len(np.unique(part)) < FEWEST_VALUES:
            continue
        others = [np.unique(p, return_inverse=True)[1] for key, p in parts.items() if key != name]
        for sign in (1, -1):
            level = sign * part.astype(np.int64)
            if level.max() <= 0 or not (slope := _slope(level, others, values)):
                continue
            at_end = _at_the_end(level, kernel).astype(float)
            effect = slope * reckon(at_end + kernel.change(at_end)) if at_end.any() else 0
            if effect > LEAST_SHARE_OF_THE_COST * abs(cost):
                warn(_message(name, sign * int(level.max()), effect / abs(cost) if cost else 1))


def _slope(level: Ints, others: Sequence[Ints], values: Floats) -> float:
    """The most that one step of `level` is worth, or 0 if it does not behave as a count."""
    order = np.lexsort([level, *others])
    in_line = np.diff(level[order]) > 0
    for other in others:
        in_line &= np.diff(other[order]) == 0
    steps = np.diff(values[order]) * in_line
    largest = float(np.abs(steps).max())
    signs = np.sign(steps) * (np.abs(steps) > 1e-9 * largest)
    turns = (signs[1:] * signs[:-1] < 0).sum()
    return largest if turns <= MOST_TURNS * (in_line[1:] & in_line[:-1]).sum() else 0.0


def _at_the_end(level: Ints, kernel: Kernel) -> Bools:
    """The states from which the process has no room for one more of its usual strides."""
    reached = level[csgraph.breadth_first_order(kernel.away, 0, return_predecessors=False)]
    stride = max(int(np.gcd.reduce(reached - reached[0])), 1)
    beyond = level.max() - level
    # Where the strategy starts afresh before the end too, as for a worn machine, more room is idle.
    starts_afresh = kernel.change(level.astype(float)) < -np.ptp(level) / 3
    is_idle = starts_afresh[beyond < 2 * stride].all()
    at_end: Bools = (beyond < stride) & ~is_idle
    return at_end


def _message(name: str, end: int, share: float) -> str:
    matters = f"some {share:.1%} of the cost" if share < 0.5 else "much of the cost"
    return (
        f"The strategy comes up against {name} = {end}, where the model's states end. By a rough "
        f"estimate, {matters} depends on that. Give the states more room, or if the end is real, "
        "say so with Model(..., firm=True)."
    )
