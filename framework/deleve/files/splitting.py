"""The columns of a large text file, by arrays over its bytes and with no step for a row in Python.

This is a short cut for regular files. It declines any other, and leaves that to `delimited`, with
which it agrees on all that it takes.
"""

import csv
from functools import reduce
from itertools import pairwise
from operator import or_

import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Bools, Ints
from deleve.files.coded import CodedColumn
from deleve.files.delimited import MAX_LINE_CHARACTERS, STRAY_MARKS
from deleve.files.header import is_blank

Bytes = NDArray[np.uint8]

_NEWLINE, _RETURN, _QUOTE = b'\n\r"'
_BLOCK = 1 << 18
_WORD = 8
_MOST_WORDS = 8
_PADDING = bytes(_WORD * _MOST_WORDS)
_MASKS = np.array([256**size - 1 for size in range(_WORD + 1)], dtype=np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# The first bytes of all the spaces of Unicode, in UTF-8.
_MAY_BE_SPACE = np.isin(np.arange(256), [*range(33), 0xC2, 0xE1, 0xE2, 0xE3])


def split(content: bytes, delimiter: str, width: int) -> tuple[Ints, list[CodedColumn]] | None:
    """The lines, from 0, and the columns of some rows in UTF-8. None if they are irregular."""
    if not delimiter.isascii() or _has_stray_marks(content):
        return None
    padded = b"".join([b"\n", content, b"\n", _PADDING])
    data = np.frombuffer(padded, np.uint8)
    borders = _places(data, [_NEWLINE, ord(delimiter), *[_QUOTE] * (b'"' in content)])
    marks = data.take(borders)
    newlines = borders[marks == _NEWLINE]
    if (is_quote := marks == _QUOTE).any():
        if not _quotes_enclose_cells(data, borders[is_quote], ord(delimiter)):
            return None
        is_outside = ~(np.logical_xor.accumulate(is_quote) | is_quote)
        borders, marks = borders[is_outside], marks[is_outside]
    breaks = np.flatnonzero(marks == _NEWLINE)
    ends = borders[breaks]
    if np.diff(ends).max() > MAX_LINE_CHARACTERS:
        return None
    rows = np.flatnonzero(~_are_blank(padded, ends, delimiter))
    if not len(rows) or (np.diff(breaks)[rows] != width).any():
        return None
    first = breaks[rows]
    edges = (borders[place:].take(first) for place in range(width + 1))
    columns = [_column(padded, before + 1, after) for before, after in pairwise(edges)]
    lines = rows if len(newlines) == len(ends) else np.searchsorted(newlines, ends[rows])
    return lines, columns


def coded_text(text: str) -> CodedColumn:
    """The column whose cells the null character parts."""
    padded = b"".join([b"\0", text.encode(errors="replace"), b"\0", _PADDING])
    edges = _places(np.frombuffer(padded, np.uint8)[: -len(_PADDING)], [0])
    return _column(padded, edges[:-1] + 1, edges[1:], is_quoted=False)


def _has_stray_marks(content: bytes) -> bool:
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        return True
    # The search for one byte is far quicker than that for several.
    return any(mark[:1] in content and mark in content for mark in map(str.encode, STRAY_MARKS))


def _places(data: Bytes, sought: list[int]) -> Ints:
    """Where these bytes stand. Small blocks stay in the processor's cache."""

    def in_block(start: int) -> Ints:
        found = reduce(or_, (data[start : start + _BLOCK] == byte for byte in sought))
        return np.flatnonzero(found).astype(np.int32) + np.int32(start)

    return np.concatenate(list(map(in_block, range(0, len(data), _BLOCK))))


def _quotes_enclose_cells(data: Bytes, quotes: Ints, delimiter: int) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled inside one."""
    borders = [delimiter, _NEWLINE, _RETURN, _QUOTE]
    outside = data.take(np.r_[quotes[::2] - 1, quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and bool(np.isin(np.arange(256), borders).take(outside).all())


def _are_blank(padded: bytes, ends: Ints, delimiter: str) -> Bools:
    """Whether each row holds nothing. Only those that begin with no letter need a closer look."""
    data, starts = np.frombuffer(padded, np.uint8), ends[:-1] + 1
    first = data.take(starts + (data.take(starts) == _QUOTE))
    are_blank: Bools = _MAY_BE_SPACE.take(first) | (first == ord(delimiter)) | (first == _QUOTE)
    texts = (padded[starts[row] : ends[row + 1]].decode() for row in np.flatnonzero(are_blank))
    are_blank[are_blank] = list(map(is_blank, csv.reader(texts, delimiter=delimiter)))
    return are_blank


def _column(padded: bytes, starts: Ints, ends: Ints, is_quoted: bool = True) -> CodedColumn:
    sizes = ends - starts
    found = _by_words(padded, starts, sizes) if sizes.max() <= _WORD * _MOST_WORDS else None
    if found is None:
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        found = CodedColumn.of([padded[start:end] for start, end in spans])
    text = b"\0".join(found.cells).decode()
    cells = text.split("\0")
    if is_quoted and '"' in text:
        cells = [c.rstrip("\r")[1:-1].replace('""', '"') if c[:1] == '"' else c for c in cells]
    return CodedColumn(cells, found.codes)


def _by_words(padded: bytes, starts: Ints, sizes: Ints) -> CodedColumn | None:
    """Tell cells apart by a hash of their bytes, eight at a time. None if two hashes clash."""
    words = _words(padded, starts, sizes)
    # In a sorted file most rows repeat the one above.
    is_new = np.r_[True, np.logical_or.reduce([word[1:] != word[:-1] for word in words])]
    runs = np.flatnonzero(is_new) if is_new.mean() < 0.5 else None
    words = words if runs is None else [word[runs] for word in words]
    hashes = words[0] * _MIXER
    for word in words[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(32)) ^ word) * _MIXER
    firsts, codes = _groups((hashes ^ (hashes >> np.uint64(32))) * _MIXER)
    distinct = [word[firsts] for word in words]
    if any((own.take(codes) != word).any() for own, word in zip(distinct, words, strict=True)):
        return None
    joined = np.column_stack(distinct).astype("<u8").view(f"S{_WORD * len(words)}")
    codes = codes if runs is None else np.repeat(codes, np.diff(runs, append=len(starts)))
    return CodedColumn(joined.ravel().tolist(), codes)


def _words(padded: bytes, starts: Ints, sizes: Ints) -> list[NDArray[np.uint64]]:
    """The first eight bytes of every cell, the next eight, and so on, with zeros past its end."""
    count = max(-(-int(sizes.max()) // _WORD), 1)
    width = count * _WORD
    everywhere = np.ndarray(len(padded) - width + 1, f"V{width}", padded, strides=(1,))
    words = list(everywhere[starts].view("<u8").reshape(-1, count).T)
    for at in range(int(sizes.min()) // _WORD, count):
        words[at] &= _MASKS.take(sizes - at * _WORD, mode="clip")
    return words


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
