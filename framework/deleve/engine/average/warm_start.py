"""For a large model, a way from the first strategy to near the optimum."""

from collections.abc import Iterator

import numpy as np

from deleve.engine.average.bellman import AverageBellman
from deleve.engine.average.circles import without_circles
from deleve.engine.average.evaluation import LARGE, Chain
from deleve.engine.graphs import distances_to
from deleve.engine.inexact.bellman import Estimate, sweeps_for
from deleve.engine.inexact.policy_iteration import GOAL, Proposal, improved, inexact_iteration
from deleve.engine.inexact.value_iteration import while_it_converges
from deleve.engine.table import DecisionTable

# Chance makes the way to a state this many times as dear as the most direct one.
DETOUR = 4.0
MOST_WAYS = 3
# The most work for each row with which an operator is worth sweeps of value iteration.
CHEAP_OPERATOR = 200
# If value iteration leaves a wider gap, it has seen too little to go on from.
TELLING_GAP = 0.3
# What the first evaluation is taken to cost, in passes over its chain.
FIRST_EVALUATION = 70


def pays_to_warm_up(table: DecisionTable) -> bool:
    """Whether a pass over all rows is cheap beside the evaluations that it may save."""
    if table.kernel.is_matrix:
        return table.size >= LARGE
    return table.size >= LARGE // 5 and table.kernel.work <= CHEAP_OPERATOR * len(table.cost)


def warm_start(table: DecisionTable, first: Chain, tolerance: float) -> Iterator[Proposal[Chain]]:
    """Ever better proposals from the chain `first` on, with no exact evaluation."""
    bellman = AverageBellman(table)
    rows, estimate, gap = while_it_converges(bellman, first.rows, GOAL * tolerance)
    work = FIRST_EVALUATION * table.kernel.work * table.size / len(table.cost)
    sweeps = sweeps_for(table, work)
    if gap < TELLING_GAP or not table.kernel.is_matrix:
        chain = without_circles(table, first, rows)
        proposal = Proposal(chain, estimate, gap if np.array_equal(chain.rows, rows) else np.inf)
    elif first.is_narrow:
        return
    elif home := _heading_home(table, first):
        # Those values point the way, but may be far off in size.
        proposal = Proposal(improved(bellman, first, home, sweeps).chain, estimate)
    else:
        proposal = improved(bellman, first, estimate, sweeps)
    yield proposal
    yield from inexact_iteration(bellman, proposal, tolerance)


def _heading_home(table: DecisionTable, chain: Chain) -> Estimate | None:
    """Values as if a state's bias were the cost of the way to the cheapest state.

    The lowest cost rate is often to idle, which lets queues fill up, and the values of such a
    strategy mislead the next few iterations.
    """
    if len(table.cost) == table.size:
        return None
    rates = table.cost[chain.rows] / table.time[chain.rows]
    home = np.where(table.takes_time[chain.rows], rates, np.inf).argmin()
    gain = rates[home]
    # Among many rows to a state, those of the chain will do, and are far quicker to search.
    rows = chain.rows if len(table.cost) > MOST_WAYS * table.size else slice(None)
    kernel = table.kernel if isinstance(rows, slice) else chain.kernel
    excess = (table.cost[rows] - gain * table.time[rows]).clip(0)
    bias = DETOUR * distances_to(kernel, excess, np.array([home]))[0]
    return Estimate(bias, gain) if np.isfinite(bias).all() else None
