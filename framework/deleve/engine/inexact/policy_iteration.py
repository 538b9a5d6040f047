"""Inexact policy iteration, for a model whose exact evaluations are dear.

Each strategy is evaluated only so far as to improve it again, and more closely as it settles.
"""

from collections.abc import Iterator
from typing import Generic

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.inexact.bellman import Bellman, ChainT, Estimate, sweeps_for
from deleve.engine.linear.iterative import DEEPEST_REDUCTION

# The gap to reach, as a share of the tolerance. The bounds need the rest for their own rounding.
GOAL = 1 / 5
# An evaluation leaves this share of its residual, times the share of the states that have changed.
FORCING, MOST_SHARE = 0.1, 0.02
# Once a smaller share of the states changes, looking ahead no longer pays.
SETTLED = 1e-3
# So many rounds may pass before the gap is halved.
PATIENCE = 8


@attrs.frozen(eq=False)
class Proposal(Generic[ChainT]):
    """A strategy with a guess at its values, and about the relative gap between their bounds."""

    chain: ChainT
    estimate: Estimate
    gap: float = np.inf

    def is_within(self, tolerance: float) -> bool:
        """Whether the bounds are likely to meet without more work."""
        return self.gap <= GOAL * tolerance


def inexact_iteration(
    bellman: Bellman[ChainT], start: Proposal[ChainT], sweeps: int | None, tolerance: float
) -> Iterator[Proposal[ChainT]]:
    """Ever better proposals, until they settle or stall, or a chain is not one to iterate on.

    The start is first improved by looking so many `sweeps` ahead, or with None, taken as it is.
    """
    if sweeps is None:
        proposal, change, residual = start, 1.0, bellman.tests(start.estimate)[start.chain.rows]
    else:
        proposal, change, residual = _improved(bellman, start.chain, start.estimate, sweeps)
        yield proposal
    least_gap, patience = np.inf, PATIENCE
    while patience > 0 and not proposal.is_within(tolerance):
        enough = np.fmax(GOAL * tolerance / proposal.gap / 8, DEEPEST_REDUCTION)
        share = max(min(FORCING * change, MOST_SHARE), enough)
        iteration = proposal.chain.iteration
        if not iteration or (correction := iteration.correction(residual, share)) is None:
            return
        estimate, has_changed = bellman.corrected(proposal.estimate, correction), change > 0
        sweeps = sweeps_for(bellman.table, iteration.spent) if change > SETTLED else 0
        # A gap that stays when the strategy does is rounding, or that of a gain of 0.
        is_closing = proposal.gap < least_gap / 2
        patience = PATIENCE if is_closing else patience - (1 if has_changed else PATIENCE)
        least_gap = min(least_gap, proposal.gap)
        proposal, change, residual = _improved(bellman, proposal.chain, estimate, sweeps)
        yield proposal


def _improved(
    bellman: Bellman[ChainT], chain: ChainT, estimate: Estimate, sweeps: int
) -> tuple[Proposal[ChainT], float, Floats]:
    """The next proposal, the share of the states that it changes, and the tests of its rows."""
    estimate = bellman.look_ahead(estimate, sweeps)
    tests = bellman.tests(estimate)
    rows, residual = bellman.greedy(chain.rows, estimate, tests)
    if change := float(np.mean(rows != chain.rows)):
        chain = bellman.chain_after(chain, rows)
    return Proposal(chain, estimate, residual.gap), change, tests[chain.rows]
