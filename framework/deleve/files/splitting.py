"""The columns of a large text file, by arrays over its bytes and with no step for a row in Python.

This is a short cut for regular files. It declines any other, and leaves that to `delimited`, with
which it agrees on all that it takes.
"""

import csv
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Bools, Ints
from deleve.files.column import Column
from deleve.files.delimited import MAX_LINE_CHARACTERS
from deleve.files.header import is_blank

Bytes = NDArray[np.uint8]

_NEWLINE, _RETURN, _QUOTE = b'\n\r"'
_BLOCK = 1 << 18
_WORD = 8
_MOST_WORDS = 8
_MASKS = np.array([256**size - 1 for size in range(_WORD + 1)], dtype=np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# The first bytes of all the spaces of Unicode, in UTF-8.
_MAY_BE_SPACE = np.isin(np.arange(256), [*range(33), 0xC2, 0xE1, 0xE2, 0xE3])


def split(content: bytes, delimiter: str, width: int) -> tuple[Ints, list[Column]] | None:
    """The lines, from 0, and the columns of some rows in UTF-8. None if they are irregular."""
    if not delimiter.isascii() or _has_stray_marks(content):
        return None
    padded = b"".join([b"\n", content, b"\n", bytes(_WORD * _MOST_WORDS)])
    data = np.frombuffer(padded, np.uint8)
    quotes = _places(data, _QUOTE) if b'"' in content else np.zeros(0, dtype=np.int32)
    if not _quotes_enclose_cells(data, quotes, ord(delimiter)):
        return None
    borders = _places(data, _NEWLINE, ord(delimiter))
    if len(quotes):
        borders = borders[np.searchsorted(quotes, borders) % 2 == 0]
    breaks = np.flatnonzero(data[borders] == _NEWLINE)
    ends = borders[breaks]
    if np.diff(ends).max() > MAX_LINE_CHARACTERS:
        return None
    rows = np.flatnonzero(~_are_blank(padded, ends, delimiter))
    if not len(rows) or (np.diff(breaks)[rows] != width).any():
        return None
    first = breaks[rows]
    columns = [
        _column(padded, borders[first + i] + 1, borders[first + i + 1]) for i in range(width)
    ]
    lines = np.searchsorted(_places(data, _NEWLINE), ends[rows]) if len(quotes) else rows
    return lines, columns


def _has_stray_marks(content: bytes) -> bool:
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        return True
    return b"\x1a" in content or (b"\xef" in content and "\ufeff".encode() in content)


def _places(data: Bytes, one: int, other: int | None = None) -> Ints:
    """Where these bytes stand. Small blocks stay in the processor's cache."""

    def in_blocks() -> Iterator[Ints]:
        for start in range(0, len(data), _BLOCK):
            block = data[start : start + _BLOCK]
            found = block == one if other is None else (block == one) | (block == other)
            yield np.flatnonzero(found).astype(np.int32) + np.int32(start)

    return np.concatenate(list(in_blocks()))


def _quotes_enclose_cells(data: Bytes, quotes: Ints, delimiter: int) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled inside one."""
    borders = [delimiter, _NEWLINE, _RETURN, _QUOTE]
    outside = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(outside, borders).all())


def _are_blank(padded: bytes, ends: Ints, delimiter: str) -> Bools:
    """Whether each row holds nothing. Only those that begin with no letter need a closer look."""
    data, starts = np.frombuffer(padded, np.uint8), ends[:-1] + 1
    first = data[starts + (data[starts] == _QUOTE)]
    are_blank: Bools = _MAY_BE_SPACE[first] | (first == ord(delimiter)) | (first == _QUOTE)
    texts = (padded[starts[row] : ends[row + 1]].decode() for row in np.flatnonzero(are_blank))
    are_blank[are_blank] = list(map(is_blank, csv.reader(texts, delimiter=delimiter)))
    return are_blank


def _column(padded: bytes, starts: Ints, ends: Ints) -> Column:
    sizes = ends - starts
    found = _by_words(padded, starts, sizes) if sizes.max() <= _WORD * _MOST_WORDS else None
    if found is None:
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        found = Column.of([padded[start:end] for start, end in spans])
    text = b"\0".join(found.cells).decode()
    cells = text.split("\0")
    if '"' in text:
        cells = [c.rstrip("\r")[1:-1].replace('""', '"') if c[:1] == '"' else c for c in cells]
    return Column(cells, found.codes)


def _by_words(padded: bytes, starts: Ints, sizes: Ints) -> Column | None:
    """Tell cells apart by a hash of their bytes, eight at a time. None if two hashes clash."""
    everywhere = np.ndarray(len(padded) - _WORD + 1, "<u8", padded, strides=(1,))
    words = [
        everywhere[starts + offset] & _MASKS[np.clip(sizes - offset, 0, _WORD)]
        for offset in range(0, max(int(sizes.max()), 1), _WORD)
    ]
    hashes = np.zeros(len(starts), dtype=np.uint64)
    for word in words:
        hashes ^= (hashes >> np.uint64(29)) ^ word ^ (word >> np.uint64(32))
        hashes *= _MIXER
    firsts, codes = _groups(hashes)
    distinct = [word[firsts] for word in words]
    if any((own[codes] != word).any() for own, word in zip(distinct, words, strict=True)):
        return None
    joined = np.column_stack(distinct).astype("<u8").view(f"S{_WORD * len(words)}")
    return Column(joined.ravel().tolist(), codes)


def _groups(hashes: NDArray[np.uint64]) -> tuple[Ints, Ints]:
    """The first row with each hash, in order, and each row's place among those.

    With the row in the place of a hash's lowest bits a plain sort will do, which is several times
    as fast as np.unique.
    """
    low = np.uint64(2 ** len(hashes).bit_length() - 1)
    keys = np.sort(hashes & ~low | np.arange(len(hashes), dtype=np.uint64))
    rows = (keys & low).view(np.int64)
    opens = np.flatnonzero(np.r_[True, (keys[1:] ^ keys[:-1]) > low])
    firsts = np.sort(rows[opens])
    codes = np.empty(len(hashes), dtype=np.int32)
    codes[firsts] = np.arange(len(firsts))
    codes[rows] = np.repeat(codes[rows[opens]], np.diff(opens, append=len(rows)))
    return firsts, codes
