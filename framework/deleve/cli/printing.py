"""Printing to a terminal or a pipe, whatever its encoding, and even if it is full or closed."""

import os
import sys
import unicodedata
from contextlib import suppress
from typing import TextIO

from deleve.errors import DeleveError
from deleve.output.formats import safe

_IN_ASCII = {
    "±": "+/-", "≥": ">=", "≤": "<=", "≠": "!=", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*",
    "→": "->", "∞": "inf", "…": "...", "“": '"', "”": '"', "‘": "'", "’": "'",
}  # fmt: skip


def say(text: str) -> None:
    """Print to standard output."""
    if sys.stdout is None:
        raise DeleveError("standard output cannot be written: it is closed.")
    try:
        _write(sys.stdout, text)
    except OSError as error:
        # Python would try again as it exits, and show a traceback.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise DeleveError(f"standard output cannot be written: {error.strerror}.") from error


def complain(text: str) -> None:
    """Print to standard error, if that can be done."""
    if sys.stderr is not None:
        with suppress(OSError):
            _write(sys.stderr, text)


def _write(stream: TextIO, text: str) -> None:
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
