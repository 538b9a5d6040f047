"""The least total cost over a horizon, or that of a given strategy, with bounds.

Backward induction keeps one period's values, and of the strategy only what changes. A second pass,
which knows nothing but that strategy, prices it.
"""

from collections import deque
from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.horizon.bounds import floor_before
from deleve.engine.horizon.period import Period
from deleve.engine.policy import Found, Policy, restricted
from deleve.engine.start import first_strategy
from deleve.engine.table import DecisionTable
from deleve.engine.total.iteration import ROUNDING, iterate
from deleve.engine.total.leaky import LeakyChain, timed_chain
from deleve.engine.total.search import within
from deleve.feedback import report_progress

FINAL = "final"


@np.errstate(all="ignore")
def optimise(
    table: DecisionTable, horizon: int, final: Floats, rate: float, *, tolerance: float = 1e-6
) -> Found:
    """The best strategy for each period, if the state after the last one costs `final`."""
    period, rows = Period(table, rate), first_strategy(table)
    values = floor = final
    changes, history = [], []
    for number in range(horizon, 0, -1):
        later, (rows, values) = rows, _best(period, rows, values)
        floor = floor_before(period, floor, values)
        changed = later[later != rows] if number < horizon else later[:0]
        if len(changed):
            changes.append((number + 1, changed))
        history.append((float(values[0]), len(changed)))
        report_progress("Iterating", horizon + 1 - number, horizon)
    policy = Policy(rows, changes=tuple(reversed(changes)))
    own = price(table, horizon, final, rate, policy, tolerance=tolerance)
    found = within(
        table, policy, own.values, np.fmin(floor, own.values), own.upper, tolerance, history
    )
    return attrs.evolve(found, costs=own.costs, measures=own.measures)


@np.errstate(all="ignore")
def price(
    table: DecisionTable,
    horizon: int,
    final: Floats,
    rate: float,
    policy: Policy,
    *,
    tolerance: float = 1e-6,
) -> Found:
    """The cost of `policy`, with bounds on that cost."""
    costs, measures = table.names("costs"), table.names("measures")
    # By state: the final cost, the size of all costs, each named cost, and each measure.
    totals = [final, np.abs(final), *(np.zeros(table.size) for _ in (*costs, *measures))]
    rounding = 0.0
    for rows, count in _backwards(table, horizon, policy):
        period = Period(restricted(table, rows), rate)
        (block,) = period.table.blocks
        size = sum(map(np.abs, block.costs.values()), nothing := np.zeros(table.size))
        amounts = [nothing, size, *block.costs.values(), *block.measures.values()]
        chain = timed_chain(period.instants, np.arange(table.size)) if period.instants else None
        for _ in range(count):
            totals = [_before(period, chain, *pair) for pair in zip(amounts, totals, strict=True)]
        rounding += count * period.rounding * (8 if chain else 1)
    at_end, gross, *named = totals
    values, error = at_end + sum(named[: len(costs)]), rounding * gross
    first = [float(total[0]) for total in named]
    parts = dict(zip(costs, first, strict=False))
    if final.any():
        parts[FINAL] = parts.get(FINAL, 0.0) + float(at_end[0])
    found = within(table, policy, values, values - error, values + error, tolerance, [])
    return attrs.evolve(
        found, costs=parts, measures=dict(zip(measures, first[len(costs) :], strict=True))
    )


def _best(period: Period, rows: Ints, later: Floats) -> tuple[Ints, Floats]:
    """One period's strategy and values. It keeps to `rows`, the next period's, in a tie."""
    table = period.table
    totals = period.ahead(table.cost, later)
    if period.instants is None:
        least, best = table.least_rows(totals)
        rows = np.where(least < totals[rows] - ROUNDING * np.abs(least), best, rows)
        return rows, totals[rows]
    problem = period.instants.with_cost(np.where(table.takes_time, totals, table.cost))
    ((chain, values),) = deque(iterate(problem, LeakyChain(problem, rows), table.cost), maxlen=1)
    return chain.rows, values


def _before(period: Period, chain: LeakyChain | None, amounts: Floats, later: Floats) -> Floats:
    totals = period.ahead(amounts, later)
    if chain is None:
        return totals
    return chain.totals(np.where(period.table.takes_time, totals, amounts))


def _backwards(table: DecisionTable, horizon: int, policy: Policy) -> Iterator[tuple[Ints, int]]:
    """`policy.by_period` in reverse. It keeps the rows that were replaced, not each period's."""
    rows, undoing = policy.rows, []
    for later, count in policy.by_period(table, horizon):
        undoing.append((rows[rows != later], count))
        rows = later
    for replaced, count in reversed(undoing):
        yield rows, count
        rows = rows.copy()
        rows[table.state[replaced]] = replaced
