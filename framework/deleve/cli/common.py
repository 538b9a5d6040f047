"""What the commands share: options, exit statuses, printing and the progress bar."""

import json
import os
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

from deleve.errors import DeleveError
from deleve.feedback import watching_progress
from deleve.output.formats import safe
from deleve.spec.overrides import parse_set

FAULT = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
ROWS_FAILED = 4
INTERRUPTED = 130

_IN_ASCII = {
    "±": "+/-", "≥": ">=", "≤": "<=", "≠": "!=", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*",
    "→": "->", "∞": "inf", "…": "...", "“": '"', "”": '"', "‘": "'", "’": "'",
}  # fmt: skip


def _overrides(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, Any]:
    return dict(map(parse_set, texts))


spec_argument = click.argument("spec")
set_option = click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_overrides,
    help="Override a parameter, or another key such as objective.horizon. May be repeated.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def say(text: str) -> None:
    """Print to standard output, whatever its encoding."""
    with printing():
        _write(sys.stdout, text)


@contextmanager
def printing() -> Iterator[None]:
    """Take an `OSError` raised inside for one of standard output."""
    try:
        yield
    except OSError as error:
        # Python would try again as it exits, and show a traceback.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise DeleveError(f"standard output cannot be written: {error.strerror}.") from error


def complain(text: str) -> None:
    """Print to standard error."""
    with suppress(OSError):
        _write(sys.stderr, text)


def print_json(data: Any) -> None:
    """Print strict JSON."""
    say(json.dumps(data, allow_nan=False))


@contextmanager
def progress() -> Iterator[None]:
    """Show a bar on a terminal if the work inside takes over two seconds."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from deleve.cli.bar import Bar

    with Bar() as bar, watching_progress(bar.update):
        yield


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        raise OSError(0, "it is closed")
    text, encoding = safe(text), stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = "".join(
            _encodable(letter, encoding) for letter in unicodedata.normalize("NFC", text)
        )
    stream.write(text + "\n")
    stream.flush()


def _encodable(letter: str, encoding: str) -> str:
    escaped = letter.encode(encoding, "backslashreplace").decode(encoding)
    return letter if escaped == letter else _IN_ASCII.get(letter, escaped)
