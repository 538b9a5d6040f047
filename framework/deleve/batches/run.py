"""A batch from start to end."""

import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from deleve.batches.answering import Workplace, answered
from deleve.batches.items import ItemRow, Items
from deleve.batches.job import solved
from deleve.batches.journal import Journal
from deleve.batches.notices import note_columns
from deleve.batches.tally import Tally
from deleve.feedback import collecting_remarks, report_progress
from deleve.files import sheets
from deleve.files.writing import StrPath, check_writable
from deleve.output.answers import AnswerColumns
from deleve.results import Batch
from deleve.runs.template import read_template
from deleve.values import is_number

_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def batch(
    source: Any,
    items: Any = None,
    output: StrPath | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **solver: Any,
) -> Batch:
    """Solve a spec, or a plugin's parameters, once for each of `items`.

    `items` are rows as dicts, a DataFrame, or the path of a CSV or xlsx file, whose columns
    override keys by name. A spec with items of its own, such as sales records, needs none.

    With `output` the rows go to that file, and a run that was stopped is resumed. Without it they
    are in the result. A row that fails says so in its `status`.

    The work is done by so many `workers` on this machine, by default one for each core, or on any
    `executor`, or on the Dask cluster at the address `scheduler`.
    """
    if output is not None:
        check_writable(output, sheets.SUFFIXES)
    path = None if output is None else Path(output)
    with collecting_remarks() as remarks:
        template = read_template(source, overrides, solver)
        place = Workplace(workers, executor, scheduler)
        with answered(template, items, solved, place, path) as (table, journal, resumed):
            rows, tally = _deliver(table, journal, path)
    return Batch(
        model=template.spec.model,
        title=template.spec.title,
        output=None if path is None else str(output),
        resumed=resumed,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        rows=rows,
        **tally.totals(),
    )


def _deliver(
    items: Items, journal: Journal, path: Path | None
) -> tuple[list[dict[str, Any]], Tally]:
    """Put each answer beside its item, in the file or else in a list, and add them up."""
    layout, tally = AnswerColumns(items.columns, journal), Tally()
    note_columns(items, layout)
    is_csv = path is not None and path.suffix.lower() == ".csv"

    def rows() -> Iterator[list[Any]]:
        for number, (item, answer) in enumerate(zip(items, journal, strict=True)):
            if number % 1000 == 0:
                report_progress("Writing", number, items.count)
            tally.add(items.place(item), answer)
            yield layout.row(_cells(item, items, is_csv), answer)

    if path is None:
        return [dict(zip(layout.header, row, strict=True)) for row in rows()], tally
    sheets.write_rows(path, layout.header, rows())
    return [], tally


def _cells(item: ItemRow, items: Items, is_csv: bool) -> list[Any]:
    """An item's cells as typed, but with a parameter such as "1,5" as the number it was read as."""
    cells = list(item.cells)
    for column in items.header.columns:
        cell, value = cells[column.index], item.changes.get(column.key)
        if isinstance(cell, str) and is_number(value):
            reads_the_same = is_csv and _PLAIN_NUMBER.fullmatch(cell) and float(cell) == value
            cells[column.index] = cell if reads_the_same else value
    return cells
