"""The nodes of each mode, numbered as the states of a finite model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.model import Band, ContinuousModel, Jump, Move
from deleve.model.dynamics import choice_range, depends_on_start, end_points, intervals, regimes_of
from deleve.reductions.grids.mesh.axis import SAME, Axis
from deleve.reductions.grids.scheme.landing import at_points, count_entries, down_by, strata, up_by
from deleve.reductions.grids.scheme.restarts import Restarting

START = "the start"
SAMPLED_POINTS = 48


class Layout:
    """A state for each node of each mode, and after those one for each move that has a choice.

    Such a move is made in two instant steps, to its own state and from there to a node, so that
    n nodes have 2n rows. But a `paired` move, whose best point depends on its start, has a row for
    each pair of nodes. A stated start is state 0, before all. As a state space, a layout holds the
    names of its states.

    `choices` is None for a grid that only prices a strategy, and else the best bands so far.
    """

    def __init__(
        self,
        model: ContinuousModel,
        axis: Axis,
        nodes: Floats,
        *,
        choices: Sequence[Band] | None = None,
    ) -> None:
        self.model, self.axis, self.nodes, self._guess = model, axis, nodes, choices or ()
        self.regimes = {name: regimes_of(mode) for name, mode in model.modes.items()}
        self.positions = {name: nodes[axis.within(nodes, s)] for name, s in axis.ranges.items()}
        starts = np.cumsum([int(bool(model.start)), *map(len, self.positions.values())]).tolist()
        self.first: dict[str, int] = dict(zip(self.positions, starts, strict=False))
        with_choice = {
            (name, label): m for name, label, m in self.moves() if choices is not None and m.choose
        }
        self.paired = {key for key, move in with_choice.items() if self._is_paired(move)}
        choosing = [key for key in with_choice if key not in self.paired]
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
        for name, first in reversed(self.first.items()):
            if first <= number:
                return self.state_name(name, number - first)
        return START

    def state_name(self, name: str, node: int) -> str:
        """A node of a mode in words."""
        if len(positions := self.positions[name]) == 1:
            return name
        return f"{name}, {self.model.variable} {positions[node]:g}"

    def of_mode(self, by_state: Any, name: str) -> Any:
        """The part of an array by state that is about the nodes of a mode."""
        return by_state[self.first[name] :][: len(self.positions[name])]

    def moves(self) -> Iterator[tuple[str, str, Move]]:
        """Each intervention with its mode and its name."""
        for name, mode in self.model.modes.items():
            yield from ((name, label, move) for label, move in mode.interventions.items())

    def target(self, name: str, label: str) -> str:
        """The mode to which an intervention leads."""
        return self.model.modes[name].interventions[label].to or name

    def may_wait(self, name: str, control: str | None) -> Bools:
        """The nodes of a mode that are not in A0, and where this control is on offer."""
        forced = self._within(name, self.model.modes[name].must_intervene)
        return self._within(name, self.regimes[name][control].where) & ~forced

    def feasible(self, name: str, label: str) -> Bools:
        """The nodes of a mode in which a move may be made."""
        move = self.model.modes[name].interventions[label]
        feasible = self._within(name, move.where)
        if move.choose is not None:
            low, high = self.choice_range(name, label, self.positions[name][feasible])
            feasible[feasible] = low <= high + SAME * self.axis.resolution(high)
        return feasible

    def choice_range(self, name: str, label: str, starts: Floats) -> tuple[Floats, Floats]:
        """The ends between which a move chooses, from each of these positions."""
        move = self.model.modes[name].interventions[label]
        span = self.axis.ranges[move.to or name]
        return choice_range(move, starts, span, f'"{label}" in "{name}"')

    def on_offer(self, name: str, label: str) -> Bools:
        """The nodes that a paired move may go to: a sample of all, and all near its best so far."""
        points = self.positions[self.target(name, label)]
        stride = len(points) // SAMPLED_POINTS
        if stride < 2 or not self._guess:
            return np.ones(len(points), bool)
        offered = np.isin(points, self.axis.breaks)
        offered[::stride] = True
        for band in self._guess:
            if band.point is not None and (band.mode, band.intervention) == (name, label):
                starts = np.clip([band.low, band.high], *self.axis.ranges[name])
                low, high = np.searchsorted(points, np.sort(band.point + band.slope * starts))
                offered[max(low - 2 * stride - 2, 0) : high + 2 * stride + 2] = True
        return offered

    def holding(self, name: str, bands: Sequence[Band]) -> Ints:
        """For each node of a mode, the number of the first band that holds it, or -1."""
        holding = np.full(len(self.positions[name]), -1)
        for number, band in reversed(list(enumerate(bands))):
            if band.mode == name:
                holding[self.axis.within(self.positions[name], (band.low, band.high))] = number
        return holding

    def landing(self, name: str, jump: Jump) -> Sparse:
        """For each node of a mode, the chances of the states to which a jump leads."""
        target, starts, what = jump.to or name, self.positions[name], f'a jump in "{name}"'
        if jump.size is not None:
            sizes, chances = strata(jump.size, len(self.positions[target]))
            pairs = np.repeat(starts, len(sizes)), np.tile(sizes, len(starts))
            points = end_points(jump, pairs[0], what, pairs[1]).reshape(len(starts), -1)
            return self.as_states(target, at_points(points, self.positions[target], chances))
        if (size := jump.down or jump.up) is None:
            return self.onto(target, end_points(jump, starts, what))
        key = (id(size), jump.down is None, self.axis.ranges[name], self.axis.ranges[target])
        if key not in self._landings:
            shift = up_by if jump.down is None else down_by
            self._landings[key] = shift(size, starts, self.positions[target])
        return self.as_states(target, self._landings[key])

    def onto(self, name: str, points: Floats) -> Sparse:
        """For each point of a mode, the chances of states that stand for it."""
        return self.as_states(name, at_points(points, self.positions[name]))

    def as_states(self, name: str, chances: Sparse) -> Sparse:
        """Chances of the nodes of a mode, as chances of states."""
        entries = (chances.data, chances.indices + self.first[name], chances.indptr)
        return sparse.csr_array(entries, shape=(chances.shape[0], len(self)))

    def count_transitions(self) -> int:
        """About how many transitions the waits and the paired moves have."""
        count = len(self)
        for name, regimes in self.regimes.items():
            for regime in regimes.values():
                count += sum(self._count_landings(name, jump) for jump in regime.jumps)
        pairs = (len(self.positions[k[0]]) * int(self.on_offer(*k).sum()) for k in self.paired)
        return count + sum(pairs) // 2

    def _count_landings(self, name: str, jump: Jump) -> int:
        starts, nodes = self.positions[name], self.positions[jump.to or name]
        if jump.size is not None:
            return 2 * len(starts) * len(strata(jump.size, len(nodes))[0])
        if jump.up is not None:
            return count_entries(jump.up, -starts, -nodes[::-1])
        return len(starts) if jump.down is None else count_entries(jump.down, starts, nodes)

    def _is_paired(self, move: Move) -> bool:
        # The arrival cost counts in full, also if a restart cuts the move short.
        return depends_on_start(move) or (isinstance(self.model, Restarting) and bool(move.time))

    def _within(self, name: str, where: Any) -> Bools:
        within = np.zeros(len(self.positions[name]), dtype=bool)
        for interval in intervals(where):
            within |= self.axis.within(self.positions[name], interval)
        return within
