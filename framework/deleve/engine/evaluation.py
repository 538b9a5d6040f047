"""Evaluation: r and c of one strategy, from (1.13), (1.14) and (1.18).

One state of each simple ergodic set is pinned at c = 0. The cost and the time until a pinned state
is reached then give each set's r as a ratio, and the same factors give r and c everywhere else.
"""

from functools import cached_property

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.graphs import TRANSIENT, ergodic_sets
from deleve.engine.linear import PinnedSystem, Solve, is_too_wide_to_eliminate, krylov
from deleve.engine.moves import Moves
from deleve.engine.table import DecisionTable, Values

# Average costs that differ by less than this, relatively, are equal but for rounding.
SAME_AVERAGE = 1e-12
# A pin is moved if it takes this many jumps to reach, and another state is left far more often.
MANY_JUMPS = 1e5


class Chain:
    """The Markov chain of the strategy `rows`. The pins are the states of most `preference`."""

    def __init__(self, table: DecisionTable, rows: Ints, preference: Floats | None = None) -> None:
        self.rows = rows
        self.moves: Moves = table.moves.take(rows)
        self.ergodic_set = ergodic_sets(self.moves.away)
        self.pins = self._best_of_each_set(
            np.zeros(len(rows)) if preference is None else preference
        )
        self._mixes_fast = len(self.pins) == 1 and is_too_wide_to_eliminate(self.moves.away)

    def timeless_states(self, table: DecisionTable) -> Bools:
        """The states of ergodic sets in which no time passes."""
        recurrent = self.ergodic_set != TRANSIENT
        timed = np.zeros(len(self.pins), dtype=bool)
        timed[self.ergodic_set[recurrent & table.takes_time[self.rows]]] = True
        timeless: Bools = recurrent & ~timed[self.ergodic_set]
        return timeless

    def values(self, cost: Floats, time: Floats) -> Values:
        """r and c, for these costs and times by state."""
        if self._mixes_fast and (values := self._by_krylov(cost, time)) is not None:
            return values
        average = self.averages(cost, time)
        return Values(average, self._solve(cost - average * time))

    def averages(self, cost: Floats, time: Floats) -> Floats:
        """r alone."""
        if self._mixes_fast and (values := self._by_krylov(cost, time)) is not None:
            return values.average
        by_set = _merged(self.per_cycle(cost) / self.per_cycle(time))
        lowest = by_set.min()
        if lowest == by_set.max():
            return np.full(len(cost), lowest)
        at_pins = np.zeros(len(cost))
        at_pins[self.pins] = by_set - lowest
        average = lowest + self._solve(self.moves.away @ at_pins)
        average = np.where(self.ergodic_set == TRANSIENT, average, by_set[self.ergodic_set])
        return _snapped(average, np.unique(by_set))

    def per_cycle(self, amounts: Floats) -> Floats:
        """For each ergodic set, the expected total from its pin until the pin is met again."""
        until_pinned = self._solve(amounts)
        totals: Floats = amounts[self.pins] + self._from_pins @ until_pinned
        return totals

    @cached_property
    def _from_pins(self) -> Floats:
        return self.moves.away[self.pins]  # type: ignore[no-any-return]

    @cached_property
    def _solve(self) -> Solve:
        for _ in range(3):
            pinned = np.zeros(len(self.rows), dtype=bool)
            pinned[self.pins] = True
            system = PinnedSystem(self.moves, pinned)
            if system.most_jumps < MANY_JUMPS:
                break
            visits = system.visits()
            busiest = self._best_of_each_set(visits)
            if visits[busiest].max() < 100:
                break
            self.pins = busiest
        self.pins = self._best_of_each_set(system.pinned * 1.0)
        return system.solver()

    def _best_of_each_set(self, score: Floats) -> Ints:
        recurrent = np.flatnonzero(self.ergodic_set != TRANSIENT)
        sets = self.ergodic_set[recurrent]
        if not sets.any():
            return recurrent[[np.argmax(score[recurrent])]]
        order = np.lexsort((-score[recurrent], sets))
        return recurrent[order[np.flatnonzero(np.diff(sets[order], prepend=-1))]]

    def _by_krylov(self, cost: Floats, time: Floats) -> Values | None:
        """Solve for c + r at once. Unlike the pinned system, this one is as quick as the mixing."""
        pin = self.pins[0]
        leave = np.where(self.moves.leave > 0, self.moves.leave, 1.0)
        unit = np.abs(time / leave).mean()
        border = time / unit

        def apply(x: Floats) -> Floats:
            return np.asarray(
                (self.moves.leave * x - self.moves.away @ x + x[pin] * border) / leave
            )

        found = krylov(apply, cost / leave)
        if found is None:
            self._mixes_fast = False
            return None
        return Values(np.full(len(cost), found[pin] / unit), found - found[pin])


def _merged(averages: Floats) -> Floats:
    """The averages, with those that differ only by rounding made equal."""
    order = np.argsort(averages)
    ordered = averages[order]
    is_new = np.diff(ordered, prepend=-np.inf) > SAME_AVERAGE * np.abs(ordered)
    merged = np.empty(len(averages))
    merged[order] = ordered[is_new][np.cumsum(is_new) - 1]
    return merged


def _snapped(average: Floats, levels: Floats) -> Floats:
    """`average`, where a state that ends in sets of one cost has exactly that cost."""
    above = np.clip(np.searchsorted(levels, average), 1, len(levels) - 1)
    low, high = levels[above - 1], levels[above]
    nearest = np.where(average - low < high - average, low, high)
    rounding = SAME_AVERAGE * np.maximum(np.abs(nearest), np.abs(nearest - levels[0]))
    return np.clip(
        np.where(np.abs(average - nearest) <= rounding, nearest, average), *levels[[0, -1]]
    )
