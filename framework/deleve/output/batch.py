"""How a batch went, in a few lines that close with the total saving."""

from collections.abc import Iterator

from deleve.output.formats import number, safe
from deleve.output.text import warning_lines
from deleve.records import PER_UNIT_OF_TIME, BatchRecord
from deleve.wording import counted, plural


def batch_text(batch: BatchRecord) -> str:
    """The notes, the first failures, the counts and the saving."""
    paragraphs = [
        batch.title,
        "\n".join(f"Note: {note}" for note in batch.notes),
        "\n".join(warning_lines(batch.warnings)),
        "\n".join(_failures(batch)),
        "\n".join([" ".join(_counts(batch)), _saving(batch)]),
    ]
    return safe("\n\n".join(filter(None, paragraphs)))


def _failures(batch: BatchRecord) -> Iterator[str]:
    yield from batch.failures
    if more := batch.failed - len(batch.failures):
        yield f"And {more:,} more: see the columns status and message."


def _counts(batch: BatchRecord) -> Iterator[str]:
    share = "" if batch.solved == batch.count else f"{batch.solved:,} of "
    earlier = f", {batch.resumed:,} of them taken from an earlier run" if batch.resumed else ""
    yield f"Solved {share}{counted(batch.count, 'item')}{earlier}."
    if batch.unconverged:
        yield f"{batch.unconverged:,} did NOT reach the tolerance."
    if batch.skipped:
        yield f"{batch.skipped:,} had nothing to solve: see the column status."
    if batch.failed:
        yield f"{batch.failed:,} failed."
    if batch.output is not None:
        yield f"The results are in {batch.output}."


def _saving(batch: BatchRecord) -> str:
    if not batch.compared:
        return "There is no saving to report: no solved item has a present rule."
    percent = 100 * batch.saving / batch.present_cost if batch.present_cost > 0 else None
    share = f" ({percent:.1f}%)" if percent is not None and percent <= 100 else ""
    if batch.compared_totals not in (None, batch.compared):
        return "The savings are not added up: some items have a total cost, and others an average."
    unit = "in total cost" if batch.compared_totals else PER_UNIT_OF_TIME
    return (
        f"Total saving {number(batch.saving)} {unit}{share} against the present "
        f"{plural('rule', batch.compared)} of {counted(batch.compared, 'item')}."
    )
