"""A total as a gain plus a bias, so that the inexact iterations of the average serve it too.

Adding a constant to all values changes each row's test by that constant times its leak. So the
leak takes the place of the time, and the constant, the slowest part of the error, that of the gain.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.graphs import TRANSIENT
from deleve.engine.inexact.bellman import Bellman, Estimate, Residual
from deleve.engine.inexact.policy_iteration import GOAL, Proposal, inexact_iteration
from deleve.engine.inexact.value_iteration import while_it_converges
from deleve.engine.total.leaky import LeakyChain, LeakyTable

# Below this many entries in a table, exact evaluations are as quick.
FROM_WORK = 5e4


@attrs.frozen(eq=False)
class TotalBellman(Bellman[LeakyChain]):
    """There is a gain only if `all_leak`."""

    all_leak: bool

    @classmethod
    def of(cls, problem: LeakyTable) -> "TotalBellman":
        return cls(problem.in_gains, problem.all_leak)

    def chain_after(self, present: LeakyChain, rows: Ints) -> LeakyChain:
        chain = present.followed_by(rows)
        # A circle shows that rough values decide among ties, which is left to the exact ones.
        return chain if (chain.circles() == TRANSIENT).all() else present

    def step(self, tests: Floats, time: Floats | float) -> Floats:
        return tests / (1 + time)

    def size_of_the_cost(self, estimate: Estimate) -> float:
        return float(abs(estimate.bias[0] + estimate.gain))

    def residual(self, estimate: Estimate, least: Floats, time: Floats | float) -> Residual:
        if self.all_leak:
            return super().residual(estimate, least, time)
        # Without a leak in each row, a residual gives no bounds. It still shows the progress.
        return Residual(least, 0.0, np.abs(least).max() / np.abs(estimate.bias).max())


def proposals(
    problem: LeakyTable, chain: LeakyChain, tolerance: float
) -> Iterator[Proposal[LeakyChain]]:
    """Ever better proposals from `chain` on, or none where exact evaluations are cheap."""
    if problem.table.kernel.work < FROM_WORK:
        return
    bellman = TotalBellman.of(problem)
    start = Proposal(chain, Estimate(np.zeros(problem.table.size), 0.0))
    if problem.all_leak:
        rows, estimate, gap = while_it_converges(bellman, chain.rows, GOAL * tolerance)
        yield (start := Proposal(chain.followed_by(rows), estimate, gap))
    yield from inexact_iteration(bellman, start, tolerance)
