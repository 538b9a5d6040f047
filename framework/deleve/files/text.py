"""The one reader of text files, in the encodings that editors and spreadsheets save."""

import codecs
import math
import os
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain
from pathlib import Path
from unicodedata import normalize

from deleve.errors import DeleveError, suggestion
from deleve.feedback import note, warn
from deleve.values import shorten, show

_BLOCK = 1 << 20
_MOST_NAMED = 1000
_MARKS = (  # The longer marks come first, since that of UTF-32 begins like that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GARBLED = re.compile(r"[¡-ÿ]{4,}|(?<![\w°])[¡-ÿ]{2,3}(?!\w)")
_ESCAPES = str.maketrans(dict(zip("\t\n\r\b\f\x1b", (f"/{c}" for c in "tnrbfe"), strict=True)))


_copies: ContextVar[Mapping[str, Path] | None] = ContextVar("copies", default=None)


@contextmanager
def standing_in(copies: Mapping[str, Path]) -> Iterator[None]:
    """Let these files stand in for those so named in a spec, on a worker that lacks them."""
    token = _copies.set(copies)
    try:
        yield
    finally:
        _copies.reset(token)


def find_file(name: str | os.PathLike[str], folder: Path | None) -> Path:
    """The file that a spec names, relative to its folder. Windows' backslashes work anywhere."""
    text = os.fspath(name)
    if (copies := _copies.get()) and text in copies:
        return copies[text]
    if path := _existing(text, folder):
        return path
    if (mended := text.translate(_ESCAPES)) != text:
        raise DeleveError(
            f"there is no file {show(text)}: in double quotes, a backslash starts an escape. "
            f"Write {show(mended)}."
        )
    path = Path(folder or "", text.replace("\\", "/"))
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except (OSError, ValueError):
        neighbours = []
    hint = suggestion(shorten(path.name), neighbours)
    mend = " Paths are relative to the spec." if folder else " Check the name and the folder."
    raise DeleveError(f"there is no file {show(text)}.{hint or mend}")


def files_named_in(value: object, folder: Path | None) -> dict[str, Path]:
    """Each text in a spec's value that names a file. Only a plugin knows which are meant to."""
    if isinstance(value, str | os.PathLike):
        path = _existing(os.fspath(value), folder)
        return {os.fspath(value): path} if path and path.is_file() else {}
    found: dict[str, Path] = {}
    # A longer list is a table's rows or one of its columns, and the disk is not asked about each.
    if isinstance(value, Mapping | list | tuple) and len(value) <= _MOST_NAMED:
        for part in value.values() if isinstance(value, Mapping) else value:
            found |= files_named_in(part, folder)
    return found


def _existing(text: str, folder: Path | None) -> Path | None:
    slashed = text.replace("\\", "/")
    spellings = (text, normalize("NFD", slashed), normalize("NFC", slashed), slashed)
    for spelling in dict.fromkeys(spellings):
        path = Path(spelling) if folder is None or text.startswith("~/") else folder / spelling
        with suppress(OSError, ValueError, RuntimeError):  # Some text is no path at all.
            if (path := path.expanduser()).exists():
                return path
    return None


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the system's refusals to read a file into plain messages."""
    try:
        yield
    except OSError as error:
        raise DeleveError(f"{name}: cannot be read: {error.strerror or error}.") from None


def check_file(path: Path, name: str, limit: float = math.inf) -> None:
    """Refuse what is not an ordinary file of at most `limit` bytes."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise DeleveError(f"{name}: this is {kind}. Give the name of a file.")
    if status.st_size > limit:
        raise DeleveError(
            f"{name}: the file has {status.st_size / 1e6:,.1f} MB, "
            f"and the limit is {limit / 1e6:,.0f} MB."
        )


def find_encoding(path: Path, name: str, stated: str | None = None) -> str:
    """An encoding in which the whole file can be read. Only Windows-1252 is a guess."""
    with path.open("rb") as file:
        marked = _marked_encoding(start := file.read(4096))
        encoding = marked or stated or "utf-8"
        blocks = chain([start], iter(partial(file.read, _BLOCK), b""))
        if encoding.startswith("utf-8") and all(b.isascii() and b"\0" not in b for b in blocks):
            return encoding
    if (line := _first_bad_line(path, encoding)) is None:
        return encoding
    mend = 'save the file as UTF-8, or for a table give a key such as encoding = "cp1250"'
    if not (marked or stated or _is_mostly_utf8(path) or _first_bad_line(path, "cp1252")):
        read = f"{name} is not in UTF-8 (line {line}) and was read as Windows-1252"
        if word := _garbled_word(path):
            warn(f"{read}, which gives {show(word)}. It seems to be in another alphabet: {mend}.")
        else:
            note(f"{read}. If names look wrong, {mend}.")
        return "cp1252"
    raise DeleveError(
        f"{name}: line {line} is not text in {encoding.removesuffix('-sig').upper()}, or holds a "
        f"null character. Retype that line, or {mend}."
    )


def _is_mostly_utf8(path: Path) -> bool:
    """Whether a few stray bytes spoil a file, all of whose accents Windows-1252 would garble."""
    with path.open("rb") as file:
        text = file.read(_BLOCK).decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray > stray


def _garbled_word(path: Path) -> str | None:
    """A word that no language of Windows-1252 would have, as Russian or Chinese come out in it."""
    with path.open("rb") as file:
        found = _GARBLED.search(file.read(_BLOCK).decode("cp1252"))
    return found and found[0]


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of plain letters and digits.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with path.open("rb") as file:
        try:
            for block in iter(partial(file.read, _BLOCK), b""):
                text = decoder.decode(block)
                if (zero := text.find("\0")) >= 0:
                    return line + text.count("\n", 0, zero)
                line += text.count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object.count(b"\n", 0, error.start)
        except UnicodeError:
            return line
    return None


def read_text(path: Path, name: str, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends and without marks.

    Accents are joined to their letters, as in tables, so that names which look alike are alike.
    """
    with reading(name):
        check_file(path, name, limit)
        text = path.read_text(find_encoding(path, name))
    return normalize("NFC", re.sub(r"\A\ufeff+", "", text).removesuffix("\x1a"))
