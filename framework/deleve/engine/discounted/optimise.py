"""The least discounted cost, or that of a given strategy, with bounds.

The total solves (leave + rate · time) v(here) = cost + away · v. That is so as it stands for a step
of exponential length whose cost accrues evenly, and `reductions.finite.discounting` brings every
other step into that form.
"""

import numpy as np

from deleve.arrays import Ints
from deleve.engine.policy import Found
from deleve.engine.start import first_strategy
from deleve.engine.table import DecisionTable
from deleve.engine.total.leaky import LeakyTable, timed_chain
from deleve.engine.total.search import TotalSearch, priced, with_amounts


@np.errstate(all="ignore")
def optimise(
    table: DecisionTable,
    rate: float,
    start: Ints | None = None,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
) -> Found:
    """The best strategy that `max_iterations` iterations from `start` find."""
    problem = leaky(table, rate)
    chain = timed_chain(problem, first_strategy(table) if start is None else start)
    search = TotalSearch(problem, chain, tolerance, max_iterations)
    return with_amounts(search.run(), problem, search.chain)


@np.errstate(all="ignore")
def price(table: DecisionTable, rate: float, rows: Ints, *, tolerance: float = 1e-6) -> Found:
    """The cost of the strategy `rows`, with bounds on that cost."""
    return priced(leaky(table, rate), rows, tolerance)


def leaky(table: DecisionTable, rate: float) -> LeakyTable:
    """The table, with the discount as its leak."""
    leak = rate * table.time
    return LeakyTable(table, leak, leak > 0)
