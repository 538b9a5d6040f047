"""One period of a table in which every step takes one period or no time.

The instant steps come first, any number of them, and then the period's own step. So within a
period the instant steps make a shortest path problem, whose goals are the steps that take time.
"""

from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.kernel import Kernel, spread
from deleve.engine.residuals import EPSILON
from deleve.engine.table import DecisionTable
from deleve.engine.total.leaky import LeakyTable


@attrs.frozen(eq=False, slots=False)
class Period:
    """A table whose rows are divided by their discount factor, as for the discounted cost."""

    table: DecisionTable
    rate: float

    def ahead(self, amounts: Floats, later: Floats) -> Floats:
        """For each row, its `amounts` and the expected total `later` by state, discounted."""
        kernel = self.table.kernel
        totals: Floats = kernel.away @ later
        totals += amounts
        if self._stay is not None:
            totals += self._stay * later[kernel.state]
        if self.rate:
            totals *= self._factor
        return totals

    @cached_property
    def rounding(self) -> float:
        """How far `ahead` may be off, as a share of the size of its terms."""
        return (self.table.kernel.widest + 8) * EPSILON

    @cached_property
    def instants(self) -> LeakyTable | None:
        """The table in which each step that takes time is a goal, if some steps take none."""
        table = self.table
        if (timed := table.takes_time).all():
            return None
        away = table.kernel.take(np.arange(len(timed))).away
        away.data[spread(timed, away)] = 0.0
        away.eliminate_zeros()
        kernel = Kernel.from_chances(table.state, away)
        return LeakyTable(attrs.evolve(table, kernel=kernel), timed.astype(float), timed)

    @cached_property
    def _factor(self) -> Floats:
        return 1 / (1 + self.rate * self.table.time)

    @cached_property
    def _stay(self) -> Floats | None:
        stay = 1 - self.table.kernel.leave
        # Rounding must not make a chance of staying, where the final cost may be a huge penalty.
        stay[np.abs(stay) <= self.rounding] = 0.0
        return stay if stay.any() else None
