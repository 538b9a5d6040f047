"""Where each row of a decision table leads.

Only the chances of moving to another state are kept. The chance of staying follows from them, so
a chance of 1e-17 is never lost in 1 - p.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse


@attrs.frozen(eq=False, slots=False)
class Kernel:
    """Rows that start in `state`, with the chances `away` of other states, which add to `leave`."""

    state: Ints
    # A `Stack` unless `is_matrix`.
    away: Sparse
    leave: Floats

    @classmethod
    def from_chances(cls, state: Ints, chances: Sparse) -> "Kernel":
        """From a matrix that is ours to change, and may hold chances of staying."""
        chances.data[chances.indices == spread(state.astype(chances.indices.dtype), chances)] = 0.0
        return cls(state, chances, row_sums(chances.data, chances))

    @property
    def is_matrix(self) -> bool:
        """False where a plugin gave an operator, whose rows may include the chance of staying."""
        return not isinstance(self.away, Stack)

    def change(self, values: Floats) -> Floats:
        """The expected change of `values` over each row."""
        change: Floats = self.away @ values
        change -= self.leave * values[self.state]
        return change

    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        """`change` from the differences of neighbours, and the size of the terms that it adds.

        It is slower, but keeps its digits where the values are huge and close together.
        """
        if not self.is_matrix:
            return self.change(values), np.full(len(self.state), np.abs(values).max())
        terms = values[self.away.indices] - spread(values[self.state], self.away)
        terms *= self.away.data
        return row_sums(terms, self.away), row_sums(np.abs(terms), self.away)

    def take(self, rows: Ints) -> "Kernel":
        """These rows, as a matrix without stored zeros."""
        if self.is_matrix:
            taken = Kernel(self.state[rows], self.away[rows], self.leave[rows])
        else:
            taken = Kernel.from_chances(self.state[rows], self.away[rows])
        taken.away.eliminate_zeros()
        return taken

    @property
    def work(self) -> float:
        """About how many entries one pass over all rows touches."""
        return float(self.away.nnz + 3 * len(self.state) if self.is_matrix else np.inf)

    @cached_property
    def widest(self) -> int:
        """The most terms in the sum over a row."""
        return int(np.diff(self.away.indptr).max() if self.is_matrix else self.away.states)


class Stack:
    """Matrices and operators, one below the other."""

    def __init__(self, parts: Sequence[Any], sizes: Sequence[int], states: int) -> None:
        self.parts = parts
        self.starts = np.cumsum([0, *sizes])
        self.states = states

    def __matmul__(self, values: Floats) -> Floats:
        return np.concatenate([part @ values for part in self.parts])

    def __getitem__(self, rows: Ints) -> Sparse:
        groups = by_block(self.starts, rows)
        taken = [sparse.csr_array(self.parts[block][local]) for block, _, local in groups]
        order = np.argsort(np.concatenate([places for _, places, _ in groups]))
        return sparse.csr_array(sparse.vstack(taken, format="csr"), dtype=float)[order]


def by_block(starts: Ints, rows: Ints) -> list[tuple[int, Ints, Ints]]:
    """For each block that has some of `rows`: its number, their places, and its own numbers."""
    order = np.argsort(rows, kind="stable")
    ordered = rows[order]
    cuts = np.searchsorted(ordered, starts)
    return [
        (int(b), order[cuts[b] : cuts[b + 1]], ordered[cuts[b] : cuts[b + 1]] - starts[b])
        for b in np.flatnonzero(np.diff(cuts))
    ]


def spread(by_row: Any, matrix: Sparse) -> Any:
    """Each row's value, repeated for every stored entry of that row."""
    return np.repeat(by_row, np.diff(matrix.indptr))


def row_sums(entries: Floats, matrix: Sparse) -> Floats:
    """The sums by row of values that stand where `matrix` has its entries."""
    # A product with one column is several times as fast as np.add.reduceat on short rows.
    places = (np.zeros(len(entries), dtype=matrix.indptr.dtype), matrix.indptr)
    sums: Floats = sparse.csr_array((entries, *places), shape=(matrix.shape[0], 1)) @ np.ones(1)
    return sums
