"""The baselines for one ergodic set, as one would write them in SciPy. They check nothing."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu


def least_cost(transitions: list[sparse.csr_array], costs: np.ndarray, solver: str) -> float:
    """Howard's policy iteration, without bounds. `solver` is "lu" or "bicgstab"."""
    size = len(costs)
    state = np.arange(size)
    stacked = sparse.vstack(transitions, format="csr")
    by_row = costs.T.ravel()
    action = costs.argmin(axis=1)
    values = np.zeros(size)
    # The first state's value is 0, so its column can hold the average cost.
    without_first = sparse.diags_array(np.minimum(state, 1.0))
    ones = sparse.csr_array((np.ones(size), (state, 0 * state)), shape=(size, size))
    while True:
        rows = action * size + state
        matrix = (sparse.eye_array(size) - stacked[rows]) @ without_first + ones
        if solver == "lu":
            values = splu(sparse.csc_array(matrix)).solve(by_row[rows])
        else:
            values, _ = bicgstab(matrix, by_row[rows], values, rtol=1e-9)
        tests = (by_row + stacked @ np.where(state > 0, values, 0.0)).reshape(-1, size)
        present = tests[action, state]
        better = tests.min(axis=0) < present - 1e-11 * np.abs(present) - 1e-9
        if not better.any():
            return float(values[0])
        action = np.where(better, tests.argmin(axis=0), action)


def by_inexact_iteration(transitions: list[sparse.csr_array], costs: np.ndarray) -> float:
    """Policy iteration in which BiCGSTAB leaves 1e-3 of each residual, until the bounds meet."""
    size = len(costs)
    state = np.arange(size)
    stacked, by_row = sparse.vstack(transitions, format="csr"), costs.T.ravel()
    values, average = np.zeros(size), 0.0
    while True:
        tests = (by_row + stacked @ values).reshape(-1, size)
        action = tests.argmin(axis=0)
        change = tests[action, state] - values
        if _bounds_meet(change):
            return float(change.max() + change.min()) / 2
        chosen = stacked[action * size + state]
        # The first state's entry holds the average cost too.
        system = LinearOperator(chosen.shape, lambda x, p=chosen: x - p @ x + x[0], dtype=float)
        step, _ = bicgstab(system, change - average, rtol=1e-3, maxiter=2000)
        values, average = values + step - step[0], average + step[0]


def by_value_iteration(transitions: list[sparse.csr_array], costs: np.ndarray) -> float:
    """Relative value iteration, until the bounds meet."""
    by_action, values = np.ascontiguousarray(costs.T), np.zeros(len(costs))
    while True:
        best = np.min([c + p @ values for c, p in zip(by_action, transitions, strict=True)], axis=0)
        change, values = best - values, best - best[0]
        if _bounds_meet(change):
            return float(change.max() + change.min()) / 2


def _bounds_meet(change: np.ndarray) -> bool:
    return bool(np.ptp(change) <= 1e-6 * np.abs(change).max())
