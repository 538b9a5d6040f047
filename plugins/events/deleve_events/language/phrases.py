"""The phrases of which rules are made, with a real variable or without."""

from collections.abc import Mapping, Sequence
from typing import Any

FULL_TABLE = "see --json or -o FILE.csv"


def shown(value: Any) -> str:
    """A value for a message or a rule."""
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)


def equals(name: str, value: Any) -> str:
    """The condition that a variable has this value."""
    return f"{name} is {value}" if isinstance(value, str) else f"{name} = {shown(value)}"


def linear(level: float, slope: float, term: str) -> str:
    """`level` plus a multiple of `term`, such as "18 - stock", with all its digits."""
    if slope < 0 and " " in term:
        term = f"({term})"
    if abs(slope) != 1:
        term = f"{abs(slope):.15g} * {term}"
    if not level:
        return term if slope > 0 else f"-{term}"
    if slope < 0:
        return f"{level:.15g} - {term}"
    return f"{term} {'+' if level > 0 else '-'} {abs(level):.15g}"


def decision_words(name: str, chosen: Mapping[str, Any]) -> str:
    """Such as "order (size = 5)". Waiting has no name."""
    choices = ", ".join(f"{choice} = {shown(value)}" for choice, value in chosen.items())
    return f"{name} ({choices})" if name and choices else name or choices


def under_headings(
    intervening: Sequence[object], waiting: Sequence[object], in_periods: bool = False
) -> list[str]:
    """The lines of a strategy, from its rules for interventions and for choices while waiting."""
    parts = {
        "Intervene as follows, and otherwise wait:": intervening,
        "In each period, choose:" if in_periods else "While waiting, set:": waiting,
    }
    lines = []
    for heading, rules in parts.items():
        if rules:
            lines += [heading, *(f"  {rule}" for rule in rules)]
    return lines or ["Never intervene."]
