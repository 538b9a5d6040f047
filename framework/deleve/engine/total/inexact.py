"""Inexact policy iteration, for a large model whose exact evaluations are dear.

Value iteration comes first, which solves a model that mixes fast by itself. Then each strategy is
evaluated only so far as to improve it again. Under a discount, adding a constant to all values
changes no decision, so that slowest part of the error is taken out at every step.

Nothing here is trusted: it proposes a strategy and values, which are then bounded or evaluated.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.graphs import TRANSIENT
from deleve.engine.linear.banded import is_narrow
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.iterative import DEEPEST_REDUCTION, Iteration
from deleve.engine.products import inner
from deleve.engine.total.iteration import greedy, look_ahead
from deleve.engine.total.leaky import LeakyChain, LeakyTable

# Below this many entries in a table, exact evaluations are as quick.
FROM_WORK = 5e4
# The gap to reach, as a share of the tolerance. The bounds need the rest for their own rounding.
GOAL = 1 / 4
# Value iteration goes on while each sweep leaves at most this share of the residual.
FAST_MIXING = 0.8
# Rows that miss the best by this many times the change to come are dropped, if few then stay.
MARGIN = 4.0
# An evaluation leaves this share of its residual, times the share of the states that have changed.
FORCING, MOST_SHARE = 0.1, 0.02
# An evaluation that takes more passes than this is left to the exact solvers.
MOST_PASSES = 3000
# While this share of the states changes, looking ahead gets this share of an evaluation's work.
SETTLED, LOOKING_AHEAD, MOST_SWEEPS = 1e-3, 0.2, 60
# So many rounds may pass before the gap is halved.
PATIENCE = 8


@attrs.frozen(eq=False)
class Proposal:
    """A strategy with a guess at its values, and about the relative gap between their bounds."""

    rows: Ints
    values: Floats
    gap: float = np.inf

    def is_within(self, tolerance: float) -> bool:
        """Whether the bounds are likely to meet without more work."""
        return self.gap <= GOAL * tolerance


def proposals(problem: LeakyTable, chain: LeakyChain, tolerance: float) -> Iterator[Proposal]:
    """Ever better proposals from `chain` on, or none where exact evaluations are cheap."""
    if problem.table.kernel.work < FROM_WORK or is_narrow(_equations(chain)):
        return
    proposal = Proposal(chain.rows, np.zeros(problem.table.size))
    if problem.all_leak:
        proposal = _value_iteration(problem, chain.rows, tolerance)
        if proposal.is_within(tolerance):
            yield proposal
            return
    yield from _policy_iteration(problem, chain, proposal.values, tolerance)


def _value_iteration(problem: LeakyTable, rows: Ints, tolerance: float) -> Proposal:
    """While it converges fast. Rows far from the best are dropped: the bounds will see to them."""
    numbers, values, spread = np.arange(len(problem.leak)), np.zeros(len(rows)), np.inf
    leak, tests = problem.leak[rows], problem.table.cost
    while True:
        table = problem.table
        if np.ndim(table.common_time):
            rows = table.least_rows(tests)[1]
            leak = problem.leak[rows]
        shift, residual, gap = _centred(table.least(tests), leak, values)
        before, spread = spread, np.sqrt(inner(residual, residual) / table.size)
        if gap <= GOAL * tolerance or not spread < FAST_MIXING * before:
            return Proposal(numbers[table.least_rows(tests)[1]], values + shift, gap)
        margin = MARGIN * spread / (1 - spread / before)
        if before < np.inf and (near := table.few_near_the_best(tests, margin)) is not None:
            problem = LeakyTable(table.only(near), problem.leak[near], problem.ends[near])
            numbers = numbers[near]
        values = values + shift + residual / (1 + leak)
        tests = problem.tests(values)


def _policy_iteration(
    problem: LeakyTable, chain: LeakyChain, values: Floats, tolerance: float
) -> Iterator[Proposal]:
    """Until the proposals settle or stall, or one of them is no strategy to iterate on."""
    iteration = _iteration(problem, chain, 0)
    tests, change, gap = problem.tests(values), 1.0, 1.0
    least_gap, patience = np.inf, PATIENCE
    while patience > 0:
        enough = np.fmax(GOAL * tolerance / gap / 4, DEEPEST_REDUCTION)
        share = max(min(FORCING * change, MOST_SHARE), enough)
        iteration.spent = 0.0
        if (found := iteration.correction(tests[chain.rows], share)) is None:
            return
        sweeps = min(int(LOOKING_AHEAD * iteration.spent / problem.table.kernel.work), MOST_SWEEPS)
        values = look_ahead(problem, values + found[0] + found[1], sweeps * (change > SETTLED))
        tests = problem.tests(values)
        rows = greedy(problem, chain.rows, values, tests)
        gap = _centred(tests[rows], problem.leak[rows], values)[2] if problem.all_leak else np.inf
        if change := float(np.mean(rows != chain.rows)):
            chain = LeakyChain(problem, rows)
            if (chain.circles() != TRANSIENT).any():
                return
        yield (proposal := Proposal(rows, values, gap))
        if proposal.is_within(tolerance) or not (change or problem.all_leak):
            return
        iteration = _iteration(problem, chain, iteration.rung) if change else iteration
        progress = gap if problem.all_leak else change
        patience = PATIENCE if progress < least_gap / 2 else patience - (1 if change else PATIENCE)
        least_gap = min(least_gap, progress)


def _centred(residual: Floats, leak: Floats, values: Floats) -> tuple[float, Floats, float]:
    """The best constant to add to `values`, the residual that is then left, and the gap."""
    shift = float(residual.sum() / leak.sum())
    left = residual - shift * leak
    width = np.ptp(left / leak)
    return shift, left, float(width / abs(values[0] + shift)) if width else 0.0


def _iteration(problem: LeakyTable, chain: LeakyChain, rung: int) -> Iteration:
    equations, border = _equations(chain), chain.leak if problem.all_leak else None
    return Iteration(equations, lambda: MOST_PASSES * equations.pass_work, border, rung=rung)


def _equations(chain: LeakyChain) -> Equations:
    return Equations(chain.kernel.away, chain.kernel.leave + chain.leak, chain.leak)
