"""Bounds for a cost that depends on the start: where a strategy can stay, and what it can reach.

An end component is a set of states in which some strategy can stay for ever. Every run ends in
one. So the least average cost from a state is at least the least expected rate of the component
that it ends in.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.graphs import Pruning, graph_of
from deleve.engine.kernel import Kernel, spread
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.residuals import EPSILON, reduced_costs

# Each step on the way to a component is credited this share of the rates, to cover rounding.
CREDIT = 1e-20
STOP = -1
MOST_ROUNDS = 100

# The search asks in each round, and then the bounds do.
_FOUND: WeakKeyDictionary[Kernel, tuple[Ints, Bools]] = WeakKeyDictionary()


def end_components(kernel: Kernel) -> tuple[Ints, Bools]:
    """The largest end components: a label for each state, and the rows that stay inside one.

    A state that is in none has a label of its own, and no row inside.
    """
    if kernel not in _FOUND:
        _FOUND[kernel] = _end_components(kernel)
    return _FOUND[kernel]


def _end_components(kernel: Kernel) -> tuple[Ints, Bools]:
    rows, size = kernel.away.shape
    real = kernel.away.data > 0
    row, target = spread(np.arange(rows), kernel.away)[real], kernel.away.indices[real]
    pruning = Pruning(kernel, np.ones(rows, dtype=bool))
    inside = pruning.is_kept
    while True:
        kept = inside[row]
        row, target = row[kept], target[kept]
        graph = graph_of(kernel.state[row], target, size)
        _, label = csgraph.connected_components(graph, connection="strong")
        leaving = row[label[kernel.state[row]] != label[target]]
        if not len(leaving):
            return label, inside
        if rows == size:
            # With one row for each state, a way out opens the whole component.
            is_open = np.bincount(label[kernel.state[leaving]], minlength=size) > 0
            inside = ~is_open[label[kernel.state]]
            return _apart(label, is_open[label]), inside
        pruning.drop(leaving)


def _apart(label: Ints, alone: Bools) -> Ints:
    """The labels, counted from 0 again, with one of its own for each state that is `alone`."""
    label = np.where(alone, len(label) + np.arange(len(label)), label)
    return np.asarray((np.cumsum(np.bincount(label) > 0) - 1)[label])


def least_endings(
    kernel: Kernel, component: Ints, inside: Bools, rates: Floats, gain: Floats, slack: Floats
) -> Iterator[Floats]:
    """Lower bounds by state, from each component's least rate, which is infinite if it has none.

    They are to come within `slack` of `gain`, which is only a hint.
    """
    exits = kernel.take(np.flatnonzero(~inside))
    size, count = len(component), len(rates)
    merge = sparse.csr_array((np.ones(size), (np.arange(size), component)), shape=(size, count))
    exits = Kernel.from_chances(component[exits.state], exits.away @ merge)
    floor = _least_reachable(exits, rates)
    yield floor[component]
    unsettled = np.zeros(count, dtype=bool)
    unsettled[component[floor[component] < gain - slack]] = True
    ending = np.where(unsettled, rates, floor)
    exits = exits.take(np.flatnonzero(unsettled[exits.state]))
    if np.isfinite(floor).all() and len(exits.state):
        hint = np.empty(count)
        hint[component] = gain
        hint = np.where(unsettled, np.minimum(hint, ending), ending)
        choice = _exits_by(exits, ending, hint)
        yield _proved_ending(exits, ending, hint, choice.copy())[component]
        least = _least_expected(exits, np.zeros(len(exits.state)), ending, choice)
        yield _proved_ending(exits, ending, least, choice)[component]


def _exits_by(exits: Kernel, ending: Floats, values: Floats) -> Ints:
    """For each component the exit with the least expected `values`, or STOP if none beats that."""
    expected = values[exits.state] + exits.change(values) / exits.leave
    least = ending.copy()
    np.minimum.at(least, exits.state, expected)
    best = np.flatnonzero((expected == least[exits.state]) & (expected < ending[exits.state]))
    choice = np.full(len(ending), STOP)
    choice[exits.state[best]] = best
    return choice


def _least_reachable(exits: Kernel, rates: Floats) -> Floats:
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


def _proved_ending(exits: Kernel, ending: Floats, first: Floats, choice: Ints) -> Floats:
    """The least expected rate at the end, or minus infinity if the proof fails.

    The way there may take 1e10 steps, so a second pass mends the rounding of the `first` values.
    """
    free = np.zeros(len(exits.state))
    credit = CREDIT * (exits.away @ np.abs(first))
    owed, _ = reduced_costs(exits, free, [first])
    second = _least_expected(exits, owed - credit, ending - first, choice, credit / 4)
    saving, error = reduced_costs(exits, free, [first, second])
    if not (saving >= error).all():
        return np.full(len(ending), -np.inf)
    bound: Floats = first + second
    return bound - max(0.0, (second - (ending - first)).max()) - EPSILON * np.abs(bound)


def _least_expected(
    exits: Kernel, cost: Floats, ending: Floats, choice: Ints, tie: Floats | None = None
) -> Floats:
    """Optimal stopping: the least total of each exit's `cost` and the `ending` where one stops.

    `choice` has each component's exit, or STOP, and is improved in place.
    """
    for _ in range(MOST_ROUNDS):
        stops, rows = choice == STOP, np.maximum(choice, 0)
        chosen = Kernel(np.arange(len(ending)), exits.away[rows], exits.leave[rows])
        total = np.where(stops, ending, 0.0)
        total += AbsorbingSystem(chosen, stops).solve(cost[rows] + chosen.away @ total)
        saving = -cost - exits.differences(total)[0]
        least = 1e-12 * (exits.away @ np.abs(total)) if tie is None else tie
        better = np.flatnonzero((saving > least) & (choice[exits.state] != np.arange(len(cost))))
        if not len(better):
            break
        better = better[np.argsort(saving[better] / exits.leave[better])]
        choice[exits.state[better]] = better
    return total
