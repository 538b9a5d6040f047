"""The baseline: Howard's policy iteration for one ergodic set, as one would write it in SciPy."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu


def least_cost(transitions: list[sparse.csr_array], costs: np.ndarray, solver: str) -> float:
    """`solver` is "lu" or "bicgstab". Nothing is checked, and there are no bounds."""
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
