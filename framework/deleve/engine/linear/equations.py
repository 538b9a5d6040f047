"""The linear system of a chain, and what a solver of it offers."""

from functools import cached_property
from typing import Protocol

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.kernel import Kernel, entries_where, spread
from deleve.engine.products import product, rows_of

# A leak that makes any system solvable, and its solution a hint at best.
NUDGE = 1e-13


@attrs.frozen(eq=False, slots=False)
class Equations:
    """diagonal(i) x(i) - sum_j away(i, j) x(j) = b(i).

    The diagonal is a row's sum plus its `leak`, which is kept apart since it may be far below the
    rounding of that sum. This is an M-matrix, so elimination needs no pivoting in any order.
    """

    away: Sparse
    diagonal: Floats
    leak: Floats

    @classmethod
    def leaking(cls, kernel: Kernel, leak: Floats) -> "Equations":
        """The system of a chain from which this `leak` goes on top of its moves."""
        return cls(kernel.away, kernel.leave + leak, leak)

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.diagonal)

    @property
    def pass_work(self) -> float:
        """The work of one product with the matrix."""
        return float(self.away.nnz + 3 * self.size)

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.asarray(spread(np.arange(self.size, dtype=self.away.indices.dtype), self.away))

    @cached_property
    def band(self) -> tuple[int, int]:
        """How far the entries reach below and above the diagonal."""
        offsets = self.away.indices - self.rows
        return -int(offsets.min(initial=0)), int(offsets.max(initial=0))

    def apply(self, x: Floats, transposed: bool = False) -> Floats:
        """The left-hand side."""
        found = self.diagonal * x
        found -= product(self._transposed if transposed else self.away, x)
        return found

    def absorbed_in(self, absorbing: Bools) -> "Equations":
        """The system in which these states have x = b, and what leads to them leaks."""
        if not absorbing.any():
            return self
        is_kept = ~(spread(absorbing, self.away) | absorbing[self.away.indices])
        leak = self.leak + self.away @ absorbing.astype(float)
        diagonal, leak = np.where(absorbing, 1.0, self.diagonal), np.where(absorbing, 1.0, leak)
        return Equations(entries_where(self.away, is_kept), diagonal, leak)

    def in_order(self, order: Ints) -> "Equations":
        """The system of these states, by their places in `order`. They lead to no others."""
        place = np.empty(self.size, dtype=self.away.indices.dtype)
        place[order] = np.arange(len(order))
        away = rows_of(self.away, order)
        entries = away.data, place.take(away.indices), away.indptr
        away = sparse.csr_array(entries, shape=(len(order), len(order)))
        return Equations(away, self.diagonal[order], self.leak[order])

    def with_leak(self, share: float) -> "Equations":
        """The system in which this share of each diagonal leaks besides."""
        leak = share * self.diagonal
        return Equations(self.away, self.diagonal + leak, self.leak + leak)

    @cached_property
    def _transposed(self) -> Sparse:
        return self.away.T


class Solver(Protocol):
    """One way to solve given `Equations`. It does no heavy work before the first solve."""

    @property
    def work(self) -> float:
        """An estimate of the work of the first few solves."""

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        """x, with NaN for a singular matrix. An iteration may leave residuals up to `slack`."""
