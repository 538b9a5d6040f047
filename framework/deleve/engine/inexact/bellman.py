"""The optimality equation with one gain, and the sweeps that need no chain."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.linear.equations import Equations
from deleve.engine.linear.iterative import Iteration
from deleve.engine.table import BRIEF, DecisionTable

# A saving below this share of the bias may be an error of a rough evaluation.
LEAST_SAVING = 1e-13
# Looking ahead gets this share of an evaluation's work.
SHARE_OF_THE_WORK, MOST_SWEEPS = 0.4, 60
# With fewer rows for each state, there is next to nothing to look ahead for.
LEAST_CHOICE = 1.01
# So many brief steps in a row are allowed for in the gap.
BRIEF_RUN = 16


class Estimate(NamedTuple):
    """A bias by state, and one gain for all."""

    bias: Floats
    gain: float


class Residual(NamedTuple):
    """By how much a bias misses the equation in each state, at the `gain` that suits it best."""

    by_state: Floats
    gain: float
    # About how far apart the bounds from that bias are, relative to the cost.
    gap: float


class IteratedChain(Protocol):
    """The chain of the strategy `rows`."""

    rows: Ints

    @property
    def equations(self) -> Equations:
        """The left side of its linear system."""

    @property
    def iteration(self) -> Iteration | None:
        """What corrects its values, unless elimination suits it better."""


ChainT = TypeVar("ChainT", bound=IteratedChain)


@attrs.frozen(eq=False)
class Bellman(ABC, Generic[ChainT]):
    """In each state, the least of cost + change of the bias - gain · time over its rows is 0."""

    table: DecisionTable

    @abstractmethod
    def chain_after(self, present: ChainT, rows: Ints) -> ChainT:
        """The chain of `rows`, or one nearer to `present` if they close a forbidden circle."""

    def step(self, tests: Floats, time: Floats | float) -> Floats:
        """What a sweep adds to the bias, where rows with these times have these tests."""
        return tests

    def size_of_the_cost(self, estimate: Estimate) -> float:
        """What the gap is relative to."""
        return abs(estimate.gain)

    def corrected(self, estimate: Estimate, correction: tuple[Floats, float]) -> Estimate:
        """The sum of the two."""
        return Estimate(estimate.bias + correction[0], estimate.gain + correction[1])

    def residual(self, estimate: Estimate, least: Floats, time: Floats | float) -> Residual:
        """From each state's `least` test, and the `time` of its row."""
        shift = least.mean() / np.mean(time)
        by_state, gain = least - shift * time, estimate.gain + shift
        if np.ndim(time):
            # The bounds pass the residual of a brief step on to the steps before it.
            shortest = np.min(time, where=time > BRIEF * np.max(time), initial=np.inf)
            width = np.ptp(by_state / np.where(time < shortest, shortest / BRIEF_RUN, time))
        else:
            width = np.ptp(by_state) / time
        gap = width / self.size_of_the_cost(Estimate(estimate.bias, gain)) if width else 0.0
        return Residual(by_state, gain, gap)

    def tests(self, estimate: Estimate) -> Floats:
        """The left side of the equation for each row."""
        return self.table.tests_at(*estimate)

    def tests_of(self, chain: ChainT, estimate: Estimate) -> Floats:
        """The same for the rows of `chain` alone."""
        table, rows = self.table, chain.rows
        net_cost = table.cost[rows] - estimate.gain * table.time[rows]
        return net_cost - chain.equations.apply(estimate.bias)

    def greedy(self, rows: Ints, estimate: Estimate, tests: Floats) -> tuple[Ints, Residual]:
        """`rows`, changed wherever another row's test is lower."""
        least = self.table.least(tests)
        is_beaten = least < tests[rows] - LEAST_SAVING * np.abs(estimate.bias)
        if is_beaten.any():
            rows = np.where(is_beaten, self.table.rows_with(tests, least), rows)
        return rows, self.residual(estimate, least, self.table.time_of(rows))

    def look_ahead(self, estimate: Estimate, sweeps: int) -> Estimate:
        """The estimate after so many best decisions.

        That carries an improvement a few steps further, which saves most of the evaluations where
        one good decision makes way for the next. From a strategy's own values the bias only falls,
        so the best rows by it are no worse.
        """
        for _ in range(sweeps):
            steps = self.step(self.tests(estimate), self.table.common_time)
            estimate = Estimate(estimate.bias + self.table.least(steps), estimate.gain)
        return estimate

    def only(self, rows: Ints) -> Self:
        """The equation with these rows alone."""
        return attrs.evolve(self, table=self.table.only(rows))


def sweeps_for(table: DecisionTable, work: float) -> int:
    """How far it pays to look ahead, if an evaluation takes this work."""
    if len(table.cost) < LEAST_CHOICE * table.size:
        return 0
    return int(min(SHARE_OF_THE_WORK * work / table.kernel.work, MOST_SWEEPS))
