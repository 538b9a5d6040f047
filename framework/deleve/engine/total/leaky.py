"""A decision table from which the chain leaks away, and the totals of one strategy in it.

The total v of a strategy solves (leave + leak) v(here) = cost + away · v. A discount is a leak
in every step that takes time, and a goal is a state that leaks at once.
"""

from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.graphs import TRANSIENT, ergodic_sets
from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError


@attrs.frozen(eq=False, slots=False)
class LeakyTable:
    """A table with the `leak` of each row. A strategy counts if it surely meets one of `ends`."""

    table: DecisionTable
    leak: Floats
    ends: Bools

    @cached_property
    def all_leak(self) -> bool:
        """Whether every row counts as an end, as under a discount with no instant step."""
        return bool(self.ends.all())

    @cached_property
    def factor(self) -> Floats:
        """The share of each row that does not leak: its discount factor."""
        return 1 / (1 + self.leak)

    def tests(self, values: Floats) -> Floats:
        """The Bellman residual of each row: negative where it does better than `values` say."""
        tests = self.table.kernel.expected_less(self._outflow, values)
        tests += self.table.cost
        return tests

    def with_cost(self, cost: Floats) -> "LeakyTable":
        """The same table with other costs."""
        return attrs.evolve(self, table=attrs.evolve(self.table, cost=cost))

    @cached_property
    def _outflow(self) -> Floats:
        return self.table.kernel.leave + self.leak


class LeakyChain:
    """The chain of the strategy `rows`. It is factorised once, when it is first solved."""

    def __init__(self, problem: LeakyTable, rows: Ints) -> None:
        self.rows = rows
        self._all_rows = problem.table.kernel
        self.leak = problem.leak[rows]
        self._ends = problem.ends[rows]

    @cached_property
    def kernel(self) -> Kernel:
        return self._all_rows.take(self.rows)

    def totals(self, amounts: Floats, guess: Floats | None = None) -> Floats:
        """From each state, the expected total of these amounts by state."""
        return self._system.solve(amounts, guess)

    def visits(self) -> Floats:
        """From the first state, the weight with which each state's amounts count."""
        return self._system.visits_from((np.arange(len(self.rows)) == 0) * 1.0)

    def circles(self) -> Ints:
        """For each state the number of its ergodic set if that never ends, or else TRANSIENT."""
        if self._ends.all():
            return np.full(len(self.rows), TRANSIENT)
        away = self.kernel.away.copy()
        away.data[np.repeat(self._ends, np.diff(away.indptr))] = 0.0
        away.eliminate_zeros()
        return np.where(self._ends, TRANSIENT, ergodic_sets(away))

    @cached_property
    def _system(self) -> AbsorbingSystem:
        return AbsorbingSystem(self.kernel, np.zeros(len(self.rows), dtype=bool), self.leak)


def timed_chain(problem: LeakyTable, rows: Ints) -> LeakyChain:
    """The chain of a strategy, which must not go round for ever in no time."""
    chain = LeakyChain(problem, rows)
    if (last := (circles := chain.circles()).max()) != TRANSIENT:
        circle = problem.table.circle_in_words(rows[circles == last])
        raise DeleveError(f"the strategy goes round in a circle in which no time passes: {circle}.")
    return chain
