"""Policy iteration for a total: evaluate, improve, until nothing changes.

It starts from a strategy that ends, and keeps to those. An improvement can close a circle that
never ends only if that circle earns money, or by rounding, or if a discount makes it pay to put
the goal off for ever.
"""

from collections.abc import Iterator

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.graphs import TRANSIENT
from deleve.engine.inexact.bellman import Estimate
from deleve.engine.total.inexact import TotalBellman
from deleve.engine.total.leaky import LeakyChain, LeakyTable
from deleve.errors import DeleveError

# A saving below this share of the terms of its test may be rounding.
ROUNDING = 1e-14
# A circle's saving above this share of the model's own amounts is none.
CLEAR_SAVING = 1e-9
# An iteration that takes longer than this crawls, as one good decision makes way for the next. It
# then looks ever further ahead.
SLOW_FROM, MOST_SWEEPS = 8, 1024


def iterate(
    problem: LeakyTable, chain: LeakyChain, own_cost: Floats, guess: Floats | None = None
) -> Iterator[tuple[LeakyChain, Floats]]:
    """Each strategy with its totals. `own_cost` is the model's, where `problem` has it reduced."""
    barred = np.zeros(len(own_cost), dtype=bool)
    seen = set()
    # Among many exact ties, rounding can lead back to an earlier strategy.
    while (digest := hash(chain.rows.tobytes())) not in seen:
        seen.add(digest)
        guess = values = chain.totals(problem.table.cost[chain.rows], guess)
        yield chain, values
        improved = _improved(problem, chain, values, own_cost, barred)
        if improved is not chain and len(seen) >= SLOW_FROM:
            sweeps = min(2 ** (len(seen) - SLOW_FROM + 1), MOST_SWEEPS)
            improved = _further(problem, improved, values, sweeps)
        chain = improved


def greedy(problem: LeakyTable, rows: Ints, values: Floats, tests: Floats) -> Ints:
    """`rows`, changed wherever another row's test is lower by more than rounding."""
    table = problem.table
    least, best = table.least_rows(tests)
    outflow = table.kernel.leave[best] + problem.leak[best]
    noise = ROUNDING * (np.abs(table.cost[best]) + outflow * np.abs(values))
    return np.where(least < tests[rows] - noise, best, rows)


def _further(problem: LeakyTable, improved: LeakyChain, values: Floats, sweeps: int) -> LeakyChain:
    """The best strategy after so many sweeps from a strategy's own values, if that one ends."""
    values = TotalBellman.of(problem).look_ahead(Estimate(values, 0.0), sweeps).bias
    chain = LeakyChain(problem, greedy(problem, improved.rows, values, problem.tests(values)))
    return chain if (chain.circles() == TRANSIENT).all() else improved


def _improved(
    problem: LeakyTable, chain: LeakyChain, values: Floats, own_cost: Floats, barred: Bools
) -> LeakyChain:
    """The next strategy. Rows that would close a circle are added to `barred`."""
    tests = problem.tests(values)
    while True:
        tests[barred] = np.inf
        rows = greedy(problem, chain.rows, values, tests)
        if (rows == chain.rows).all():
            return chain
        improved = LeakyChain(problem, rows)
        circles = improved.circles()
        closing = np.flatnonzero((circles != TRANSIENT) & (rows != chain.rows))
        if not len(closing):
            return improved
        state = closing[tests[rows[closing]].argmin()]
        circle = circles == circles[state]
        size = max(np.abs(own_cost[rows[circle]]).max(), np.abs(values[circle]).max())
        earns = own_cost[rows[circle]].min() < 0 and -tests[rows[state]] > CLEAR_SAVING * size
        if earns and not improved.leak[circle].any():
            raise _earns_without_end(problem, rows, circle)
        barred[rows[closing]] = True


def _earns_without_end(problem: LeakyTable, rows: Ints, circle: Bools) -> DeleveError:
    table = problem.table
    when = "before the goal" if table.takes_time[rows[circle]].any() else "in no time"
    return DeleveError(
        f"one can earn without end {when}, by going round in a circle: "
        f"{table.circle_in_words(rows[circle])}. Give one of these steps a higher cost."
    )
