"""The structure of a chain: its simple ergodic sets, and what can be reached."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.kernel import Kernel, entries_where, spread

TRANSIENT = -1
# networkx takes a hundred times as long for each edge as SciPy, which has more overhead.
MOST_EDGES_FOR_NETWORKX = 50
MOST_PASSES = 20
ENOUGH_RETURNS = 30


def ergodic_sets(away: Sparse) -> Ints:
    """For each state the number of its simple ergodic set, counted from 0, or TRANSIENT.

    The sets are in the order of their first states.
    """
    is_small = max(away.nnz, away.shape[0]) <= MOST_EDGES_FOR_NETWORKX
    return sets_by_networkx(away) if is_small else sets_by_scipy(away)


def sets_by_networkx(away: Sparse) -> Ints:
    """`ergodic_sets` as the attracting components of the graph."""
    import networkx as nx

    size = away.shape[0]
    graph: Any = nx.DiGraph()
    graph.add_nodes_from(range(size))
    sources = spread(np.arange(size), away)
    graph.add_edges_from(zip(sources.tolist(), away.indices.tolist(), strict=True))
    labels = np.full(size, TRANSIENT)
    for number, states in enumerate(sorted(nx.attracting_components(graph), key=min)):
        labels[list(states)] = number
    return labels


def sets_by_scipy(away: Sparse) -> Ints:
    """`ergodic_sets` as the strong components, each shrunk to a node, that no edge leaves."""
    component = strong_components(away)
    if not component.any():
        return np.zeros(len(component), dtype=int)
    sources = spread(component, away)
    is_closed = np.ones(component.max() + 1, dtype=bool)
    is_closed[sources[sources != component[away.indices]]] = False
    closed, first_places = np.unique(component[is_closed[component]], return_index=True)
    numbers = np.full(len(is_closed), TRANSIENT)
    numbers[closed[np.argsort(first_places)]] = np.arange(len(closed))
    return np.asarray(numbers[component])


def strong_components(graph: Sparse) -> Ints:
    """For each node the number of its strong component."""
    # SciPy's search never ends where a row has the same column twice.
    if not graph.has_canonical_format:
        graph = graph.copy()
        graph.sum_duplicates()
    return np.asarray(csgraph.connected_components(graph, connection="strong")[1])


def where_it_lingers(away: Sparse, start: int, length: float = 1.0) -> int:
    """`start` if a random walk from it keeps coming back, and else where the walk is most often.

    A walk of `length` 1 is enough to cross a square grid against a fair amount of noise.
    """
    size = away.shape[0]
    jumps = int(length * 300 * np.sqrt(size) / max(5, away.nnz / size))
    arrays = (away.indptr, away.indices, away.data, away @ np.ones(size))
    first, target, chance, leave = (np.ascontiguousarray(array).data for array in arrays)
    state, path, returns = start, [start], 0
    for draw in np.random.default_rng(0).random(jumps).tolist():
        entry, last, left = first[state], first[state + 1] - 1, draw * leave[state]
        if last < entry:
            return state
        while entry < last and (left := left - chance[entry]) > 0:
            entry += 1
        path.append(state := target[entry])
        if (returns := returns + (state == start)) == ENOUGH_RETURNS:
            return start
    return Counter(path[len(path) // 2 :]).most_common(1)[0][0]


def upstream_from(away: Sparse, home: int) -> Ints:
    """All states by their fewest moves to `home`, and last those that have no way there."""
    found = csgraph.breadth_first_order(away.T.tocsr(), home, return_predecessors=False)
    is_left_out = np.ones(away.shape[0], dtype=bool)
    is_left_out[found] = False
    return np.append(found, np.flatnonzero(is_left_out))


def graph_of(sources: Any, targets: Any, size: int) -> Sparse:
    """The directed graph with these edges."""
    edges = (np.asarray(sources, dtype=np.int32), np.asarray(targets, dtype=np.int32))
    return sparse.csr_array((np.ones(len(edges[0])), edges), shape=(size, size))


def steps_towards(kernel: Kernel, goal: Bools) -> Ints:
    """For each state a next state on a shortest way to `goal`: negative if there is no way."""
    size = len(goal)
    ends = np.flatnonzero(goal)
    # Search backwards from one more node, which stands before all of the goal.
    sources = np.concatenate([kernel.away.indices, np.full(len(ends), size)])
    targets = np.concatenate([spread(kernel.state, kernel.away), ends])
    _, towards = csgraph.breadth_first_order(graph_of(sources, targets, size + 1), size)
    return np.asarray(towards[:size])


def rows_towards(kernel: Kernel, towards: Ints) -> Ints:
    """The rows that may lead from their state to its `towards`."""
    on_the_way = kernel.away.indices == spread(towards[kernel.state], kernel.away)
    return np.asarray(spread(np.arange(len(kernel.state)), kernel.away)[on_the_way])


def safe_rows(kernel: Kernel, goal: Bools, passes: int) -> tuple[Ints, Kernel, Ints] | None:
    """The rows that keep `goal` certain to be reached, their kernel, and its `steps_towards` it.

    A state is lost if no row leads from it towards the goal, and a row if it may lead to such a
    state. Each loss may bring others, so this is None if the `passes` run out first.
    """
    pruning = Pruning(kernel, ~goal[kernel.state])
    for _ in range(passes):
        kept = kernel.take(rows := np.flatnonzero(pruning.is_kept))
        is_lost = (towards := steps_towards(kept, goal)) < 0
        if not (is_risky := kept.away @ is_lost + is_lost[kept.state] > 0).any():
            return rows, kept, towards
        pruning.drop(rows[is_risky])
    return None


def sure_ways(kernel: Kernel, goal: Bools) -> Ints:
    """For each state outside `goal` a row by which it is reached for certain, or else -1."""
    ways = np.full(len(goal), -1)
    if found := safe_rows(kernel, goal, MOST_PASSES):
        rows, kept, towards = found
        leading = rows[rows_towards(kept, towards)]
        ways[kernel.state[leading]] = leading
    return ways


def distances_to(kernel: Kernel, cost: Floats, ends: Ints) -> tuple[Floats, Ints]:
    """The cost of the way to `ends` and its next state, if each move is tried until it works."""
    entering = kernel.away.T.tocsr()
    lengths = np.fmin(cost[entering.indices] / entering.data, 1e200)
    lengths[entering.data == 0] = np.inf
    sources = kernel.state[entering.indices].astype(np.int32)
    ways = lengths, sources, entering.indptr.astype(np.int32)
    graph = sparse.csr_array(ways, shape=(entering.shape[0],) * 2)
    found = csgraph.dijkstra(graph, indices=ends, min_only=True, return_predecessors=True)
    return found[0], found[1]


class Pruning:
    """The rows of a kernel that are still kept. `is_kept` is changed in place."""

    def __init__(self, kernel: Kernel, is_kept: Bools) -> None:
        self._kernel, self.is_kept = kernel, is_kept

    def drop(self, rows: Ints) -> None:
        """Drop these rows, and then all that lead to a state from which no row leads on."""
        kernel, is_kept = self._kernel, self.is_kept
        moving = kernel.state[is_kept & (kernel.leave > 0)]
        onward = np.bincount(moving, minlength=kernel.away.shape[1])
        while len(rows := _distinct(rows[is_kept[rows]])):
            is_kept[rows] = False
            states = kernel.state[rows[kernel.leave[rows] > 0]]
            np.subtract.at(onward, states, 1)
            rows = _columns_in(self._entering, _distinct(states[onward[states] == 0]))

    @cached_property
    def _entering(self) -> Sparse:
        away = self._kernel.away
        return entries_where(away, away.data > 0).T.tocsr()


def _columns_in(matrix: Sparse, rows: Ints) -> Ints:
    """`matrix[rows].indices`, without the overhead that a search would pay at every level."""
    ends = matrix.indptr[rows + 1]
    counts = ends - matrix.indptr[rows]
    places = np.repeat(ends - counts.cumsum(), counts)
    return np.asarray(matrix.indices[places + np.arange(len(places))])


def _distinct(numbers: Ints) -> Ints:
    """As `np.unique`, whose hashing takes several times as long as sorting does."""
    ordered = np.sort(numbers)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
