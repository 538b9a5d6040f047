"""Expected totals until a chain is absorbed, to full accuracy however long that takes."""

from functools import cached_property

import numpy as np

from deleve.arrays import Bools, Floats
from deleve.engine.kernel import Kernel
from deleve.engine.linear.choice import choose
from deleve.engine.linear.clusters import by_clusters, by_wells
from deleve.engine.linear.equations import NUDGE, Equations, Solver
from deleve.engine.linear.gth import GTH, TooDenseError
from deleve.engine.linear.iterative import rounding

# Elimination loses as many digits as the expected number of jumps until absorption has.
MOST_JUMPS = 1e11
# With fewer jumps than this, correcting a guess loses no digits that matter.
FEW_JUMPS = 1e7
# So much into every state keeps its visits from turning subnormal, and so very slow.
TRICKLE = 1e-200
# From this work on, a search for clusters costs next to nothing beside the solve.
CLUSTERS_FROM_PASSES = 1000


class AbsorbingSystem:
    """The system of the chain of `kernel`, which has one row for each state.

    The chain is absorbed in the states `absorbing`, and from every state with the chance `leak`,
    which comes on top of `kernel.leave`. For a discount factor b, scale the kernel by b and let
    1 - b leak. From every state absorption must be certain.
    """

    def __init__(self, kernel: Kernel, absorbing: Bools, leak: Floats | None = None) -> None:
        leak = np.zeros(len(absorbing)) if leak is None else leak
        self._absorbing = absorbing
        self._equations = Equations.leaking(kernel, leak).absorbed_in(absorbing)

    @property
    def work(self) -> float:
        """An estimate of the work of the first few solves, which is known before them."""
        return self._quickest.work

    @np.errstate(all="ignore")
    def solve(self, amounts: Floats, guess: Floats | None = None) -> Floats:
        """The total of `amounts` by state until absorption. A near `guess` may save work."""
        b = self._outside_absorbing(amounts)
        if guess is None or self.most_jumps > FEW_JUMPS or not np.isfinite(guess).all():
            return self._outside_absorbing(self._accurate.solve(b))
        slack = rounding(self._equations, b, guess)
        found = guess + self._accurate.solve(b - self._equations.apply(guess), slack=slack)
        return self._outside_absorbing(found)

    @np.errstate(all="ignore")
    def visits_from(self, start: Floats) -> Floats:
        """The expected number of steps in each state before absorption, from these weights."""
        return self._outside_absorbing(self._accurate.solve(self._outside_absorbing(start), True))

    @np.errstate(all="ignore")
    def rough_visits_from(self, start: Floats) -> Floats:
        """As `visits_from`. Factors that have lost their digits still show where it lingers."""
        start = self._outside_absorbing(start + TRICKLE)
        visits = self._quickest.solve(start, True)
        if not np.isfinite(visits).all():
            visits = self._nudged().solve(start, True)
        return self._outside_absorbing(np.nan_to_num(np.abs(visits)))

    @cached_property
    def most_jumps(self) -> float:
        """About the most jumps that are expected before absorption, or infinity if too many."""
        equations = self._equations
        if (equations.leak * FEW_JUMPS > equations.diagonal).all():
            return float((equations.diagonal / equations.leak).max())
        with np.errstate(all="ignore"):
            jumps = self._quickest.solve(equations.diagonal, slack=equations.diagonal.min() / 4)
        is_trusted = (jumps > 0.5).all() and (jumps < MOST_JUMPS).all()
        return float(jumps.max()) if is_trusted else np.inf

    @cached_property
    def _chosen(self) -> Solver:
        return choose(self._equations)

    @cached_property
    def _by_clusters(self) -> Solver | None:
        if self._chosen.work < CLUSTERS_FROM_PASSES * self._equations.pass_work:
            return None
        return by_clusters(self._equations, choose)

    @property
    def _quickest(self) -> Solver:
        return self._by_clusters or self._chosen

    @cached_property
    def _accurate(self) -> Solver:
        if self._by_clusters or self.most_jumps < np.inf:
            return self._quickest
        try:
            return GTH(self._equations)
        except TooDenseError:
            equations = self._equations
            return by_clusters(equations, choose) or by_wells(equations, choose) or self._nudged()

    def _nudged(self) -> Solver:
        return choose(self._equations.with_leak(NUDGE))

    def _outside_absorbing(self, values: Floats) -> Floats:
        return np.where(self._absorbing, 0.0, values)
