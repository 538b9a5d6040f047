"""A strategy in plain words, in a few lines however many states there are."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby, islice

MOST_LISTED = 24
MOST_COUNTED = 10
SHORTEST_RANGE = 4


def in_words(action: Mapping[str, str], is_numbered: bool) -> str:
    """A sentence for each action. `is_numbered` says that the states are 0, 1, 2, ..."""
    runs = [
        (name, len(list(run))) for name, run in islice(groupby(action.values()), MOST_LISTED + 1)
    ]
    if len(runs) == 1:
        return f'Choose "{runs[0][0]}" in every state.'
    if len(runs) > MOST_LISTED:
        return _counts(action.values())
    names, first = list(action), 0
    has_ranges = is_numbered or len(names) > MOST_LISTED
    places: dict[str, list[str]] = {}
    sizes: Counter[str] = Counter()
    for name, length in runs:
        if has_ranges and length >= SHORTEST_RANGE:
            states = [f"{names[first]} to {names[first + length - 1]}"]
        else:
            states = names[first : first + length]
        places.setdefault(name, []).extend(states)
        sizes[name] += length
        first += length
    lines = [
        f'Choose "{name}" in state{"s" * (sizes[name] > 1)} {_listed(states)}.'
        for name, states in places.items()
    ]
    if has_ranges and not is_numbered and any(length >= SHORTEST_RANGE for _, length in runs):
        lines.append("Ranges follow the order in which the states are given.")
    return "\n".join(lines)


def _counts(actions: Iterable[str]) -> str:
    counts = Counter(actions)
    common = counts.most_common(MOST_COUNTED)
    parts = [f'"{name}" in {_states(count)}' for name, count in common]
    if rest := counts.total() - sum(count for _, count in common):
        parts.append(f"another action in {_states(rest)}")
    return f"Choose {_listed(parts)}.\nFor the action in each state, save the strategy as a table."


def _states(count: int) -> str:
    return f"{count:,} state{'s' * (count > 1)}"


def _listed(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
