"""Each structure gets its own solver, and all must solve the same equations."""

import subprocess
import sys
import threading
from _thread import interrupt_main

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from deleve.engine import graphs, products, threads
from deleve.engine.kernel import Kernel
from deleve.engine.linear import choice, iterative, sparse_lu
from deleve.engine.linear.banded import Banded
from deleve.engine.linear.blocks import Blocks
from deleve.engine.linear.dense import Dense
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.gth import GTH
from deleve.engine.linear.iterative import Iteration, Iterative
from deleve.engine.linear.sparse_lu import SparseLU
from deleve.engine.linear.sweeps import Substitution
from deleve.engine.linear.system import AbsorbingSystem

SIDE = 80
STATE = np.arange(SIDE**2)
ROW, COLUMN = np.divmod(STATE, SIDE)
RNG = np.random.default_rng(0)


def on_grid(down, across):
    return (ROW + down).clip(0, SIDE - 1) * SIDE + (COLUMN + across).clip(0, SIDE - 1)


def kernel_of(targets, weights=None):
    """Each state moves to its place in each of `targets`."""
    state = np.arange(len(targets[0]))
    weights = np.ones(len(targets)) if weights is None else np.array(weights)
    chances = np.repeat(weights / weights.sum(), len(state))
    places = (np.tile(state, len(targets)), np.concatenate(targets))
    matrix = sparse.csr_array((chances, places), (len(state),) * 2)
    return Kernel.from_chances(state, matrix).take(state)


def lattice(shape, rates=None):
    """A walk with a slight drift to the first corner, at these rates along the axes."""
    place = np.indices(shape).reshape(len(shape), -1)
    steps = np.eye(len(shape), dtype=int)[:, :, None]
    targets = [
        np.ravel_multi_index(place + sign * step, shape, mode="clip")
        for step in steps
        for sign in (1, -1)
    ]
    return kernel_of(targets, np.outer(rates or [1] * len(shape), [1, 1.1]).ravel())


def until_the_first_state(kernel):
    size = len(kernel.state)
    return Equations(kernel.away, kernel.leave, np.zeros(size)).absorbed_in(np.arange(size) == 0)


def assert_solves(solver, equations):
    b = np.random.default_rng(1).random(equations.size)
    matrix = sparse.diags_array(equations.diagonal) - equations.away
    for transposed in (False, True):
        found = solver.solve(b, transposed)
        residual = (matrix.T if transposed else matrix) @ found - b
        assert np.abs(residual).max() <= 1e-12 * np.abs(found).max()


BACK = [on_grid(-1, 0), on_grid(0, -1)]
STRUCTURES = {
    "tridiagonal": (Banded, [(STATE - 1).clip(0)] * 2 + [(STATE + 1).clip(max=STATE[-1])]),
    "band": (Banded, [(STATE - 1).clip(0), (STATE - 3).clip(0), (STATE + 2).clip(max=STATE[-1])]),
    "triangle": (Substitution, [STATE // 2, STATE // 3]),
    "grid": (SparseLU, [*BACK, on_grid(1, 1)]),
    "blocks": (Blocks, [*BACK, on_grid((ROW > 20) & (ROW < 60), 1)]),
    "no circle": (Blocks, [on_grid(-1, 1), on_grid(0, -1)]),
    "small": (Dense, [*RNG.integers(100, size=(3, 100)), STATE[:100] // 2]),
    "full": (Dense, [*RNG.integers(400, size=(60, 400))]),
    "random": (Iterative, [*RNG.integers(SIDE**2, size=(4, SIDE**2)), STATE // 2]),
}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_structure_decides_and_the_residual_is_rounding(structure):
    kind, targets = STRUCTURES[structure]
    equations = until_the_first_state(kernel_of(targets))
    solver = choice.choose(equations)
    assert isinstance(solver, kind)
    assert_solves(solver, equations)


def test_gth_solves_the_same_equations():
    equations = until_the_first_state(lattice((25, 25)))
    assert_solves(GTH(equations), equations)


@pytest.mark.parametrize("shape", [(28, 28, 28), (12, 12, 12, 12), (7, 7, 7, 7, 7)])
def test_the_fill_of_many_dimensions_is_foreseen(shape):
    assert isinstance(choice.choose(until_the_first_state(lattice(shape))), Iterative)


def test_a_state_that_all_lead_to_is_not_taken_for_fill():
    plain, reset = kernel_of([*BACK, on_grid(1, 1)]), kernel_of([*BACK, on_grid(1, 1), 0 * ROW + 9])
    work = [SparseLU(until_the_first_state(kernel)).work for kernel in (plain, reset)]
    assert work[1] < 2 * work[0]


@pytest.mark.parametrize(
    ("shape", "rates", "rung"),
    [((8, 8, 8), None, 0), ((900, 3, 3), None, 2), ((20, 20, 20), [1, 1e-2, 1e-4], 2)],
    ids=["quick", "long", "three time scales"],
)
def test_multigrid_takes_over_where_sweeps_stall(shape, rates, rung):
    kernel = lattice(shape, rates)
    cost, time = np.sqrt(kernel.state), 1.0 + kernel.state % 3
    equations = Equations(kernel.away, kernel.leave, 0 * time)
    iteration = Iteration(equations, lambda: 4000 * equations.pass_work, time)
    bias, gain = iteration.solve(cost, 0 * cost)
    assert iteration.rung == rung
    assert np.abs(cost - gain * time + kernel.change(bias)).max() <= 1e-12 * np.abs(bias).max()


def test_an_iteration_that_has_spent_its_budget_turns_to_elimination(monkeypatch):
    monkeypatch.setattr(iterative, "FREE_PASSES", 0)
    equations = until_the_first_state(lattice((40, 40)))
    budget = 30 * equations.pass_work
    assert_solves(Iterative(equations, SparseLU(equations), budget), equations)
    assert np.isnan(Iterative(equations, None, budget).solve(equations.diagonal)).all()


@pytest.mark.parametrize("shape", [(50,), (30, 30), (11, 11, 11, 11)])
@pytest.mark.parametrize("leak", [0.1, 1e-5, 1e-18])
def test_a_leak_is_a_discount(shape, leak):
    kernel = lattice(shape)
    nowhere, ones = kernel.state < 0, np.ones(len(kernel.state))
    system = AbsorbingSystem(kernel, nowhere, leak * ones)
    assert system.solve(ones) == pytest.approx(ones / leak, rel=1e-8)
    assert system.solve(ones, guess=0.9 * ones / leak) == pytest.approx(ones / leak, rel=1e-8)
    cost = np.sqrt(kernel.state)
    assert system.visits_from(1.0 * (kernel.state == 7)) @ cost == pytest.approx(
        system.solve(cost)[7], rel=1e-8
    )


def test_products_in_place_and_on_threads_agree_with_scipys_public_ones(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_FOR_A_THREAD", 100)
    monkeypatch.setattr(threads, "_cores", lambda: 3)
    lower, b = sparse.csr_array(sparse.tril(lattice((20, 20)).away)), RNG.random(400)
    ranges, rows = [], RNG.integers(400, size=900)
    threads.by_ranges_of_rows(lambda *own: ranges.append(own), lower)
    assert len(ranges) == 3
    assert (products.rows_of(lower, rows) != lower[rows]).nnz == 0
    parts = [lower[:7], lower[:0], lower, lower[rows]]
    assert (products.stacked(parts) != sparse.vstack(parts)).nnz == 0
    assert (products.product(lower, b) == lower @ b).all()
    expected = spsolve_triangular(sparse.csr_matrix(sparse.eye_array(400) - lower), b)
    products.add_product(lower.indptr, lower.indices, lower.data, b, b)
    assert b == pytest.approx(expected, rel=1e-13)


def test_networkx_and_scipy_find_the_same_ergodic_sets():
    rng, several = np.random.default_rng(2), 0
    for size in rng.integers(1, 60, 200):
        graph = graphs.graph_of(*rng.integers(size, size=(2, rng.integers(3 * size))), size)
        sets = graphs.sets_by_networkx(graph)
        assert sets.tolist() == graphs.sets_by_scipy(graph).tolist()
        several += sets.max() > 0 and sets.min() == graphs.TRANSIENT
    assert several > 50


def test_repeated_entries_are_summed_in_a_copy_before_scipy_searches():
    graph = sparse.csr_array((np.ones(4), [1, 1, 0, 0], [0, 2, 4]), shape=(2, 2))
    assert graphs.sets_by_scipy(graph).tolist() == [0, 0]
    assert graph.nnz == 4


def test_sweeps_follow_a_long_drift_in_whatever_order_the_states_come():
    order = np.random.default_rng(5).permutation(3000)
    place = np.argsort(order)
    kernel = kernel_of([order[(place - 1).clip(0)], order[(place + 1).clip(max=2999)]], [999, 1])
    cost, time = np.sqrt(place), np.ones(3000)
    equations = Equations(kernel.away, kernel.leave, 0 * time)
    iteration = Iteration(equations, lambda: 300 * equations.pass_work, time)
    bias, gain = iteration.solve(cost, 0 * cost)
    assert iteration.rung == 1
    assert np.abs(cost - gain + kernel.change(bias)).max() <= 1e-12 * np.abs(bias).max()


def test_ctrl_c_is_heard_during_a_long_elimination(monkeypatch):
    may_end, threads_used = threading.Event(), []

    def endless(*_, **__):
        threads_used.append(threading.current_thread())
        interrupt_main()
        may_end.wait(9)

    monkeypatch.setattr(sparse_lu, "NOTICEABLE", 0)
    monkeypatch.setattr(sparse_lu, "splu", endless)
    equations = until_the_first_state(lattice((20, 20)))
    with pytest.raises(KeyboardInterrupt):
        SparseLU(equations).solve(equations.diagonal)
    assert threads_used[0].daemon
    assert threads_used[0].is_alive()
    may_end.set()


def test_the_thread_of_an_elimination_ends_with_its_solver(monkeypatch):
    monkeypatch.setattr(sparse_lu, "NOTICEABLE", 0)
    equations, before = until_the_first_state(lattice((20, 20))), set(threading.enumerate())
    solver = SparseLU(equations)
    assert_solves(solver, equations)
    (thread,) = set(threading.enumerate()) - before
    del solver
    thread.join(9)
    assert not thread.is_alive()


@pytest.mark.parametrize("wait", [".result()", ""], ids=["done", "still running"])
def test_python_ends_cleanly_with_an_elimination_on_its_thread(wait):
    script = f"""
from scipy import sparse
from scipy.sparse.linalg import splu
from deleve.engine.threads import Interruptible
line = sparse.diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=(150, 150))
kept = Interruptible(lambda matrix=sparse.kronsum(line, line, "csc"): splu(matrix))
kept.cycle = kept
kept{wait}
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
