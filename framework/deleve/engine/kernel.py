"""The transition kernel: where each row of a decision table leads.

Only the chances of moving to another state are kept. The chance of staying follows from them, so
a chance of 1e-17 is never lost in 1 - p.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.products import add_product, rows_of
from deleve.engine.threads import by_ranges_of_rows, ranges_of_rows

TILES_FROM = 1000
ENTRIES_IN_THE_CACHE = 2**17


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
        return cls(state, chances, drop_staying(state, chances)[1])

    @property
    def is_matrix(self) -> bool:
        """False where a plugin gave an operator, whose rows may include the chance of staying."""
        return not isinstance(self.away, Stack)

    def change(self, values: Floats, *added: Floats | float) -> Floats:
        """The expected change of `values` over each row, plus any amounts by row."""
        size, tiled, negated = len(values), self.tiled_rows, -values
        found = np.empty(len(self.state))

        def fill(first: int, end: int) -> None:
            # A tile at a time, so that it stays in the cache from the first term to the last.
            cuts = [first, *range(first - first % size + size, min(end, tiled + 1), size), end]
            for a, b in pairwise(cuts):
                here = negated[a % size :][: b - a] if a < tiled else negated.take(self.state[a:b])
                part = np.multiply(self.leave[a:b], here, out=found[a:b])
                if self.is_matrix:
                    away = self.away
                    add_product(away.indptr[a : b + 1], away.indices, away.data, values, part)
                else:
                    part += expected[a:b]
                for amounts in added:
                    part += amounts[a:b] if isinstance(amounts, np.ndarray) else amounts

        if self.is_matrix:
            by_ranges_of_rows(fill, self.away)
        else:
            expected = self.away @ values
            fill(0, len(found))
        return found

    def differences(self, values: Floats) -> tuple[Floats, Floats]:
        """`change` from the differences of neighbours, and the size of the terms that it adds.

        It is slower, but keeps its digits where the values are huge and close together.
        """
        if not self.is_matrix:
            return self.change(values), np.full(len(self.state), np.abs(values).max())
        terms = values[self.away.indices] - spread(values[self.state], self.away)
        terms *= self.away.data
        return row_sums(terms, self.away), row_sums(np.abs(terms), self.away)

    def only(self, rows: Ints) -> "Kernel":
        """These rows, as a matrix."""
        if self.is_matrix:
            return Kernel(self.state[rows], rows_of(self.away, rows), self.leave[rows])
        return Kernel.from_chances(self.state[rows], self.away[rows])

    def take(self, rows: Ints) -> "Kernel":
        """The same without stored zeros, which a search of the graph would take for moves."""
        taken = self.only(rows)
        taken.away.eliminate_zeros()
        return taken

    @property
    def work(self) -> float:
        """About how many entries one pass over all rows touches."""
        return float((self.away.nnz if self.is_matrix else self.away.work) + 3 * len(self.state))

    @cached_property
    def tiled_rows(self) -> int:
        """How many of the first rows run through all of many states again and again.

        Rows by action do so. They are worked on in slices, which is quicker than by state number.
        """
        size = self.away.shape[1]
        if not TILES_FROM <= size <= len(self.state) or self.state[size - 1] != size - 1:
            return 0
        tiles = self.state[: len(self.state) // size * size].reshape(-1, size)
        return int(size * np.cumprod((tiles == np.arange(size)).all(axis=1)).sum())

    @cached_property
    def widest(self) -> int:
        """The most terms in the sum over a row."""
        return int(np.diff(self.away.indptr).max() if self.is_matrix else self.away.shape[1])


class Stack:
    """Matrices and operators, one below the other."""

    def __init__(self, parts: Sequence[Any], sizes: Sequence[int], states: int) -> None:
        self.parts = parts
        self.starts = np.cumsum([0, *sizes])
        self.shape = (sum(sizes), states)
        # An operator that does not say is taken to be as dear as a full matrix.
        self.work = sum(
            part.nnz if sparse.issparse(part) else getattr(part, "work", size * states)
            for part, size in zip(parts, sizes, strict=True)
        )

    def __matmul__(self, values: Floats) -> Floats:
        return np.concatenate([part @ values for part in self.parts])

    def __getitem__(self, rows: Ints) -> Sparse:
        groups = by_block(self.starts, rows)
        taken = [sparse.csr_array(self.parts[block][local]) for block, _, local in groups]
        stacked = sparse.csr_array(sparse.vstack(taken, format="csr"), dtype=float)
        places = np.concatenate([places for _, places, _ in groups])
        return stacked if (np.diff(places) > 0).all() else stacked[np.argsort(places)]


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
    sums = np.zeros(matrix.shape[0])
    _add_by_row(entries, matrix.indptr, sums)
    return sums


def drop_staying(state: Ints, chances: Sparse) -> tuple[Floats, Floats]:
    """Set each row's chance of its own `state` to 0. This gives the row sums before and after."""
    before, after = np.zeros(len(state)), np.zeros(len(state))

    def drop(first: int, end: int) -> None:
        for a, b in ranges_of_rows(chances.indptr[first : end + 1], ENTRIES_IN_THE_CACHE):
            rows, starts = slice(first + a, first + b), chances.indptr[first + a : first + b + 1]
            span, starts = slice(starts[0], starts[-1]), starts - starts[0]
            own = np.repeat(state[rows].astype(starts.dtype), np.diff(starts))
            _add_by_row(chances.data[span], starts, before[rows])
            if len(staying := np.flatnonzero(chances.indices[span] == own)):
                chances.data[span][staying] = 0.0
                _add_by_row(chances.data[span], starts, after[rows])
            else:
                after[rows] = before[rows]

    by_ranges_of_rows(drop, chances)
    return before, after


def _add_by_row(entries: Floats, starts: Ints, to: Floats) -> None:
    # A product with one column is several times as fast as np.add.reduceat on short rows.
    add_product(starts, np.zeros(len(entries), dtype=starts.dtype), entries, np.ones(1), to)


def entries_where(matrix: Sparse, is_kept: Bools, columns: slice | None = None) -> Sparse:
    """The matrix with only these of its entries, and only the `columns` in which they all lie."""
    kept = matrix.copy()
    kept.data *= is_kept
    kept.eliminate_zeros()
    if columns is None:
        return kept
    entries = (kept.data, kept.indices - columns.start, kept.indptr)
    return sparse.csr_array(entries, shape=(kept.shape[0], columns.stop - columns.start))
