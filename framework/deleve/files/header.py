"""Finding the delimiter and the header of a table from its first rows."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from statistics import median_high
from typing import Any

from deleve.files.cells import cell_text, number_readings
from deleve.files.dates import date_readings

NumberedRow = tuple[int, list[Any]]
"""The line on which a row starts, and its cells."""

SAMPLE_ROWS = 50
_DELIMITERS = "\t;,|"
_ONE_COLUMN = "\x1f"


def plain_name(name: str) -> str:
    """A column's name with case, spaces and hyphens levelled, so that "Next State" is found."""
    return re.sub(r"[\s_-]+", "_", cell_text(name).casefold())


def is_blank(cells: Sequence[Any]) -> bool:
    """Whether a row holds nothing."""
    return not any(map(cell_text, cells))


def find_delimiter(lines: list[str], header_line: int | None, expected: str | None) -> str:
    """The delimiter under which the header has several cells and most rows have as many."""

    def merit(delimiter: str) -> tuple[float, int]:
        rows: list[NumberedRow] = []
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):  # Reading the table itself will report it.
            rows.extend((reader.line_num, cells) for cells in reader if not is_blank(cells))
        rows = [row for row in rows if row[0] >= (header_line or 0)]
        if not rows:
            return 0, 0
        start = 0 if header_line else find_header(rows, expected)
        width = len(rows[start][1])
        matching = sum(len(cells) == width for _, cells in rows[start:])
        return (matching, width) if width > 1 else (0, 0)

    merits = {mark: merit(mark) for mark in _DELIMITERS if any(mark in line for line in lines)}
    best = max(merits, key=merits.__getitem__, default=None)
    return best if best and merits[best][0] else _ONE_COLUMN


def find_header(rows: list[NumberedRow], expected: str | None) -> int:
    """Which of the first rows, none of them blank, names the columns. Those above are titles.

    It is the row that holds the `expected` name, or else the fullest row of words before the
    figures begin.
    """
    texts = [[text for text in map(cell_text, cells) if text] for _, cells in rows[:SAMPLE_ROWS]]
    if expected:
        for index, filled in enumerate(texts):
            if plain_name(expected) in map(plain_name, filled):
                return index
    has_figures = list(map(_has_figures, texts))
    usual = median_high([len(filled) for filled in compress(texts, has_figures)] or [0])
    header, width = 0, 0
    for index, filled in enumerate(texts):
        if has_figures[index]:
            if len(filled) >= max(usual, width) and (width or index):
                break
        elif len(filled) > width or (len(filled) == width and _opens_block(rows, index)):
            header, width = index, len(filled)
    return header


def _has_figures(texts: list[str]) -> bool:
    """Whether a row holds a number or a date. Many dates and no number head a column each."""
    dates = sum(bool(date_readings(text)) for text in texts)
    return 0 < dates <= 2 or any(
        number_readings(text) and not date_readings(text) for text in texts
    )


def _opens_block(rows: list[NumberedRow], index: int) -> bool:
    """Whether a row has a blank line above it and figures right below it."""
    if index + 1 == len(rows):
        return False
    (above, _), (line, _), (below, cells) = rows[index - 1 : index + 2]
    return above + 1 < line == below - 1 and any(number_readings(cell_text(cell)) for cell in cells)
