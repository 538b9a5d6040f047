"""Inexact policy iteration, for a model whose exact evaluations are dear.

Each strategy is evaluated only so far as to improve it again, and more closely as it settles.
Nothing here is trusted: it proposes a strategy and values, which are then evaluated or bounded.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from deleve.engine.average.circles import without_circles
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.value_iteration import greedy, look_ahead, sweeps_for
from deleve.engine.linear.iterative import DEEPEST_REDUCTION
from deleve.engine.table import DecisionTable, Values

# The gap to reach, as a share of the tolerance. The bounds need the rest for their own rounding.
GOAL = 1 / 16
# An evaluation leaves this share of its residual, times the share of the states that have changed.
FORCING, MOST_SHARE = 0.1, 0.02
# So many rounds may pass before the gap is halved.
PATIENCE = 8


@attrs.frozen(eq=False)
class Proposal:
    """A strategy with a guess at its values, and about the relative gap between their bounds."""

    chain: Chain
    values: Values
    gap: float = np.inf

    def is_within(self, tolerance: float) -> bool:
        """Whether the bounds are likely to meet without more work."""
        return self.gap <= GOAL * tolerance


def inexact_iteration(
    table: DecisionTable, start: Proposal, work: float, tolerance: float
) -> Iterator[Proposal]:
    """Ever better proposals, until they settle or stall, or a chain is not one to iterate on.

    `work` is that of an evaluation so far.
    """
    chain, values, sweeps = start.chain, start.values, sweeps_for(table, work)
    least_gap, patience = np.inf, PATIENCE
    while patience > 0:
        values = look_ahead(table, values, sweeps)
        rows, residual = greedy(table, chain.rows, values)
        if change := float(np.mean(rows != chain.rows)):
            chain = without_circles(table, chain, rows)
        proposal = Proposal(chain, values, residual.gap)
        if proposal.is_within(tolerance) or not (system := chain.iterated):
            yield proposal
            return
        enough = np.fmax(GOAL * tolerance / residual.gap / 4, DEEPEST_REDUCTION)
        share = max(min(FORCING * change, MOST_SHARE), enough)
        nearer = system.nearer(table.cost[chain.rows], values, share)
        yield Proposal(chain, nearer or values, residual.gap)
        if nearer is None:
            return
        values, work = Values(nearer.gain, nearer.bias - nearer.bias.min()), chain.work
        sweeps = sweeps_for(table, work) if change else 0
        # A gap that stays when the strategy does is rounding, or that of a gain of 0.
        patience = (
            PATIENCE if residual.gap < least_gap / 2 else patience - (1 if change else PATIENCE)
        )
        least_gap = min(least_gap, residual.gap)
