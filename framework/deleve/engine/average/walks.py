"""Accounts by walk: k and t of (1.3) and (1.4), from the walks k0 and t0 of the natural process."""

import attrs
import numpy as np

from deleve.arrays import Bools, Floats
from deleve.engine.graphs import steps_towards
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.table import NO_ROW, DecisionTable


def walk_totals(table: DecisionTable, amounts: Floats, ends: Bools) -> Floats | None:
    """The expected total of `amounts` until the natural process is in `ends`.

    None if it may never get there, or is not defined on the way.
    """
    if ((table.wait_row == NO_ROW) & ~ends).any() or not ends.any():
        return None
    if ends.all():
        return np.zeros(table.size)
    waits, natural = table.natural_process()
    if (steps_towards(natural, ends) < 0).any():
        return None
    return AbsorbingSystem(natural, ends).solve(amounts[waits])


def walks_of(table: DecisionTable) -> tuple[Floats, Floats] | None:
    """k0 and t0 as the model gives them, or else up to A0, if there are walks at all."""
    if table.given_walks is not None:
        return table.given_walks
    forced = table.wait_row == NO_ROW
    cost, time = walk_totals(table, table.cost, forced), walk_totals(table, table.time, forced)
    return None if cost is None or time is None else (cost, time)


def by_walk(table: DecisionTable, walks: tuple[Floats, Floats]) -> DecisionTable:
    """The table in which waiting is free and takes no time (1.5), and interventions bear it all."""
    cost = table.cost + table.kernel.change(walks[0])
    time = table.time + table.kernel.change(walks[1])
    waits = table.wait_row[table.wait_row != NO_ROW]
    cost[waits] = time[waits] = 0.0
    return attrs.evolve(table, cost=cost, time=time)


def keeps_its_digits(table: DecisionTable, walks: tuple[Floats, Floats]) -> bool:
    """False where the walks are so long that their differences k and t are mostly rounding."""
    return bool(np.abs(walks[1]).max() <= 1e9 * np.median(table.step_time[table.takes_time]))
