"""GTH elimination, without a subtraction, for chains that almost fall apart.

Ordinary elimination finds each pivot as a difference, and loses a chance of 1e-20 of getting out.
Here each pivot is the sum of the ways out, as in the method of Grassmann, Taksar and Heyman.
States that don't touch each other are removed together, so that a round is a few sparse products.
"""

import attrs
import numpy as np
from scipy import sparse
from scipy.linalg import blas

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.linear.equations import Equations

MOST_DENSE_STATES = 3000
MOST_ENTRIES = 20_000_000
# Every state is given this chance of getting out, so that no total overflows.
LEAST_CHANCE = 1e-100


class TooDenseError(Exception):
    """The reduced chain would not fit in memory."""


@attrs.frozen(eq=False)
class _Elimination:
    gone: Ints
    kept: Ints
    pivots: Floats
    into_gone: Sparse
    from_gone: Sparse

    def transposed(self) -> "_Elimination":
        return attrs.evolve(self, into_gone=self.from_gone.T, from_gone=self.into_gone.T)


class GTH:
    """A `Solver` that eliminates at once, since only then does it show whether there is room."""

    def __init__(self, equations: Equations) -> None:
        chances, out = equations.away, equations.leak + LEAST_CHANCE * equations.diagonal
        self._rounds: list[_Elimination] = []
        while len(out) > 100 and chances.nnz < 0.05 * len(out) ** 2:
            if chances.nnz > MOST_ENTRIES:
                raise TooDenseError
            step, chances, out = _remove_some(chances, out)
            self._rounds.append(step)
        if len(out) > MOST_DENSE_STATES:
            raise TooDenseError
        self.work = 1000 * equations.pass_work + len(out) ** 3 / 20
        self._factors = -chances.toarray(order="F")
        _eliminate(self._factors, out)

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        rounds = [step.transposed() for step in self._rounds] if transposed else self._rounds
        set_aside = []
        for step in rounds:
            set_aside.append(b[step.gone] / step.pivots)
            b = b[step.kept] + step.into_gone @ set_aside[-1]
        found = self._solve_the_rest(b[:, None], transposed)[:, 0]
        for step, own in zip(reversed(rounds), reversed(set_aside), strict=True):
            kept, found = found, np.empty(len(step.gone) + len(step.kept))
            found[step.kept] = kept
            found[step.gone] = own + step.from_gone @ kept / step.pivots
        return found

    def _solve_the_rest(self, b: Floats, transposed: bool) -> Floats:
        if not transposed:
            return np.asarray(blas.dtrsm(1.0, self._factors, _forward(self._factors, b)))
        b = blas.dtrsm(1.0, self._factors, b, trans_a=True)
        return np.asarray(blas.dtrsm(1.0, self._factors, b, lower=True, diag=True, trans_a=True))


def _remove_some(chances: Sparse, out: Floats) -> tuple[_Elimination, Sparse, Floats]:
    removable = _independent_states(chances)
    gone, kept = np.flatnonzero(removable), np.flatnonzero(~removable)
    from_gone, from_kept = chances[gone][:, kept], chances[kept]
    pivots = from_gone @ np.ones(len(kept)) + out[gone]
    into_gone = from_kept[:, gone] @ sparse.diags_array(1 / pivots)
    rest = from_kept[:, kept] + into_gone @ from_gone
    rest = sparse.csr_array(sparse.triu(rest, 1) + sparse.tril(rest, -1))
    step = _Elimination(gone, kept, pivots, from_kept[:, gone], from_gone)
    return step, rest, out[kept] + into_gone @ out[gone]


def _independent_states(chances: Sparse) -> Bools:
    """The states with fewer neighbours than each of their neighbours, ties drawn by lot."""
    size = chances.shape[0]
    first, second = chances.nonzero()
    rank = np.bincount(first, minlength=size) + np.bincount(second, minlength=size)
    rank = rank * size + np.random.default_rng(size).permutation(size)
    chosen = np.ones(size, dtype=bool)
    chosen[np.where(rank[first] > rank[second], first, second)] = False
    return chosen


def _eliminate(matrix: Floats, out: Floats) -> None:
    """Turn minus the chances into LU factors, by halves. The diagonal is never read."""
    if len(out) <= 1:
        matrix[:] = out
        return
    a, b = slice(len(out) // 2), slice(len(out) // 2, None)
    _eliminate(matrix[a, a], out[a] - matrix[a, b].sum(axis=1))
    onward = _forward(matrix[a, a], np.column_stack([matrix[a, b], out[a]]))
    matrix[a, b] = onward[:, :-1]
    matrix[b, a] = blas.dtrsm(1.0, matrix[a, a], matrix[b, a], side=1)
    matrix[b, b] -= matrix[b, a] @ matrix[a, b]
    _eliminate(matrix[b, b], out[b] - matrix[b, a] @ onward[:, -1])


def _forward(factors: Floats, totals: Floats) -> Floats:
    return np.asarray(blas.dtrsm(1.0, factors, totals, lower=True, diag=True))
