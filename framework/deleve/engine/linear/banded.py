"""LAPACK's band elimination, for a chain that moves only to states with nearby numbers."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy.linalg import lapack

from deleve.arrays import Floats
from deleve.engine.linear.equations import Equations

WIDEST_BAND = 24


def is_narrow(equations: Equations) -> bool:
    """Whether band elimination suits these equations."""
    away, middle = equations.away, equations.size // 2
    widest = min(WIDEST_BAND, equations.size // 4)
    # One row mostly shows that they are not, and saves a pass over all.
    sample = away.indices[away.indptr[middle] : away.indptr[middle + 1]]
    if equations.size <= 2 or (np.abs(sample - middle) > widest).any():
        return False
    return sum(equations.band) <= widest


@attrs.frozen(eq=False, slots=False)
class Banded:
    """A `Solver`. It factorises the transpose, for the reason that `Dense` gives."""

    equations: Equations

    @property
    def work(self) -> float:
        return self.equations.size * (30.0 + 10 * sum(self.equations.band))

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        below, above = self.equations.band
        if below == above == 1:
            return np.asarray(lapack.dgttrs(*self._factors, b, trans="TN"[transposed])[0])
        lu, pivots = self._factors
        return np.asarray(lapack.dgbtrs(lu, above, below, b, pivots, trans=not transposed)[0])

    @cached_property
    def _factors(self) -> Any:
        equations, (below, above) = self.equations, self.equations.band
        size, height = equations.size, 2 * above + below + 1
        places = equations.rows * np.int64(height - 1) + equations.away.indices + (above + below)
        band = np.bincount(places, -equations.away.data, size * height).astype(float, copy=False)
        band = band.reshape(size, height).T
        band[above + below] += equations.diagonal
        if below == above == 1:
            return lapack.dgttrf(band[3, :-1], band[2], band[1, 1:])[:-1]
        return lapack.dgbtrf(band, above, below, overwrite_ab=True)[:-1]
