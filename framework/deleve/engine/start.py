"""A first strategy, and the rule that every strategy must let time pass."""

import numpy as np

from deleve.arrays import Bools, Ints
from deleve.engine.evaluation import Chain
from deleve.engine.graphs import rows_towards, steps_towards
from deleve.engine.linear import is_too_wide_to_eliminate
from deleve.engine.scouting import as_if_mixed_at_once, scout
from deleve.engine.table import NO_ROW, DecisionTable, Values
from deleve.errors import DeleveError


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
    """Where to start. If the chain mixes fast, scouting gets near the optimum by itself."""
    rows = first_strategy(table)
    if scouting and table.moves.is_matrix and is_too_wide_to_eliminate(table.moves.take(rows).away):
        nothing = Values(np.zeros(table.size), np.zeros(table.size))
        found, guess = scout(table, rows, nothing, as_if_mixed_at_once(table.time[rows]))
        chain = Chain(table, found)
        if not chain.timeless_states(table).any():
            chain.guess = guess
            return chain
    return Chain(table, rows)


def _lead_to_time(table: DecisionTable, timed: Bools, rows: Ints) -> None:
    candidates = np.flatnonzero(~timed[table.state])
    moves = table.moves.take(candidates)
    towards = steps_towards(moves, timed)
    if len(stuck := np.flatnonzero(towards < 0)):
        raise DeleveError(
            f"from state {table.state_name(stuck[0])} no choice ever lets time pass. "
            "Give some step that it can reach a time above 0."
        )
    leading = candidates[rows_towards(moves, towards)]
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
