"""A first strategy for any criterion, under which time passes."""

import numpy as np

from deleve.arrays import Bools, Ints
from deleve.engine.graphs import rows_towards, steps_towards
from deleve.engine.table import NO_ROW, DecisionTable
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
