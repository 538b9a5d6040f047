"""What a strategy's terms say besides a plugin's own: changes by period, and lots.

`by_period` has rows of `period`, `state` and `decision`: from that period on, that state has that
decision, or without one it waits. `by_chance` has rows of `state`, `decision` and `chance`. Both
take the place of what the other terms say about their states.
"""

from collections.abc import Mapping
from typing import Any

BY_PERIOD, BY_CHANCE = "by_period", "by_chance"


def varies(terms: Mapping[str, Any]) -> bool:
    """Whether the terms have such rows."""
    return BY_PERIOD in terms or BY_CHANCE in terms


def own_terms(terms: Mapping[str, Any]) -> dict[str, Any]:
    """The terms as the plugin wrote them."""
    return {key: value for key, value in terms.items() if key not in (BY_PERIOD, BY_CHANCE)}
