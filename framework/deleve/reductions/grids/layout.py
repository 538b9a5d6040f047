"""The nodes of each mode, numbered as the states of a finite model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.errors import DeleveError
from deleve.model import Band, ContinuousModel, Jump, Move
from deleve.model.amounts import computed
from deleve.reductions.grids.axis import Axis
from deleve.reductions.grids.landing import at_points, count_entries, down_by, up_by

WAIT = -1


class Layout:
    """A state for each node of each mode, and after those one for each move that has a choice.

    Such a move is made in two instant steps, to its own state and from there to a node, so that
    n nodes have 2n rows and not n². As a state space, a layout holds the names of its states.
    """

    def __init__(
        self, model: ContinuousModel, axis: Axis, nodes: Floats, *, choices: bool = False
    ) -> None:
        self.model, self.axis, self.nodes = model, axis, nodes
        self.positions = {name: nodes[axis.within(nodes, s)] for name, s in axis.ranges.items()}
        starts = np.cumsum([0, *map(len, self.positions.values())]).tolist()
        self.first: dict[str, int] = dict(zip(self.positions, starts, strict=False))
        choosing = [(name, label) for name, label, move in self.moves() if choices and move.choose]
        self.choosing = {key: starts[-1] + place for place, key in enumerate(choosing)}
        self._size: int = starts[-1] + len(choosing)
        self._landings: dict[Any, Sparse] = {}

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(self._size))

    def __getitem__(self, number: int, /) -> str:
        for (name, label), state in self.choosing.items():
            if state == number:
                return f"{name}, during {label}"
        name = next(name for name in reversed(self.first) if self.first[name] <= number)
        return self.state_name(name, number - self.first[name])

    def state_name(self, name: str, node: int) -> str:
        """A node of a mode in words."""
        if len(positions := self.positions[name]) == 1:
            return name
        return f"{name}, {self.model.variable} {positions[node]:g}"

    def moves(self) -> Iterator[tuple[str, str, Move]]:
        """Each intervention with its mode and its name."""
        for name, mode in self.model.modes.items():
            yield from ((name, label, move) for label, move in mode.interventions.items())

    def may_wait(self, name: str) -> Bools:
        """The nodes of a mode that are not in A0."""
        allowed = np.ones(len(self.positions[name]), dtype=bool)
        for interval in self.model.modes[name].must_intervene:
            allowed &= ~self.axis.within(self.positions[name], interval)
        return allowed

    def feasible(self, name: str, move: Move) -> Bools:
        """The nodes of a mode in which a move may be made."""
        return self.axis.within(self.positions[name], move.where or self.axis.ranges[name])

    def deciding(self, name: str, bands: Sequence[Band]) -> Ints:
        """For each node of a mode, the number of the band that intervenes there, or WAIT."""
        deciding = np.full(len(self.positions[name]), WAIT)
        for number, band in reversed(list(enumerate(bands))):
            if band.mode == name:
                inside = self.axis.within(self.positions[name], (band.low, band.high))
                deciding[inside] = WAIT if band.intervention is None else number
        self._require_feasible(name, bands, deciding)
        return deciding

    def landing(self, name: str, jump: Jump) -> Sparse:
        """For each node of a mode, the chances of the states to which a jump leads."""
        target, starts = jump.to or name, self.positions[name]
        if (size := jump.down or jump.up) is None:
            return self.onto(target, end_points(jump, starts, f'a jump in "{name}"'))
        key = (id(size), jump.down is None, self.axis.ranges[name], self.axis.ranges[target])
        if key not in self._landings:
            shift = up_by if jump.down is None else down_by
            self._landings[key] = shift(size, starts, self.positions[target])
        return self._as_states(target, self._landings[key])

    def onto(self, name: str, points: Floats) -> Sparse:
        """For each point of a mode, the chances of states that stand for it."""
        return self._as_states(name, at_points(points, self.positions[name]))

    def count_transitions(self) -> int:
        """About how many transitions the natural process has."""
        count = len(self)
        for name, mode in self.model.modes.items():
            for jump in mode.jumps:
                starts, nodes = self.positions[name], self.positions[jump.to or name]
                if jump.up is not None:
                    starts, nodes = -starts, -nodes[::-1]
                size = jump.down or jump.up
                count += len(starts) if size is None else count_entries(size, starts, nodes)
        return count

    def _as_states(self, name: str, chances: Sparse) -> Sparse:
        entries = (chances.data, chances.indices + self.first[name], chances.indptr)
        return sparse.csr_array(entries, shape=(chances.shape[0], len(self)))

    def _require_feasible(self, name: str, bands: Sequence[Band], deciding: Ints) -> None:
        moves = self.model.modes[name].interventions
        if len(idle := np.flatnonzero((deciding == WAIT) & ~self.may_wait(name))):
            raise DeleveError(
                f'the strategy waits in state "{self.state_name(name, idle[0])}", where one must '
                f"intervene. Choose from: {', '.join(moves) or 'nothing, as the model has none'}."
            )
        for number in np.unique(deciding[deciding != WAIT]):
            move = moves[label := str(bands[number].intervention)]
            if move.where and (deciding == number)[~self.feasible(name, move)].any():
                raise DeleveError(
                    f'the strategy\'s decision "{label}" is feasible in "{name}" only from '
                    f"{self.model.variable} {move.where[0]:g} to {move.where[1]:g}, but is used "
                    f"from {bands[number].low:g} to {bands[number].high:g}."
                )


def end_points(step: Jump | Move, starts: Floats, what: str) -> Floats:
    """The positions after a step that has no random size."""
    return starts if step.point is None else computed(step.point, starts, f"the point of {what}")
