"""The optimality equation of the average cost, for the inexact iterations."""

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.circles import without_circles
from deleve.engine.average.evaluation import Chain
from deleve.engine.inexact.bellman import Bellman, Estimate
from deleve.engine.table import Values


@attrs.frozen(eq=False)
class AverageBellman(Bellman[Chain]):
    """The bias is known only up to a constant, and is kept 0 in the first state."""

    def chain_after(self, present: Chain, rows: Ints) -> Chain:
        return without_circles(self.table, present, rows)

    def corrected(self, estimate: Estimate, correction: tuple[Floats, float]) -> Estimate:
        bias, gain = super().corrected(estimate, correction)
        return Estimate(bias - bias[0], gain)


def as_values(estimate: Estimate) -> Values:
    """The estimate, with its gain for each state."""
    return Values(np.full(len(estimate.bias), estimate.gain), estimate.bias)
