"""A first strategy, and for a large model, a way from it to near the optimum."""

from collections.abc import Iterator

import numpy as np

from deleve.arrays import Bools, Ints
from deleve.engine.average.bellman import AverageBellman
from deleve.engine.average.circles import without_circles
from deleve.engine.average.evaluation import LARGE, Chain
from deleve.engine.graphs import distances_to, rows_towards, steps_towards
from deleve.engine.inexact.bellman import Estimate, sweeps_for
from deleve.engine.inexact.policy_iteration import GOAL, Proposal, improved, inexact_iteration
from deleve.engine.inexact.value_iteration import while_it_converges
from deleve.engine.table import NO_ROW, DecisionTable
from deleve.errors import DeleveError

# Chance makes the way to a state this many times as dear as the most direct one.
DETOUR = 4.0
MOST_WAYS = 3
# The most work for each row with which an operator is worth sweeps of value iteration.
CHEAP_OPERATOR = 200
# If value iteration leaves a wider gap, it has seen too little to go on from.
TELLING_GAP = 0.3
# What the first evaluation is taken to cost, in passes over its chain.
FIRST_EVALUATION = 70


def first_strategy(table: DecisionTable) -> Ints:
    """Wait where one may; else take the lowest cost rate, or an instant step towards one."""
    rates = np.full(len(table.cost), np.inf)
    with np.errstate(over="ignore"):
        np.divide(table.cost, table.time, out=rates, where=table.takes_time)
    waits = table.wait_row[table.wait_row != NO_ROW]
    rates[waits[table.takes_time[waits]]] = -np.inf
    least, rows = table.least_rows(rates)
    timed = least < np.inf
    if not timed.all():
        _lead_to_time(table, timed, rows)
    return rows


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


def require_time_to_pass(table: DecisionTable, chain: Chain) -> None:
    """Refuse a user's strategy that goes round for ever in no time."""
    if (timeless := chain.timeless_states(table)).any():
        circle = table.circle_in_words(chain.rows_in_the_set_of(timeless))
        raise DeleveError(f"the strategy goes round in a circle in which no time passes: {circle}.")


def _lead_to_time(table: DecisionTable, timed: Bools, rows: Ints) -> None:
    candidates = np.flatnonzero(~timed[table.state])
    kernel = table.kernel.take(candidates)
    towards = steps_towards(kernel, timed)
    if len(stuck := np.flatnonzero(towards < 0)):
        raise DeleveError(
            f"from state {table.state_name(stuck[0])} no choice ever lets time pass. "
            "Give some step that it can reach a time above 0."
        )
    leading = candidates[rows_towards(kernel, towards)]
    leading = leading[np.argsort(-table.cost[leading], kind="stable")]
    rows[table.state[leading]] = leading
