"""The speed-ups of the iteration. They only propose the strategy that is evaluated next."""

from collections import deque

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.bellman import AverageBellman, as_values
from deleve.engine.average.circles import without_circles
from deleve.engine.average.damping import damped_iteration
from deleve.engine.average.evaluation import LARGE, SAME_GAIN, Chain
from deleve.engine.average.improvement import ROUNDING_OF_GAINS, Offers
from deleve.engine.average.multistep import improve_many_steps
from deleve.engine.inexact.bellman import Estimate, sweeps_for
from deleve.engine.inexact.policy_iteration import improved, inexact_iteration
from deleve.engine.table import DecisionTable, Values

MOST_MISSES = 2
# The iteration crawls if so many rounds in a row change at most this share of the states.
SLOW_ROUNDS, SLOW_CHANGE = 4, 0.02


@attrs.define(eq=False)
class Accelerator:
    """Chooses a speed-up for each round, and gives up those that miss. `is_on` False uses none."""

    table: DecisionTable
    tolerance: float
    is_on: bool
    _slow_rounds: int = 0
    _misses: int = 0
    _has_damped: bool = False
    # While a proposal is unproved: the values that it must beat, and the rows that it replaced.
    _unproved: tuple[Values, Ints] | None = None

    @property
    def is_unproved(self) -> bool:
        """Whether the last proposal has yet to show that it is an improvement."""
        return self._unproved is not None

    def instead_of(self, chain: Chain, guess: Values | None) -> tuple[Chain, Values | None]:
        """What to evaluate in the place of `chain`: once, another if that one falls apart."""
        table = self.table
        if self._has_damped or not self._is_large or table.time is not table.step_time:
            return chain, guess
        if chain.iterated:
            # Only the attempt shows whether iteration will do.
            guess = chain.iterated.values(table.cost[chain.rows], guess) or guess
        if len(table.cost) == table.size or not chain.falls_apart:
            return chain, guess
        self._has_damped, self._unproved = True, None
        # A new chain, which has not learnt to give up iterating.
        last = damped_iteration(AverageBellman(table), Chain(table, chain.rows), self.tolerance)
        return last.chain, as_values(last.estimate)

    def propose(self, present: Chain, offers: Offers, rows: Ints) -> tuple[Chain, Values]:
        """What to evaluate next and a guess at its values, where the cut has led to `rows`."""
        is_slow = np.mean(rows != present.rows) <= SLOW_CHANGE
        self._slow_rounds = self._slow_rounds + 1 if is_slow else 0
        if self.is_on and self._slow_rounds >= SLOW_ROUNDS:
            further = improve_many_steps(self.table, present.rows, offers, rows)
            if further is not None:
                return self._plainly(present, offers.values, further)
            self._slow_rounds = 0
        if not self._pays_to_look_ahead(present, offers):
            return self._plainly(present, offers.values, rows)
        sweeps = sweeps_for(self.table, present.work)
        plain, values = self._plainly(present, offers.values, rows)
        if values.is_uniform:
            bellman = AverageBellman(self.table)
            start = improved(bellman, plain, Estimate(values.bias, values.gain[0]), sweeps)
            last = deque(inexact_iteration(bellman, start, self.tolerance), 1) or [start]
            chain, guess = last[0].chain, as_values(last[0].estimate)
        else:
            ahead = _towards_lower_gains(self.table, plain.rows, values.gain, sweeps)
            chain, guess = self._plainly(plain, values, ahead)
        if not np.array_equal(chain.rows, plain.rows):
            self._unproved = values, plain.rows
        return chain, guess

    def retract(self, chain: Chain, values: Values) -> tuple[Chain, Values] | None:
        """The plain step instead, if the last proposal has turned out to be no improvement."""
        unproved, self._unproved = self._unproved, None
        if unproved is None or _is_better(values, unproved[0], chain):
            return None
        self._misses += 1
        return self._plainly(chain, *unproved)

    @property
    def _is_large(self) -> bool:
        return self.is_on and self.table.size >= LARGE

    def _pays_to_look_ahead(self, present: Chain, offers: Offers) -> bool:
        if not self._is_large or self._misses >= MOST_MISSES:
            return False
        # Among several gains, looking ahead knows no bias.
        if offers.drift is not None and not (offers.drift < 0).any():
            return False
        if present.iterated:
            return present.work > self.table.kernel.work
        return sweeps_for(self.table, present.work) > 1

    def _plainly(self, present: Chain, values: Values, rows: Ints) -> tuple[Chain, Values]:
        return without_circles(self.table, present, rows), values


def _is_better(new: Values, old: Values, chain: Chain) -> bool:
    saving, rounding = old.gain - new.gain, SAME_GAIN * np.abs(old.gain)
    if (np.abs(saving) > rounding).any():
        return bool((saving >= -rounding).all())
    # At the same gain, only the transient states can have saved.
    change = new.bias - old.bias
    return bool(np.mean(change - change[chain.references[0]]) < -SAME_GAIN * np.ptp(old.bias))


def _towards_lower_gains(table: DecisionTable, rows: Ints, gain: Floats, sweeps: int) -> Ints:
    """`rows`, improved by the least gain that can be expected after so many decisions."""
    gain = gain.copy()
    for _ in range(sweeps):
        gain += table.least(table.kernel.change(gain))
    drift = table.kernel.change(gain)
    least, best = table.least_rows(drift)
    return np.where(least < drift[rows] - ROUNDING_OF_GAINS * np.abs(gain).max(), best, rows)
