"""Simulating any discrete model: many runs of one strategy's chain, side by side in arrays."""

import numpy as np

from deleve.arrays import Ints
from deleve.engine.average.evaluation import Chain
from deleve.engine.table import DecisionTable
from deleve.model.offers import Stretch
from deleve.simulation.side_by_side import (
    RUNS_WITH_SEVERAL_SETS,
    EqualShares,
    NextStates,
    stretches_of,
)

RUNS = 128
JUMPS_IN_A_STRETCH = 512


class Replicas:
    """A `Sampler`. The runs start in the first state, and a stay in one state is a single jump."""

    def __init__(self, table: DecisionTable, rows: Ints, rng: np.random.Generator) -> None:
        chain = Chain(table, rows)
        self._next, self._rng, leave = NextStates(chain.kernel), rng, chain.kernel.leave
        costs, measures = table.amounts("costs", rows), table.amounts("measures", rows)
        self._costs, self._measures = list(costs), list(measures)
        amounts = np.column_stack([table.time[rows], *costs.values(), *measures.values()])
        self._amounts = amounts / np.where(leave > 0, leave, 1.0)[:, None]
        self._shares = EqualShares() if len(chain.references) > 1 else None
        self._states = np.zeros(RUNS_WITH_SEVERAL_SETS if self._shares else RUNS, dtype=int)

    def __call__(self) -> list[Stretch]:
        totals = np.zeros((len(self._states), self._amounts.shape[1]))
        for draws in self._rng.random((JUMPS_IN_A_STRETCH, len(self._states))):
            totals += self._amounts[self._states]
            self._states = self._next.after(self._states, draws)
        if self._shares:
            totals *= self._shares.weights(totals[:, 0])[:, None]
        times, *parts = totals.T
        costs = dict(zip(self._costs, parts, strict=False))
        return stretches_of(
            times, costs, dict(zip(self._measures, parts[len(costs) :], strict=True))
        )
