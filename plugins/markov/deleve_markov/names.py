"""The names of states and actions, and how messages show them."""

import json
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from unicodedata import normalize

from deleve import Criterion

_LONGEST_SHOWN = 80
# The search for a similar name takes some microseconds a name.
_MOST_COMPARED = 10_000


def state_names(states: Iterable[str | int]) -> Iterable[str]:
    """The names of a model's states. Numbered states stay a range until their names are needed."""
    # For a million numbers repr takes little more than half the time of str.
    return map(repr if isinstance(states, range) else str, states)


def as_name(given: object) -> str:
    """A name as tables have it, with each accent joined to its letter."""
    return normalize("NFC", str(given))


def shortened(name: str, length: int = _LONGEST_SHOWN) -> str:
    """A name, cut to this length."""
    return name if len(name) <= length else name[: length - 3] + "..."


def quoted(name: str | int) -> str:
    """A name for a message."""
    return json.dumps(shortened(str(name)), ensure_ascii=False)


def pair_in_words(state: str | int, action: str) -> str:
    """An action in a state, for a message."""
    return f"{quoted(action)} in state {quoted(state)}"


def similar_name(name: str, names: Sequence[str]) -> str:
    """A question, with a leading space, that offers the nearest of `names`, if one is near."""
    folded = {shortened(known).casefold(): known for known in names[:_MOST_COMPARED]}
    nearest = get_close_matches(shortened(name).casefold(), folded, n=1, cutoff=0.7)
    return f" Did you mean {quoted(folded[nearest[0]])}?" if nearest else ""


def unknown_state(name: str, names: Sequence[str]) -> str:
    """The message for a state that the model does not have."""
    advice = similar_name(name, names) or f" The first is {quoted(names[0])}."
    return f"there is no state {quoted(name)}.{advice}"


def goal_names(criterion: Criterion) -> list[str]:
    """The names under `objective.until`. Whether they are states is checked with the model."""
    until = criterion.until
    if isinstance(until, str):
        return [as_name(until)]
    return list(map(as_name, until)) if isinstance(until, list | tuple | set | range) else []
