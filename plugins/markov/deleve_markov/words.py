"""A strategy in plain words, in a few lines however many states there are."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, groupby, islice
from operator import eq
from typing import Any

from deleve import counted, listed, plural

MOST_LISTED = 24
MOST_COUNTED = 10
SHORTEST_RANGE = 4


def in_words(action: Mapping[str, str], states: Sequence[Any]) -> str:
    """A sentence for each action."""
    runs = [
        (name, len(list(run))) for name, run in islice(groupby(action.values()), MOST_LISTED + 1)
    ]
    if len(runs) == 1:
        return f'Choose "{runs[0][0]}" in every state.'
    if len(runs) > MOST_LISTED:
        return _counts(action.values())
    first, is_numbered = 0, isinstance(states, range) or _count_upwards(states)
    has_ranges = is_numbered or len(states) > MOST_LISTED
    places: dict[str, list[str]] = {}
    sizes: Counter[str] = Counter()
    for name, length in runs:
        if has_ranges and length >= SHORTEST_RANGE:
            parts = [f"{_name(states[first])} to {_name(states[first + length - 1])}"]
        else:
            parts = list(map(_name, states[first : first + length]))
        places.setdefault(name, []).extend(parts)
        sizes[name] += length
        first += length
    lines = [
        f'Choose "{name}" in {plural("state", sizes[name])} {listed(parts)}.'
        for name, parts in places.items()
    ]
    if has_ranges and not is_numbered and any(length >= SHORTEST_RANGE for _, length in runs):
        lines.append("Ranges follow the order in which the states are given.")
    return "\n".join(lines)


def _name(state: Any) -> str:
    """A state's name, in quotes where it could be taken for several states or for a range."""
    return f'"{state}"' if re.search(r",| (and|to) ", str(state)) else str(state)


def _count_upwards(names: Sequence[str]) -> bool:
    """Whether the names are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(map(eq, names, map(repr, count(start)))) for start in (0, 1))


def _counts(actions: Iterable[str]) -> str:
    counts = Counter(actions)
    common = counts.most_common(MOST_COUNTED)
    parts = [f'"{name}" in {counted(size, "state")}' for name, size in common]
    if rest := counts.total() - sum(size for _, size in common):
        parts.append(f"another action in {counted(rest, 'state')}")
    return (
        f"Choose {listed(parts)}.\nThis leaves out which states those are, so it is no rule to "
        "follow. The cost is that of the full strategy, which -o FILE.csv saves."
    )
