"""How any layer tells the user something without knowing about printing: notes and progress."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

ProgressListener = Callable[[str, float, float | None], None]

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_listener: ContextVar[ProgressListener | None] = ContextVar("listener", default=None)


def note(text: str) -> None:
    """Add a remark to the answer being computed, such as that a row was rescaled."""
    notes = _notes.get()
    if notes is None:
        logging.getLogger("deleve").warning("%s", text)
    elif text not in notes:
        notes.append(text)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Gather the notes made inside."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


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
