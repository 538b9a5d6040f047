"""Numbers, columns and users' text, made fit to print."""

import math
import re
from collections.abc import Iterable, Sequence

# What would steer a terminal: controls other than tab and newline, and changes of direction.
# And what no XML may hold.
_CONTROLS = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def safe(text: str) -> str:
    """The text with its control characters spelt out, so that they show and do nothing."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def number(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, without an exponent where that reads well."""
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    text = f"{value:.{decimals}f}"
    is_round = abs(float(text) - value) <= 1e-12 * abs(value)
    return text.rstrip("0").rstrip(".") if decimals and is_round else text


def in_columns(rows: Iterable[Sequence[object]], indent: str = "  ", *, right: bool = False) -> str:
    """Rows of cells as lines of text, with each column lined up on the left or on the `right`."""
    cells = [[safe(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pad = str.rjust if right else str.ljust
    return "\n".join(indent + "  ".join(map(pad, row, widths)).rstrip() for row in cells)
