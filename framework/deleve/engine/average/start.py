"""A first strategy, and the rule that every strategy must let time pass."""

import numpy as np
from scipy.sparse import csgraph

from deleve.arrays import Bools, Ints, Sparse
from deleve.engine.average.evaluation import Chain
from deleve.engine.average.inexact import as_if_mixed_at_once, scout
from deleve.engine.graphs import rows_towards, steps_towards
from deleve.engine.kernel import spread
from deleve.engine.linear.system import is_narrow, is_too_wide_to_eliminate
from deleve.engine.table import NO_ROW, DecisionTable, Values
from deleve.errors import DeleveError

GUESS_FROM = 2000
# Chance makes the way to a state this many times as dear as the most direct one.
DETOUR = 4.0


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


def first_chain(table: DecisionTable, *, scouting: bool) -> Chain:
    """Where to start. In a large model it pays to guess well before the first evaluation."""
    rows = first_strategy(table)
    if not (scouting and table.kernel.is_matrix and table.size >= GUESS_FROM):
        return Chain(table, rows)
    away = table.kernel.take(rows).away
    if is_narrow(away):
        return Chain(table, rows)
    if not is_too_wide_to_eliminate(away):
        return Chain(table, _heading_home(table, rows, away))
    # The chain mixes fast, so scouting gets near the optimum by itself.
    nothing = Values(np.zeros(table.size), np.zeros(table.size))
    found, guess = scout(table, rows, nothing, as_if_mixed_at_once(table.time[rows]))
    chain = Chain(table, found)
    if chain.timeless_states(table).any():
        return Chain(table, rows)
    chain.guess = guess
    return chain


def _heading_home(table: DecisionTable, rows: Ints, away: Sparse) -> Ints:
    """`rows`, improved as if a state's value were the cost of the way to the cheapest state.

    The lowest cost rate is often to idle, which lets queues fill up, and the values of such a
    strategy mislead the next few iterations.
    """
    is_open = table.takes_time[rows] & (rows != table.wait_row)
    if not is_open.any():
        return rows
    cost, time = table.cost[rows], table.time[rows]
    home = np.where(time > 0, cost / time, np.inf).argmin()
    excess = (cost - cost[home] / time[home] * time).clip(0)
    ways = away.copy()
    ways.data = spread(excess, away) / away.data
    values = DETOUR * csgraph.dijkstra(ways.T, indices=home)
    if not np.isfinite(values).all():
        return rows
    tests = table.tests(Values(np.full(table.size, cost[home] / time[home]), values))
    return np.where(is_open, table.least_rows(np.where(table.takes_time, tests, np.inf))[1], rows)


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


def circle_in_words(table: DecisionTable, chain: Chain, states: Bools) -> str:
    """The steps of the ergodic set that holds the first of `states`."""
    circle = np.flatnonzero(chain.ergodic_set == chain.ergodic_set[np.argmax(states)])
    words = ", ".join(table.row_name(row) for row in chain.rows[circle[:8]])
    return words if len(circle) <= 8 else f"{words} and {len(circle) - 8} more"


def require_time_to_pass(table: DecisionTable, chain: Chain) -> None:
    """Refuse a user's strategy that goes round for ever in no time."""
    if (timeless := chain.timeless_states(table)).any():
        circle = circle_in_words(table, chain, timeless)
        raise DeleveError(f"the strategy goes round in a circle in which no time passes: {circle}.")
