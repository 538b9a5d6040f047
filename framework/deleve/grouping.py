"""The rows of large arrays, like with like."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Ints

# A range is narrow if it has up to this many whole numbers for each row.
_NARROW = 8


def distinct_rows(columns: Sequence[NDArray[Any]], size: int) -> tuple[Ints, Ints]:
    """The first row with each combination of values in `columns`, and each row's combination.

    The combinations are numbered in rising order, the last column running fastest. Whole numbers
    in a narrow range are counted, which is far quicker than sorting them.
    """
    kinds: Ints = np.zeros(size, dtype=np.intp)
    if not (size and len(columns)):
        return kinds[:1], kinds
    kinds, count = _ranks(columns[0])
    for column in columns[1:]:
        ranks, width = _ranks(column)
        if count * width > 2**52:
            kinds, count = _without_gaps(kinds, count)
        kinds *= width
        kinds += ranks
        count *= width
    kinds, count = _without_gaps(kinds, count)
    examples = np.zeros(count, dtype=np.intp)
    examples[kinds[::-1]] = np.arange(size - 1, -1, -1)
    return examples, kinds


def _ranks(column: NDArray[Any]) -> tuple[Ints, int]:
    """Whole numbers from 0 in the order of the values, and a number that is above them all."""
    low, high = float(column.min()), float(column.max())
    if high - low < _NARROW * len(column) and abs(low) < 2**52:
        whole = column.astype(np.intp)
        if column.dtype.kind != "f" or (whole == column).all():
            whole -= int(low)
            return whole, int(high - low) + 1
    values, ranks = np.unique(column, return_inverse=True)
    return ranks, len(values)


def _without_gaps(ranks: Ints, count: int) -> tuple[Ints, int]:
    """Ranks below `count`, numbered anew so that each number is in use, and how many there are."""
    if count > _NARROW * len(ranks):
        values, ranks = np.unique(ranks, return_inverse=True)
        return ranks, len(values)
    is_used = np.zeros(count, dtype=bool)
    is_used[ranks] = True
    if is_used.all():
        return ranks, count
    numbers = is_used.cumsum() - 1
    return numbers.take(ranks), int(numbers[-1]) + 1


def rows_by_name(names: Sequence[str], codes: Ints) -> dict[str, Ints]:
    """The rows of each of `names`, in their order. Row i has the name `names[codes[i]]`."""
    # NumPy sorts short integers in linear time.
    order = codes.astype(np.min_scalar_type(len(names))).argsort(kind="stable")
    return dict(zip(names, np.split(order, np.bincount(codes).cumsum()[:-1]), strict=True))
