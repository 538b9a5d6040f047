"""Gauss-Seidel sweeps: exact for a chain without circles, and else a preconditioner."""

from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.engine.kernel import spread
from deleve.engine.linear.equations import Equations
from deleve.engine.products import add_product


def only_descends(equations: Equations) -> bool:
    """Whether the chain only moves to states with lower numbers."""
    return equations.band[1] == 0 and bool((equations.away.indices < equations.rows).all())


@attrs.frozen(eq=False, slots=False)
class Substitution:
    """A `Solver` for a chain that `only_descends`."""

    equations: Equations

    @property
    def work(self) -> float:
        return 10 * self.equations.pass_work

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        if transposed:
            return self._transposed.smooth(b)
        found, away = b / self.equations.diagonal, self.equations.away
        add_product(away.indptr, away.indices, self._scaled, found, found)
        return found

    @cached_property
    def _scaled(self) -> Floats:
        away = self.equations.away
        return np.asarray(away.data / spread(self.equations.diagonal, away))

    @cached_property
    def _transposed(self) -> "Sweeps":
        return Sweeps(self.equations, None, transposed=True)


class Sweeps:
    """Symmetric Gauss-Seidel: a sweep up through the states, and one down. A `Preconditioner`."""

    def __init__(self, equations: Equations, border: Floats | None, transposed: bool) -> None:
        away, size = equations.away.T.tocsr() if transposed else equations.away, equations.size
        self.work = equations.pass_work
        self._scale = 1 / np.where(equations.diagonal > 0, equations.diagonal, 1.0)
        rows = spread(np.arange(size, dtype=away.indices.dtype), away)
        is_below = away.indices < rows
        below, above = np.flatnonzero(is_below), np.flatnonzero(~is_below)[::-1]
        entries = away.data * self._scale[rows]
        starts = np.zeros(away.nnz + 1, dtype=rows.dtype)
        np.cumsum(is_below, out=starts[1:])
        starts = starts[away.indptr]
        self._lower = starts, away.indices[below], entries[below]
        # With the states numbered backwards, the upper triangle is a lower one too.
        starts = (len(above) - (away.indptr - starts))[::-1].copy()
        self._upper = starts, size - 1 - away.indices[above], entries[above]
        self._border = None if border is None else self._up(border)
        self._border_sum = 0.0 if self._border is None else self._border.sum()

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        found = self._up(residual)
        if self._border is None:
            return self._down(found), 0.0
        gain = found.sum() / self._border_sum
        found -= gain * self._border
        return self._down(found), gain

    def smooth(self, residual: Floats) -> Floats:
        """The correction of x that the two sweeps give, with no regard to a border."""
        return self._down(self._up(residual))

    def _up(self, residual: Floats) -> Floats:
        found = residual * self._scale
        add_product(*self._lower, found, found)
        return found

    def _down(self, found: Floats) -> Floats:
        backwards = found[::-1].copy()
        add_product(*self._upper, backwards, backwards)
        found[:] = backwards[::-1]
        return found
