"""Counts, lists and figures, as sentences have them."""

from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, Decimal


def plural(noun: str, count: float) -> str:
    """`noun`, with an s unless `count` is 1."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 item" or "1,200 items"."""
    return f"{count:,} {plural(noun, count)}"


def listed(parts: Iterable[str], conjunction: str = "and") -> str:
    """Parts of a sentence in a row, such as "a, b and c"."""
    *others, last = list(parts) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def to_digits(
    number: float, digits: int, way: str = ROUND_HALF_EVEN, size: float | None = None
) -> float:
    """`number` rounded to so many significant digits: its own, or those of `size`.

    `way` is a rounding mode of `decimal`, such as `ROUND_FLOOR`.
    """
    exact = Decimal(repr(float(number)))
    if not exact.is_finite():
        return float(number)
    place = (exact if size is None else Decimal(size)).adjusted() - digits + 1
    return float(exact.quantize(Decimal(1).scaleb(place), way)) + 0.0


def roughly(number: float) -> str:
    """Four significant digits, with no exponent where the number is large: "18060"."""
    return f"{to_digits(number, 4):.15g}"
