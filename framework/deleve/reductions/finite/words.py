"""A strategy in the general terms as sentences, with neighbouring states as ranges."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from deleve.model.spaces import name_of
from deleve.wording import plural

MOST_LINES = 20
MOST_RANGES_IN_A_LINE = 12
THE_REST = "The cost is that of the full strategy, which -o FILE.csv saves."


def in_words(interventions: Sequence[Mapping[str, Any]]) -> str:
    """A line for each decision. If that is not the whole strategy, a last line says so."""
    if not interventions:
        return "Never intervene."
    by_decision: dict[str, list[Any]] = {}
    for row in interventions:
        by_decision.setdefault(name_of(row["decision"]), []).append(row["state"])
    lines, told = [], 0
    for name, states in list(by_decision.items())[:MOST_LINES]:
        listed, count = states_in_words(states)
        lines.append(f'Choose "{name}" in {listed}.')
        told += count
    if told < len(interventions):
        lines.append(
            f"This leaves out {len(interventions) - told:,} states, so it is no rule to follow. "
            + THE_REST
        )
    return "\n".join(lines)


def states_in_words(states: list[Any]) -> tuple[str, int]:
    """Such as "states 3 to 5, 9", and how many of the states that names."""
    ranges = _ranges(states)[:MOST_RANGES_IN_A_LINE]
    count = sum(size for _, size in ranges)
    listed = ("; " if "," in ranges[0][0] else ", ").join(text for text, _ in ranges)
    others = f" and {len(states) - count:,} others" * (count < len(states))
    return f"{plural('state', len(states))} {listed}{others}", count


def _ranges(states: list[Any]) -> list[tuple[str, int]]:
    """The fewest ranges along any one part of the state, each in words and with its size."""
    first = states[0]
    if all(type(state) is int for state in states):
        return list(_runs(states))
    parts = (
        range(len(first)) if isinstance(first, list) else first if isinstance(first, dict) else ()
    )
    ways = (list(_along(part, states)) for part in parts if _is_whole_in_all(part, states))
    return min(ways, key=len, default=[(name_of(state), 1) for state in states])


def _is_whole_in_all(part: Any, states: list[Any]) -> bool:
    try:
        return all(type(state[part]) is int for state in states)
    except (LookupError, TypeError):
        return False


def _along(part: Any, states: list[Any]) -> Iterator[tuple[str, int]]:
    def named(state: Any, value: str) -> str:
        changed = state.copy()
        changed[part] = value
        return name_of(changed)

    alike: dict[str, list[Any]] = {}
    for state in states:
        alike.setdefault(named(state, ""), []).append(state)
    for line in alike.values():
        for text, size in _runs([state[part] for state in line]):
            yield named(line[0], text), size


def _runs(numbers: list[int]) -> Iterator[tuple[str, int]]:
    for _, pairs in groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]), len(run)
