"""What the simulators share that follow many runs side by side, in arrays."""

from collections.abc import Mapping

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.kernel import Kernel, spread
from deleve.model.offers import Stretch

# With several ergodic sets, only more runs tell how often each is the end.
RUNS_WITH_SEVERAL_SETS = 4096


class NextStates:
    """Draws where a chain goes when it leaves a state."""

    def __init__(self, kernel: Kernel) -> None:
        # A copy, as SciPy sorts a matrix's entries in place, which the thresholds would not follow.
        self._away, self._moving = kernel.away.copy(), kernel.leave > 0
        self._thresholds = np.cumsum(self._away.data / spread(kernel.leave, self._away))
        self._before = np.append(0.0, self._thresholds)[self._away.indptr[:-1]]

    def after(self, states: Ints, draws: Floats) -> Ints:
        """The next states for these uniform draws. A state that is never left stays."""
        if not self._away.nnz:
            return states
        entries = np.searchsorted(self._thresholds, self._before[states] + draws, side="right")
        entries = np.minimum(entries, self._away.indptr[states + 1] - 1)
        return np.where(self._moving[states], self._away.indices[entries], states)


class EqualShares:
    """Lets every run count alike, however fast its events come in the set where it has ended."""

    def __init__(self) -> None:
        self._recent: Floats | float = 0.0

    def weights(self, times: Floats) -> Floats:
        """The weights of the next stretches, one of each run, which have taken these `times`."""
        self._recent = recent = self._recent / 1.25 + times
        return np.asarray(recent.mean() / np.maximum(recent, 1e-300))


def stretches_of(
    times: Floats, costs: Mapping[str, Floats], measures: Mapping[str, Floats]
) -> list[Stretch]:
    """A stretch for each run, from arrays by run."""

    def by_run(parts: Mapping[str, Floats]) -> list[dict[str, float]]:
        rows = np.reshape(list(parts.values()), (len(parts), len(times))).T.tolist()
        return [dict(zip(parts, row, strict=True)) for row in rows]

    return list(map(Stretch, times.tolist(), by_run(costs), by_run(measures)))
