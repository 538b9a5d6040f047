"""Evaluation: the gain r and the bias c of one strategy, from (1.13), (1.14) and (1.18).

One state of each simple ergodic set is its reference, with c = 0. The cost and the time of a cycle
from it then give each set's r as a ratio, and the same factors give r and c everywhere else.
Where elimination is dear, a `BorderedSystem` is tried first.
"""

import weakref
from functools import cached_property

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.average import reference_states
from deleve.engine.average.bordered import BorderedSystem
from deleve.engine.graphs import TRANSIENT, ergodic_sets
from deleve.engine.kernel import Kernel
from deleve.engine.linear.banded import is_narrow
from deleve.engine.linear.choice import ALWAYS_DENSE, budget_for_iteration, is_plainly_direct
from deleve.engine.linear.clusters import has_several_clusters
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.iterative import LADDER, Iteration
from deleve.engine.linear.system import TRICKLE, AbsorbingSystem
from deleve.engine.table import DecisionTable, Values

# Gains that differ by less than this, relatively, are equal but for rounding.
SAME_GAIN = 1e-12
# With fewer states every evaluation is quick, and the iteration is just as in the book.
LARGE = 1000
MOST_MOVES_OF_A_REFERENCE = 2
# The passes over a chain that several ergodic sets add to its evaluation.
MORE_SETS = 100


class Chain:
    """The Markov chain of the strategy `rows`. References are the states of most `preference`."""

    def __init__(self, table: DecisionTable, rows: Ints, preference: Floats | None = None) -> None:
        self.rows = rows
        self._table, self._preference = table, preference
        # What earlier chains have shown: how to iterate, and the work of not iterating.
        self._rung, self._direct_work, self._follows_an_iteration = 0, 0.0, False

    def followed_by(self, rows: Ints) -> "Chain":
        """The chain of other rows, which starts from what this one has learnt."""
        chain = Chain(self._table, rows, self._preference)
        if "references" in vars(self):
            chain._preference = np.zeros(len(rows))
            chain._preference[self.references] = 1.0
        chain._rung, chain._direct_work = self._rung, self._direct_work
        if "_iteration" in vars(self) and vars(self).get("_bordered", True):
            chain._rung = self._iteration.rung
            chain._follows_an_iteration = self._iteration.spent > 0
        if "_system" in vars(self) and self._system.work > 3 * self._direct_work:
            # Elimination has become much dearer, so iteration gets another chance.
            chain._rung, chain._direct_work = 0, self._system.work
        return chain

    def forget_factors(self) -> None:
        """Free the memory of the solvers. They are made again if they are needed."""
        for name in ("_iteration", "_bordered", "_first_system", "_system"):
            vars(self).pop(name, None)

    @cached_property
    def kernel(self) -> Kernel:
        """The chosen rows."""
        return self._table.kernel.take(self.rows)

    @cached_property
    def equations(self) -> Equations:
        """The left side of the system for the bias."""
        return Equations(self.kernel.away, self.kernel.leave, np.zeros(len(self.rows)))

    @cached_property
    def ergodic_set(self) -> Ints:
        """For each state the number of its simple ergodic set, or TRANSIENT."""
        return ergodic_sets(self.kernel.away)

    @cached_property
    def references(self) -> Ints:
        """A state of each simple ergodic set. An evaluation may move them."""
        scores = np.zeros(len(self.rows)) if self._preference is None else self._preference
        return reference_states.best_of_each_set(self.ergodic_set, scores)

    @cached_property
    def is_narrow(self) -> bool:
        """Whether all moves go to states with nearby numbers, so that elimination is cheap."""
        return is_narrow(self.equations)

    @property
    def iterated(self) -> BorderedSystem | None:
        """The system for an evaluation by iteration, unless elimination suits this chain better."""
        bordered = self._bordered
        return bordered if bordered and not bordered.iteration.has_failed else None

    @property
    def iteration(self) -> Iteration | None:
        """That system's iteration, for rough values.

        If it served the chain before, this one's structure is looked at only when it is slow.
        """
        is_worth_trying = self._follows_an_iteration or self.iterated
        return self._iteration if is_worth_trying and not self._iteration.has_failed else None

    @property
    def falls_apart(self) -> bool:
        """Whether it has parts that are hardly ever left, and is dear to eliminate."""
        if self.iterated:
            return False
        if self._bordered and self._iteration.has_stalled:
            return True
        return self._budget() > 0 and self._system.most_jumps == np.inf

    @property
    def work(self) -> float:
        """About what the evaluation took."""
        if self.iterated:
            return self.iterated.iteration.spent
        return self._system.work + (len(self.references) > 1) * MORE_SETS * self.kernel.work

    def timeless_states(self, table: DecisionTable) -> Bools:
        """The states of ergodic sets in which no time passes."""
        if (takes_time := table.takes_time[self.rows]).all():
            return ~takes_time
        recurrent = self.ergodic_set != TRANSIENT
        timed = np.zeros(len(self.references), dtype=bool)
        timed[self.ergodic_set[recurrent & takes_time]] = True
        timeless: Bools = recurrent & ~timed[self.ergodic_set]
        return timeless

    def rows_in_the_set_of(self, states: Bools) -> Ints:
        """The rows of the ergodic set that holds the first of `states`."""
        return np.asarray(self.rows[self.ergodic_set == self.ergodic_set[np.argmax(states)]])

    def values(self, cost: Floats, time: Floats, guess: Values | None = None) -> Values:
        """r and c, for these costs and times by state. A near `guess` may save work."""
        if (system := self._iterated_with(time)) and (found := system.values(cost, guess)):
            return Values(found.gain, found.bias - found.bias[self.references[0]])
        gain = self._gains_by_cycles(cost, time)
        return Values(gain, self._system.solve(cost - gain * time))

    def gains(self, cost: Floats, time: Floats) -> Floats:
        """r alone."""
        if (system := self._iterated_with(time)) and system.frequencies is not None:
            return np.full(len(cost), np.sum(system.frequencies * cost))
        return self._gains_by_cycles(cost, time)

    def visits(self) -> Floats:
        """About how often each state is left between two visits to a reference state."""
        system = self._first_system
        return reference_states.rough_visits(self.kernel, self.references, system)

    def per_cycle(self, amounts: Floats) -> Floats:
        """For each ergodic set, the expected total from its reference until that is met again."""
        recurrent, visits = self.visits_by_cycle
        return np.bincount(self.ergodic_set[recurrent], visits * amounts[recurrent]).astype(float)

    @cached_property
    def visits_by_cycle(self) -> tuple[Ints, Floats]:
        """The recurrent states, and the steps in each from one of a reference until its next."""
        system, is_recurrent = self._system, self.ergodic_set != TRANSIENT
        entering = np.ones(len(self.references)) @ self.kernel.only(self.references).away
        visits = system.visits_from(entering + TRICKLE * is_recurrent)
        visits[self.references] = 1.0
        return np.flatnonzero(is_recurrent), visits[is_recurrent]

    def _gains_by_cycles(self, cost: Floats, time: Floats) -> Floats:
        by_set = _merged(self.per_cycle(cost) / self.per_cycle(time))
        lowest = by_set.min()
        if lowest == by_set.max():
            return np.full(len(cost), lowest)
        at_references = np.zeros(len(cost))
        at_references[self.references] = by_set - lowest
        gain = lowest + self._system.solve(self.kernel.away @ at_references)
        transient, of_set = self.ergodic_set == TRANSIENT, by_set[self.ergodic_set]
        gain = np.where(transient, gain, of_set)
        # The differences of neighbours show an error that elimination has let in.
        gain += self._system.solve(self.kernel.differences(gain)[0])
        gain = np.where(transient, _merged(gain), of_set)
        return _snapped(gain, np.unique(by_set))

    def _iterated_with(self, time: Floats) -> BorderedSystem | None:
        """Times by walk may be negative, and make no border."""
        return self.iterated if self._bordered and np.array_equal(time, self._step_time) else None

    @cached_property
    def _step_time(self) -> Floats:
        return self._table.step_time[self.rows]

    @cached_property
    def _iteration(self) -> Iteration:
        # A circle of references would keep the whole table until the garbage collector comes.
        chain = weakref.proxy(self)
        return Iteration(self.equations, lambda: chain._budget(), self._step_time, rung=self._rung)

    @cached_property
    def _bordered(self) -> BorderedSystem | None:
        if len(self.rows) < LARGE or self._rung >= len(LADDER):
            return None
        if is_plainly_direct(self.equations):
            return None
        if len(self.references) > 1 or has_several_clusters(self.equations):
            return None
        recurrent = self.ergodic_set != TRANSIENT
        return BorderedSystem(self._iteration, self._step_time, recurrent)

    def _budget(self) -> float:
        if self._bordered is None:
            return 0.0
        self._direct_work = self._direct_work or self._first_system.work
        return budget_for_iteration(self._direct_work, self.equations)

    @cached_property
    def _first_system(self) -> AbsorbingSystem:
        if len(self.rows) >= LARGE and not self.is_narrow:
            self.references = reference_states.likely_references(
                self.kernel, self.ergodic_set, self.references
            )
        if len(self.rows) > ALWAYS_DENSE:
            self.references = reference_states.past_instant_steps(
                self.kernel, self._step_time, self.ergodic_set, self.references
            )
        return reference_states.until_a_reference(self.kernel, self.references)

    @cached_property
    def _system(self) -> AbsorbingSystem:
        for _ in range(MOST_MOVES_OF_A_REFERENCE):
            system = self._first_system
            busier = reference_states.busier_references(
                self.kernel, self._step_time, self.ergodic_set, self.references, system
            )
            if busier is None:
                break
            self.references = busier
            self._first_system = reference_states.until_a_reference(self.kernel, busier)
        return self._first_system


def _merged(gains: Floats) -> Floats:
    """The gains, with those that differ only by rounding made equal."""
    order = np.argsort(gains)
    ordered = gains[order]
    is_new = np.diff(ordered, prepend=-np.inf) > SAME_GAIN * np.abs(ordered)
    merged = np.empty(len(gains))
    merged[order] = ordered[is_new][np.cumsum(is_new) - 1]
    return merged


def _snapped(gain: Floats, levels: Floats) -> Floats:
    """`gain`, where a state that ends in sets of one cost has exactly that cost."""
    above = np.clip(np.searchsorted(levels, gain), 1, len(levels) - 1)
    low, high = levels[above - 1], levels[above]
    nearest = np.where(gain - low < high - gain, low, high)
    rounding = SAME_GAIN * np.maximum(np.abs(nearest), np.abs(nearest - levels[0]))
    return np.clip(np.where(np.abs(gain - nearest) <= rounding, nearest, gain), *levels[[0, -1]])
