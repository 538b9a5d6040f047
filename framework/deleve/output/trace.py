"""A trace as text, in the book's symbols."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from deleve.output.formats import in_columns, number

MOST_ROWS = 60
WIDEST_TABLE = 100
_STAGES = {"strategy": "strategy", "after_improvement": "improved", "after_cut": "after the cut"}


def trace_as_text(trace: Mapping[str, Any]) -> str:
    """The walks and each iteration. A plugin's own trace is shown key by key."""
    if "accounts" not in trace:
        return "\n\n".join(_anything(key, value) for key, value in trace.items())
    paragraphs = list(_accounts(trace))
    states, rounds = trace.get("states"), enumerate(trace["iterations"], start=1)
    iterations = [_iteration(count, found, states) for count, found in rounds]
    paragraphs.append(("\n\n" if states else "\n").join(iterations))
    known = ("accounts", "states", "k0", "t0", "interventions", "iterations")
    paragraphs += [_anything(key, value) for key, value in trace.items() if key not in known]
    return "\n\n".join(paragraphs)


def _accounts(trace: Mapping[str, Any]) -> Iterator[str]:
    if "k0" in trace:
        rows = zip(trace["states"], trace["k0"], trace["t0"], strict=True)
        yield "Walks of the natural process\n" + _table(("state", "k0", "t0"), list(rows))
    if acts := trace.get("interventions"):
        heading = f"Interventions, with accounts by {trace['accounts']}\n"
        yield heading + _table(list(acts[0]), [list(act.values()) for act in acts])


def _iteration(count: int, found: Mapping[str, Any], states: Sequence[str] | None) -> str:
    text = (
        f"Iteration {count}: average cost {number(found['average_cost'], 7)}; states improved: "
        f"{found['states_improved']}, cut: {found['states_cut']}"
    )
    if states is None:
        return text
    sets = [_shortened(", ".join(names)) for names in found["ergodic_sets"][:MOST_ROWS]]
    text += "\n  Simple ergodic sets: " + " ".join(f"{{{names}}}" for names in sets)
    terms = [(label, json.dumps(found[stage])) for stage, label in _STAGES.items()]
    if all(len(written) <= 80 for _, written in terms):
        text += "\n" + in_columns(terms)
    now, *later = (found["decisions"][stage] for stage in _STAGES)
    rows = list(zip(states, now, found["r"], found["c"], *later, strict=True))
    first, *others = _STAGES.values()
    return f"{text}\n" + _table(("state", first, "r", "c", *others), rows)


def _table(heading: Sequence[str], rows: Sequence[Sequence[Any]], widest: float = math.inf) -> str:
    cells = [[_cell(cell) for cell in row] for row in rows[:MOST_ROWS]]
    text = in_columns([heading, *cells])
    if max(map(len, text.split("\n"))) > widest:
        # A terminal would wrap the lines, so each row becomes a block.
        text = "\n\n".join(in_columns(zip(heading, row, strict=True)) for row in cells)
    more = len(rows) - MOST_ROWS
    return text if more <= 0 else f"{text}\n  and {more:,} more rows (see --json)"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value, 7)
    if value is None:
        return "-"
    return value if isinstance(value, str) else _shortened(json.dumps(value, default=str))


def _anything(key: str, value: Any) -> str:
    heading = key.replace("_", " ").capitalize()
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        names = list(dict.fromkeys(name for row in value for name in row))
        rows = [[row.get(name) for name in names] for row in value]
        return f"{heading}\n{_table(names, rows, WIDEST_TABLE)}"
    return f"{heading}: {_cell(value)}"


def _shortened(text: str) -> str:
    return text if len(text) <= 120 else f"{text[:116]} ..."
