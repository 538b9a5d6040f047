"""Where a run leads: the stocks fall during the run, gain the lot, and fall in the idle time.

There is a row for each lot and each state that has room for it. As a matrix that would be
states × lots × states, so it is applied in its three stages.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve import Floats, Ints, check_size

from .depletion import Depletion

# A dense product does about this many multiplications in the time of a sparse one's one.
_DENSE_SPEED = 50


@attrs.frozen(eq=False, slots=False)
class RunTransitions:
    """The `Transitions` of all runs: q of (2.38) and (2.39).

    `lots` has a row for each lot, and `running` and `idling` the depletion in its two times.
    Lots with the same time share one `Depletion`.
    """

    shape: tuple[int, ...]
    lots: Ints
    running: Sequence[Depletion]
    idling: Sequence[Depletion]

    @cached_property
    def rooms(self) -> list[list[int]]:
        """For each lot, the number of each item's levels at which it fits."""
        return list(np.subtract(self.shape, self.lots).tolist())

    @cached_property
    def counts(self) -> Ints:
        """The number of rows of each lot."""
        return np.asarray(np.prod(self.rooms, axis=1))

    @cached_property
    def states(self) -> Ints:
        """The number of each row's state."""
        numbers = np.arange(math.prod(self.shape)).reshape(self.shape)
        return np.concatenate([numbers[tuple(map(slice, room))].ravel() for room in self.rooms])

    def __matmul__(self, values: Floats, /) -> Floats:
        before_idling = {d: d.expected(values.reshape(self.shape)) for d in set(self.idling)}
        parts = [
            run.expected(before_idling[idle][tuple(slice(size, None) for size in lot)]).ravel()
            for lot, run, idle in zip(self.lots.tolist(), self._capped, self.idling, strict=True)
        ]
        return np.concatenate(parts)

    def __getitem__(self, rows: Ints, /) -> Any:
        lot = np.searchsorted(self.counts.cumsum(), rows, side="right")
        states = self.states[rows]
        delivered = _stacked(
            (places, self._matrix(run, states[places]))
            for run, places in _groups(self.running, lot)
        )
        # There is room for the lot, so that adding it to the stocks adds to the state's number.
        shifts = np.ravel_multi_index(tuple(self.lots[lot].T), self.shape)
        delivered.indices += np.repeat(shifts, np.diff(delivered.indptr))
        return _stacked(
            (places, self._after(delivered[places], idle))
            for idle, places in _groups(self.idling, lot)
        )

    @cached_property
    def _capped(self) -> list[Depletion]:
        return list(map(Depletion.capped, self.running, self.rooms))

    def _matrix(self, depletion: Depletion, states: Ints) -> Any:
        distinct, places = np.unique(states, return_inverse=True)
        matrix = sparse.csr_array(depletion.matrix(distinct, self.shape))
        check_size(matrix.shape[1], np.diff(matrix.indptr)[places].sum())
        return matrix[places]

    def _after(self, chances: Any, depletion: Depletion) -> Any:
        reached = np.flatnonzero(np.bincount(chances.indices))
        chances, matrix = chances[:, reached], depletion.matrix(reached, self.shape)
        sparse_work = np.count_nonzero(matrix, axis=1)[chances.indices].sum()
        rows, size = chances.shape[0], matrix.shape[1]
        check_size(size, min(sparse_work, rows * size))
        if _DENSE_SPEED * sparse_work < rows * matrix.size:
            return chances @ sparse.csr_array(matrix)
        return sparse.csr_array(chances.toarray() @ matrix)


def _groups(by_lot: Sequence[Depletion], lot: Ints) -> Iterator[tuple[Depletion, Ints]]:
    """Each depletion that some of the rows have, with the places of those rows."""
    distinct = list(dict.fromkeys(by_lot))
    numbers = {depletion: number for number, depletion in enumerate(distinct)}
    kinds = np.array([numbers[depletion] for depletion in by_lot])[lot]
    order = np.argsort(kinds, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        yield distinct[kinds[places[0]]], places


def _stacked(groups: Iterator[tuple[Ints, Any]]) -> Any:
    """One matrix from the rows of each group and their places."""
    places, matrices = zip(*groups, strict=True)
    if len(matrices) == 1:
        return matrices[0]
    return sparse.vstack(matrices, format="csr")[np.argsort(np.concatenate(places))]
