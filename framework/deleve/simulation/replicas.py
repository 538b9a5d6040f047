"""Simulating any discrete model: many runs of one strategy's chain, side by side in arrays."""

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.evaluation import Chain
from deleve.engine.kernel import Kernel, spread
from deleve.engine.table import DecisionTable
from deleve.model.offers import Stretch

RUNS = 128
# With several ergodic sets, only more runs tell how often each is the end.
RUNS_WITH_SEVERAL_SETS = 4096
JUMPS_IN_A_STRETCH = 512


class Jumps:
    """Draws where a chain goes when it leaves a state."""

    def __init__(self, kernel: Kernel) -> None:
        self._away, self._moving = kernel.away, kernel.leave > 0
        self._thresholds = np.cumsum(self._away.data / spread(kernel.leave, self._away))
        self._before = np.append(0.0, self._thresholds)[self._away.indptr[:-1]]

    def after(self, states: Ints, draws: Floats) -> Ints:
        """The next states for these uniform draws. A state that is never left stays."""
        if not self._away.nnz:
            return states
        entries = np.searchsorted(self._thresholds, self._before[states] + draws, side="right")
        entries = np.minimum(entries, self._away.indptr[states + 1] - 1)
        return np.where(self._moving[states], self._away.indices[entries], states)


class Replicas:
    """A `Sampler`. The runs start in the first state, and a stay in one state is a single jump."""

    def __init__(self, table: DecisionTable, rows: Ints, rng: np.random.Generator) -> None:
        chain = Chain(table, rows)
        self._jumps, self._rng, leave = Jumps(chain.kernel), rng, chain.kernel.leave
        costs, measures = table.amounts("costs", rows), table.amounts("measures", rows)
        self._costs, self._measures = list(costs), list(measures)
        amounts = np.column_stack([table.time[rows], *costs.values(), *measures.values()])
        self._amounts = amounts / np.where(leave > 0, leave, 1.0)[:, None]
        self._several_sets = len(chain.references) > 1
        runs = RUNS_WITH_SEVERAL_SETS if self._several_sets else RUNS
        self._states = np.zeros(runs, dtype=int)
        self._elapsed = np.zeros(runs)

    def __call__(self) -> list[Stretch]:
        totals = np.zeros((len(self._states), self._amounts.shape[1]))
        for draws in self._rng.random((JUMPS_IN_A_STRETCH, len(self._states))):
            totals += self._amounts[self._states]
            self._states = self._jumps.after(self._states, draws)
        if self._several_sets:
            # Every run counts alike, however fast the clock goes in the set where it has ended.
            self._elapsed = self._elapsed / 1.25 + totals[:, 0]
            totals *= (self._elapsed.mean() / np.maximum(self._elapsed, 1e-300))[:, None]
        split = 1 + len(self._costs)
        return [
            Stretch(
                row[0],
                dict(zip(self._costs, row[1:split], strict=True)),
                dict(zip(self._measures, row[split:], strict=True)),
            )
            for row in totals.tolist()
        ]
