"""Evaluation: r and c of one strategy, from (1.13), (1.14) and (1.18).

One state of each simple ergodic set is pinned at c = 0. The cost and the time until a pinned state
is reached then give each set's r as a ratio, and the same factors give r and c everywhere else.
"""

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.engine.average.inexact import Estimator, as_if_mixed_at_once
from deleve.engine.average.reference_states import best_of_each_set, well_pinned
from deleve.engine.graphs import TRANSIENT, ergodic_sets
from deleve.engine.linear.solvers import Solve, is_too_wide_to_eliminate, krylov
from deleve.engine.moves import Moves
from deleve.engine.table import DecisionTable, Values

# Average costs that differ by less than this, relatively, are equal but for rounding.
SAME_AVERAGE = 1e-12
# An evaluation is dear if it takes as long as this many improvements.
DEAR = 15


@attrs.frozen(eq=False)
class _Factors:
    solve: Solve
    from_pins: Sparse
    work: float


class Chain:
    """The Markov chain of the strategy `rows`. The pins are the states of most `preference`."""

    def __init__(self, table: DecisionTable, rows: Ints, preference: Floats | None = None) -> None:
        self.rows = rows
        self.moves: Moves = table.moves.take(rows)
        self.ergodic_set = ergodic_sets(self.moves.away)
        scores = np.zeros(len(rows)) if preference is None else preference
        self.pins = best_of_each_set(self.ergodic_set, scores)
        # Values near this chain's own, for an iterative solver to start from.
        self.guess: Values | None = None
        self._step_time = table.step_time[rows]
        self._improvement_work = table.moves.work
        self._mixes_fast = len(self.pins) == 1 and is_too_wide_to_eliminate(self.moves.away)
        self._factors: _Factors | None = None

    @property
    def is_dear(self) -> bool:
        """Whether it pays to scout ahead before the next chain like this one is evaluated."""
        if self._factors is None or len(self.pins) > 1:
            return self._mixes_fast
        return self._factors.work > DEAR * self._improvement_work

    def forget_factors(self) -> None:
        """Free the memory of the factorisation. It is made again if it is needed."""
        self._factors = None

    def estimator(self, time: Floats) -> Estimator:
        """r and c for any costs by one solve, with fewer digits than `values` gives."""
        if self._mixes_fast:
            return as_if_mixed_at_once(time)
        time_until_pinned, cycle_time = self._until_pinned(time)

        def estimate(cost: Floats) -> tuple[float, Floats]:
            until_pinned, cycle_cost = self._until_pinned(cost)
            average = float(cycle_cost[0] / cycle_time[0])
            return average, until_pinned - average * time_until_pinned

        return estimate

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
        transient, of_set = self.ergodic_set == TRANSIENT, by_set[self.ergodic_set]
        average = np.where(transient, average, of_set)
        # The differences of neighbours show an error that elimination has let in.
        average += self._solve(self.moves.differences(average)[0])
        average = np.where(transient, _merged(average), of_set)
        return _snapped(average, np.unique(by_set))

    def per_cycle(self, amounts: Floats) -> Floats:
        """For each ergodic set, the expected total from its pin until the pin is met again."""
        return self._until_pinned(amounts)[1]

    def _until_pinned(self, amounts: Floats) -> tuple[Floats, Floats]:
        totals = self._solve(amounts)
        return totals, amounts[self.pins] + self._factorised().from_pins @ totals

    def _solve(self, amounts: Floats) -> Floats:
        return self._factorised().solve(amounts)

    def _factorised(self) -> "_Factors":
        if self._factors is None:
            self.pins, system = well_pinned(
                self.moves, self._step_time, self.ergodic_set, self.pins
            )
            self._factors = _Factors(system.solver(), self.moves.away[self.pins], system.work)
        return self._factors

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

        start, self.guess = self.guess, None
        guess = start.relative - start.relative[pin] + start.average * unit if start else None
        found = krylov(apply, cost / leave, guess)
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
