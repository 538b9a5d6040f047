"""The rows of a text file with delimiters.

Lines and rows pass in chunks, so that an ordinary row costs no step in Python.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, compress, islice
from typing import IO

from deleve.errors import DeleveError
from deleve.files.header import NumberedRow
from deleve.files.text import reading

MAX_LINE_CHARACTERS = 100_000
# Few enough that the rows die young, before the garbage collector has looked at them often.
CHUNK_ROWS = 250
# Joined files keep their byte-order marks, DOS its sign for the end, and a pasted table its fences.
STRAY_MARKS = ("\ufeff", "\x1a", "```")
_STRAY = re.compile(r"^[\ufeff\x1a]+|[\ufeff\x1a]+\Z|^```\w*(?=\s*$)")
_LINE_END = re.compile(r"\r\n?|\n")


def lines_of(file: IO[str], name: str) -> Iterator[str]:
    """The lines of a file that was opened with `newline=""`."""
    return chain.from_iterable(_line_chunks(file, name))


def _line_chunks(file: IO[str], name: str) -> Iterator[list[str]]:
    count = 0
    with reading(name):
        while text := file.read(MAX_LINE_CHARACTERS // 2) + file.readline(MAX_LINE_CHARACTERS + 1):
            lines = io.StringIO(text, newline="").readlines()
            count += len(lines)
            if len(lines[-1]) > MAX_LINE_CHARACTERS:
                raise DeleveError(
                    f"{name}, line {count} is longer than the limit of "
                    f"{MAX_LINE_CHARACTERS:,} characters. Is this a table?"
                )
            is_marked = any(mark in text for mark in STRAY_MARKS)
            yield [_STRAY.sub("", line) for line in lines] if is_marked else lines


def delimited_rows(lines: Iterator[str], name: str, delimiter: str) -> Iterator[NumberedRow]:
    """The rows that are not blank, each with the line on which it starts."""
    return chain.from_iterable(_row_chunks(lines, name, delimiter))


def _row_chunks(lines: Iterator[str], name: str, delimiter: str) -> Iterator[Iterator[NumberedRow]]:
    # Strict, because otherwise a quote that is never closed swallows the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        first = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, CHUNK_ROWS))
        except csv.Error:
            raise DeleveError(
                f"{name}, line {_starts(rows, first)[-1]}: a quote is not closed, or text follows "
                'it. Put quotes round the whole cell, and double any inside it: "a 5"" pipe".'
            ) from None
        if not rows:
            return
        starts: Sequence[int] = range(first, reader.line_num + 1)
        if len(starts) != len(rows):
            starts = _starts(rows, first)
        yield compress(zip(starts, rows, strict=False), map(str.strip, map("".join, rows)))


def _starts(rows: list[list[str]], first: int) -> list[int]:
    """The line on which each row starts, and the next one too. A cell may hold line ends."""
    heights = (1 + len(_LINE_END.findall(" ".join(cells))) for cells in rows)
    return list(accumulate(heights, initial=first))
