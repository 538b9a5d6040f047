"""From where a goal can be reached for certain, and by which rows."""

import numpy as np

from deleve.arrays import Bools, Ints
from deleve.engine.graphs import distances_to, rows_towards, safe_rows
from deleve.engine.kernel import Kernel, spread
from deleve.engine.table import DecisionTable


def sure_states(kernel: Kernel, goal: Bools) -> tuple[Bools, Bools]:
    """The states from which some strategy surely reaches `goal`, and the rows that stay in them."""
    # Each pass but the last loses a row.
    found = safe_rows(kernel, goal, passes=len(kernel.state) + 1)
    assert found is not None
    rows, _, towards = found
    is_safe = goal[kernel.state]
    is_safe[rows] = True
    return towards >= 0, is_safe


def heading_for(table: DecisionTable, ends: Bools) -> Ints:
    """A strategy that surely reaches the states `ends`, along ways that look cheap.

    Any way there would do to start from, but a careless one may take 1e100 steps.
    """
    kernel = table.kernel
    least = 1e-3 * table.cost.min(where=table.cost > 0, initial=1e3)
    distance, nearer = distances_to(kernel, table.cost.clip(least), np.flatnonzero(ends))
    falls = distance[kernel.away.indices] < spread(distance[kernel.state], kernel.away)
    leads_on = np.zeros(len(table.cost), dtype=bool)
    leads_on[spread(np.arange(len(table.cost)), kernel.away)[falls]] = True
    leads_on[rows_towards(kernel, nearer)] = True
    scores = (table.cost.clip(0) + kernel.away @ distance) / kernel.leave
    return table.least_rows(np.where(leads_on, np.fmin(scores, 1e300), np.inf))[1]
