"""Sparse products without temporaries, and work on large arrays shared among the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

# The loop behind `matrix @ vector`. SciPy has no public way to add a product in place, and its
# public triangular solve takes ten times as long. tests/engine holds both to the public results.
from scipy.sparse._sparsetools import csr_matvec

from deleve.arrays import Floats, Ints, Sparse
from deleve.machine import cores

T = TypeVar("T")

# A thread pays for its start from about this many entries on, and memory feeds only a few.
ENTRIES_FOR_A_THREAD = 500_000
MOST_THREADS = 4
PIECE = 8192

# Finding them reads files, which is too slow for every product.
_cores = cache(cores)


def add_product(starts: Ints, columns: Ints, entries: Floats, vector: Floats, to: Floats) -> None:
    """Add the product of `vector` with a matrix in CSR form to the contiguous array `to`.

    The rows are done in order. So if `vector` is `to`, and the matrix strictly lower triangular,
    this is forward substitution.
    """
    csr_matvec(len(to), len(vector), starts, columns, entries, vector, to)


def product(matrix: Any, vector: Floats) -> Floats:
    """`matrix @ vector`, on several cores if it is a large CSR matrix."""
    if getattr(matrix, "format", "") != "csr" or matrix.nnz < 2 * ENTRIES_FOR_A_THREAD:
        return np.asarray(matrix @ vector)
    result = np.zeros(matrix.shape[0])

    def multiply(first: int, end: int) -> None:
        starts = matrix.indptr[first : end + 1]
        add_product(starts, matrix.indices, matrix.data, vector, result[first:end])

    by_ranges_of_rows(multiply, matrix)
    return result


def by_ranges_of_rows(job: Callable[[int, int], T], matrix: Sparse) -> list[T]:
    """`job(first, end)` for ranges of rows with about as many entries, each on its own core."""
    if (threads := _threads_for(matrix.nnz)) < 2:
        return [job(0, matrix.shape[0])]
    ranges = ranges_of_rows(matrix.indptr, matrix.nnz // threads + 1)
    return in_parallel(*(partial(job, *rows) for rows in ranges), entries=matrix.nnz)


def in_parallel(*jobs: Callable[[], T], entries: int) -> list[T]:
    """The results of jobs on arrays that have so many entries in all."""
    if (threads := _threads_for(entries)) < 2:
        return [job() for job in jobs]
    with ThreadPoolExecutor(threads - 1) as pool:
        results = [pool.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(result.result() for result in results)]


def ranges_of_rows(starts: Ints, entries: int) -> list[tuple[int, int]]:
    """All rows, in ranges with about so many entries. `starts` is a CSR matrix's `indptr`."""
    marks = np.arange(starts[0], starts[-1], entries, dtype=starts.dtype)
    return list(pairwise(sorted({0, *np.searchsorted(starts, marks).tolist(), len(starts) - 1})))


def inner(one: Floats, other: Floats) -> float:
    """The inner product, in pieces so short that BLAS does not wake its threads and wait."""
    whole = len(one) - len(one) % PIECE
    pieces = np.vecdot(one[:whole].reshape(-1, PIECE), other[:whole].reshape(-1, PIECE))
    return pieces.sum() + one[whole:] @ other[whole:]  # type: ignore[no-any-return]


def _threads_for(entries: int) -> int:
    wanted = min(entries // ENTRIES_FOR_A_THREAD, MOST_THREADS)
    return min(wanted, _cores()) if wanted > 1 else 1
