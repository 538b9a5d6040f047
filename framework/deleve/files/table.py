"""The one table type: columns of cells as typed, read as text, numbers or dates on demand."""

import os
from collections.abc import Container, Iterable, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError, located, suggestion
from deleve.feedback import note, warn
from deleve.files.cells import cell_text, number_readings
from deleve.files.coded import CodedColumn
from deleve.files.contents import Contents, from_file, from_python, is_python_table
from deleve.files.dates import DateError, read_dates, without_zones
from deleve.files.header import plain_name
from deleve.files.rows import TableOptions
from deleve.files.summaries import is_sum_of_those_above, summary_rows
from deleve.files.text import find_file
from deleve.values import Limits, is_keys, is_number, shorten, show, wrong_kind
from deleve.wording import plural

TABLE_KIND = "the path of a CSV or xlsx file"
_SHOWN_RUNS = 5
_SHOWN_CELLS = 10
# In fewer rows than these, the last may be the sum of the others by chance.
_FEW_ROWS = 8
_UNKNOWN = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "–", "?")


@attrs.frozen(repr=False)
class Table:
    """A table from a CSV or xlsx file, or from Python.

    Columns are found whatever their case and spacing. Rows are counted from 0, and errors name
    the file, the line, the column and the value.

    `take` picks rows, and `coded` reads a long column of few distinct texts.
    """

    name: str = attrs.field(eq=False)
    """The file's name, or the table's key if it came from Python."""
    _contents: Contents = attrs.field(hash=False)
    _how: TableOptions

    @classmethod
    def read(cls, source: Any, key: str = "table", folder: Path | None = None) -> "Table":
        """Read a path, `{"data": path, ...}`, rows as dicts, a dict of columns or a DataFrame."""
        return read_table(source, key, folder)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names in the header, as typed."""
        return self._contents.names

    @property
    def lines(self) -> NDArray[np.int64]:
        """The line of the file on which each row starts."""
        return self._contents.lines

    @property
    def date_order(self) -> str | None:
        """The order of day, month and year, if the user has stated one."""
        return self._how.date_order

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return plain_name(column) in map(plain_name, self.columns)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self)} rows of {', '.join(self.columns)}>"

    def __str__(self) -> str:
        return f"{self.name} ({len(self):,} rows)"

    def where(self, rows: ArrayLike) -> str:
        """The place of one or more rows, or of a mask of them: "moves.csv, lines 7-9"."""
        lines = np.unique(self.lines[np.atleast_1d(rows)])
        starts = lines[np.diff(lines, prepend=-2) > 1]
        ends = lines[np.diff(lines, append=lines[-1] + 2) > 1]
        runs = islice(zip(starts, ends, strict=True), _SHOWN_RUNS)
        spans = ", ".join(f"{a}-{b}" if b > a else f"{a}" for a, b in runs)
        more = " and others" if len(starts) > _SHOWN_RUNS else ""
        return f"{self.name}, {plural(self._contents.unit, len(lines))} {spans}{more}"

    def require(self, required: Iterable[str], optional: Iterable[str] = ()) -> None:
        """Refuse a table that lacks a required column, or has one that may be a misnamed one.

        Other columns are ignored, with a note.
        """
        required, optional = list(required), list(optional)
        known = set(map(plain_name, required + optional))
        absent = [name for name in required + optional if name not in self]
        missing = [name for name in required if name not in self]
        problems, ignored = [], []
        for index, column in enumerate(self.columns):
            if not column or plain_name(column) in known:
                continue
            unknown = f"{self.name}: unknown column {show(column)}."
            if nearest := get_close_matches(plain_name(shorten(column)), absent, n=1, cutoff=0.7):
                problems.append(f"{unknown} Did you mean {nearest[0]}?")
                missing = [name for name in missing if name != nearest[0]]
            elif absent and plain_name(column) != "id" and self._holds_numbers(index):
                problems.append(f"{unknown} Remove it, or name it one of: {', '.join(absent)}.")
            else:
                ignored.append(show(column))
        if problems := problems + [self._no_column(name, known) for name in missing]:
            raise DeleveError(*problems)
        if ignored:
            note(f"{self.name}: these columns were not used: {', '.join(ignored)}.")

    def take(self, rows: ArrayLike) -> "Table":
        """A table of these rows, given by number or as a mask. Errors still name their lines."""
        chosen = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, int)
        cells = tuple(column.take(chosen) for column in self._contents.cells)
        contents = attrs.evolve(self._contents, cells=cells, lines=self.lines[chosen])
        return attrs.evolve(self, contents=contents)

    def text(self, column: str, *, default: str | None = None) -> list[str]:
        """A column as typed, less the spaces around it. Empty cells need a `default`."""
        names, codes = self.coded(column, default=default)
        return list(map(names.__getitem__, codes.tolist()))

    def coded(self, column: str, default: str | None = None) -> tuple[list[str], Ints]:
        """As `text`: the distinct texts in the order of first use, and each row's place in them."""
        cells = self._column(column)
        texts = cells.texts
        if "" in texts and default is None:
            raise self._refuse(column, cells.rows_with([not text for text in texts]), "filled in")
        distinct = CodedColumn.of([text or default for text in texts] if "" in texts else texts)
        return distinct.cells, distinct.codes.astype(np.intp)[cells.codes]

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        missing: bool = False,
        at_least: float | None = None,
        above: float | None = None,
        at_most: float | None = None,
        below: float | None = None,
        whole: bool = False,
    ) -> Floats:
        """A column of finite numbers within the limits. Empty cells need a `default`.

        Fractions, percentages, decimal commas and thousands separators are understood. With
        `missing`, marks such as NA and #N/A count as empty. Rows of totals are refused.
        """
        cells = self._column(column)
        values = self._numbers_in(cells, column)
        unread = np.flatnonzero(~np.isfinite(values))
        values[unread] = np.nan
        self._refuse_summaries(column, values[cells.codes])
        empty = () if default is None else _UNKNOWN if missing else ("",)
        if wrong := [
            code for code in unread if cell_text(cells.cells[code]).casefold() not in empty
        ]:
            stated = f' with decimal = "{self._how.decimal}"' if self._how.decimal else ""
            raise self._refuse(column, cells.rows_with(wrong), f"a number{stated}")
        limits = Limits(at_least, above, at_most, below, whole)
        if (outside := limits.broken_by(values) & ~np.isnan(values)).any():
            raise self._refuse(column, cells.rows_with(outside), str(limits))
        values[unread] = default
        return values[cells.codes]

    def dates(self, column: str) -> NDArray[np.datetime64]:
        """A column of dates, with or without times, to the second. Those with a zone are in UTC."""
        return self._dates(column, *self.coded(column))

    def local_dates(self, column: str) -> NDArray[np.datetime64]:
        """As `dates`, but by the clock and the calendar of the place: any zone is passed over."""
        texts, codes = self.coded(column)
        return self._dates(column, without_zones(texts), codes)

    def _dates(self, column: str, texts: list[str], codes: Ints) -> NDArray[np.datetime64]:
        try:
            return read_dates(texts, self._how.date_order)[codes]
        except DateError as error:
            row = int(np.argmax(codes == error.place))
            if error.kind:
                raise self._refuse(column, [row], error.kind) from None
            raise DeleveError(
                f"{self.where(row)}: the date {show(texts[error.place])} can be read in more than "
                f"one way. Give {error.choice}."
            ) from None

    def _column(self, column: str) -> CodedColumn:
        places = [i for i, name in enumerate(self.columns) if name == column] or [
            i for i, name in enumerate(self.columns) if plain_name(name) == plain_name(column)
        ]
        if not places:
            raise DeleveError(self._no_column(column))
        if len(places) > 1:
            raise DeleveError(f"{self.name}: two columns are named {show(column)}. Rename one.")
        return self._contents.cells[places[0]]

    def _no_column(self, column: str, taken: Container[str] = ()) -> str:
        others = (shorten(name) for name in self.columns if plain_name(name) not in taken)
        header = f" The header has: {shorten(', '.join(self.columns))}."
        hint = suggestion(shorten(column), others) or header
        return f"{self.name}: there is no column {show(column)}.{hint}"

    def _refuse_summaries(self, column: str, values: Floats) -> None:
        """A spreadsheet's totals and averages would pass for more observations."""
        contents = self._contents
        if found := summary_rows(values, contents.labels, contents.cells):
            rows = sorted(found)
            labels = ", ".join(list(dict.fromkeys(show(found[row]) for row in rows))[:_SHOWN_RUNS])
            what = (
                f"the row {labels} holds the sum of {column}, or the like. Remove this row"
                if len(rows) == 1
                else f"the rows {labels} sum up {column}. Remove these rows"
            )
            raise DeleveError(f"{self.where(rows)}: {what}: the table must hold only the data.")
        if len(self.columns) == 1 and is_sum_of_those_above(values, len(values) - 1, _FEW_ROWS):
            warn(
                f"{self.where(len(values) - 1)}: the last {column}, {values[-1]:g}, is the sum of "
                "all the others, and was counted as one more. If it is a total, remove it."
            )

    def _holds_numbers(self, index: int) -> bool:
        texts = filter(None, self._contents.cells[index].texts)
        return any(map(number_readings, islice(texts, 1)))

    def _numbers_in(self, cells: CodedColumn, column: str) -> Floats:
        """The number in each distinct cell, and NaN where there is none."""
        convention = attrs.evolve(self._contents.convention, stated=self._how.decimal)
        if (plain := convention.plain_numbers(cells.cells)) is not None:
            return plain
        if not cells.marks and any("." in text or "," in text for text in cells.texts):
            marks = tuple(other.marks for other in self._contents.cells)
            convention = attrs.evolve(convention, marks=marks)
        numbers: list[float | None] = []
        try:
            numbers.extend(convention.number(cell, cells.marks) for cell in cells.cells)
        except DeleveError as error:
            place = self.where(cells.rows_with(len(numbers))[0])
            raise DeleveError(f"{place}, column {column}: {error}") from None
        return np.array(numbers, dtype=float)

    def _refuse(self, column: str, rows: Sequence[int] | NDArray[Any], kind: str) -> DeleveError:
        cells = self._column(column)
        problems = []
        for row in rows[:_SHOWN_CELLS]:
            text = cell_text(cells[row])
            shown = shorten(text) if is_number(cells[row]) or number_readings(text) else show(text)
            problems.append(
                f"{self.where(row)}: {column} is {shown if text else 'empty'}, "
                f"but it must be {kind}.{self._hint_of_summary(row)}"
            )
        if len(rows) > _SHOWN_CELLS:
            problems.append(f"{self.name}: and {len(rows) - _SHOWN_CELLS:,} more like these.")
        return DeleveError(*problems)

    def _hint_of_summary(self, row: int) -> str:
        """A row of totals has no item and no date, and must not be mended by giving it one."""
        for labels in self._contents.labels:
            if row in labels.rows:
                return f" If the row {show(labels.column[row])} sums up others, remove it."
        return ""


def is_table(value: Any) -> bool:
    """Whether a value has one of the shapes that `read_table` takes."""
    if isinstance(value, str | os.PathLike | Table) or is_python_table(value):
        return True
    return is_keys(value) and not (
        value and all(map(is_keys, value.values())) and "data" not in value
    )


def read_table(
    source: Any,
    key: str,
    folder: Path | None,
    other_keys: tuple[str, ...] = (),
    expected: str | None = None,
) -> Table:
    """The table for a spec's value. `other_keys` may stand beside `data` and are left alone."""
    how = TableOptions()
    if is_keys(source) and not is_python_table(source):
        how = TableOptions.from_keys(source, key, ("data", *other_keys))
        if "data" not in source:
            raise DeleveError(f"{key}.data is missing. Give {TABLE_KIND}.")
        source = source["data"]
    if isinstance(source, Table):
        return source if how == TableOptions() else attrs.evolve(source, how=how)
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        with located(key):
            path = find_file(name, folder)
        return Table(name, from_file(path, name, how, expected), how)
    if is_python_table(source):
        return Table(key, from_python(source, key), how)
    raise wrong_kind(key, source, TABLE_KIND)
