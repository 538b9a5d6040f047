"""Policy iteration with a vanishing discount, for strategies whose chains almost fall apart.

Where cheap spots are scattered, as in a maze, a strategy on the way to the best has many traps that
take 1e20 steps to leave. Its exact bias is dear, and a rough one is no guide. So each correction of
the bias looks only so many steps ahead, and ever further as the traps are given up.
"""

import numpy as np

from deleve.engine.average.bellman import AverageBellman
from deleve.engine.average.evaluation import Chain
from deleve.engine.inexact.bellman import Estimate
from deleve.engine.inexact.policy_iteration import Proposal, next_round
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.iterative import Iteration
from deleve.engine.progress import report_gap

# The discount for a step of average length in each round.
RATES = 0.01 * 0.5 ** np.arange(26)
# What an evaluation leaves of its residual, and the passes that it may take.
SHARE, MOST_PASSES = 1e-4, 4000


def damped_iteration(bellman: AverageBellman, chain: Chain, tolerance: float) -> Proposal[Chain]:
    """The proposal that it comes to from `chain`, with a bias of 0."""
    table, rung = bellman.table, 0
    proposal = Proposal(chain, Estimate(np.zeros(table.size), 0.0))
    work = MOST_PASSES * chain.equations.pass_work
    for number, rate in enumerate(RATES):
        time = table.time[proposal.chain.rows]
        equations = Equations.leaking(proposal.chain.kernel, rate * time / time.mean())
        solver = Iteration(equations, lambda: work, time, rung=rung)
        if not (following := next_round(bellman, proposal, solver, SHARE)):
            break
        proposal, rung = following, solver.rung
        report_gap(proposal.gap, number)
        if proposal.is_within(tolerance):
            break
    return proposal
