"""LAPACK's elimination, for a matrix that is small, full, or would fill up."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy.linalg import lapack

from deleve.arrays import Floats
from deleve.engine.linear.equations import Equations


@attrs.frozen(eq=False, slots=False)
class Dense:
    """A `Solver`."""

    equations: Equations

    @property
    def work(self) -> float:
        return self.equations.size**2 * (5 + self.equations.size / 50)

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        return np.asarray(lapack.dgetrs(*self._factors, b, trans=not transposed)[0])

    @cached_property
    def _factors(self) -> Any:
        # The transpose is dominant by columns, so LAPACK never swaps rows of unlike scale.
        return lapack.dgetrf(in_full(self.equations).T, overwrite_a=True)[:-1]


def in_full(equations: Equations) -> Floats:
    """The matrix as a NumPy array."""
    matrix: Floats = equations.away.toarray()
    np.negative(matrix, out=matrix)
    matrix.flat[:: equations.size + 1] += equations.diagonal
    return matrix
