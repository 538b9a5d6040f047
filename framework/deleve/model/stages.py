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


@attrs.frozen(eq=False)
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

    Its columns are outcomes, and `leading_to` turns those into next states.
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
            values = (stage.kernel @ values[stage.onto]).ravel()
        return values[self.after]

    def __getitem__(self, rows: Any, /) -> Sparse:
        nodes = self.after[rows]
        if not self.stages:
            entries = (np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1))
            return sparse.csr_array(entries, shape=(len(nodes), self.size))
        if len(self.stages) > 1 and max(s.onto.size + s.size for s in self.stages) < self._room:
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

    @property
    def _room(self) -> float:
        return MOST_DENSE / self.size

    @cached_property
    def _multiplied_out(self) -> Sparse:
        chances = np.eye(self.size)
        for stage in reversed(self.stages):
            onward = chances[stage.onto].reshape(len(stage.onto), -1)
            chances = (stage.kernel @ onward).reshape(stage.size, self.size)
        return sparse.csr_array(chances)
