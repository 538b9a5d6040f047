"""Chances of next states as a product of small matrices, one for each draw.

A row first leads to a state after the decision, which many rows may share. Each stage then takes
one random quantity. What a draw does not touch is carried along beside it, so a stage is a small
matrix applied to many columns at once, and the full matrix is never made.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints, Sparse
from deleve.limits import check_size

# Up to this many entries, several stages are multiplied out once, as a dense matrix.
MOST_DENSE = 2**23
# A matrix with at least this share of its entries filled is quicker to multiply by as a dense one.
DENSE_FROM = 0.1


@attrs.frozen(eq=False, slots=False)
class Stage:
    """One draw. From node `a * width + c`, node `onto[b, c]` follows with chance `kernel[a, b]`."""

    kernel: Sparse
    onto: Ints

    @property
    def width(self) -> int:
        return int(self.onto.shape[1])

    @property
    def size(self) -> int:
        """The number of nodes that it starts from."""
        return int(self.kernel.shape[0]) * self.width

    def expected(self, values: Floats) -> Floats:
        """For each node, the mean of `values` after the draw. They may be a matrix, by row."""
        onward = values.take(self.onto, axis=0).reshape(len(self.onto), -1)
        # A dense product would spread an infinite value to the rows that cannot reach it.
        kernel = self._quickest_kernel if np.isfinite(values).all() else self.kernel
        return np.asarray(kernel @ onward).reshape(self.size, *values.shape[1:])

    @cached_property
    def _quickest_kernel(self) -> Any:
        is_dense = self.kernel.nnz >= DENSE_FROM * self.kernel.shape[0] * self.kernel.shape[1]
        return self.kernel.toarray() if is_dense else self.kernel

    def rows(self, nodes: Ints, columns: int) -> Sparse:
        """The chances from these nodes, as a matrix."""
        touched, carried = np.divmod(nodes, self.width)
        check_size(transitions=int(np.diff(self.kernel.indptr)[touched].sum()))
        part = self.kernel[touched]
        places = part.indices * np.intp(self.width) + np.repeat(carried, np.diff(part.indptr))
        targets = self.onto.ravel()[places].astype(part.indptr.dtype)
        return sparse.csr_array((part.data, targets, part.indptr), shape=(len(nodes), columns))


@attrs.frozen(eq=False, slots=False)
class Stages:
    """`Transitions` by way of a state after the decision. `draw_by_stages` makes one.

    Its columns are outcomes, and `leading_to` turns those into next states. `work` is 0 if nothing
    is drawn.
    """

    # Row i leads to the node `after[i]`, and the stages lead from there to one of `size` columns.
    after: Ints
    stages: tuple[Stage, ...]
    size: int

    @property
    def work(self) -> int:
        """The multiplications in one product, which tell the engine that it is cheap."""
        return sum(stage.kernel.nnz * stage.width + stage.onto.size for stage in self.stages)

    def __matmul__(self, values: Floats, /) -> Floats:
        for stage in reversed(self.stages):
            values = stage.expected(values)
        return values.take(self.after)

    def __getitem__(self, rows: Any, /) -> Sparse:
        nodes = self.after[rows]
        if not self.stages:
            entries = (np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1))
            return sparse.csr_array(entries, shape=(len(nodes), self.size))
        most_nodes = max(stage.onto.size + stage.size for stage in self.stages)
        if len(self.stages) > 1 and most_nodes * self.size < MOST_DENSE:
            return self._multiplied_out[nodes]
        return self._from(0, nodes)

    def leading_to(self, columns: Ints, size: int) -> "Stages":
        """The same draws, ending in `columns[j]` of `size` where these end in column j."""
        if not self.stages:
            return Stages(columns[self.after], (), size)
        *earlier, last = self.stages
        return Stages(self.after, (*earlier, Stage(last.kernel, columns[last.onto])), size)

    def _from(self, level: int, nodes: Ints) -> Sparse:
        if level == len(self.stages) - 1:
            return self.stages[level].rows(nodes, self.size)
        chances = self.stages[level].rows(nodes, self.stages[level + 1].size)
        reached = np.flatnonzero(np.bincount(chances.indices))
        rest = self._from(level + 1, reached)
        widest = min(np.diff(rest.indptr).max() * chances.nnz, len(nodes) * self.size)
        check_size(transitions=int(widest))
        return chances[:, reached] @ rest

    @cached_property
    def _multiplied_out(self) -> Sparse:
        last = self.stages[-1]
        chances = last.rows(np.arange(last.size), self.size).toarray()
        for stage in reversed(self.stages[:-1]):
            chances = stage.expected(chances)
        # SciPy's own conversion goes by way of coordinates, and takes several times as long.
        is_entry = chances != 0
        columns = np.broadcast_to(np.arange(self.size, dtype=np.int32), chances.shape)[is_entry]
        starts = np.append(0, np.count_nonzero(is_entry, axis=1).cumsum()).astype(np.int32)
        return sparse.csr_array((chances[is_entry], columns, starts), shape=chances.shape)
