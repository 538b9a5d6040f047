"""The rows of a strategy for a real variable, as rules that a person can read."""

from collections.abc import Sequence

import numpy as np

from deleve import Function

from ..language.actions import Action
from ..language.phrases import FULL_TABLE, decision_words, equals, shown, under_headings
from ..language.rows import Row, actions_of
from ..language.system import EventSystem, RealVariable

MOST_LINES = 30


def in_words(rows: Sequence[Row], system: EventSystem) -> str:
    """A line for each row, with the interventions first."""
    assert system.real is not None
    intervening: list[str] = []
    waiting: list[str] = []
    for row, action in zip(rows, actions_of(rows, system), strict=True):
        (intervening if action.name else waiting).append(_line(row, action, system.real))
    lines = under_headings(intervening, waiting)
    if len(lines) > MOST_LINES + 2:
        lines[MOST_LINES:] = [f"  ... and {len(lines) - MOST_LINES} more: {FULL_TABLE}"]
    return "\n".join(lines)


def _line(row: Row, action: Action, real: RealVariable) -> str:
    state = dict(row["state"])
    low, high = state.pop(real.name)
    conditions = [equals(name, value) for name, value in state.items()] + _within(real, low, high)
    line = decision_words(action.name, {name: row[name] for name in action.choices})
    line += f" when {' and '.join(conditions)}" if conditions else " always"
    if barriers := [end for end in (low, high) if _stays_at(end, row, action, real.name)]:
        line += f"  (just enough to keep {real.name} at {shown(barriers[0])})"
    return line


def _within(real: RealVariable, low: float, high: float) -> list[str]:
    """The condition for an interval, or none for the whole range."""
    if low == high:
        return [equals(real.name, low)]
    if low > real.low and high < real.high:
        return [f"{shown(low)} ≤ {real.name} ≤ {shown(high)}"]
    if low > real.low:
        return [f"{real.name} ≥ {shown(low)}"]
    return [f"{real.name} ≤ {shown(high)}"] if high < real.high else []


def _stays_at(position: float, row: Row, action: Action, real: str) -> bool:
    """Whether a row's real choice leads from `position` to itself, as at a reflecting barrier."""
    choices = [name for name, choice in action.choices.items() if choice.is_real]
    if not choices or action.then.keys() != {real} or action.then[real].names - {real, *choices}:
        return False
    here = {real: position}
    chosen = {name: Function.read(row[name])(**here) for name in choices}
    return bool(np.isclose(action.then[real](**here, **chosen), position, rtol=1e-9, atol=0))
