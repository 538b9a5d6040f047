"""State elimination, for the states that offer no choice and have only one way on.

Such corridors are the stages of an Erlang time, a countdown, or the instant steps of a Markov
automaton. A step into one is taken on to its end, with all the cost and time on the way. That
leaves a smaller table with the same gains, whose strategies and values carry back.
"""

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints
from deleve.engine.kernel import Kernel
from deleve.engine.table import NO_ROW, Block, DecisionTable, Values

# With a smaller share of the states in corridors, the smaller table does not pay for its making.
LEAST_SHARE = 0.3


@attrs.frozen(eq=False)
class Contraction:
    """The `table` without corridors, and where its `states` and `rows` are in the whole one.

    For each state of the whole, `end` is its own number in `table`, or that of its corridor's end.
    `cost` and `time` are those of the way there.
    """

    table: DecisionTable
    states: Ints
    rows: Ints
    end: Ints
    cost: Floats
    time: Floats

    def own_rows(self, strategy: Ints) -> Ints:
        """A strategy of the whole table, in the smaller one."""
        return np.searchsorted(self.rows, strategy[self.states])

    def whole_rows(self, own: Ints, strategy: Ints) -> Ints:
        """The reverse, with the rows of any `strategy` in the corridors."""
        strategy = strategy.copy()
        strategy[self.states] = self.rows[own]
        return strategy

    def whole_values(self, own: Values) -> Values:
        """The values in all states."""
        gain = own.gain[self.end]
        return Values(gain, own.bias[self.end] + (self.cost - gain * self.time))


def contracted(table: DecisionTable) -> Contraction | None:
    """The table without its corridors, if they hold a good share of its states."""
    if not table.kernel.is_matrix or (corridors := _corridors(table)) is None:
        return None
    end, cost, time = _to_the_ends(table, *corridors)
    is_kept = end == np.arange(table.size)
    if is_kept.mean() > 1 - LEAST_SHARE:
        return None
    number, rows = np.cumsum(is_kept) - 1, np.flatnonzero(is_kept[table.state])
    states, end, kept = np.flatnonzero(is_kept), number[end], table.kernel.take(rows)
    entries = (kept.away.data, end[kept.away.indices].astype(np.int32), kept.away.indptr)
    chances = sparse.csr_array(entries, shape=(len(rows), len(states)), copy=True)
    chances.sum_duplicates()
    own_cost, own_time = table.cost[rows] + kept.away @ cost, table.time[rows] + kept.away @ time
    waits = table.wait_row[states]
    smaller = DecisionTable(
        states=range(len(states)),
        kernel=Kernel.from_chances(number[kept.state], chances),
        cost=own_cost,
        time=own_time,
        step_time=own_time,
        wait_row=np.where(waits == NO_ROW, NO_ROW, np.searchsorted(rows, waits)),
        blocks=(Block(len(rows), table.decisions(rows), {"cost": own_cost}, {}),),
    )
    return Contraction(smaller, states, rows, end, cost, time)


def _corridors(table: DecisionTable) -> tuple[Ints, Ints] | None:
    """The rows of the corridors and where each leads, unless they are plainly too few."""
    if len(table.cost) > 4 * table.size:
        return None
    # A row may have a stored 0 for its chance of staying.
    is_short = np.diff(table.kernel.away.indptr) <= 2
    rows = np.flatnonzero(is_short & (np.bincount(table.state) == 1)[table.state])
    if len(rows) < LEAST_SHARE * table.size:
        return None
    away = table.kernel.take(rows).away
    has_one_way = np.diff(away.indptr) == 1
    return rows[has_one_way], away.indices[away.indptr[:-1][has_one_way]]


def _to_the_ends(table: DecisionTable, rows: Ints, targets: Ints) -> tuple[Ints, Floats, Floats]:
    """For each state the end of its corridor, and the cost and the time until there."""
    end, states = np.arange(table.size), table.state[rows]
    end[states] = targets
    # A corridor that goes round in a circle has no end, and is kept.
    in_circle = np.zeros(table.size, dtype=bool)
    in_circle[_far_ahead(end)[0]] = True
    end[in_circle] = np.flatnonzero(in_circle)
    totals = np.zeros((2, table.size))
    totals[:, states] = table.cost[rows], table.time[rows]
    totals[:, states] *= ~in_circle[states] / table.kernel.leave[rows]
    last, (cost, time) = _far_ahead(end, *totals)
    return last, cost, time


def _far_ahead(following: Ints, *amounts: Floats) -> tuple[Ints, list[Floats]]:
    """Where more steps than there are states lead, and the totals of `amounts` on the way."""
    totals = list(amounts)
    for _ in range(len(following).bit_length()):
        if np.array_equal(further := following.take(following), following):
            break
        totals = [total + total.take(following) for total in totals]
        following = further
    return following, totals
