"""Simulating a total in any discrete model: independent runs from the first state, in arrays.

A run carries the weight that the discount has left it. Once that is small, the run goes on at that
weight or stops, by lot, which keeps its mean and gives it an end.
"""

from collections.abc import Iterator

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.horizon.optimise import FINAL
from deleve.engine.policy import Policy
from deleve.errors import DeleveError
from deleve.model.offers import Stretch
from deleve.reductions.finite.process import DecisionProcess
from deleve.simulation.sampling import Sampler, many_runs
from deleve.simulation.side_by_side import NextStates, stretches_of

FEWEST_RUNS, MOST_RUNS = 512, 2**14
LEAST_WEIGHT = 1e-3
MOST_STEPS = 1_000_000


def runs_to_the_end(process: DecisionProcess, policy: Policy, rng: np.random.Generator) -> Sampler:
    """A `Sampler` of totals, for a policy that draws no lots."""

    def runs() -> Iterator[Stretch]:
        count = FEWEST_RUNS
        while True:
            yield from _Runs(process, count, rng).under(policy)
            count = min(2 * count, MOST_RUNS)

    return many_runs(runs())


class _Runs:
    """Runs side by side, each with its state, its weight, and its totals so far."""

    def __init__(self, process: DecisionProcess, count: int, rng: np.random.Generator) -> None:
        self._process, self._rng, table = process, rng, process.table
        self._costs, self._measures = table.names("costs"), table.names("measures")
        self._states, self._weights = np.zeros(count, dtype=int), np.ones(count)
        self._totals = np.zeros((count, 1 + len(self._costs) + len(self._measures)))

    def under(self, policy: Policy) -> list[Stretch]:
        process = self._process
        if (horizon := process.criterion.horizon) is None:
            self._take_steps(policy.rows, None)
        else:
            for rows, periods in policy.by_period(process.table, horizon):
                self._take_steps(rows, periods)
        times, *parts = self._totals.T
        costs = dict(zip(self._costs, parts, strict=False))
        measures = dict(zip(self._measures, parts[len(costs) :], strict=True))
        if (finals := self._weights * process.final[self._states]).any():
            costs[FINAL] = costs.get(FINAL, 0.0) + finals
        return stretches_of(times, costs, measures)

    def _take_steps(self, rows: Ints, periods: int | None) -> None:
        """Go on for so many periods, or to the end. Then a stay in one state is a single step."""
        table, goal = self._process.table, self._process.goal
        kernel, timed = table.kernel.take(rows), table.takes_time[rows]
        leak = self._process.criterion.discount_rate * table.time[rows] + goal
        named = (*table.amounts("costs", rows).values(), *table.amounts("measures", rows).values())
        whole = np.where(timed, 1.0, kernel.leave) if periods else kernel.leave
        amounts = np.column_stack([table.time[rows] * ~goal, *named]) / (whole + leak)[:, None]
        factor, moving = whole / (whole + leak), kernel.leave / whole
        following, left = NextStates(kernel), np.full(len(self._states), periods or np.inf)
        going = np.flatnonzero(self._weights > 0)
        for _ in range(MOST_STEPS + (periods or 0)):
            if not len(going):
                return
            states = self._states[going]
            self._totals[going] += self._weights[going, None] * amounts[states]
            draws = self._rng.random((3, len(going)))
            moves = draws[0] < moving[states]
            self._states[going] = np.where(moves, following.after(states, draws[1]), states)
            left[going] -= timed[states]
            going = going[self._reweigh(going, factor[states], draws[2]) & (left[going] > 0)]
        raise DeleveError(
            f"a run takes more than {MOST_STEPS:,} steps, which is too long to simulate. "
            "Go by the computed cost, which has bounds."
        )

    def _reweigh(self, going: Ints, factors: Floats, draws: Floats) -> Bools:
        weights = self._weights[going] * factors
        goes_on: Bools = draws * LEAST_WEIGHT < weights
        self._weights[going] = np.maximum(weights, LEAST_WEIGHT) * goes_on
        return goes_on
