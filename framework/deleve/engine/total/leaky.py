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
from deleve.engine.linear.banded import is_narrow
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.iterative import Iteration
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError

# An inexact evaluation that takes more passes than this is left to the exact solvers.
MOST_PASSES = 3000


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
    def in_gains(self) -> DecisionTable:
        """The table whose tests are the Bellman residuals of the totals bias + gain."""
        kernel = attrs.evolve(self.table.kernel, leave=self.table.kernel.leave + self.leak)
        return attrs.evolve(self.table, kernel=kernel, time=self.leak, step_time=self.leak)

    def tests(self, values: Floats) -> Floats:
        """The Bellman residual of each row: negative where it does better than `values` say."""
        return self.in_gains.kernel.change(values, self.table.cost)

    def with_cost(self, cost: Floats) -> "LeakyTable":
        """The same table with other costs."""
        return attrs.evolve(self, table=attrs.evolve(self.table, cost=cost))


class LeakyChain:
    """The chain of the strategy `rows`. It is factorised once, when it is first solved."""

    def __init__(self, problem: LeakyTable, rows: Ints, rung: int = 0) -> None:
        self.rows = rows
        self._problem, self._rung = problem, rung
        self.leak = problem.leak[rows]
        self._ends = problem.ends[rows]

    @cached_property
    def kernel(self) -> Kernel:
        return self._problem.table.kernel.take(self.rows)

    @cached_property
    def equations(self) -> Equations:
        return Equations.leaking(self.kernel, self.leak)

    @cached_property
    def iteration(self) -> Iteration | None:
        """What corrects rough totals, unless exact ones are as quick."""
        if is_narrow(equations := self.equations):
            return None
        border = self.leak if self._problem.all_leak else None
        work = MOST_PASSES * equations.pass_work
        return Iteration(equations, lambda: work, border, rung=self._rung)

    def followed_by(self, rows: Ints) -> "LeakyChain":
        """The chain of other rows, which starts from the preconditioner that suited this one."""
        iteration = vars(self).get("iteration")
        return LeakyChain(self._problem, rows, iteration.rung if iteration else self._rung)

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
