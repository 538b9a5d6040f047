"""What the items of a catalogue tell about each other's future."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from deleve.arrays import Floats

# In periods. Averages that forget sooner follow the level better, but lose sight of the spread.
HALF_LIVES = 8.0 * 2.0 ** np.arange(6)
# The recent average forgets this many times as fast as the level.
RECENT = 4


class Market(NamedTuple):
    """What was known of all items together at the end of each period."""

    half_lives: Floats
    """Of the weights that would have forecast best so far."""
    growths: Floats
    """The items' recent averages over their levels."""

    def first(self, count: int) -> "Market":
        """As it was known after `count` periods."""
        return Market(self.half_lives[:count], self.growths[:count])


def watch_market(totals: Iterable[Floats], count: int) -> Market:
    """Go through the periods, each with the totals of `count` items, and never look ahead."""
    kept = 0.5 ** (1 / np.append(HALF_LIVES, HALF_LIVES / RECENT))[:, None]
    averages, weights = np.zeros((2, len(kept), count))
    levels, recent = np.split(averages, 2)
    errors, has_begun = np.zeros_like(levels), np.zeros(count, bool)
    found = []
    for sold in totals:
        is_known = ~np.isnan(sold)
        misses = np.where(is_known, sold - averages, 0.0)
        errors += has_begun * misses[: len(levels)] ** 2
        has_begun |= sold > 0
        counts = has_begun & is_known
        weights = np.where(counts, kept * weights + 1, weights)
        averages += misses / np.maximum(weights, 1)
        # Each item has one vote, however much it sells.
        best = int((errors @ (1 / np.maximum(errors.sum(axis=0), 1e-100))).argmin())
        found.append((HALF_LIVES[best], _growth(levels[best, counts], recent[best, counts])))
    return Market(*np.array(found).T)


def _growth(levels: Floats, recent: Floats) -> float:
    """The ratio of the sums, drawn towards 1 as far as the items disagree about it."""
    if (count := len(levels)) < 2 or not levels.any():
        return 1.0
    ratio = float(recent.sum() / levels.sum())
    doubt = float(((recent - ratio * levels) ** 2).sum() / levels.sum() ** 2) * count / (count - 1)
    change = ratio - 1
    return 1.0 if change**2 <= doubt else ratio - doubt / change
