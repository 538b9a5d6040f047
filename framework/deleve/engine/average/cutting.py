"""The cutting mechanism (1.36), as optimal stopping of the natural process.

The process may stop where the improved strategy intervenes, and saves there what the improvement
offered. It must stop in A0. Drop every state where one more step of waiting is better, find what
waiting now saves, and repeat. All is counted from the present r and c, so that the numbers are
small. Any partial cut is still an improvement.
"""

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.average.improvement import ROUNDING_OF_GAINS, Offers, rounding
from deleve.engine.graphs import steps_towards
from deleve.engine.kernel import Kernel
from deleve.engine.linear.system import AbsorbingSystem
from deleve.engine.table import NO_ROW, DecisionTable


@attrs.frozen(eq=False)
class Cutter:
    """The cut for one table. With no solves allowed, it looks only one step ahead."""

    table: DecisionTable
    most_solves: int
    forced: Bools
    waits: Ints
    natural: Kernel

    @classmethod
    def of(cls, table: DecisionTable, most_solves: int) -> "Cutter":
        forced = table.wait_row == NO_ROW
        return cls(table, most_solves, forced, *table.natural_process())

    def cut(self, offers: Offers) -> Ints:
        """The improved strategy, without the interventions that are better put off."""
        stops = offers.rows != self.table.wait_row
        noise = rounding(self.table, self.waits, offers.values)
        for _ in range(max(self.most_solves, 1)):
            drift, saving = self._savings(offers, stops)
            dropped = stops & ~self.forced & self._waiting_is_better(offers, drift, saving, noise)
            stops &= ~dropped
            if not dropped.any():
                break
        return np.where(stops, offers.rows, self.table.wait_row)

    def _savings(self, offers: Offers, stops: Bools) -> tuple[Floats, Floats]:
        """The changes in r and c if the process runs until it is in `stops`: (1.30), (1.31)."""
        saving = np.where(stops, offers.tests[offers.rows], 0.0)
        drift = np.zeros(len(stops))
        if offers.drift is not None:
            drift[stops] = offers.drift[offers.rows[stops]]
        if not self.most_solves or stops.all():
            return drift, saving
        until_stopped = AbsorbingSystem(self.natural, stops).solve
        if offers.drift is not None:
            drift += until_stopped(offers.drift[self.waits] + self.natural.away @ drift)
        saving += until_stopped(self._one_step(offers, drift) + self.natural.away @ saving)
        return drift, saving

    def _one_step(self, offers: Offers, drift: Floats) -> Floats:
        """What one step of waiting adds to c, where r has changed by `drift`."""
        if offers.drift is None:
            return offers.tests[self.waits]
        extra = offers.drift[self.waits] - drift
        step: Floats = offers.tests[self.waits] + extra * self.table.time[self.waits]
        return step

    def _waiting_is_better(
        self, offers: Offers, drift: Floats, saving: Floats, noise: Floats
    ) -> Bools:
        away, leave = self.natural.away, self.natural.leave
        on_c = self._one_step(offers, drift) + away @ saving - leave * saving
        better: Bools = on_c < -(noise + ROUNDING_OF_GAINS * leave * np.abs(saving))
        if offers.drift is None:
            return better
        own = offers.drift[self.waits]
        on_r = own + away @ drift - leave * drift
        tie = np.abs(on_r) <= ROUNDING_OF_GAINS * (np.abs(own) + leave * np.abs(drift))
        return np.where(tie, better, on_r < 0)


def always_ends_in_a0(table: DecisionTable) -> bool:
    """Whether the natural process reaches A0 from every state, as the walks and the cut need."""
    forced = table.wait_row == NO_ROW
    if forced.all() or not forced.any():
        return bool(forced.all())
    return bool((steps_towards(table.natural_process()[1], forced) >= 0).all())
