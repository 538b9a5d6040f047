"""Counts in plain words."""


def plural(noun: str, count: float) -> str:
    """The form of `noun` that goes with this count."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Such as "1 item" or "1,200 items"."""
    return f"{count:,} {plural(noun, count)}"
