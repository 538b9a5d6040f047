"""From where a goal can be reached for certain, and by which rows."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.graphs import rows_towards, steps_towards
from deleve.engine.kernel import Kernel, spread
from deleve.engine.table import DecisionTable


def sure_states(kernel: Kernel, goal: Bools) -> tuple[Bools, Bools]:
    """The states from which some strategy surely reaches `goal`, and the rows that stay in them.

    A state is lost if no row leads from it towards the goal, and a row if it may lead to such a
    state. Each loss may bring others.
    """
    entering = kernel.away.T.tocsr()
    sure, safe = np.ones(len(goal), dtype=bool), np.ones(len(kernel.state), dtype=bool)
    onward = np.bincount(kernel.state[kernel.leave > 0], minlength=len(goal))
    while True:
        cut_off = steps_towards(kernel.take(np.flatnonzero(safe)), goal) < 0
        if not len(lost := np.flatnonzero(sure & cut_off)):
            return sure, safe & sure[kernel.state]
        while len(lost):
            sure[lost] = False
            risky = np.unique(entering[lost].indices)
            risky = risky[safe[risky]]
            safe[risky] = False
            np.subtract.at(onward, kernel.state[risky], 1)
            states = np.unique(kernel.state[risky])
            lost = states[sure[states] & (onward[states] == 0)]


def heading_for(table: DecisionTable, ends: Bools) -> Ints:
    """A strategy that surely reaches the states `ends`, along ways that look cheap.

    Any way there would do to start from, but a careless one may take 1e100 steps.
    """
    kernel = table.kernel
    distance, nearer = _distances(kernel, table.cost, ends)
    falls = distance[kernel.away.indices] < spread(distance[kernel.state], kernel.away)
    leads_on = np.zeros(len(table.cost), dtype=bool)
    leads_on[spread(np.arange(len(table.cost)), kernel.away)[falls]] = True
    leads_on[rows_towards(kernel, nearer)] = True
    scores = (table.cost.clip(0) + kernel.away @ distance) / kernel.leave
    return table.least_rows(np.where(leads_on, np.fmin(scores, 1e300), np.inf))[1]


def _distances(kernel: Kernel, cost: Floats, ends: Bools) -> tuple[Floats, Ints]:
    """The cost of the way if each move could be tried until it comes off, and its next state."""
    lengths = kernel.away.copy()
    least = 1e-3 * cost.min(where=cost > 0, initial=1e3)
    lengths.data = np.fmin(spread(cost.clip(least), lengths) / lengths.data, 1e200)
    back = lengths.tocsc()
    entries = (back.data, kernel.state[back.indices].astype(np.int32), back.indptr.astype(np.int32))
    distance, nearer, _ = csgraph.dijkstra(
        sparse.csr_array(entries, shape=(len(ends), len(ends))),
        indices=np.flatnonzero(ends),
        min_only=True,
        return_predecessors=True,
    )
    return distance, nearer
