"""Products and copies of sparse matrices, without temporaries and on several cores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

# The loops behind `matrix @ vector` and `matrix[rows]`. SciPy has no public way to have them write
# in place, and its triangular solve takes ten times as long. tests/engine holds all three to
# the public results.
from scipy.sparse._sparsetools import csr_matvec, csr_row_index

from deleve.arrays import Floats, Ints, Sparse
from deleve.engine.threads import by_ranges_of_rows

# BLAS takes an inner product of this length without its threads.
PIECE = 8192


def add_product(starts: Ints, columns: Ints, entries: Floats, vector: Floats, to: Floats) -> None:
    """Add the product of `vector` with a matrix in CSR form to the contiguous array `to`.

    The rows are done in order. So if `vector` is `to`, and the matrix strictly lower triangular,
    this is forward substitution.
    """
    csr_matvec(len(to), len(vector), starts, columns, entries, vector, to)


def product(matrix: Any, vector: Floats) -> Floats:
    """`matrix @ vector`, on several cores if it is a large CSR matrix."""
    if getattr(matrix, "format", "") != "csr":
        return np.asarray(matrix @ vector)
    result = np.zeros(matrix.shape[0])

    def multiply(first: int, end: int) -> None:
        starts = matrix.indptr[first : end + 1]
        add_product(starts, matrix.indices, matrix.data, vector, result[first:end])

    by_ranges_of_rows(multiply, matrix)
    return result


def rows_of(matrix: Sparse, rows: Ints) -> Sparse:
    """`matrix[rows]`, on several cores if they are many, and with less overhead if they are few."""
    rows, starts = rows.astype(matrix.indptr.dtype), matrix.indptr
    taken = _empty(starts[1:].take(rows) - starts.take(rows), matrix.shape[1], starts.dtype)

    def copy(first: int, end: int) -> None:
        span = slice(taken.indptr[first], taken.indptr[end])
        source = starts, matrix.indices, matrix.data
        csr_row_index(end - first, rows[first:end], *source, taken.indices[span], taken.data[span])

    by_ranges_of_rows(copy, taken)
    return taken


def stacked(matrices: Sequence[Sparse]) -> Sparse:
    """CSR matrices one below the other, in new memory and with small indices where they will do."""
    counts = np.concatenate([np.diff(matrix.indptr) for matrix in matrices])
    index = np.int32 if sum(matrix.nnz for matrix in matrices) < 2**31 else np.int64
    whole = _empty(counts, matrices[0].shape[1], index)
    offsets = np.cumsum([0, *(matrix.nnz for matrix in matrices)]).tolist()

    def copy(first: int, end: int) -> None:
        for matrix, offset in zip(matrices, offsets, strict=False):
            a, b = max(whole.indptr[first], offset), min(whole.indptr[end], offset + matrix.nnz)
            if a < b:
                whole.data[a:b] = matrix.data[a - offset : b - offset]
                whole.indices[a:b] = matrix.indices[a - offset : b - offset]

    by_ranges_of_rows(copy, whole)
    return whole


def _empty(counts: Ints, columns: int, index: Any) -> Sparse:
    """A matrix with room for so many entries in each row, which are yet to be written."""
    starts = np.zeros(len(counts) + 1, dtype=index)
    np.cumsum(counts, out=starts[1:], dtype=index)
    entries = np.empty(starts[-1]), np.empty(starts[-1], dtype=index), starts
    return sparse.csr_array(entries, shape=(len(counts), columns))


def inner(one: Floats, other: Floats) -> float:
    """The inner product, in pieces: BLAS would wake its threads, and wait on a busy machine."""
    whole = len(one) - len(one) % PIECE
    pieces = np.vecdot(one[:whole].reshape(-1, PIECE), other[:whole].reshape(-1, PIECE))
    return pieces.sum() + one[whole:] @ other[whole:]  # type: ignore[no-any-return]
