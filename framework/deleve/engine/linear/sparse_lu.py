"""SuperLU's sparse elimination, and an estimate of its work that is made beforehand."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from deleve.arrays import Floats, Ints, Sparse
from deleve.engine.kernel import entries_where, spread
from deleve.engine.linear.equations import Equations
from deleve.engine.threads import Interruptible

# Measured on grids of two to five dimensions and on random graphs.
WORK_BY_STATE, WORK_BY_FILL = 1500.0, 7.0
# With fewer states even a full factor is quick, and the estimate would take a good part of it.
ESTIMATE_FROM = 1000
# From about half a second of work on, a user may want to stop it.
NOTICEABLE = 5e8
# No pivoting, and the small panels that suit the factors of chains.
_THIN_FACTORS = {"diag_pivot_thresh": 0.0, "relax": 1, "panel_size": 2}


@attrs.frozen(eq=False, slots=False)
class SparseLU:
    """A `Solver`. `in_order` says that the states' own order fills little."""

    equations: Equations
    in_order: bool = False

    @cached_property
    def work(self) -> float:
        if self.in_order:
            return WORK_BY_STATE / 4 * self.equations.size
        if self.equations.size < ESTIMATE_FROM:
            return WORK_BY_STATE * self.equations.size
        return WORK_BY_STATE * self.equations.size + WORK_BY_FILL * self._fill_work()

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        if (factors := self._factors()) is None:
            return np.full(len(b), np.nan)
        return np.asarray(factors.solve(b, "TN"[transposed]))

    @cached_property
    def _factors(self) -> Callable[[], Any]:
        # Minimum degree fills least, but takes quadratic time where states touch many others.
        order = "NATURAL" if self.in_order else "COLAMD" if self._is_crowded else "MMD_AT_PLUS_A"
        factorise = partial(_factorised, self.equations, order)
        return Interruptible(factorise).result if self.work > NOTICEABLE else cache(factorise)

    @property
    def _is_crowded(self) -> bool:
        """Whether some states touch very many others, or most touch many."""
        return bool(self.equations.away.nnz > self.equations.size**1.5 or self._hubs.any())

    @cached_property
    def _hubs(self) -> Any:
        away, size = self.equations.away, self.equations.size
        degrees = np.diff(away.indptr) + np.bincount(away.indices, minlength=size)
        return degrees > max(100, 2 * np.sqrt(size), 4 * degrees.mean())

    def _fill_work(self) -> float:
        """Elimination ends in dense blocks as large as the front of a search through the graph.

        The front needs so many levels to grow, and there is about one block for each such stretch.
        """
        away, hubs = self.equations.away, self._hubs
        if hubs.any():
            # They are eliminated last. They would make the search shallow, but fill little.
            away = entries_where(away, ~(spread(hubs, away) | hubs[away.indices]))
        fronts = _fronts(sparse.csr_array(away + away.T)) + 1.0
        levels = np.sum(1 / fronts[: np.argmax(fronts >= fronts.max() / 2) + 1])
        squares = np.mean((fronts + hubs.sum()) ** 2)
        return float(self.equations.size * squares / max(levels, 8))


def _factorised(equations: Equations, order: str) -> Any:
    """SuperLU's factors of the transpose, which needs no copy, or None for a singular matrix."""
    matrix = sparse.diags_array(equations.diagonal, format="csr") - equations.away
    try:
        return splu(matrix.T, order, **_THIN_FACTORS, options={"SymmetricMode": True})
    except RuntimeError:
        return None


def _fronts(graph: Sparse) -> Ints:
    """The length of the queue, at each step of a search from one end of the largest component."""
    size = graph.shape[0]
    reached = csgraph.breadth_first_order(graph, size // 2, return_predecessors=False)
    if len(reached) < size / 2:
        _, label = csgraph.connected_components(graph, connection="strong")
        start = np.argmax(label == np.bincount(label).argmax())
        reached = csgraph.breadth_first_order(graph, start, return_predecessors=False)
    far = reached[-1]
    order, parents = csgraph.breadth_first_order(graph, far)
    parents[far] = far
    place = np.empty(size, dtype=int)
    place[order] = np.arange(len(order))
    return np.asarray(place[order] - place[parents[order]])
