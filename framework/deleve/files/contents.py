"""Gathering a table's columns in memory, from a file or from Python's objects."""

import re
from array import array
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.errors import DeleveError
from deleve.feedback import report_progress
from deleve.files.coded import CodedColumn
from deleve.files.convention import Convention
from deleve.files.rows import OpenTable, TableOptions, open_rows
from deleve.files.splitting import coded_text, split
from deleve.files.summaries import SummaryLabels, labels_in
from deleve.files.text import check_file, reading
from deleve.values import index_of, is_keys, is_list, is_missing, items_of, show

MAX_TABLE_BYTES = 250_000_000
MAX_TABLE_CELLS = 40_000_000

_Read = tuple[NDArray[np.int64], list[CodedColumn]]


@attrs.frozen(slots=False)
class Contents:
    """A table's cells, column by column, and the line or row that each came from."""

    names: tuple[str, ...]
    cells: tuple[CodedColumn, ...]
    lines: NDArray[np.int64] = attrs.field(eq=False)
    unit: str = attrs.field(eq=False)
    convention: Convention

    @cached_property
    def labels(self) -> list[SummaryLabels]:
        """Where it has labels such as "Total"."""
        return labels_in(self.cells)


def from_file(path: Path, name: str, how: TableOptions, expected: str | None) -> Contents:
    """Read a whole CSV or xlsx file."""
    with reading(name):
        check_file(path, name, MAX_TABLE_BYTES)
    with open_rows(path, how, name, expected) as table:
        if table.first_line is None:
            raise DeleveError(f"{name}: the table has a header but no rows.")
        lines, columns = _all_at_once(path, table, table.first_line) or _row_by_row(table)
    return Contents(table.columns, tuple(columns), lines, "line", table.convention)


def _all_at_once(path: Path, table: OpenTable, first_line: int) -> _Read | None:
    if not (table.encoding and table.convention.delimiter):
        return None
    with reading(table.name):
        content = path.read_bytes()
    if table.encoding not in ("utf-8", "utf-8-sig"):
        content = content.decode(table.encoding).encode(errors="replace")
    above = next(islice(re.finditer(rb"\r\n?|\n", content), first_line - 2, None))
    content = content[above.end() :]
    if len(content) > MAX_TABLE_CELLS:
        _check_cells(table, content.count(b"\n"))
    found = split(content, table.convention.delimiter, len(table.columns))
    return found and (found[0].astype(np.int64) + first_line, found[1])


def _row_by_row(table: OpenTable) -> _Read:
    lines = array("q")
    parts: list[list[Any]] = [[] for _ in table.columns]
    is_text = table.encoding is not None
    for numbers, rows in table.chunks():
        lines.extend(numbers)
        for part, cells in zip(parts, zip(*rows, strict=True), strict=True):
            # Text is kept in one piece, in a tenth of the memory. It holds no null character.
            part.extend(["\0".join(cells)] if is_text else cells)
        _check_cells(table, len(lines))
        report_progress(f"Reading {table.name}", len(lines))
    coded = (coded_text("\0".join(part)) if is_text else CodedColumn.of(part) for part in parts)
    return np.array(lines), list(coded)


def _check_cells(table: OpenTable, rows: int) -> None:
    if rows * (width := len(table.columns)) > MAX_TABLE_CELLS:
        raise DeleveError(
            f"{table.name}: {rows:,} lines of {width:,} columns are more than the limit of "
            f"{MAX_TABLE_CELLS:,} cells."
        )


def _is_frame(value: Any) -> bool:
    """Whether this is a DataFrame of pandas or of polars."""
    return hasattr(type(value), "columns") and hasattr(value, "to_dict")


def is_python_table(value: Any) -> bool:
    """Whether this is a DataFrame, a list of dicts or a dict of columns."""
    if is_keys(value):
        is_columns = all(map(is_list, value.values()))
        return bool(value) and is_columns and not is_python_table(value.get("data"))
    if isinstance(value, list | tuple):
        return bool(value) and all(map(is_keys, value))
    return _is_frame(value)


def from_python(source: Any, key: str) -> Contents:
    """Take the columns of a DataFrame, a list of dicts or a dict of columns."""
    named = _named_columns(source)
    _require_one_index(named, key)
    header = tuple(str(name).strip() for name, _ in named)
    columns = tuple(_column(cells) for _, cells in named)
    count = len(columns[0].codes) if columns else 0
    for name, column in zip(header, columns, strict=True):
        if len(column.codes) != count:
            raise DeleveError(
                f"{key}: column {show(name)} has {len(column.codes)} rows, "
                f"but {show(header[0])} has {count}."
            )
    if not count:
        raise DeleveError(f"{key}: the table has no rows.")
    convention = Convention.of(header, (column.cells[:1000] for column in columns))
    return Contents(header, columns, np.arange(count), "row", convention)


def _named_columns(source: Any) -> list[tuple[Any, Any]]:
    if isinstance(source, list | tuple):
        names = dict.fromkeys(name for row in source for name in row)
        return [(name, [row.get(name) for row in source]) for name in names]
    if not hasattr(source, "items"):
        return list(source.to_dict().items())
    # An index with a name is a column to the eye, as after groupby.
    levels = getattr(getattr(source, "index", None), "names", ())
    shown = [name for name in levels if name is not None and name not in source]
    return [(name, source.index.get_level_values(name)) for name in shown] + list(source.items())


def _require_one_index(named: list[tuple[Any, Any]], key: str) -> None:
    indexed = [(name, cells.index) for name, cells in named if index_of(cells) is not None]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise DeleveError(
                f"{key}: the columns {show(indexed[0][0])} and {show(name)} are Series with "
                "different indexes. Put them in one DataFrame, which lines them up."
            )


def _column(cells: Any) -> CodedColumn:
    kind = getattr(cells, "dtype", None)
    is_numeric = isinstance(kind, np.dtype) and kind.kind in "iuf" and np.ndim(cells) == 1
    if is_numeric and not np.ma.isMaskedArray(cells):
        return CodedColumn.of_numbers(np.asarray(cells))
    column = CodedColumn.of(items_of(cells))
    return CodedColumn([None if is_missing(cell) else cell for cell in column.cells], column.codes)
