"""Gathering a table's columns in memory, from a file or from Python's objects."""

from array import array
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.errors import DeleveError
from deleve.feedback import report_progress
from deleve.files.cells import decimal_marks
from deleve.files.rows import Convention, Reading, open_rows
from deleve.files.text import check_file, reading
from deleve.files.workbook import ZIP_SIGNATURE
from deleve.values import is_keys, is_list, show

MAX_TABLE_BYTES = 250_000_000
MAX_TABLE_CELLS = 40_000_000


@attrs.frozen
class PackedText:
    """A text file's column as one string, in a tenth of the memory that a list would take.

    The cells are parted by the null character, which no file that is taken for text holds.
    """

    text: str

    def __iter__(self) -> Iterator[str]:
        return iter(self.text.split("\0"))


@attrs.frozen
class Contents:
    """A table's cells, column by column, and the line or row that each came from."""

    names: tuple[str, ...]
    cells: tuple[PackedText | list[Any], ...]
    lines: NDArray[np.int64] = attrs.field(eq=False)
    unit: str = attrs.field(eq=False)
    convention: Convention


def from_file(path: Path, name: str, how: Reading, expected: str | None) -> Contents:
    """Read a whole CSV or xlsx file."""
    with reading(name):
        check_file(path, name, MAX_TABLE_BYTES)
        count = _count_lines(path)
    with open_rows(path, how, name, expected) as table:
        width = len(table.columns)
        _check_cells(name, count or 0, width)
        parts: list[list[Any]] = [[] for _ in range(width)]
        lines = array("q")
        for numbers, cells in table.chunks():
            lines.extend(numbers)
            for part, column in zip(parts, zip(*cells, strict=True), strict=True):
                part.extend(["\0".join(column)] if count else column)
            _check_cells(name, len(lines), width)
            report_progress(f"Reading {name}", len(lines), count)
    if not lines:
        raise DeleveError(f"{name}: the table has a header but no rows.")
    columns = tuple(PackedText("\0".join(part)) if count else part for part in parts)
    return Contents(table.columns, columns, np.array(lines), "line", table.convention)


def _count_lines(path: Path) -> int | None:
    """About how many lines a text file has, and None for a workbook."""
    with path.open("rb") as file:
        if file.read(4) == ZIP_SIGNATURE:
            return None
        blocks = iter(partial(file.read, 1 << 20), b"")
        return 1 + sum(block.count(b"\n") or block.count(b"\r") for block in blocks)


def _check_cells(name: str, rows: int, width: int) -> None:
    if rows * width > MAX_TABLE_CELLS:
        raise DeleveError(
            f"{name}: {rows:,} lines of {width:,} columns are more than the limit of "
            f"{MAX_TABLE_CELLS:,} cells."
        )


def _is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "isna")


def is_python_table(value: Any) -> bool:
    """Whether this is a DataFrame, a list of dicts or a dict of columns."""
    if is_keys(value):
        columns = value.values()
        is_columns = all(is_list(column) or hasattr(column, "isna") for column in columns)
        return bool(value) and is_columns and not is_python_table(value.get("data"))
    if isinstance(value, list | tuple):
        return bool(value) and all(map(is_keys, value))
    return _is_frame(value)


def from_python(source: Any, key: str) -> Contents:
    """Take the columns of a DataFrame, a list of dicts or a dict of columns."""
    if isinstance(source, list | tuple):
        names = dict.fromkeys(name for row in source for name in row)
        source = {name: [row.get(name) for row in source] for name in names}
    columns = [(str(name).strip(), _objects(column)) for name, column in source.items()]
    count = len(columns[0][1]) if columns else 0
    for name, cells in columns:
        if len(cells) != count:
            raise DeleveError(
                f"{key}: column {show(name)} has {len(cells)} rows, "
                f"but {show(columns[0][0])} has {count}."
            )
    if not count:
        raise DeleveError(f"{key}: the table has no rows.")
    header, contents = zip(*columns, strict=True)
    usual = decimal_marks(cell for cells in contents for cell in cells[:1000])
    return Contents(header, contents, np.arange(count), "row", Convention(None, usual, None))


def _objects(column: Any) -> list[Any]:
    if hasattr(column, "isna"):  # In pandas, NaN is the mark of an empty cell.
        column = column.astype(object).where(~column.isna(), None)
    elif isinstance(column, np.ndarray):
        column = (column.astype(str) if column.dtype.kind == "M" else column).tolist()
    return list(column)
