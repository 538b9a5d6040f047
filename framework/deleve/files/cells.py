"""Text and numbers in a table's cells, as people in different countries write them.

A cell such as 1,234 has two readings, between which `convention` chooses.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_LONGEST_NUMBER = 400
_SIGNS = str.maketrans("−–\xa0\u202f\u2009’－．，％０１２３４５６７８９", "--   '-.,%0123456789")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")
_FRACTION = re.compile(r"([+-]?[0-9]+) ?/ ?([0-9]+)")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands} '])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?[0-9]+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def cell_text(cell: object) -> str:
    """A cell as text, without the spaces around it. A whole number has no decimals.

    An accent may be a character of its own or part of its letter. Both look and read the same.
    """
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return "" if cell is None else str(cell)


def cell_texts(cells: list[Any]) -> list[str]:
    """The `cell_text` of many cells."""
    is_plain = set(map(type, cells)) == {str} and all(map(str.isascii, cells))
    return list(map(str.strip if is_plain else cell_text, cells))


def number_readings(text: str) -> dict[str, float]:
    """The number that a text stands for under each decimal mark that makes sense of it."""
    if len(text) > _LONGEST_NUMBER:
        return {}
    text = text.translate(_SIGNS).strip()
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    if fraction := _FRACTION.fullmatch(text):
        above, below = map(float, fraction.groups())
        return dict.fromkeys(_NUMBER, above / below) if below else {}
    divisor = 100 if text.endswith("%") else 1
    text = text[:-1].rstrip() if divisor == 100 else _CURRENCY.sub(r"\1", text, count=1)
    return {
        mark: float(text.translate(_TO_PYTHON[mark])) / divisor
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some of these cells cannot do without."""
    marks: set[str] = set()
    sought = re.compile("[.,]")
    for cell in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
        # Once one mark is known, only cells that hold the other can add anything.
        if sought.search(cell) and len(found := number_readings(cell)) == 1:
            marks.update(found)
            if len(marks) == 2:
                break
            sought = re.compile("," if "." in marks else "[.]")
    return marks
