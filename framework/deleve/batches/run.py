"""A batch from start to end."""

import json
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from itertools import chain, islice
from pathlib import Path
from typing import Any

from deleve.batches.attachments import Files, Packer
from deleve.batches.children import Died
from deleve.batches.dispatch import Dispatcher, dispatching
from deleve.batches.fingerprint import fingerprint
from deleve.batches.installation import Installation
from deleve.batches.items import Item, Items, open_items
from deleve.batches.job import Job, Row
from deleve.batches.journal import Journal, journal_for
from deleve.batches.notices import note_columns, note_rows
from deleve.batches.tally import Tally
from deleve.errors import DeleveError, located
from deleve.feedback import collecting_remarks, report_progress
from deleve.files import sheets
from deleve.files.text import files_named_in
from deleve.files.writing import StrPath, check_not_read, check_writable
from deleve.output.answers import BAD_INPUT, KILLED, Layout, failure
from deleve.results import Batch
from deleve.runs.template import Template, read_template
from deleve.values import is_number

# How many of the first items are looked at to tell the spec's faults from theirs.
SAMPLE = 100
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def batch(
    source: Any,
    items: Any,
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
    override keys by name. With `output` the rows go to that file, and a run that was stopped is
    resumed. Without it they are in the result. A row that fails says so in its `status`.

    The work is done by so many `workers` on this machine, by default one for each core, or on any
    `executor`, or on the Dask cluster at the address `scheduler`.
    """
    if output is not None:
        check_writable(output, sheets.SUFFIXES)
    path = None if output is None else Path(output)
    with collecting_remarks() as remarks:
        template = read_template(source, overrides, solver)
        packer = Packer(template.spec.folder)
        with (
            dispatching(executor, scheduler, workers, _installation(template)) as dispatcher,
            open_items(items, template) as table,
        ):
            _check_output(path, template, table)
            _check_spec(template, table)
            note_rows(table, template)
            inputs = fingerprint(template, table, packer) if path else ""
            with journal_for(path, inputs) as journal:
                resumed = len(journal)
                is_here = executor is None and scheduler is None
                _solve(template, table, journal, dispatcher, None if is_here else packer)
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


def _installation(template: Template) -> Installation:
    with located(template.spec.source):
        is_installed = template.instance is None
        return Installation.here(template.spec.model if is_installed else template.plugin_class())


def _check_output(path: Path | None, template: Template, items: Items) -> None:
    if path is None:
        return
    sheets.check_fits(path, items.count)
    if items.path and path.exists() and path.samefile(items.path):
        raise DeleveError(f"{path}: this is the file of the items. Choose another name.")
    named = (files_named_in(item.changes, template.spec.folder).values() for item in items)
    check_not_read(path, chain(template.spec.data_files(), chain.from_iterable(named)))


def _check_spec(template: Template, items: Items) -> None:
    """Refuse a spec with a fault that the items do not mend, rather than fail every row."""
    sample = [item.changes for item in islice(items, SAMPLE)]
    # The items may supply a key that the spec lacks, even if the first of them do not.
    keys = ["{}.{}".format(*column.parts) for column in items.header.columns]
    supplied = re.compile(rf"({'|'.join(map(re.escape, keys))})\b")
    problems = [problem for problem in _problems(template, {}) if not supplied.search(problem)]
    for changes in sample:
        if not problems:
            return
        remaining = _problems(template, changes)
        problems = [problem for problem in problems if problem in remaining]
    if problems:
        with located(template.spec.source):
            raise DeleveError(*problems)


def _problems(template: Template, changes: Mapping[str, Any]) -> tuple[str, ...]:
    try:
        template.problem(changes)
    except DeleveError as error:
        return error.problems
    return ()


def _solve(
    template: Template,
    items: Items,
    journal: Journal,
    dispatcher: Dispatcher,
    packer: Packer | None,
) -> None:
    """Give every item an answer in the journal. With a `packer`, data files travel along."""

    def files_in(value: Any) -> Files:
        return packer.files_in(value) if packer else {}

    def unanswered() -> Iterator[Row]:
        for number, item in enumerate(items):
            if item.fault is None and number not in journal:
                yield Row(number, item.changes, files_in(item.changes))

    journal.record(
        (number, json.dumps(failure(BAD_INPUT, item.fault)))
        for number, item in enumerate(items)
        if item.fault is not None
    )
    done = len(journal)
    report_progress("Solving", done, items.count)
    job = Job(template, files_in([template.spec.parameters, template.spec.strategy]))
    for answers in dispatcher.run(job, unanswered()):
        journal.record((row.number, _as_json(answer)) for row, answer in answers)
        report_progress("Solving", done := done + len(answers), items.count)


def _as_json(answer: str | Died) -> str:
    if isinstance(answer, str):
        return answer
    message = (
        f"two worker processes in turn ended on this row, the last with {answer.cause}. "
        "It may need more memory than there is, or the model's code may have a fault."
    )
    return json.dumps(failure(KILLED, message))


def _deliver(
    items: Items, journal: Journal, path: Path | None
) -> tuple[list[dict[str, Any]], Tally]:
    """Put each answer beside its item, in the file or else in a list, and add them up."""
    layout, tally = Layout(items.columns, journal), Tally()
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


def _cells(item: Item, items: Items, is_csv: bool) -> list[Any]:
    """An item's cells as typed, but with a parameter such as "1,5" as the number it was read as."""
    cells = list(item.cells)
    for column in items.header.columns:
        cell, value = cells[column.index], item.changes.get(column.key)
        if isinstance(cell, str) and is_number(value):
            reads_the_same = is_csv and _PLAIN_NUMBER.fullmatch(cell) and float(cell) == value
            cells[column.index] = cell if reads_the_same else value
    return cells
