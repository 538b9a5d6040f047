"""Counts and figures, as sentences have them."""

from decimal import ROUND_HALF_EVEN, Decimal


def plural(noun: str, count: float) -> str:
    """The form of `noun` that goes with this count."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Such as "1 item" or "1,200 items"."""
    return f"{count:,} {plural(noun, count)}"


def to_digits(
    number: float, digits: int, way: str = ROUND_HALF_EVEN, size: float | None = None
) -> float:
    """`number` to so many digits, its own or those of `size`, rounded in this `way`."""
    exact = Decimal(repr(float(number)))
    place = (exact if size is None else Decimal(size)).adjusted() - digits + 1
    return float(exact.quantize(Decimal(1).scaleb(place), way)) + 0.0
