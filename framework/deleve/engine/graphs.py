"""The structure of a chain: its simple ergodic sets, and what can be reached."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve.arrays import Bools, Ints, Sparse
from deleve.engine.kernel import Kernel, spread

TRANSIENT = -1
# networkx takes seconds on graphs where SciPy takes hundredths, so it only gets small ones.
MOST_NODES = 50
MOST_PASSES = 20


def ergodic_sets(away: Sparse) -> Ints:
    """For each state the number of its simple ergodic set, counted from 0, or TRANSIENT."""
    # SciPy's search never ends where a row has the same column twice.
    away.sum_duplicates()
    count, component = csgraph.connected_components(away, connection="strong")
    if count == 1:
        return np.zeros(len(component), dtype=int)
    sources, targets = spread(component, away), component[away.indices]
    crossing = sources != targets
    closed = _closed_components(count, sources[crossing], targets[crossing])
    numbers = np.full(count, TRANSIENT)
    numbers[closed] = np.arange(len(closed))
    labels: Ints = numbers[component]
    return labels


def _closed_components(count: int, sources: Ints, targets: Ints) -> Ints:
    if count > MOST_NODES:
        return np.flatnonzero(np.bincount(sources, minlength=count) == 0)
    import networkx as nx

    edges = np.divmod(np.unique(sources * count + targets), count)
    condensed: Any = nx.DiGraph()
    condensed.add_nodes_from(range(count))
    condensed.add_edges_from(zip(edges[0].tolist(), edges[1].tolist(), strict=True))
    return np.array(sorted(node for nodes in nx.attracting_components(condensed) for node in nodes))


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


def sure_ways(kernel: Kernel, goal: Bools) -> Ints:
    """For each state outside `goal` a row by which it is reached for certain, or else -1."""
    rows = np.flatnonzero(~goal[kernel.state])
    ways = np.full(len(goal), -1)
    for _ in range(MOST_PASSES):
        kept = kernel.take(rows)
        towards = steps_towards(kept, goal)
        risky = kept.away @ (towards < 0) + (towards < 0)[kept.state] > 0
        if not risky.any():
            leading = rows_towards(kept, towards)
            ways[kept.state[leading]] = rows[leading]
            break
        rows = rows[~risky]
    return ways
