"""The rows of a CSV or xlsx file, one at a time and in constant memory."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, dropwhile, islice, zip_longest
from pathlib import Path
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.files.cells import cell_text
from deleve.files.convention import Convention
from deleve.files.dates import DATE_ORDERS
from deleve.files.delimited import CHUNK_ROWS, delimited_rows, lines_of
from deleve.files.header import SAMPLE_ROWS, NumberedRow, find_delimiter, find_header, is_blank
from deleve.files.text import check_file, find_encoding, reading
from deleve.files.workbook import ZIP_SIGNATURE, workbook_rows
from deleve.values import show, subkey, unknown_key, wrong_kind

_CONVENTION_ROWS = 1000


def _is_encoding(name: Any) -> bool:
    try:
        "a".encode(name).decode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return not re.search("escape|idna|punycode|utf.?7", name, re.IGNORECASE)


_RULES: dict[str, tuple[str, Any]] = {
    "decimal": ('"." or ","', lambda value: isinstance(value, str) and value in (".", ",")),
    "date_order": (
        '"dmy", "mdy" or "ymd"',
        lambda value: isinstance(value, str) and value in DATE_ORDERS,
    ),
    "encoding": ('an encoding such as "utf-8" or "cp1250"', _is_encoding),
    "delimiter": (
        'one character, such as ";" or "\\t"',
        lambda value: isinstance(value, str) and re.fullmatch(r'[^\w"\r\n\0 ]', value),
    ),
    "sheet": ("a sheet's name in quotes", lambda value: isinstance(value, str)),
    "header_line": (
        "a line number from 1 to 1000",
        lambda value: type(value) is int and 1 <= value <= 1000,
    ),
}
READING_KEYS = tuple(_RULES)


@attrs.frozen(kw_only=True)
class TableOptions:
    """What the user has said about a file. Whatever is None is found from the file itself."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_line: int | None = None

    @classmethod
    def from_keys(
        cls, given: Mapping[str, Any], where: str, other_keys: tuple[str, ...] = ()
    ) -> "TableOptions":
        """Check the keys beside a file's name. `other_keys` are the caller's own."""
        keys = {name: value for name, value in given.items() if name not in other_keys}
        problems: list[str] = []
        for name, value in keys.items():
            if name not in _RULES:
                problems.append(unknown_key(where, name, (*other_keys, *_RULES)))
            elif value is not None and not _RULES[name][1](value):
                problems += wrong_kind(subkey(where, name), value, _RULES[name][0]).problems
        if problems:
            raise DeleveError(*problems)
        return cls(**keys)


@attrs.frozen
class OpenTable:
    """An open table. Iterating gives the line and the cells, as typed, of each row once.

    Every row is as wide as `columns`, and an empty cell is "". Blank rows are skipped. Only a
    row with something beyond the last column is wider.
    """

    name: str
    columns: tuple[str, ...]
    convention: Convention
    encoding: str | None
    """That of a text file."""
    first_line: int | None
    """Where the first row below the header starts."""
    _rows: Iterator[NumberedRow]

    def __iter__(self) -> Iterator[NumberedRow]:
        return ((line, self._fitted(cells)) for line, cells in self._rows)

    def with_faults(self) -> Iterator[tuple[int, list[Any], DeleveError | None]]:
        """Each row with its refusal, if it is too wide, for a reader that goes on regardless."""
        return ((line, cells, self._fault(line, cells)) for line, cells in self)

    def chunks(self) -> Iterator[tuple[Sequence[int], Sequence[list[Any]]]]:
        """The lines and the cells of many rows at a time. A row that is too wide is refused."""
        width = len(self.columns)
        while chunk := list(islice(self._rows, CHUNK_ROWS)):
            lines, rows = zip(*chunk, strict=True)
            if set(map(len, rows)) != {width}:
                rows = tuple(map(self._fitted, rows))
                for fault in filter(None, map(self._fault, lines, rows)):
                    raise fault
            yield lines, rows

    def _fitted(self, cells: list[Any]) -> list[Any]:
        width = len(self.columns)
        if len(cells) == width or not is_blank(cells[width:]):
            return cells
        return cells[:width] + [""] * (width - len(cells))

    def _fault(self, line: int, cells: list[Any]) -> DeleveError | None:
        if len(cells) == len(self.columns):
            return None
        extra = next(filter(cell_text, cells[len(self.columns) :]))
        return DeleveError(
            f"{self.name}, line {line}: {show(extra)} stands beyond the {len(self.columns)} "
            "columns that the header names. Name its column, or put quotes round a cell that "
            "holds the delimiter, such as a decimal comma. If the header is on another line, "
            "give header_line."
        )


@contextmanager
def open_rows(
    path: Path,
    how: TableOptions | None = None,
    name: str | None = None,
    expected: str | None = None,
) -> Iterator[OpenTable]:
    """Open a CSV or xlsx file, whatever its suffix. `name` is what messages call it.

    `expected` is the name of a column that is known to be there, which helps to find the header.
    """
    how, name = how or TableOptions(), name or str(path)
    with ExitStack() as files:
        with reading(name):
            source, encoding, delimiter = _open_source(path, name, how, expected, files)
        rows = dropwhile(lambda row: row[0] < (how.header_line or 0), source)
        first = list(islice(rows, SAMPLE_ROWS))
        if not first:
            raise DeleveError(f"{name}: the table is empty. Give a header and at least one row.")
        start = 0 if how.header_line else find_header(first, expected)
        for line, cells in first[:start]:
            if sum(map(bool, map(cell_text, cells))) > 1:
                note(f"{name}, line {line} stands above the header, and was taken for a title.")
        sample = first[start + 1 :] + list(islice(rows, _CONVENTION_ROWS))
        names = _column_names(first[start][1])
        columns = zip_longest(*(cells[: len(names)] for _, cells in sample))
        convention = Convention.of(names, columns, how.decimal, delimiter)
        first_line = sample[0][0] if sample else None
        yield OpenTable(name, names, convention, encoding, first_line, chain(sample, rows))


def _column_names(header: list[Any]) -> tuple[str, ...]:
    names = [cell_text(cell) for cell in header]
    while not names[-1]:
        names.pop()
    return tuple(names)


def _open_source(
    path: Path, name: str, how: TableOptions, expected: str | None, files: ExitStack
) -> tuple[Iterator[NumberedRow], str | None, str | None]:
    """The rows that are not blank, and a text file's encoding and delimiter."""
    check_file(path, name)
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == ZIP_SIGNATURE:
        return files.enter_context(closing(workbook_rows(path, name, how.sheet))), None, None
    if signature == b"\xd0\xcf\x11\xe0":
        raise DeleveError(
            f"{name}: this is an old xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    encoding = find_encoding(path, name, how.encoding)
    lines = lines_of(files.enter_context(path.open(encoding=encoding, newline="")), name)
    first = list(islice(lines, 2 * SAMPLE_ROWS + (how.header_line or 0)))
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', first[0]) if first else None:
        first[0] = "\n"
    delimiter = how.delimiter or (
        declared[1] if declared else find_delimiter(first, how.header_line, expected)
    )
    return delimited_rows(chain(first, lines), name, delimiter), encoding, delimiter
