"""The one table type: columns of cells as typed, read as text, numbers or dates on demand."""

import os
import re
from collections.abc import Container, Iterable, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from deleve.arrays import Floats
from deleve.errors import DeleveError, did_you_mean, located
from deleve.feedback import note
from deleve.files.cells import DATE_ORDERS, cell_text, date_readings, decimal_marks, readings
from deleve.files.columns import Contents, PackedText, from_file, from_python, is_python_table
from deleve.files.header import plain_name
from deleve.files.rows import Convention, Reading
from deleve.files.text import find_file
from deleve.values import Limits, is_keys, is_number, shorten, show, wrong_kind

TABLE_KIND = "the path of a CSV or xlsx file"
_SHOWN_RUNS = 5
_SHOWN_CELLS = 10
_TOTAL = re.compile(r"(?i)(grand |sub)?(tota+l[es]?|sum(me|ma)?|som|gesamt\w*):?")


@attrs.frozen(repr=False)
class Table:
    """A table from a CSV or xlsx file, or from Python.

    Columns are found whatever their case and spacing. Rows are counted from 0, and errors name
    the file, the line, the column and the value.
    """

    name: str = attrs.field(eq=False)
    """The file's name, or the table's key if it came from Python."""
    _contents: Contents = attrs.field(hash=False)
    _how: Reading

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
        listed = ", ".join(f"{a}-{b}" if b > a else f"{a}" for a, b in runs)
        more = " and others" if len(starts) > _SHOWN_RUNS else ""
        return f"{self.name}, {self._contents.unit}{'s' * (len(lines) > 1)} {listed}{more}"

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

    def text(self, column: str, *, default: str | None = None) -> list[str]:
        """A column as typed, less the spaces around it. Empty cells need a `default`."""
        cells = self._column(column)
        texts = list(map(str.strip if isinstance(cells, PackedText) else cell_text, cells))
        if "" not in texts:
            return texts
        if default is None:
            raise self._refuse(column, np.flatnonzero([not text for text in texts]), "filled in")
        return [text or default for text in texts]

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        at_least: float | None = None,
        above: float | None = None,
        at_most: float | None = None,
        below: float | None = None,
        whole: bool = False,
    ) -> Floats:
        """A column of finite numbers within the limits. Empty cells need a `default`.

        Fractions, percentages, decimal commas and thousands separators are understood.
        """
        cells = list(self._column(column))
        values = self._plain_numbers(cells)
        if values is None:
            values = self._written_numbers(cells, column)
        unread = np.flatnonzero(~np.isfinite(values))
        empty = [row for row in unread if default is not None and not cell_text(cells[row])]
        if len(empty) < len(unread):
            stated = f' with decimal = "{self._how.decimal}"' if self._how.decimal else ""
            raise self._refuse(column, np.setdiff1d(unread, empty), f"a number{stated}")
        limits = Limits(at_least, above, at_most, below, whole)
        if len(outside := np.flatnonzero(limits.broken_by(values) & ~np.isnan(values))):
            raise self._refuse(column, outside, str(limits))
        values[unread] = default
        self._refuse_total(column, values)
        return values

    def dates(self, column: str) -> NDArray[np.datetime64]:
        """A column of dates, with or without times, to the second."""
        texts = self.text(column)
        found = {text: date_readings(text, self._how.date_order) for text in dict.fromkeys(texts)}
        orders = [self._how.date_order] if self._how.date_order else list(DATE_ORDERS)
        for text, moments in found.items():
            if not any(order in moments for order in orders):
                kind = f"a date in the order {' or '.join(orders)}" if moments else "a date"
                mend = " (format the column as dates)" if text.isdigit() else ""
                raise self._refuse(column, [texts.index(text)], f"{kind}, such as 2026-04-30{mend}")
            orders = [order for order in orders if order in moments]
        for text, moments in found.items():
            if len({moments[order] for order in orders}) > 1:
                choices = (f'date_order = "{o}" for {moments[o]:%d %B %Y}' for o in orders)
                raise DeleveError(
                    f"{self.where(texts.index(text))}: the date {show(text)} can be read in "
                    f"more than one way. Give {', or '.join(choices)}."
                )
        distinct = np.array([moments[orders[0]] for moments in found.values()], "datetime64[s]")
        places = {text: place for place, text in enumerate(found)}
        return distinct[[places[text] for text in texts]]

    def _column(self, column: str) -> PackedText | list[Any]:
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
        if not (hint := did_you_mean(shorten(column), others)).endswith("?"):
            hint = f" The header has: {shorten(', '.join(self.columns))}."
        return f"{self.name}: there is no column {show(column)}.{hint}"

    def _refuse_total(self, column: str, values: Floats) -> None:
        """A spreadsheet's last row of sums would pass for one more, very large, observation."""
        with np.errstate(all="ignore"):
            if (
                len(values) < 3
                or not values[-1]
                or not np.isclose(values[:-1].sum(), values[-1], atol=0)
            ):
                return
        for cells in self._contents.cells:
            *others, label = map(cell_text, cells)
            if _TOTAL.fullmatch(label) and label not in others:
                raise DeleveError(
                    f"{self.where(len(values) - 1)}: the row {show(label)} holds the sum of "
                    f"{column}. Remove this row."
                )

    def _holds_numbers(self, index: int) -> bool:
        texts = filter(None, map(cell_text, self._contents.cells[index]))
        return any(map(readings, islice(texts, 1)))

    def _plain_numbers(self, cells: list[Any]) -> Floats | None:
        """The quick way, for a column in which no cell needs a closer look."""
        kinds = set(map(type, cells))
        if kinds == {str}:
            joined = "\n".join(cells)
            convention = self._contents.convention
            marks = {self._how.decimal} if self._how.decimal else self._trusted(convention.usual)
            if marks == {","} and "." not in joined:
                cells = [cell.replace(",", ".") for cell in cells]
            elif "." in joined and marks != {"."} and (marks or not convention.point_by_default):
                return None
            if "_" in joined:
                return None
        elif not kinds <= {int, float}:
            return None
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except (ValueError, OverflowError):
            return None

    def _trusted(self, marks: set[str]) -> set[str]:
        """Between commas, a "0,1" in another column is as likely a pair as a number."""
        if "," not in marks or self._contents.convention.delimiter != ",":
            return marks
        return {"."} if "." in marks else {".", ","}

    def _written_numbers(self, cells: list[Any], column: str) -> Floats:
        distinct = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        usual = decimal_marks(distinct)
        if not usual and any("." in cell or "," in cell for cell in distinct):
            usual = self._trusted(decimal_marks(chain.from_iterable(self._contents.cells)))
        convention = Convention(self._how.decimal, usual, self._contents.convention.delimiter)
        for cell in distinct:
            try:
                distinct[cell] = convention.number(cell)
            except DeleveError as error:
                place = f"{self.where(cells.index(cell))}, column {column}"
                raise DeleveError(f"{place}: {error}") from None
        numbers = [distinct[c] if isinstance(c, str) else convention.number(c) for c in cells]
        return np.array(numbers, dtype=float)

    def _refuse(self, column: str, rows: Sequence[int] | NDArray[Any], kind: str) -> DeleveError:
        cells = list(self._column(column))
        problems = []
        for row in rows[:_SHOWN_CELLS]:
            text = cell_text(cells[row])
            shown = shorten(text) if is_number(cells[row]) or readings(text) else show(text)
            problems.append(
                f"{self.where(row)}: {column} is {shown if text else 'empty'}, "
                f"but it must be {kind}."
            )
        if len(rows) > _SHOWN_CELLS:
            problems.append(f"{self.name}: and {len(rows) - _SHOWN_CELLS:,} more like these.")
        return DeleveError(*problems)


def is_table(value: Any) -> bool:
    """Whether a value has one of the shapes that `read_table` takes."""
    return is_keys(value) or isinstance(value, str | os.PathLike | Table) or is_python_table(value)


def read_table(
    source: Any,
    key: str,
    folder: Path | None,
    other_keys: tuple[str, ...] = (),
    expected: str | None = None,
) -> Table:
    """The table for a spec's value. `other_keys` may stand beside `data` and are left alone."""
    how = Reading()
    if is_keys(source) and not is_python_table(source):
        how = Reading.from_keys(source, key, ("data", *other_keys))
        if "data" not in source:
            raise DeleveError(f"{key}.data is missing. Give {TABLE_KIND}.")
        source = source["data"]
    if isinstance(source, Table):
        return source if how == Reading() else attrs.evolve(source, how=how)
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        with located(key):
            path = find_file(name, folder)
        return Table(name, from_file(path, name, how, expected), how)
    if is_python_table(source):
        return Table(key, from_python(source, key), how)
    raise wrong_kind(key, source, TABLE_KIND)
