"""Other solvers of Markov decision problems. Each function loads a model and returns the solve.

Loading into the peer's own form is not timed. Each peer is asked for a relative error of 1e-6.
"""

from unittest import mock

import numpy as np
from scipy import sparse


def storm(transitions, costs, cost):
    import stormpy
    from stormpy import models

    size, actions = costs.shape
    by_state = np.arange(size * actions).reshape(actions, size).T.ravel()
    entries = sparse.vstack(transitions, format="csr")[by_state].sorted_indices().tocoo()
    builder = stormpy.datastructures.SparseMatrixBuilder[float](
        rows=costs.size,
        columns=size,
        entries=entries.nnz,
        has_custom_row_grouping=True,
        row_groups=size,
    )
    groups = list(range(0, costs.size, actions))
    builder.add_next_values(*(a.tolist() for a in (*entries.coords, entries.data)), groups)
    labels = models.StateLabeling(size)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    rewards = {"c": models.SparseRewardModel[float](None, costs.ravel().tolist())}
    model = models.SparseMdp(models.SparseModelComponents(builder.build(), labels, rewards))
    question = stormpy.parse_property('R{"c"}min=? [LRA]')
    return lambda: stormpy.model_checking(model, question).get_value(0)


def mdpsolver(algorithm, transitions, costs, cost):
    from mdpsolver import model

    def by_state(field):
        parts = [np.split(getattr(matrix, field), matrix.indptr[1:-1]) for matrix in transitions]
        return [[row.tolist() for row in rows] for rows in zip(*parts, strict=True)]

    problem = model()
    problem.mdp(
        rewards=(-costs).tolist(), tranMatProbs=by_state("data"), tranMatColumns=by_state("indices")
    )

    def solve():
        problem.solve(
            algorithm, 1e-6 * cost, criterion="average", postProcessing=False, makeFinalCheck=False
        )
        # It gives values only. One step from the first state turns them into the average.
        values = np.array(problem.getValueVector())
        steps = [(matrix[[0]] @ values)[0] for matrix in transitions]
        return values[0] - np.max(steps - costs[0])

    return solve


def pymdptoolbox(transitions, costs, cost):
    from mdptoolbox import mdp, util

    def solve():
        # Its check of the input makes each matrix dense.
        with mock.patch.object(util, "check"):
            iteration = mdp.RelativeValueIteration(matrices, -costs, 1e-6 * cost, 10**9)
        iteration.run()
        return -iteration.average_reward

    matrices = list(map(sparse.csr_matrix, transitions))
    return solve
