"""Evaluation by iteration, of a chain with one simple ergodic set and too much fill to eliminate.

Gain and bias are found together, from the system with the times as its border. That needs no
reference state, and can stop early or go on from a guess.
"""

from functools import cached_property

import numpy as np

from deleve.arrays import Bools, Floats
from deleve.engine.graphs import where_it_lingers
from deleve.engine.linear.iterative import Iteration
from deleve.engine.linear.system import MOST_JUMPS
from deleve.engine.table import Values

# In place of 0, from which numbers would grow through the subnormal ones, which are very slow.
NEXT_TO_NOTHING = 1e-60


class BorderedSystem:
    """Each method gives None once the iteration has failed, or has spent its budget."""

    def __init__(self, iteration: Iteration, time: Floats, recurrent: Bools) -> None:
        self.iteration, self._time, self._recurrent = iteration, time, recurrent
        self._equations = iteration.equations

    def values(self, cost: Floats, guess: Values | None) -> Values | None:
        """Values whose residuals are only rounding."""
        start = (np.zeros(len(cost)), 0.0) if guess is None else (guess.bias, guess.gain.min())
        if (found := self.iteration.solve(cost, *start)) is None:
            return None
        bias, gain = found
        if np.ptp(bias) * self._equations.diagonal.min() > MOST_JUMPS * np.abs(cost).max():
            # The chain almost falls apart, and small residuals no longer mean small errors.
            self.iteration.give_up()
            return None
        # No tolerance is relative to a gain of 0, so that one must be exact.
        return Values(np.full(len(cost), gain if cost[self._recurrent].any() else 0.0), bias)

    @cached_property
    def frequencies(self) -> Floats | None:
        """The steps in each state for a unit of time, in the long run."""
        # From where the chain lingers, the work is that of its mixing there, however large it is.
        recurrent = np.flatnonzero(self._recurrent)
        equations = self._equations.in_order(recurrent)
        start = np.full(len(recurrent), NEXT_TO_NOTHING)
        start[where_it_lingers(equations.away, 0)] = 1.0
        iteration = Iteration(equations, self.iteration.budget, start, transposed=True)
        if (found := iteration.solve(np.zeros(len(start)), start)) is None:
            return None
        steps = np.zeros(len(self._time))
        steps[recurrent] = found[0]
        frequencies: Floats = (steps / np.sum(steps * self._time)).clip(0)
        return frequencies if np.isfinite(frequencies).all() else None
