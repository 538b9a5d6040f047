"""Text and numbers in a table's cells, as people in different countries write them.

A cell that can be read in only one way is read that way. One that can be read in two, such as
1,234, follows the cells around it, and is refused if those do not settle it.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from deleve.errors import DeleveError
from deleve.values import is_number, show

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


def cell_number(cell: Any, stated: str | None, usual: set[str], point: bool) -> float | None:
    """The finite number in a cell, or None if it holds none.

    `stated` is the decimal mark that the user gave, and `usual` are those seen in other cells.
    `point` says whether a file of this kind has decimal points as a rule. The mark that it has
    as a rule is never taken to part thousands unless stated: the other cells may be mere names.
    """
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) and abs(cell) < 1e308 else None
    found = number_readings(cell)
    if stated:
        found = {mark: number for mark, number in found.items() if mark == stated}
    elif len(set(found.values())) > 1:
        marks = usual or ({"."} if point and "," not in cell else set())
        customary = "." if point else ","
        if len(marks) != 1 or (customary in cell and customary not in marks):
            raise DeleveError(
                f"{show(cell)} could be {show(found['.'])} or {show(found[','])}. "
                'Say which is the decimal mark, with decimal = "." or decimal = ",".'
            )
        found = {mark: found[mark] for mark in marks}
    return next((number for number in found.values() if math.isfinite(number)), None)
