"""Getting an answer for every item, from workers or from an earlier run."""

import json
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from deleve.batches.attachments import Files, Packer
from deleve.batches.catalogue import open_batch
from deleve.batches.children import Died
from deleve.batches.dispatch import Dispatcher, dispatching
from deleve.batches.fingerprint import fingerprint
from deleve.batches.installation import Installation
from deleve.batches.items import Items
from deleve.batches.job import Job, Row, Work
from deleve.batches.journal import Journal, journal_for
from deleve.batches.notices import note_rows
from deleve.errors import DeleveError, located
from deleve.feedback import report_progress
from deleve.files import sheets
from deleve.files.text import files_named_in
from deleve.files.writing import check_not_read
from deleve.output.answers import KILLED, failure
from deleve.runs.template import Template

# How many of the first items are looked at to tell the spec's faults from theirs.
SAMPLE = 100


class Workplace(NamedTuple):
    """Where the work is done: by so many workers here, on an executor, or on a Dask cluster."""

    workers: int | None
    executor: Executor | None
    scheduler: str | None


@contextmanager
def answered(
    template: Template, source: Any, work: Work, place: Workplace, output: Path | None
) -> Iterator[tuple[Items, Journal, int]]:
    """The items, their answers, and how many of those an earlier run for `output` had left."""
    workers, executor, scheduler = place
    packer, code = Packer(template.spec.folder), _installation(template)
    with (
        dispatching(executor, scheduler, workers, code) as dispatcher,
        open_batch(template, source) as (shared, items),
    ):
        _check_output(output, template, items)
        # If no item of a catalogue has records, there is nothing to try the spec with.
        if shared is template or any(item.fault is None for item in items):
            _check_spec(shared, items)
        note_rows(items, shared)
        inputs = fingerprint(shared, items, packer, code) if output else ""
        with journal_for(output, inputs) as journal:
            resumed = len(journal)
            is_here = executor is None and scheduler is None
            _solve(shared, work, items, journal, dispatcher, None if is_here else packer)
            yield items, journal, resumed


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
    sample = list(islice((item.changes for item in items if item.fault is None), SAMPLE))
    # The items may supply a key that the spec lacks, even if the first of them do not.
    keys = ["{}.{}".format(*column.parts) for column in items.header.columns]
    supplied = re.compile(rf"({'|'.join(map(re.escape, keys))})\b")
    problems = [
        problem for problem in _problems(template, {}) if not (keys and supplied.search(problem))
    ]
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
    work: Work,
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
        (number, json.dumps(failure(item.status, item.fault)))
        for number, item in enumerate(items)
        if item.fault is not None
    )
    done = len(journal)
    report_progress("Solving", done, items.count)
    job = Job(template, files_in(template.spec.tables()), work)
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
