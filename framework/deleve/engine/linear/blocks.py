"""A chain that passes through its strong components in order is solved one block at a time.

A strategy passes through many of its states only once. Among the others they would make the search
for a good order of elimination several times as slow as the elimination itself.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from deleve.arrays import Floats, Ints, Sparse
from deleve.engine.graphs import strong_components
from deleve.engine.kernel import entries_where, row_sums, spread
from deleve.engine.linear.equations import Equations, Solver

# A component of this size is a block. Smaller ones fill little, in whatever order within, so
# all those between two large ones are one block together.
LARGE_COMPONENT = 300


def in_blocks(equations: Equations, choose: Callable[[Equations, int], Solver]) -> Solver | None:
    """`choose` gets each block and the size of its largest component. None if nothing is won."""
    label = strong_components(equations.away)
    sizes = np.bincount(label)
    # The order is that of SciPy's numbers, which go against the edges, but are not promised to.
    away = equations.away
    if sizes.max() > 0.95 * len(label) or (spread(label, away) < label[away.indices]).any():
        return None
    return Blocks(equations, label, sizes, choose)


class Blocks:
    """A `Solver`."""

    def __init__(
        self,
        equations: Equations,
        label: Ints,
        sizes: Ints,
        choose: Callable[[Equations, int], Solver],
    ) -> None:
        # A stable argsort takes four times as long.
        self._order = np.sort(label * np.int64(len(label)) + np.arange(len(label))) % len(label)
        ordered = equations.in_order(self._order)
        ends, large = np.append(0, sizes.cumsum()), np.flatnonzero(sizes >= LARGE_COMPONENT)
        self._blocks: list[tuple[slice, Solver, Sparse]] = []
        for first, last in pairwise(np.unique([0, *large, *(large + 1), len(sizes)])):
            span = slice(int(ends[first]), int(ends[last]))
            own, onward = _split(ordered, span)
            self._blocks.append((span, choose(own, sizes[first:last].max()), onward))

    @property
    def work(self) -> float:
        return 100.0 * len(self._order) + sum(solver.work for _, solver, _ in self._blocks)

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        found = b[self._order]
        for span, solver, onward in reversed(self._blocks) if transposed else self._blocks:
            if span.start and not transposed:
                found[span] += onward @ found[: span.start]
            if not found[span].any():
                continue
            found[span] = solver.solve(found[span], transposed, slack)
            if span.start and transposed:
                found[: span.start] += found[span] @ onward
        x = np.empty(len(b))
        x[self._order] = found
        return x


def _split(equations: Equations, span: slice) -> tuple[Equations, Sparse]:
    """A block's own equations, and its moves to the blocks before it."""
    if span.stop - span.start == equations.size:
        return equations, None
    rows = equations.away[span]
    is_own = rows.indices >= span.start
    onward = entries_where(rows, ~is_own, slice(0, span.start))
    leak = equations.leak[span] + row_sums(onward.data, onward)
    return Equations(entries_where(rows, is_own, span), equations.diagonal[span], leak), onward
