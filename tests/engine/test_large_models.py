"""Each speed-up of a large model does its part. What is counted is work, never time."""

import gc
import itertools
import weakref

import numpy as np
import pytest
from scipy import sparse

import deleve
from deleve import Steps
from deleve.engine.average import acceleration, evaluation, search
from deleve.engine.average import optimise as engine
from deleve.engine.average.bellman import AverageBellman
from deleve.engine.average.evaluation import Chain
from deleve.engine.inexact import value_iteration
from deleve.engine.inexact.policy_iteration import Proposal
from deleve.engine.linear import dense, gth, sparse_lu
from deleve.engine.linear.iterative import Iteration
from deleve.engine.start import first_strategy
from deleve.engine.table import DecisionTable
from deleve.errors import InterruptedRun
from deleve.feedback import watching_progress
from deleve.reductions.finite.tabulate import tabulate
from oracles import birth_and_death, by_value_iteration, in_discrete_time, random_matrices


@pytest.fixture
def calls(monkeypatch):
    """`calls(owner, name)` is a list that gets the arguments of each call from then on."""

    def watch(owner, name):
        made, function = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: made.append(a) or function(*a, **k))
        return made

    return watch


def queues(side, count):
    """Queues that have nothing to do with each other, and their least cost by value iteration."""
    speeds = [birth_and_death(side, 0.4 / count, down / count) for down in (0.38, 0.6)]
    transitions, costs = [], []
    waiting = np.indices((side,) * count).sum(axis=0).ravel()
    for choice in itertools.product((0, 1), repeat=count):
        moves = speeds[choice[0]]
        for speed in choice[1:]:
            moves = sparse.kronsum(moves, speeds[speed], format="csr")
        transitions.append(with_staying(moves))
        costs.append(waiting + 4.0 * sum(choice))
    own = np.arange(side)[:, None] + np.array([0.0, 4])
    alone = by_value_iteration([with_staying(count * m) for m in speeds], own, 3000)
    return in_discrete_time(transitions, np.column_stack(costs)), count * alone


def with_staying(moves):
    return sparse.csr_array(moves + sparse.diags_array((1 - moves.sum(axis=1)).clip(0)))


def assert_holds(solution, expected):
    assert solution.converged
    assert solution.bounds[0] - 1e-8 <= expected <= solution.bounds[1] + 1e-8


def test_four_dimensions_need_no_elimination_and_no_exact_evaluation(calls):
    model, expected = queues(9, 4)
    dear = [calls(sparse_lu, "splu"), calls(dense.Dense, "solve"), calls(Chain, "values")]
    assert_holds(deleve.solve(model), expected)
    assert not any(dear)


def test_only_the_last_chain_keeps_its_solvers(calls):
    made = calls(Chain, "followed_by")
    engine.optimise(tabulate(queues(9, 4)[0]))
    assert len(made) > 2
    assert not any("_bordered" in vars(chain) for chain, _ in made)


def test_from_a_given_strategy_too_the_rounds_between_are_inexact(calls):
    model, expected = queues(9, 4)
    table, eliminations = tabulate(model), calls(sparse_lu, "splu")
    outcome = engine.optimise(table, first_strategy(table))
    assert outcome.values.gain[0] == pytest.approx(expected, rel=1e-8)
    assert outcome.iterations <= 3
    assert not eliminations


def test_fast_mixing_needs_no_chain_and_few_passes_over_all_rows(calls):
    rng = np.random.default_rng(3)
    transitions, costs = random_matrices(rng, 4000, 12, 10), rng.random((4000, 12))
    passes, solves = calls(DecisionTable, "tests_at"), calls(Iteration, "correction")
    assert_holds(
        deleve.solve(in_discrete_time(transitions, costs)),
        by_value_iteration(transitions, costs, 40),
    )
    assert not solves
    assert sum(len(table.cost) == costs.size for table, *_ in passes) <= 2


def test_a_row_that_was_dropped_too_soon_is_found_by_the_bounds(monkeypatch):
    monkeypatch.setattr(value_iteration, "MARGIN", 0.0)
    rng = np.random.default_rng(4)
    transitions, costs = random_matrices(rng, 1500, 6, 5), rng.random((1500, 6))
    solution = deleve.solve(in_discrete_time(transitions, costs))
    assert_holds(solution, by_value_iteration(transitions, costs, 80))
    assert solution.iterations > 1


class Counting:
    """`Transitions` that count how they are used."""

    def __init__(self, matrix):
        self.matrix, self.products, self.takes = matrix, 0, 0

    def __matmul__(self, values):
        self.products += 1
        return self.matrix @ values

    def __getitem__(self, rows):
        self.takes += 1
        return self.matrix[rows]


@pytest.mark.parametrize("size", [400, 1500])
def test_an_operator_is_swept_only_if_it_says_that_it_is_cheap(size):
    rng = np.random.default_rng(7)
    transitions, costs = random_matrices(rng, size, 4, 3), rng.random((size, 4))
    cheap, dear = (Counting(sparse.vstack(transitions, format="csr")) for _ in range(2))
    cheap.work = cheap.matrix.nnz
    action, state = np.divmod(np.arange(4 * size), size)
    for operator in (cheap, dear):
        steps = Steps(state, operator, time=1, cost=costs.T.ravel(), decision=action)
        solution = deleve.solve(deleve.Model(range(size), None, steps))
        assert_holds(solution, by_value_iteration(transitions, costs, 200))
    assert cheap.takes < dear.takes
    assert dear.products < 12 < cheap.products


def with_a_spare_server(side):
    """Two queues in a row, and a server that is moved between them at a cost."""
    first, second, desk = np.indices((side, side, 2)).reshape(3, -1)
    state, step = np.arange(2 * side**2), 2 * side
    events = [
        (1.0 * (first < side - 1), step),
        ((2.0 - desk) * (first > 0) * (second < side - 1), 2 - step),
        ((1.0 + desk) * (second > 0), -2),
    ]
    rates = sum(
        sparse.csr_array((rate, (state, np.where(rate, state + move, state))), (len(state),) * 2)
        for rate, move in events
    )
    wait = Steps.at_rates(
        state, rates, cost_rate={"waiting": first + 2 * second}, measures={"desk": desk}
    )
    move = Steps(state, state ^ 1, cost={"moving": 3}, decision="move")
    return tabulate(deleve.Model(range(len(state)), wait, move))


def test_heading_home_makes_the_first_strategy_a_good_one(calls):
    table, chains = with_a_spare_server(60), calls(AverageBellman, "chain_after")
    least = engine.optimise(table).values.gain[0]
    assert engine.price(table, chains[0][2]).values.gain[0] < 1.2 * least


def test_looking_ahead_saves_evaluations():
    table = with_a_spare_server(40)
    quick, plain = engine.optimise(table, first_strategy(table)), engine.optimise(table, trace=True)
    assert quick.values.gain[0] == pytest.approx(plain.values.gain[0], rel=1e-9)
    assert quick.iterations <= plain.iterations - 3


def test_looking_ahead_finds_the_way_to_a_cheaper_set():
    """Each state may end in a dear set at once, or go on along a road of 100 to a cheap one."""
    state = np.arange(2, 3002)
    ends = Steps([0, 1], [0, 1], time=1, cost=[2.0, 1.0], decision="stay")
    out = Steps(state, 0, time=1, decision="out")
    on = Steps(state, np.where(state < 32, 1, state - 30), time=1, cost=5, decision="on")
    table = tabulate(deleve.Model(range(3002), None, [ends, out, on]))
    outcome = engine.optimise(table, first_strategy(table))
    assert outcome.converged
    assert outcome.values.gain.tolist() == [2] + [1] * 3001
    assert outcome.iterations < 30


def test_named_amounts_by_iteration_are_those_by_elimination(monkeypatch):
    table = with_a_spare_server(30)
    monkeypatch.setattr(Chain, "_budget", lambda self: np.inf)
    rows = engine.optimise(table).rows
    assert Chain(table, rows).iterated.frequencies is not None
    iterated = engine.price(table, rows)
    monkeypatch.setattr(Chain, "_bordered", None)
    eliminated = engine.price(table, rows)
    assert iterated.costs == pytest.approx(eliminated.costs, rel=1e-9)
    assert iterated.measures == pytest.approx(eliminated.measures, rel=1e-9)


def test_a_proposal_that_is_no_better_is_taken_back(monkeypatch):
    model, expected = queues(40, 2)
    table = tabulate(model)
    worst = first_strategy(table)

    def misleading(bellman, start, tolerance):
        yield Proposal(start.chain.followed_by(worst), start.estimate)

    monkeypatch.setattr(acceleration, "inexact_iteration", misleading)
    outcome = engine.optimise(table, worst)
    assert outcome.values.gain[0] == pytest.approx(expected, rel=1e-8)
    assert outcome.iterations == engine.optimise(table, worst, trace=True).iterations


def test_the_iteration_ends_once_no_row_is_cheaper_than_the_gain():
    rng = np.random.default_rng(5)
    transitions, costs = random_matrices(rng, 1500, 3, 2), rng.random((1500, 3))
    transitions = [sparse.vstack([sparse.eye_array(1, 1500), m[1:]]) for m in transitions]
    transitions[0] = sparse.eye_array(1500, k=-1) + sparse.diags_array(np.eye(1, 1500)[0])
    costs[0] = 0.0
    outcome = engine.optimise(tabulate(in_discrete_time(transitions, costs)), np.arange(1500))
    assert (outcome.converged, outcome.values.gain.max(), outcome.iterations) == (True, 0, 1)


def clusters(size, links):
    """Random clusters in a ring. Within each the chain is symmetric, so its time is known."""
    (one,) = random_matrices(np.random.default_rng(1), size, 1, 4)
    rates = sparse.block_diag([one + one.T] * len(links), format="lil")
    for number, link in enumerate(links):
        rates[number * size, (number + 1) % len(links) * size] = link
    states = np.arange(size * len(links))
    natural = Steps.at_rates(states, rates, cost_rate=1.0 * (states // size))
    expected = np.average(range(len(links)), weights=1 / np.array(links))
    return deleve.Model(range(len(states)), natural), expected


@pytest.mark.parametrize("links", [(1e-12, 3e-12), (1e-15, 4e-15, 2e-15)])
def test_clusters_too_wide_to_eliminate(links, calls):
    model, expected = clusters(2600, links)
    removals = calls(gth, "_remove_some")
    assert_holds(deleve.solve(model), expected)
    assert not removals


def test_two_wells_with_a_high_ridge_between(monkeypatch):
    """A Metropolis chain in three dimensions, whose long-run shares are exp(-height)."""
    monkeypatch.setattr(gth, "MOST_ENTRIES", 0)
    place = np.indices((16, 8, 8)).reshape(3, -1)
    x = place[0] / 7.5 - 1
    height = 40 * (x**2 - 1) ** 2 + 0.3 * x + 0.2 * (place[1] + place[2])
    lines = [birth_and_death(side, 1.0, 1.0) for side in (8, 8, 16)]
    rates = sparse.kronsum(sparse.kronsum(*lines[:2]), lines[2], format="coo")
    rates.data *= np.exp(height[rates.row] - height[rates.col]).clip(max=1)
    model = deleve.Model(range(len(x)), Steps.at_rates(range(len(x)), rates, cost_rate=place[0]))
    assert_holds(deleve.solve(model), np.average(place[0], weights=np.exp(-height)))


def test_progress_shows_the_gap_closing():
    stages = []
    with watching_progress(lambda stage, done, total: stages.append(stage)):
        engine.optimise(tabulate(queues(9, 4)[0]))
    gaps = [float(stage.split()[-1]) for stage in stages if "gap" in stage]
    assert gaps[0] > 0.1
    assert gaps[-1] < 1e-6


def test_ctrl_c_in_the_warm_start_gives_bounds_without_another_solve(monkeypatch, calls):
    model, expected = queues(9, 4)
    made = []

    def interrupt(*arguments):
        if not made:
            solves = [calls(Chain, "values"), calls(Chain, "gains")]
            made.extend([*solves, calls(DecisionTable, "tests_at")])
            raise KeyboardInterrupt

    monkeypatch.setattr(search, "report_gap", interrupt)
    monkeypatch.setattr(engine, "MOST_WORK_AFTER_CTRL_C", 0)
    with pytest.raises(InterruptedRun) as run:
        deleve.solve(model)
    best = run.value.best
    assert best.bounds[0] < expected < best.bounds[1]
    assert not best.converged
    assert not any(made)


def maze(side):
    """A walker on a grid pays a random toll in each cell, and slips now and then."""
    place, size = np.indices((side, side)).reshape(2, -1), side**2
    moves = [
        sparse.csr_array((np.ones(size), (range(size), to)), shape=(size, size))
        for way in ([0, 1], [0, -1], [1, 0], [-1, 0])
        for to in [np.ravel_multi_index(place + np.c_[way], (side, side), mode="clip")]
    ]
    tolls = 1 + np.random.default_rng(0).random(size)
    return [0.96 * move + 0.01 * sum(moves) for move in moves], np.tile(tolls[:, None], 4)


def test_strategies_full_of_traps_need_no_elimination_without_subtraction(calls, monkeypatch):
    monkeypatch.setattr(evaluation, "budget_for_iteration", lambda work, equations: work)
    transitions, costs = maze(40)
    table = tabulate(in_discrete_time(transitions, costs))
    damped, removals = calls(acceleration, "damped_iteration"), calls(gth, "_remove_some")
    to_the_nearest_of_four_spots = np.abs(np.indices((40, 40)) % 20 - 10.0).sum(axis=0).ravel()
    trapped = table.least_rows(table.kernel.change(to_the_nearest_of_four_spots))[1]
    outcome = engine.optimise(table, trapped)
    assert outcome.converged
    assert outcome.values.gain[0] == pytest.approx(by_value_iteration(transitions, costs, 9000))
    assert (len(damped), len(removals)) == (1, 0)


def test_a_table_is_freed_without_the_garbage_collector():
    table = tabulate(queues(9, 4)[0])
    kept = weakref.ref(table)
    gc.disable()
    try:
        engine.optimise(table)
        del table
        assert kept() is None
    finally:
        gc.enable()
