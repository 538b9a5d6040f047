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
from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import AbsorbingSystem, Solve, is_too_wide_to_eliminate, krylov
from deleve.engine.table import DecisionTable, Values

# Average costs that differ by less than this, relatively, are equal but for rounding.
SAME_GAIN = 1e-12
# An evaluation is dear if it takes as long as this many improvements.
DEAR = 15


@attrs.frozen(eq=False)
class _Factors:
    solve: Solve
    from_references: Sparse
    work: float


class Chain:
    """The Markov chain of the strategy `rows`. The pins are the states of most `preference`."""

    def __init__(self, table: DecisionTable, rows: Ints, preference: Floats | None = None) -> None:
        self.rows = rows
        self.kernel: Kernel = table.kernel.take(rows)
        self.ergodic_set = ergodic_sets(self.kernel.away)
        scores = np.zeros(len(rows)) if preference is None else preference
        self.references = best_of_each_set(self.ergodic_set, scores)
        # Values near this chain's own, for an iterative solver to start from.
        self.guess: Values | None = None
        self._step_time = table.step_time[rows]
        self._improvement_work = table.kernel.work
        self._mixes_fast = len(self.references) == 1 and is_too_wide_to_eliminate(self.kernel.away)
        self._factors: _Factors | None = None

    @property
    def is_dear(self) -> bool:
        """Whether it pays to scout ahead before the next chain like this one is evaluated."""
        if self._factors is None or len(self.references) > 1:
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
            gain = float(cycle_cost[0] / cycle_time[0])
            return gain, until_pinned - gain * time_until_pinned

        return estimate

    def timeless_states(self, table: DecisionTable) -> Bools:
        """The states of ergodic sets in which no time passes."""
        recurrent = self.ergodic_set != TRANSIENT
        timed = np.zeros(len(self.references), dtype=bool)
        timed[self.ergodic_set[recurrent & table.takes_time[self.rows]]] = True
        timeless: Bools = recurrent & ~timed[self.ergodic_set]
        return timeless

    def values(self, cost: Floats, time: Floats) -> Values:
        """r and c, for these costs and times by state."""
        if self._mixes_fast and (values := self._by_krylov(cost, time)) is not None:
            return values
        gain = self.gains(cost, time)
        return Values(gain, self._solve(cost - gain * time))

    def gains(self, cost: Floats, time: Floats) -> Floats:
        """r alone."""
        if self._mixes_fast and (values := self._by_krylov(cost, time)) is not None:
            return values.gain
        by_set = _merged(self.per_cycle(cost) / self.per_cycle(time))
        lowest = by_set.min()
        if lowest == by_set.max():
            return np.full(len(cost), lowest)
        at_references = np.zeros(len(cost))
        at_references[self.references] = by_set - lowest
        gain = lowest + self._solve(self.kernel.away @ at_references)
        transient, of_set = self.ergodic_set == TRANSIENT, by_set[self.ergodic_set]
        gain = np.where(transient, gain, of_set)
        # The differences of neighbours show an error that elimination has let in.
        gain += self._solve(self.kernel.differences(gain)[0])
        gain = np.where(transient, _merged(gain), of_set)
        return _snapped(gain, np.unique(by_set))

    def visits(self) -> Floats:
        """How often each state is left between two visits to a reference state."""
        absorbing = np.zeros(len(self.rows), dtype=bool)
        absorbing[self.references] = True
        return AbsorbingSystem(self.kernel, absorbing).visits()

    def per_cycle(self, amounts: Floats) -> Floats:
        """For each ergodic set, the expected total from its pin until the pin is met again."""
        return self._until_pinned(amounts)[1]

    def _until_pinned(self, amounts: Floats) -> tuple[Floats, Floats]:
        totals = self._solve(amounts)
        return totals, amounts[self.references] + self._factorised().from_references @ totals

    def _solve(self, amounts: Floats) -> Floats:
        return self._factorised().solve(amounts)

    def _factorised(self) -> "_Factors":
        if self._factors is None:
            self.references, system = well_pinned(
                self.kernel, self._step_time, self.ergodic_set, self.references
            )
            self._factors = _Factors(system.solve, self.kernel.away[self.references], system.work)
        return self._factors

    def _by_krylov(self, cost: Floats, time: Floats) -> Values | None:
        """Solve for c + r at once. Unlike the pinned system, this one is as quick as the mixing."""
        reference = self.references[0]
        leave = np.where(self.kernel.leave > 0, self.kernel.leave, 1.0)
        unit = np.abs(time / leave).mean()
        border = time / unit

        def apply(x: Floats) -> Floats:
            return np.asarray(
                (self.kernel.leave * x - self.kernel.away @ x + x[reference] * border) / leave
            )

        start, self.guess = self.guess, None
        guess = start.bias - start.bias[reference] + start.gain * unit if start else None
        found = krylov(apply, cost / leave, guess)
        if found is None:
            self._mixes_fast = False
            return None
        return Values(np.full(len(cost), found[reference] / unit), found - found[reference])


def _merged(gains: Floats) -> Floats:
    """The averages, with those that differ only by rounding made equal."""
    order = np.argsort(gains)
    ordered = gains[order]
    is_new = np.diff(ordered, prepend=-np.inf) > SAME_GAIN * np.abs(ordered)
    merged = np.empty(len(gains))
    merged[order] = ordered[is_new][np.cumsum(is_new) - 1]
    return merged


def _snapped(gain: Floats, levels: Floats) -> Floats:
    """`average`, where a state that ends in sets of one cost has exactly that cost."""
    above = np.clip(np.searchsorted(levels, gain), 1, len(levels) - 1)
    low, high = levels[above - 1], levels[above]
    nearest = np.where(gain - low < high - gain, low, high)
    rounding = SAME_GAIN * np.maximum(np.abs(nearest), np.abs(nearest - levels[0]))
    return np.clip(np.where(np.abs(gain - nearest) <= rounding, nearest, gain), *levels[[0, -1]])
