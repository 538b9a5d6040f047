"""The items of a batch, read once from a file or from Python and gone through several times."""

import os
import pickle
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import attrs

from deleve.batches.header import Header, read_header
from deleve.errors import DeleveError, located
from deleve.feedback import Remarks, collecting_remarks, report_progress
from deleve.files.contents import from_python, is_python_table
from deleve.files.convention import Convention
from deleve.files.rows import OpenTable, TableOptions, open_rows
from deleve.files.summaries import RunningSums
from deleve.files.text import find_file
from deleve.files.writing import writing
from deleve.output.answers import BAD_INPUT
from deleve.plugin import Catalogue
from deleve.runs.template import Template
from deleve.values import show, wrong_kind

_READING_KEY = re.compile(r'(decimal|sheet)(?= = ")|(?<=give )header_line|(?<=key )encoding')


class ItemRow(NamedTuple):
    """A row: its cells as typed, and the keys that they change or why it is not solved."""

    line: int | str
    """Where it stands, or its name if it is one of the spec's own."""
    cells: Sequence[Any]
    changes: dict[str, Any]
    fault: str | None = None
    status: str = BAD_INPUT
    """Its status if it has a fault."""


@attrs.frozen
class Items:
    """A table of items. `path` is None for rows from Python."""

    name: str
    path: Path | None
    columns: tuple[str, ...]
    header: Header
    count: int
    _rows: Callable[[], Iterator[ItemRow]]

    def __iter__(self) -> Iterator[ItemRow]:
        return self._rows()

    def place(self, item: ItemRow) -> str:
        """Where an item stands, for messages."""
        unit = "item" if isinstance(item.line, str) else "line" if self.path else "row"
        return f"{self.name}, {unit} {item.line}"


@contextmanager
def open_items(source: Any, template: Template, catalogue: Catalogue | None) -> Iterator[Items]:
    """Items from a path, `{"data": path, ...}`, rows as dicts or a DataFrame.

    A file's rows are copied to a temporary one. That keeps them out of memory, and safe from
    whoever edits the file while the batch runs.
    """
    how = TableOptions()
    header_of = partial(
        read_header, spec=template.spec, plugin=template.plugin_class(), catalogue=catalogue
    )
    if isinstance(source, Mapping) and "data" in source and not is_python_table(source):
        source, how = source["data"], TableOptions.from_keys(source, "", ("data",))
    if not isinstance(source, str | os.PathLike):
        yield _in_memory(source, how, header_of)
        return
    name = os.fspath(source)
    path = find_file(name, None)
    with ExitStack() as cleanup:
        with _naming_options(), open_rows(path, how, name) as table:
            with located(name):
                header = header_of(table.columns)
            with writing("a temporary copy of the items"):
                spool = cleanup.enter_context(_spool())
                count = _copy(table, header, spool)
        if not count:
            raise DeleveError(f"{name}: the table has a header but no rows.")
        yield Items(name, path, table.columns, header, count, partial(_spooled, spool, count))


@contextmanager
def _spool() -> Iterator[IO[bytes]]:
    spool = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        yield spool
    finally:
        with suppress(OSError):  # On a full disk, closing fails as the writing did.
            spool.close()


def _copy(table: OpenTable, header: Header, spool: IO[bytes]) -> int:
    count, convention, sums = 0, header.convention(table.convention), RunningSums()
    for count, (line, cells, error) in enumerate(table.with_faults(), start=1):
        if error is None:
            item = _item(line, cells, header, convention)
            if label := sums.label_of_total(cells, item.changes):
                item = ItemRow(
                    line, cells, {}, f"{show(label)} sums up the items. Remove this row."
                )
        else:
            fault = str(error).removeprefix(f"{table.name}, line {line}: ")
            item = ItemRow(line, cells[: len(table.columns)], {}, _with_option(fault))
        pickle.dump(tuple(item), spool)
        if count % 1000 == 0:
            report_progress(f"Reading {table.name}", count)
    spool.flush()
    return count


def _spooled(spool: IO[bytes], count: int) -> Iterator[ItemRow]:
    spool.seek(0)
    return (ItemRow(*pickle.load(spool)) for _ in range(count))


def _in_memory(
    source: Any, how: TableOptions, header_of: Callable[[Sequence[str]], Header]
) -> Items:
    if isinstance(source, Iterable) and not is_python_table(source):
        source = list(source)
    if not is_python_table(source):
        raise wrong_kind("items", source, "a file's path, a DataFrame, or one or more dicts")
    table = from_python(source, "items")
    with located("items"):
        header = header_of(table.names)
    convention = header.convention(attrs.evolve(table.convention, stated=how.decimal))
    rows = enumerate(zip(*table.cells, strict=True))
    items = [_item(number, cells, header, convention) for number, cells in rows]
    return Items("items", None, table.names, header, len(items), items.__iter__)


def _item(line: int, cells: Sequence[Any], header: Header, convention: Convention) -> ItemRow:
    try:
        return ItemRow(line, cells, header.overrides(cells, convention))
    except DeleveError as error:
        return ItemRow(line, cells, {}, _with_option(str(error)))


@contextmanager
def _naming_options() -> Iterator[None]:
    """The reader's advice is for a table in a spec, whose keys are options of the batch command."""
    try:
        with collecting_remarks() as remarks:
            yield
    except DeleveError as error:
        raise DeleveError(*map(_with_option, error.problems)) from error.__cause__
    Remarks([*map(_with_option, remarks.notes)], [*map(_with_option, remarks.warnings)]).repeat()


def _with_option(message: str) -> str:
    key = _READING_KEY.search(message)
    return f"{message} The command's option is --{key[0].replace('_', '-')}." if key else message
