"""Linear solvers for "the expected total until a pinned state is reached", fitted to the chain.

The system is leave(i) x(i) - sum_j away(i, j) x(j) = b(i) in free states, and x = 0 in pinned
ones. Its matrix is an M-matrix, so elimination needs no pivoting and any order will do.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from deleve.arrays import Bools, Floats, Sparse
from deleve.engine.kernel import Kernel, spread
from deleve.engine.linear.gth import TooDenseError, reduced

Solve: TypeAlias = Callable[[Floats], Floats]

ALWAYS_DENSE = 150
MOST_DENSE = 6000
WIDEST_BAND = 24
BLOCKS_FROM = 5000
# Elimination ends in a dense block about as large as the graph is wide.
WIDEST_FOR_ELIMINATION = 2500
KRYLOV_TOLERANCE = 1e-13
KRYLOV_STEPS = 1000
# Elimination loses as many digits as the expected number of jumps to a pinned state has.
MOST_JUMPS = 1e11
NUDGE = 1e-13
# No pivoting, and the small panels that suit the factors of chains.
_THIN_FACTORS = {"diag_pivot_thresh": 0.0, "relax": 2, "panel_size": 2}


@attrs.frozen
class Factors:
    """`solve` takes the right-hand side, and whether to use the transposed matrix.

    `work` is what a general sparse elimination took, counted in entries of a sparse product.
    """

    solve: Callable[[Floats, bool], Floats]
    work: float = 0.0


class AbsorbingSystem:
    """The expected totals until the chain of `kernel`, one row for each state, is absorbed.

    It is absorbed in the states `absorbing`, and from every state with the chance `leak`, which
    comes on top of `kernel.leave`. For a discount factor b, scale the kernel by b and let 1 - b
    leak. From every state absorption must be certain.
    """

    def __init__(self, kernel: Kernel, absorbing: Bools, leak: Floats | None = None) -> None:
        self._leak = np.zeros(len(absorbing)) if leak is None else leak
        self.kernel = kernel = Kernel(kernel.state, kernel.away, kernel.leave + self._leak)
        self.pinned = pinned = absorbing
        with np.errstate(all="ignore"):
            self._factors = _factorise(kernel, pinned)
            jumps = self._factors.solve(np.where(pinned, 0.0, kernel.leave), False)[~pinned]
        self.work = self._factors.work
        trusted = (jumps > 0.5).all() and (jumps < MOST_JUMPS).all()
        self.most_jumps = float(jumps.max(initial=0.0)) if trusted else np.inf

    def solve(self, amounts: Floats) -> Floats:
        """The total of `amounts` by state until absorption, which is 0 in the absorbing states."""
        return self._solver(amounts)

    def visits(self) -> Floats:
        """How often each state is left between two visits to a pinned one."""
        references = np.flatnonzero(self.pinned & (self.kernel.leave > 0))
        entering = (1 / self.kernel.leave[references]) @ self.kernel.away[references]
        # A trickle into every state keeps the numbers from turning subnormal, and so very slow.
        entering = np.where(self.pinned, 0.0, entering + 1e-200)
        with np.errstate(all="ignore"):
            # Factors that have lost their digits still point to where the chain lingers.
            visits = self._factors.solve(entering, True)
            if not np.isfinite(visits).all():
                visits = _factorise(self.kernel, self.pinned, NUDGE).solve(entering, True)
        return np.where(self.pinned, 1.0, np.nan_to_num(np.abs(visits)) * self.kernel.leave)

    @cached_property
    def _solver(self) -> Solve:
        """A solver that keeps its digits, however rarely the pinned states are reached."""
        factors = self._factors
        if self.most_jumps == np.inf:
            try:
                return reduced(self.kernel.away, self.pinned, self._leak)
            except TooDenseError:
                factors = _factorise(self.kernel, self.pinned, NUDGE)
        return lambda totals: factors.solve(np.where(self.pinned, 0.0, totals), False)


def is_narrow(away: Sparse) -> bool:
    """Whether all moves go to states with nearby numbers, so that elimination is cheap."""
    offsets = away.indices - spread(np.arange(away.shape[0], dtype=away.indices.dtype), away)
    return bool(offsets.max(initial=0) - offsets.min(initial=0) <= WIDEST_BAND)


def is_too_wide_to_eliminate(away: Sparse) -> bool:
    """Whether the graph spreads like a random one, so that elimination would fill the matrix."""
    size = away.shape[0]
    if size <= WIDEST_FOR_ELIMINATION or (size <= MOST_DENSE and _is_dense(away)):
        return False
    if is_narrow(away):
        return False
    successors = np.diff(away.indptr)
    if successors.max() > (hub := 10 * np.sqrt(size)):
        # A few states that lead everywhere make a search shallow, but cost elimination nothing.
        away = sparse.diags_array((successors <= hub) * 1.0) @ away
        successors = np.diff(away.indptr)
    busiest = np.flatnonzero(successors == successors.max())
    order, parents = csgraph.breadth_first_order(away, busiest[len(busiest) // 2])
    # So few levels mean that the search doubles at each, or that the average level is too wide.
    most_levels = max(len(order) // WIDEST_FOR_ELIMINATION, 12)
    state, depth = order[-1], 0
    while depth < most_levels and (state := parents[state]) >= 0:
        depth += 1
    return len(order) > WIDEST_FOR_ELIMINATION and depth < most_levels


def krylov(apply: Solve, totals: Floats, guess: Floats | None = None) -> Floats | None:
    """Solve apply(x) = totals by BiCGSTAB, or give None if the residual stays large."""
    scale = np.abs(totals).max()
    if scale == 0:
        return np.zeros(len(totals))
    operator = LinearOperator((len(totals),) * 2, matvec=apply, dtype=float)
    found = np.zeros(len(totals)) if guess is None else guess / scale
    with np.errstate(all="ignore"):
        # A second start mends a breakdown, and the drift of the updated residual.
        for _ in range(2):
            found, _ = bicgstab(
                operator, totals / scale, found, rtol=KRYLOV_TOLERANCE, maxiter=KRYLOV_STEPS
            )
            residual = np.abs(apply(found) - totals / scale).max()
            if residual <= 1e3 * KRYLOV_TOLERANCE * max(1.0, np.abs(found).max() / 100):
                return np.asarray(found * scale)
    return None


def _factorise(kernel: Kernel, pinned: Bools, nudge: float = 0.0) -> Factors:
    """Factors by the method that suits the matrix. A singular one gives NaN."""
    away = kernel.away
    size = len(pinned)
    rows = spread(np.arange(size, dtype=away.indices.dtype), away)
    free = ~(pinned[rows] | pinned[away.indices])
    rows, columns, entries = rows[free], away.indices[free], -away.data[free]
    diagonal = np.where(pinned, 1.0, kernel.leave * (1 + nudge))
    offsets = columns - rows
    below, above = -int(offsets.min(initial=0)), int(offsets.max(initial=0))
    if size > 2 and below + above <= min(WIDEST_BAND, size // 4):
        return _banded(diagonal, columns, offsets, entries, below, above)
    if size <= ALWAYS_DENSE or (size <= MOST_DENSE and _is_dense(away)):
        return _dense(diagonal, rows, columns, entries)
    matrix = sparse.csr_array((entries, (rows, columns)), shape=away.shape)
    matrix = sparse.csr_array(matrix + sparse.diags_array(diagonal))
    if below and above and is_too_wide_to_eliminate(away):
        return _iterative(matrix)
    if below and above and size >= BLOCKS_FROM and (factors := _by_blocks(matrix)):
        return factors
    return _sparse(matrix, triangular=not (below and above))


def _is_dense(away: Sparse) -> bool:
    return bool(away.nnz > 0.1 * away.shape[0] ** 2)


def _dense(diagonal: Floats, rows: Any, columns: Any, entries: Floats) -> Factors:
    size = len(diagonal)
    matrix = np.bincount(rows * np.int64(size) + columns, entries, size * size).reshape(size, size)
    matrix = matrix.astype(float, copy=False)
    np.fill_diagonal(matrix, diagonal)
    # The transpose is dominant by columns, so LAPACK never swaps rows of unlike scale.
    lu, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    return Factors(lambda b, transposed: lapack.dgetrs(lu, pivots, b, trans=not transposed)[0])


def _banded(
    diagonal: Floats, columns: Any, offsets: Any, entries: Floats, below: int, above: int
) -> Factors:
    """LAPACK's band elimination, of the transpose as in `_dense`."""
    size, height = len(diagonal), 2 * above + below + 1
    places = (columns - offsets) * np.int64(height) + (above + below + offsets)
    band = np.bincount(places, entries, size * height).astype(float, copy=False)
    band = band.reshape(size, height).T
    band[above + below] = diagonal
    if below == above == 1:
        *parts, _ = lapack.dgttrf(band[3, :-1], diagonal, band[1, 1:])
        return Factors(lambda b, transposed: lapack.dgttrs(*parts, b, trans="TN"[transposed])[0])
    lu, pivots, _ = lapack.dgbtrf(band, above, below, overwrite_ab=True)
    return Factors(
        lambda b, transposed: lapack.dgbtrs(lu, above, below, b, pivots, trans=not transposed)[0]
    )


def _sparse(matrix: Sparse, triangular: bool = False) -> Factors:
    degrees = np.diff(matrix.indptr) + np.bincount(matrix.indices, minlength=matrix.shape[0])
    # Minimum degree fills least, but takes quadratic time where one state touches many.
    has_hub = degrees.max() > max(100, 2 * np.sqrt(matrix.shape[0]))
    order = "NATURAL" if triangular else "COLAMD" if has_hub else "MMD_AT_PLUS_A"
    try:
        lu = splu(matrix.tocsc(), order, **_THIN_FACTORS, options={"SymmetricMode": True})
    except RuntimeError:
        return Factors(lambda b, transposed: np.full(len(b), np.nan))
    work = lu.nnz**2 / matrix.shape[0] / 2
    return Factors(lambda b, transposed: lu.solve(b, "NT"[transposed]), work)


def _by_blocks(matrix: Sparse) -> Factors | None:
    """Factors of the largest strong component, and apart, of the states before and after it.

    A strategy passes through many of its states only once. Among the others they would make the
    search for a good order several times as slow as the elimination itself.
    """
    _, label = csgraph.connected_components(matrix, connection="strong")
    sizes = np.bincount(label)
    # SciPy numbers the components against the edges, but does not promise to.
    if sizes.max() > 0.95 * len(label) or (spread(label, matrix) < label[matrix.indices]).any():
        return None
    order, ends, largest = np.argsort(label, kind="stable"), sizes.cumsum(), sizes.argmax()
    cuts = np.unique([0, ends[largest] - sizes[largest], ends[largest], len(label)])
    ordered, blocks = matrix[order][:, order], []
    for start, end in pairwise(cuts):
        own = _sparse(ordered[start:end, start:end], sizes[label[order[start:end]]].max() == 1)
        blocks.append((start, end, own, ordered[start:end, :start]))

    def solve(totals: Floats, transposed: bool) -> Floats:
        found = totals[order]
        for start, end, own, onward in reversed(blocks) if transposed else blocks:
            if transposed:
                found[start:end] = own.solve(found[start:end], True)
                found[:start] -= found[start:end] @ onward
            else:
                found[start:end] = own.solve(found[start:end] - onward @ found[:start], False)
        unordered = np.empty(len(order))
        unordered[order] = found
        return unordered

    return Factors(solve, sum(own.work for _, _, own, _ in blocks))


def _iterative(matrix: Sparse) -> Factors:
    diagonal = matrix.diagonal()
    scaled = sparse.csr_array(sparse.diags_array(1 / diagonal) @ matrix)
    fallback: list[Factors] = []

    def solve(totals: Floats, transposed: bool) -> Floats:
        if not fallback:
            if transposed and (found := krylov(scaled.T.dot, totals)) is not None:
                return np.asarray(found / diagonal)
            if not transposed and (found := krylov(scaled.dot, totals / diagonal)) is not None:
                return found
            fallback.append(_sparse(matrix))
        return fallback[0].solve(totals, transposed)

    return Factors(solve)
