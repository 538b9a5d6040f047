"""Inexact policy iteration, for a model whose exact evaluations are dear.

Each strategy is evaluated only so far as to improve it again, and more closely as it settles.
"""

from collections.abc import Iterator
from typing import Generic

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.inexact.bellman import Bellman, ChainT, Estimate, sweeps_for
from deleve.engine.linear.iterative import DEEPEST_REDUCTION, Iteration

# The gap to reach, as a share of the tolerance. The bounds need the rest for their own rounding.
GOAL = 1 / 5
# An evaluation leaves this share of its residual, times the share of the states that have changed.
FORCING, MOST_SHARE = 0.1, 0.02
# Below this gap, looking ahead no longer pays.
SETTLED = 0.05
# So many rounds may pass before the gap or the change falls to this share of its least so far.
PATIENCE, PROGRESS = 8, 0.6


@attrs.frozen(eq=False)
class Proposal(Generic[ChainT]):
    """A strategy with a guess at its values, and about the relative gap between their bounds."""

    chain: ChainT
    estimate: Estimate
    gap: float = np.inf
    # The share of the states in which it differs from the strategy before.
    change: float = 1.0
    # The tests of its rows, if they are known.
    tests: Floats | None = None

    def is_within(self, tolerance: float) -> bool:
        """Whether the bounds are likely to meet without more work."""
        return self.gap <= GOAL * tolerance


def inexact_iteration(
    bellman: Bellman[ChainT], proposal: Proposal[ChainT], tolerance: float
) -> Iterator[Proposal[ChainT]]:
    """Ever better proposals, until they settle or stall, or a chain is not one to iterate on."""
    least, patience = np.full(2, np.inf), PATIENCE
    while patience and not proposal.is_within(tolerance) and (solver := proposal.chain.iteration):
        enough = np.fmax(GOAL * tolerance / proposal.gap / 8, DEEPEST_REDUCTION)
        share = max(min(FORCING * proposal.change, MOST_SHARE), enough)
        if not (following := next_round(bellman, proposal, solver, share)):
            return
        yield following
        if ((reached := np.array([following.gap, following.change])) < PROGRESS * least).any():
            patience, least = PATIENCE, np.fmin(least, reached)
        else:
            # A gap that stays when the strategy does is rounding, or that of a gain of 0.
            patience = patience - 1 if following.change else 0
        proposal = following


def next_round(
    bellman: Bellman[ChainT], proposal: Proposal[ChainT], solver: Iteration, share: float
) -> Proposal[ChainT] | None:
    """Evaluate until this `share` of the residual is left, and improve. None if that fails."""
    if (tests := proposal.tests) is None:
        tests = bellman.tests_of(proposal.chain, proposal.estimate)
    if (correction := solver.correction(tests, share)) is None:
        return None
    sweeps = sweeps_for(bellman.table, solver.spent) if proposal.gap > SETTLED else 0
    estimate = bellman.corrected(proposal.estimate, correction)
    return improved(bellman, proposal.chain, estimate, sweeps)


def improved(
    bellman: Bellman[ChainT], chain: ChainT, estimate: Estimate, sweeps: int
) -> Proposal[ChainT]:
    """The best strategy by `estimate`, after looking so many `sweeps` ahead."""
    estimate = bellman.look_ahead(estimate, sweeps)
    tests = bellman.tests(estimate)
    rows, residual = bellman.greedy(chain.rows, estimate, tests)
    better = chain if np.array_equal(rows, chain.rows) else bellman.chain_after(chain, rows)
    change = float(np.mean(better.rows != chain.rows))
    return Proposal(better, estimate, residual.gap, change, tests[better.rows])
