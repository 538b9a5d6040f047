"""How any layer tells the user something without printing: notes, warnings and progress."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

ProgressListener = Callable[[str, float, float | None], None]


@attrs.frozen
class Remarks:
    """The notes and the warnings of some work, each once, in the order in which they were made."""

    notes: list[str] = attrs.field(factory=list)
    warnings: list[str] = attrs.field(factory=list)

    def repeat(self) -> None:
        """Make them again, for the work that is now under way."""
        for text in self.notes:
            note(text)
        for text in self.warnings:
            warn(text)


_remarks: ContextVar[Remarks | None] = ContextVar("remarks", default=None)
_listener: ContextVar[ProgressListener | None] = ContextVar("listener", default=None)


def note(text: str) -> None:
    """Add a remark to the answer being computed, such as that a row was rescaled."""
    remarks = _remarks.get()
    _add(text, remarks.notes if remarks else None)


def warn(text: str) -> None:
    """Add a reason to doubt that the answer being computed fits the user's real problem.

    Say what may be wrong, how much it may matter, and the mend. A sound spec gets no warning.
    """
    remarks = _remarks.get()
    _add(text, remarks.warnings if remarks else None)


def _add(text: str, kept: list[str] | None) -> None:
    if kept is None:
        logging.getLogger("deleve").warning("%s", text)
    elif text not in kept:
        kept.append(text)


@contextmanager
def collecting_remarks() -> Iterator[Remarks]:
    """Gather the notes and warnings made inside."""
    token = _remarks.set(remarks := Remarks())
    try:
        yield remarks
    finally:
        _remarks.reset(token)


def report_progress(stage: str, done: float = 0, total: float | None = None) -> None:
    """Say how far the work is. `total` is None where it is not known."""
    if listener := _listener.get():
        listener(stage, done, total)


@contextmanager
def watching_progress(listener: ProgressListener | None) -> Iterator[None]:
    """Send the progress reported inside to `listener`, or nowhere."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
