"""Work that is spared by dropping rows, each held against the plain way."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from deleve import Model, Steps
from deleve.engine.average import reference_states
from deleve.engine.average.components import end_components
from deleve.engine.average.evaluation import Chain
from deleve.engine.graphs import sure_ways
from deleve.engine.kernel import Kernel
from deleve.reductions.finite.tabulate import tabulate
from oracles import in_discrete_time, random_matrices


def kernel_of(state, targets, size):
    """Each row leads to each of its targets with the same chance."""
    count, width = targets.shape
    places = (np.repeat(np.arange(count), width), targets.ravel())
    chances = sparse.csr_array((np.full(targets.size, 1 / width), places), shape=(count, size))
    return Kernel.from_chances(state, chances)


@pytest.mark.parametrize("more_rows", [0, 10, 40])
@pytest.mark.parametrize("seed", range(8))
def test_end_components_are_those_of_the_definition(seed, more_rows):
    rng, size = np.random.default_rng(seed), 30
    state = np.append(np.arange(size), rng.integers(size, size=more_rows))
    targets = (state[:, None] + rng.integers(-2, 3, size=(len(state), 2))).clip(0, size - 1)
    rows, before = set(range(len(state))), None
    while rows != before:
        graph = nx.empty_graph(size, nx.DiGraph)
        graph.add_edges_from((state[row], to) for row in rows for to in targets[row])
        own = {s: part for part in nx.strongly_connected_components(graph) for s in part}
        before, rows = rows, {row for row in rows if own[state[row]] >= set(targets[row])}
    label, inside = end_components(kernel_of(state, targets, size))
    assert set(np.flatnonzero(inside)) == rows
    assert all(set(np.flatnonzero(label == label[s])) == own[s] for s in range(size))
    assert set(label) == set(range(label.max() + 1))


def test_a_sure_way_is_found_beside_a_long_row_of_risky_ones():
    # State 0 is a trap. Each next one may reach the goal, or slip back. Only the last need not.
    goal = 100
    state = np.append(np.arange(goal + 1), goal - 1)
    targets = np.array([[0, 0], *([s - 1, goal] for s in range(1, goal)), [goal] * 2, [goal] * 2])
    ways = sure_ways(kernel_of(state, targets, goal + 1), np.arange(goal + 1) == goal)
    assert ways.tolist() == [-1] * (goal - 1) + [goal + 1, -1]


def test_the_rows_near_the_best_begin_with_a_tile_and_keep_their_tests():
    rng = np.random.default_rng(0)
    table = tabulate(in_discrete_time(random_matrices(rng, 1000, 4, 3), rng.random((1000, 4))))
    near = table.few_near_the_best(table.cost, table.least(table.cost), 0.1)
    least = table.cost.reshape(4, -1).min(axis=0)
    assert sorted(near) == np.flatnonzero(table.cost <= least[table.state] + 0.1).tolist()
    few, values = table.only(near), np.sin(np.arange(1000))
    assert few.kernel.tiled_rows == 1000 < len(near)
    assert np.array_equal(few.kernel.change(values), table.kernel.change(values)[near])
    assert all(few.least(-few.cost)[s] == -few.cost[few.state == s].max() for s in range(1000))
    assert table.few_near_the_best(table.cost, table.least(table.cost), 1e9) is None


def test_a_chain_that_begins_with_an_instant_step_is_factorised_once(monkeypatch):
    made, make = [], reference_states.until_a_reference
    monkeypatch.setattr(
        reference_states, "until_a_reference", lambda *a: made.append(a) or make(*a)
    )
    size = 200
    states = np.arange(size)
    time = np.append([0, 1e-9, 1e-9], np.ones(size - 3))
    steps = Steps(states, (states + 1) % size, time=time, cost=1, decision="on")
    table = tabulate(Model(range(size), interventions=steps))
    gain = Chain(table, states).gains(table.cost, table.time)
    assert gain[0] == pytest.approx(size / time.sum())
    assert len(made) == 1
