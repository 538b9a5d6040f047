"""Multi-step improvement, for an iteration that crawls.

Improvement and the cut look one step ahead. Where a decision pays only if it is kept up for many
steps, it spreads by one state in each iteration. So find what it saves to keep it up until a state
where it is taken already, and take it wherever that beats the improvement. By the same argument as
for one step, that is a better strategy.
"""

from collections import Counter

import numpy as np
from scipy import sparse

from deleve.arrays import Ints
from deleve.engine.average.improvement import CLEARLY, Offers, rounding
from deleve.engine.graphs import steps_towards
from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.table import NO_ROW, DecisionTable

SAMPLE = 100


def improve_many_steps(
    table: DecisionTable, present: Ints, offers: Offers, proposed: Ints
) -> Ints | None:
    """A strategy in which the decision that spreads in `proposed` goes further, if there is one."""
    if offers.drift is not None or not table.kernel.is_matrix:
        return None
    changed = proposed != present
    (spreading, _), *_ = Counter(table.decisions(proposed[changed][:SAMPLE])).most_common()
    rows = table.rows_named(spreading)
    free = (rows != NO_ROW) & (rows != present)
    rows = np.where(free, rows, present)
    kernel = table.kernel.take(rows)
    onward = Kernel(kernel.state, sparse.diags_array(free * 1.0) @ kernel.away, kernel.leave)
    free &= steps_towards(onward, changed) >= 0
    free &= steps_towards(onward, ~free) >= 0
    if not free.any():
        return None
    offered = offers.tests[offers.rows]
    at_the_end = kernel.away @ np.where(free, 0.0, offered)
    kept_up = AbsorbingSystem(kernel, ~free).solve(offers.tests[rows] + at_the_end)
    better = free & (kept_up < offered - CLEARLY * rounding(table, rows, offers.values))
    return np.where(better, rows, offers.rows) if (better & (rows != proposed)).any() else None
