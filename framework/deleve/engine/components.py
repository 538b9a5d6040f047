"""Bounds for a cost that depends on the start: where a strategy can stay, and what it can reach.

An end component is a set of states in which some strategy can stay for ever. Every run ends in
one. So the least average cost from a state is at least the least expected rate of the component
that it ends in.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.graphs import graph_of
from deleve.engine.linear import PinnedSystem
from deleve.engine.moves import Moves, row_sums, spread

# Each step on the way to a component is credited this share of the rates, to cover rounding.
CREDIT = 1e-13
MOST_ROUNDS = 100


def end_components(moves: Moves) -> tuple[Ints, Bools]:
    """The largest end components: a label for each state, and the rows that stay inside one.

    A state that is in none has a label of its own, and no row inside.
    """
    rows, size = moves.away.shape
    real = moves.away.data > 0
    row, target = spread(np.arange(rows), moves.away)[real], moves.away.indices[real]
    entering = sparse.csr_array((np.ones(len(row)), (target, row)), shape=(size, rows))
    inside = np.ones(rows, dtype=bool)
    while True:
        kept = inside[row]
        row, target = row[kept], target[kept]
        graph = graph_of(moves.state[row], target, size)
        _, label = csgraph.connected_components(graph, connection="strong")
        leaving = row[label[moves.state[row]] != label[target]]
        if not len(leaving):
            return label, inside
        if rows == size:
            # With one row for each state, a way out opens the whole component.
            inside &= ~np.isin(label[moves.state], label[moves.state[leaving]])
        else:
            _drop(moves, entering, inside, np.unique(leaving))


def _drop(moves: Moves, entering: Sparse, inside: Bools, dropped: Ints) -> None:
    """Drop these rows, and then all that lead to a state from which no row leads on."""
    onward = np.bincount(moves.state[inside & (moves.leave > 0)], minlength=entering.shape[0])
    while len(dropped):
        inside[dropped] = False
        np.subtract.at(onward, moves.state[dropped], 1)
        states = np.unique(moves.state[dropped])
        dropped = np.unique(entering[states[onward[states] == 0]].indices)
        dropped = dropped[inside[dropped]]


def least_endings(
    moves: Moves, component: Ints, inside: Bools, rates: Floats, wanted: Floats
) -> Iterator[Floats]:
    """Lower bounds by state, from each component's least rate, which is infinite if it has none."""
    exits = moves.take(np.flatnonzero(~inside))
    size, count = len(component), len(rates)
    merge = sparse.csr_array((np.ones(size), (np.arange(size), component)), shape=(size, count))
    exits = Moves.from_chances(component[exits.state], exits.away @ merge)
    floor = _least_reachable(exits, rates)
    yield floor[component]
    unsettled = np.zeros(count, dtype=bool)
    unsettled[component[floor[component] < wanted]] = True
    ending = np.where(unsettled, rates, floor)
    exits = exits.take(np.flatnonzero(unsettled[exits.state]))
    if np.isfinite(floor).all() and len(exits.state):
        bound = np.maximum(_least_expected(exits, ending), floor)
        if _holds(exits, np.minimum(bound, ending), floor):
            yield np.minimum(bound, ending)[component]


def _least_reachable(exits: Moves, rates: Floats) -> Floats:
    """The least rate that can be reached, by shortest paths in which a rank outweighs any way."""
    count = len(rates)
    order = np.argsort(rates)
    real = exits.away.data > 0
    backward = graph_of(exits.away.indices[real], spread(exits.state, exits.away)[real], count + 1)
    backward.data[:] = 1.0
    ranks = graph_of(np.full(count, count), order, count + 1)
    ranks.data[:] = np.argsort(order) * (count + 1.0) + 1
    distance = csgraph.dijkstra(backward + ranks, indices=count)[:count]
    least: Floats = rates[order[(distance // (count + 1)).astype(int)]]
    return least


def _least_expected(exits: Moves, ending: Floats) -> Floats:
    """The least expected rate at the end, less the credit: a small problem of optimal stopping."""
    count = len(ending)
    away = sparse.csr_array(sparse.diags_array(1 / exits.leave) @ exits.away)
    stops = np.isfinite(ending)
    choice = np.zeros(count, dtype=int)
    choice[exits.state] = np.arange(len(exits.state))
    for _ in range(MOST_ROUNDS):
        chosen = Moves(np.arange(count), away[choice], np.ones(count))
        bound = np.where(stops, ending, 0.0)
        until_stopped = PinnedSystem(chosen, stops).solver()
        credit = CREDIT * (away @ (np.abs(bound) + until_stopped(chosen.away @ np.abs(bound))))
        bound += until_stopped(chosen.away @ bound - credit[choice])
        offered = away @ bound - credit
        better = np.flatnonzero(offered < bound[exits.state] - credit / 4)
        if not len(better):
            break
        better = better[np.argsort(-offered[better])]
        choice[exits.state[better]] = better
        stops[exits.state[better]] = False
    return bound


def _holds(exits: Moves, bound: Floats, floor: Floats) -> bool:
    """Whether no way out lowers the expected bound, wherever that claims more than `floor`."""
    away = exits.away
    steps = away.data * (bound[away.indices] - spread(bound[exits.state], away))
    rounding = (exits.widest + 3) * np.finfo(float).eps * row_sums(np.abs(steps), away)
    return bool(((row_sums(steps, away) >= rounding) | (bound <= floor)[exits.state]).all())
