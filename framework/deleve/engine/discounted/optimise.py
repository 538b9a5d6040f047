"""The least discounted cost, or that of a given strategy, with bounds.

The total solves (leave + rate · time) v(here) = cost + away · v. That is so as it stands for a step
of exponential length whose cost accrues evenly, and `reductions.finite.discounting` brings every
other step into that form.
"""

import numpy as np

from deleve.arrays import Ints
from deleve.engine.average.start import first_strategy
from deleve.engine.graphs import TRANSIENT
from deleve.engine.table import DecisionTable
from deleve.engine.total.leaky import LeakyChain, LeakyTable, circle_in_words
from deleve.engine.total.search import Search, Totals, priced, with_amounts
from deleve.errors import DeleveError


@np.errstate(all="ignore")
def optimise(
    table: DecisionTable,
    rate: float,
    start: Ints | None = None,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
) -> Totals:
    """The best strategy that `max_iterations` iterations from `start` find."""
    problem = leaky(table, rate)
    chain = timed_chain(problem, first_strategy(table) if start is None else start)
    search = Search(problem, chain, tolerance, max_iterations)
    return with_amounts(search.run(), problem, search.chain)


@np.errstate(all="ignore")
def price(table: DecisionTable, rate: float, rows: Ints, *, tolerance: float = 1e-6) -> Totals:
    """The cost of the strategy `rows`, with bounds on that cost."""
    problem = leaky(table, rate)
    return priced(problem, timed_chain(problem, rows), tolerance)


def leaky(table: DecisionTable, rate: float) -> LeakyTable:
    """The table, with the discount as its leak."""
    leak = rate * table.time
    return LeakyTable(table, leak, leak > 0)


def timed_chain(problem: LeakyTable, rows: Ints) -> LeakyChain:
    """The chain of a strategy, which must not go round for ever in no time."""
    chain = LeakyChain(problem, rows)
    if (last := (circles := chain.circles()).max()) != TRANSIENT:
        circle = circle_in_words(problem.table, rows, circles == last)
        raise DeleveError(f"the strategy goes round in a circle in which no time passes: {circle}.")
    return chain
