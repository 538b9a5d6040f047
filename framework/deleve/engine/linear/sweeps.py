"""Gauss-Seidel sweeps: exact for a chain without circles, and else a preconditioner."""

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats
from deleve.engine.graphs import upstream_from, where_it_lingers
from deleve.engine.kernel import entries_where, spread
from deleve.engine.linear.equations import Equations
from deleve.engine.products import add_product


def only_descends(equations: Equations) -> bool:
    """Whether the chain only moves to states with lower numbers."""
    away = equations.away
    return bool(away.indptr[1] == 0 and (away.indices < equations.rows).all())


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
    def _transposed(self) -> "Triangles":
        return Triangles(self.equations, transposed=True)


class Triangles:
    """The matrix, with each row divided by its diagonal, as I - L - U."""

    def __init__(self, equations: Equations, transposed: bool) -> None:
        away, size = equations.away.T.tocsr() if transposed else equations.away, equations.size
        self.scale = 1 / np.where(equations.diagonal > 0, equations.diagonal, 1.0)
        entries = away.data * spread(self.scale, away), away.indices, away.indptr
        scaled = sparse.csr_array(entries, away.shape)
        is_below = away.indices < spread(np.arange(size, dtype=away.indices.dtype), away)
        lower, upper = entries_where(scaled, is_below), entries_where(scaled, ~is_below)
        self._lower = lower.indptr, lower.indices, lower.data
        # With the states numbered backwards, the upper triangle is a lower one too.
        starts, columns = upper.nnz - upper.indptr[::-1], size - 1 - upper.indices[::-1]
        self._upper = starts, columns, upper.data[::-1].copy()

    def up(self, x: Floats) -> Floats:
        """(I - L)⁻¹ x, by a sweep up through the states, in the place of x."""
        add_product(*self._lower, x, x)
        return x

    def down(self, x: Floats) -> Floats:
        """(I - U)⁻¹ x, by a sweep down."""
        backwards = x[::-1].copy()
        add_product(*self._upper, backwards, backwards)
        return backwards[::-1]

    def smooth(self, residual: Floats) -> Floats:
        """The correction that a sweep up and one down give."""
        return self.down(self.up(residual * self.scale))


class Sweeps:
    """A system that is `Preconditioned` by symmetric Gauss-Seidel, with one sweep on each side.

    The product with the matrix then falls out of the two sweeps, as Eisenstat saw.
    """

    def __init__(self, equations: Equations, border: Floats | None, transposed: bool) -> None:
        self.work = 1.5 * equations.pass_work
        self._triangles = Triangles(equations, transposed)
        # A state that is never left has 0 on the diagonal, where the triangles have 1.
        self._never_left = np.flatnonzero(equations.diagonal <= 0)
        self._border = None if border is None else self._swept(border)
        if self._border is not None:
            self._share = 1 / self._border.sum()
            self._effect_of_gain = self._border - self._product(self._border)

    def right_side(self, b: Floats) -> Floats:
        return self._swept(b)

    def __call__(self, y: Floats) -> Floats:
        found = self._product(y)
        if self._border is not None:
            found += self._share * y.sum() * self._effect_of_gain
        return found

    def solution(self, y: Floats) -> tuple[Floats, float]:
        if self._border is None:
            return self._triangles.down(y).copy(), 0.0
        gain = self._share * y.sum()
        return self._triangles.down(y - gain * self._border).copy(), gain

    def _swept(self, b: Floats) -> Floats:
        return self._triangles.up(b * self._triangles.scale)

    def _product(self, y: Floats) -> Floats:
        x = self._triangles.down(y)
        found = y - x
        found[self._never_left] -= x[self._never_left]
        self._triangles.up(found)
        found += x
        return found


class DownwindSweeps(Sweeps):
    """Sweeps over the states in the order of their distance from where the chain lingers.

    Most moves then go to lower numbers, so one sweep follows a drift however long it is.
    """

    def __init__(self, equations: Equations, border: Floats | None, transposed: bool) -> None:
        self._order = upstream_from(equations.away, where_it_lingers(equations.away, 0, 0.2))
        border = None if border is None else border[self._order]
        super().__init__(equations.in_order(self._order), border, transposed)

    def right_side(self, b: Floats) -> Floats:
        return super().right_side(b[self._order])

    def solution(self, y: Floats) -> tuple[Floats, float]:
        x = np.empty(len(y))
        x[self._order], gain = super().solution(y)
        return x, gain
