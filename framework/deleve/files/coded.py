"""A column as its distinct cells and a code for each row, so that each cell is read only once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Ints
from deleve.files.cells import cell_texts, decimal_marks


@attrs.frozen(slots=False)
class CodedColumn:
    """Row i holds `cells[codes[i]]`. The cells are in the order in which they first appear."""

    cells: list[Any]
    codes: Ints = attrs.field(eq=attrs.cmp_using(eq=np.array_equal))
    _marks: set[str] | None = attrs.field(default=None, eq=False)

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "CodedColumn":
        """From the cell of every row."""
        # To a dict, 1 and true are the same.
        is_mixed = len(set(map(type, cells)) - {str, type(None)}) > 1
        numbers = numbering()
        keys = zip(map(type, cells), cells, strict=True) if is_mixed else cells
        try:
            codes = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(cells))
        except TypeError:  # A cell from Python may be a list.
            return cls(list(cells), np.arange(len(cells)))
        return cls([key[1] for key in numbers] if is_mixed else list(numbers), codes)

    @classmethod
    def of_numbers(cls, numbers: NDArray[Any]) -> "CodedColumn":
        """From an array, with no step for a row in Python. NaN is an empty cell."""
        _, firsts, codes = np.unique(numbers, return_index=True, return_inverse=True)
        distinct = numbers[np.sort(firsts)]
        cells = np.where(np.isnan(distinct), np.array(None), distinct).tolist()
        return cls(cells, firsts.argsort().argsort()[codes])

    def __iter__(self) -> Iterator[Any]:
        return map(self.cells.__getitem__, self.codes.tolist())

    def __getitem__(self, row: int) -> Any:
        return self.cells[self.codes[row]]

    @cached_property
    def texts(self) -> list[str]:
        """The `cell_text` of each of `cells`."""
        return cell_texts(self.cells)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot do without."""
        return decimal_marks(self.cells) if self._marks is None else self._marks

    def rows_with(self, codes: Any) -> Ints:
        """The rows that hold these of `cells`, given by their places or as a mask."""
        is_sought = np.zeros(len(self.cells), dtype=bool)
        is_sought[codes] = True
        return np.flatnonzero(is_sought[self.codes] if is_sought.any() else ())

    def take(self, rows: Ints) -> "CodedColumn":
        """These rows. What the others show of the decimal mark still holds."""
        numbers = numbering()
        codes = np.fromiter(map(numbers.__getitem__, self.codes[rows].tolist()), np.int32)
        return CodedColumn([self.cells[code] for code in numbers], codes, self.marks)


def numbering() -> dict[Any, int]:
    """A dict that gives each new key the next number."""
    return defaultdict(count().__next__)
