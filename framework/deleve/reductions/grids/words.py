"""A continuous strategy in words, for a plugin that has none of its own."""

from collections.abc import Mapping
from typing import Any

MOST_LINES = 20


def in_words(terms: Mapping[str, Any], variable: str) -> str:
    """The general terms as a line for each band."""
    lines = [
        f'In "{row["mode"]}"{_where(row, variable)}, {_what(row, variable)}.'
        for row in (*terms["interventions"], *terms.get("controls", ()))
    ]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES:] = [f"{len(lines) - MOST_LINES} more bands are in the full strategy."]
    return "\n".join(lines) or "Never intervene."


def _what(row: Mapping[str, Any], variable: str) -> str:
    if "control" in row:
        return f'run with "{row["control"]}"'
    choice = f'choose "{row["intervention"]}"'
    if "point" not in row:
        return choice
    point, slope = row["point"], row.get("slope", 0)
    if not slope and point in (row.get("from"), row.get("to")):
        return f"{choice}, just enough to keep {variable} at {_figure(point)}"
    if not slope:
        return f"{choice} to {variable} {_figure(point)}"
    if slope == 1:
        return f"{choice}, {'up' if point > 0 else 'down'} by {_figure(abs(point))}"
    sign = "+" if slope > 0 else "-"
    return f"{choice} to {_figure(point)} {sign} {_figure(abs(slope))} times the {variable}"


def _figure(number: float) -> str:
    """All its digits: it has been rounded as far as its cost allows."""
    return repr(float(number)).removesuffix(".0")


def _where(row: Mapping[str, Any], variable: str) -> str:
    low, high = (_figure(row[end]) if end in row else None for end in ("from", "to"))
    if low and high:
        return f" at {variable} {low}" if low == high else f" from {variable} {low} to {high}"
    if low:
        return f" at {variable} {low} or more"
    return f" at {variable} {high} or less" if high else ""
