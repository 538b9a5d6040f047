"""Words for the changes by period and the lots of a strategy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from textwrap import indent
from typing import Any

from deleve.model.spaces import name_of
from deleve.model.variations import BY_CHANCE, BY_PERIOD
from deleve.reductions.finite.words import MOST_LINES, THE_REST, states_in_words

Rows = Sequence[Mapping[str, Any]]

MOST_IN_A_LINE = 8


def with_variations(words: str, terms: Mapping[str, Any]) -> str:
    """The `words` on the plugin's own terms, and then what the general rows add."""
    if rows := terms.get(BY_PERIOD):
        last = min((row["period"] for row in rows if row["period"] > 1), default=2) - 1
        heading = f"In periods 1 to {last}:" if last > 1 else "In period 1:"
        first, later = (indent(text, "  ") for text in (words, "\n".join(_changes(rows))))
        return "\n".join([heading, first, "As the end nears:", later])
    if rows := terms.get(BY_CHANCE):
        return "\n".join([words, *_lots(rows)])
    return words


def _changes(rows: Rows) -> list[str]:
    """A line for each period or for each state, whichever is shorter."""
    by_period, by_state = _grouped(rows, "period"), _grouped(rows, "state")
    by_period.pop("1", None)
    if len(by_state) < len(by_period) and len(by_state) <= MOST_LINES:
        lines = [_story(name, own) for name, own in by_state.items()]
    else:
        lines = [_period(name, own) for name, own in list(by_period.items())[-MOST_LINES:]]
    if len(by_period) > MOST_LINES < len(by_state):
        left_out = f"The rule changes in {len(by_period) - MOST_LINES:,} earlier periods too"
        lines.append(f"{left_out}, so this is no rule to follow. {THE_REST}")
    elif any(line.endswith("more.") or "others" in line for line in lines):
        lines.append(f"This leaves some changes out, so it is no rule to follow. {THE_REST}")
    return lines


def _story(state: str, rows: Rows) -> str:
    steps = [f"{_doing(row)} from period {row['period']}" for row in rows]
    return f"In state {state}: {_some(steps, ', ')}."


def _period(period: str, rows: Rows) -> str:
    states = defaultdict(list)
    for row in rows:
        states[_doing(row)].append(row["state"])
    parts = [f"{doing} in {states_in_words(own)[0]}" for doing, own in states.items()]
    return f"From period {period}: {_some(parts, '; ')}."


def _lots(rows: Rows) -> Iterator[str]:
    by_state = _grouped(rows, "state")
    for state, own in islice(by_state.items(), MOST_LINES):
        parts = [f"{_doing(row)} with chance {_chance(row['chance'])}" for row in own]
        waits = ", and else wait" * (sum(row["chance"] for row in own) < 1 - 1e-12)
        yield f"But draw lots each time in state {state}: {', '.join(parts)}{waits}."
    if len(by_state) > MOST_LINES:
        yield f"Lots are drawn in {len(by_state) - MOST_LINES:,} more states. {THE_REST}"


def _chance(chance: float) -> str:
    """Five digits, of the chance or of what it leaves."""
    return f"{chance:.5g}" if chance <= 0.9 else f"{1 - float(f'{1 - chance:.4g}'):.15g}"


def _doing(row: Mapping[str, Any]) -> str:
    return "wait" if row.get("decision") is None else f'choose "{name_of(row["decision"])}"'


def _some(parts: list[str], separator: str) -> str:
    more = len(parts) - MOST_IN_A_LINE
    return separator.join(parts[:MOST_IN_A_LINE]) + f" and {more:,} more" * (more > 0)


def _grouped(rows: Rows, key: str) -> dict[str, list[Mapping[str, Any]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[name_of(row[key])].append(row)
    return dict(groups)
