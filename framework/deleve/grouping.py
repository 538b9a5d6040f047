"""Going through the rows of large arrays: like with like, or repeated in pieces."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Ints

_PIECE = 2**17


def distinct(columns: Sequence[NDArray[Any]], size: int) -> tuple[Ints, Ints]:
    """The first row with each combination of values in `columns`, and each row's combination.

    The combinations are numbered in rising order, the last column running fastest. Whole numbers
    in a narrow range are counted, which is far quicker than sorting them.
    """
    kinds: Ints = np.zeros(size, dtype=np.intp)
    count = 1
    for column in columns if size else ():
        ranks, width = _ranks(column)
        if count * width > 2**52:
            kinds, count = _ranks(kinds, compact=True)
        kinds, count = kinds * width + ranks, count * width
    if size:
        kinds, count = _ranks(kinds, compact=True)
    examples = np.zeros(min(count, size), dtype=np.intp)
    examples[kinds[::-1]] = np.arange(size)[::-1]
    return examples, kinds


def _ranks(column: NDArray[Any], compact: bool = False) -> tuple[Ints, int]:
    """Whole numbers in the order of the values, and a bound on them that is tight if `compact`."""
    low, high = float(column.min()), float(column.max())
    if high - low < 8 * len(column) and abs(low) < 2**52:
        whole = column.astype(np.intp)
        if column.dtype.kind != "f" or (whole == column).all():
            whole -= int(low)
            if not compact:
                return whole, int(high - low) + 1
            is_used = np.zeros(int(high - low) + 1, dtype=bool)
            is_used[whole] = True
            counts = is_used.cumsum()
            return counts[whole] - 1, int(counts[-1])
    values, ranks = np.unique(column, return_inverse=True)
    return ranks, len(values)


def rows_by_name(names: Sequence[str], codes: Ints) -> dict[str, Ints]:
    """The rows of each of `names`, in their order. Row i has the name `names[codes[i]]`."""
    # NumPy sorts short integers in linear time.
    order = codes.astype(np.min_scalar_type(len(names))).argsort(kind="stable")
    return dict(zip(names, np.split(order, np.bincount(codes).cumsum()[:-1]), strict=True))


def repeat_in_pieces(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Row i `counts[i]` times, beside 0, 1, 2, … for each row, in pieces of bounded size."""
    ends = np.cumsum(counts)
    starts = ends - counts
    total = int(counts.sum())
    for begin in range(0, total, _PIECE):
        end = min(begin + _PIECE, total)
        rows = np.arange(np.searchsorted(ends, begin, "right"), np.searchsorted(starts, end))
        rows = np.repeat(rows, np.minimum(ends[rows], end) - np.maximum(starts[rows], begin))
        yield rows, np.arange(begin, end) - starts[rows]
