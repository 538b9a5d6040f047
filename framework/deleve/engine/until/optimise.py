"""The least total cost until a goal, or that of a given strategy, with bounds.

Only strategies that reach the goal for certain count. So the rows that may lead to where it is out
of reach are left out, and the iteration starts from a strategy that gets there. The total from a
state that is lost in this way is infinite. A goal has one row, which costs nothing.
"""

import attrs
import numpy as np
from scipy.sparse import csgraph

from deleve.arrays import Bools, Ints
from deleve.engine.graphs import graph_of, steps_towards
from deleve.engine.kernel import Kernel, spread
from deleve.engine.policy import Found, Policy, restricted
from deleve.engine.table import DecisionTable
from deleve.engine.total.leaky import LeakyChain, LeakyTable
from deleve.engine.total.search import TotalSearch, priced, with_amounts
from deleve.engine.until.ways import heading_for, sure_states
from deleve.errors import DeleveError, InterruptedRun
from deleve.feedback import note
from deleve.wording import plural

MOST_NAMED = 8


@np.errstate(all="ignore")
def optimise(
    table: DecisionTable,
    goal: Bools,
    rate: float,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
) -> Found:
    """The best strategy that `max_iterations` iterations find."""
    part = _SurePart.of(table, np.arange(len(table.cost)), goal, rate, "no strategy reaches")
    if not part.sure.all():
        note(
            f"The goal cannot be reached for certain from {_named(table, ~part.sure)}. "
            "The strategy keeps away from there, and what it says to do there does not count."
        )
    problem = part.problem
    chain = LeakyChain(problem, heading_for(problem.table, goal | ~part.sure))
    search = TotalSearch(problem, chain, tolerance, max_iterations)
    try:
        found = with_amounts(search.run(), problem, search.chain)
    except InterruptedRun as run:
        raise InterruptedRun(part.in_whole(run.best)) from None
    if rate and not found.converged and found.iterations < max_iterations:
        note(
            "With this discount it pays to put the goal off for ever, and the longer the better. "
            "This is the best strategy found that gets there for certain."
        )
    return part.in_whole(found)


@np.errstate(all="ignore")
def price(
    table: DecisionTable, goal: Bools, rate: float, rows: Ints, *, tolerance: float = 1e-6
) -> Found:
    """The cost of the strategy `rows`, with bounds on that cost."""
    part = _SurePart.of(table, rows, goal, rate, "the strategy does not reach")
    return part.in_whole(priced(part.problem, np.arange(table.size), tolerance))


@attrs.frozen(eq=False)
class _SurePart:
    """The `rows` that keep the goal within reach, and one in each lost state, which ends there."""

    problem: LeakyTable
    rows: Ints
    sure: Bools

    @classmethod
    def of(
        cls, table: DecisionTable, rows: Ints, goal: Bools, rate: float, who_fails: str
    ) -> "_SurePart":
        kernel = table.kernel.take(rows)
        sure, kept = sure_states(kernel, goal)
        if not sure[0]:
            raise _out_of_reach(table, kernel, goal, who_fails)
        any_row = np.empty(table.size, dtype=int)
        any_row[kernel.state] = np.arange(len(rows))
        kept[any_row[~sure]] = True
        part = restricted(table, rows[kept])
        ends = (goal | ~sure)[part.state]
        part.kernel.away.data[spread(ends, part.kernel.away)] = 0.0
        part.kernel.away.eliminate_zeros()
        kernel = Kernel.from_chances(part.state, part.kernel.away)
        part = attrs.evolve(part, kernel=kernel, cost=np.where(ends, 0.0, part.cost))
        return cls(LeakyTable(part, np.where(ends, 1.0, rate * part.time), ends), rows[kept], sure)

    def in_whole(self, found: Found) -> Found:
        """`found` for the table that this is a part of."""
        values = np.where(self.sure, found.values, np.inf)
        return attrs.evolve(found, policy=Policy(self.rows[found.rows]), values=values)


def _out_of_reach(table: DecisionTable, kernel: Kernel, goal: Bools, who_fails: str) -> DeleveError:
    graph = graph_of(spread(kernel.state, kernel.away), kernel.away.indices, table.size)
    met = np.zeros(table.size, dtype=bool)
    met[csgraph.breadth_first_order(graph, 0, return_predecessors=False)] = True
    trapped = met & (steps_towards(kernel, goal) < 0)
    return DeleveError(
        f"{who_fails} the goal for certain from the start, {table.state_name(0)}: no way leads "
        f"there from {_named(table, trapped)}. Add a way out, or add them to objective.until."
    )


def _named(table: DecisionTable, states: Bools) -> str:
    numbers = np.flatnonzero(states)
    names = ", ".join(map(table.state_name, numbers[:MOST_NAMED]))
    more = f" and {len(numbers) - MOST_NAMED:,} more" * (len(numbers) > MOST_NAMED)
    return f"the {plural('state', len(numbers))} {names}{more}"
