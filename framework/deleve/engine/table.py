"""The decision table: a row for every feasible pair of a state and a decision.

To the engine a strategy is an array with the chosen row for each state.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.kernel import Kernel, by_block
from deleve.errors import DeleveError, did_you_mean
from deleve.model.model import StateSpace
from deleve.model.spaces import name_of

NO_ROW = -1
# A table of some rows pays for its making if it has at most this share of them.
FEW = 0.6
# A row this much shorter than the longest is judged together with the rows that lead to it.
BRIEF = 1e-4


@attrs.frozen(eq=False)
class Block:
    """Consecutive rows, with what only the answer needs: their labels and named amounts."""

    size: int
    decision: Any
    costs: Mapping[str, Floats]
    measures: Mapping[str, Floats]

    @property
    def labels(self) -> NDArray[Any]:
        """An array with each row's label, or with no axes and the label of all."""
        return self.decision if isinstance(self.decision, np.ndarray) else boxed(self.decision)


@attrs.frozen(eq=False)
class Values:
    """For each state its gain, the average cost, and its bias: the book's r and c."""

    gain: Floats
    bias: Floats

    @property
    def is_uniform(self) -> bool:
        """Whether the cost is the same from every start."""
        return bool(self.gain.min() == self.gain.max())


@attrs.frozen(eq=False, slots=False, kw_only=True)
class DecisionTable:
    """A model as arrays.

    `cost` and `time` are the accounts, by step or by walk. `step_time` is always by step.
    `wait_row` is the row that waits in each state, or NO_ROW in A0.
    """

    states: StateSpace[Any]
    kernel: Kernel
    cost: Floats
    time: Floats
    step_time: Floats
    wait_row: Ints
    blocks: tuple[Block, ...]
    given_walks: tuple[Floats, Floats] | None = None

    @property
    def state(self) -> Ints:
        """The state of each row."""
        return self.kernel.state

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.wait_row)

    @cached_property
    def takes_time(self) -> Bools:
        """False for the instant rows."""
        return self.step_time > 0

    @cached_property
    def common_time(self) -> Floats | float:
        """`time`, or its one value where all rows take as long."""
        return self.time[0] if self.time.min() == self.time.max() else self.time

    def time_of(self, rows: Ints) -> Floats | float:
        """The `step_time` of these rows, or its one value."""
        return self.step_time[rows] if np.ndim(self.common_time) else self.common_time

    def natural_process(self) -> tuple[Ints, Kernel]:
        """The row that waits in each state, and its moves. In A0 the row is void and has none."""
        waits = np.flatnonzero(self.wait_row != NO_ROW)
        taken = self.kernel.take(self.wait_row[waits])
        counts, leave = np.zeros(self.size + 1, dtype=np.int32), np.zeros(self.size)
        counts[waits + 1], leave[waits] = np.diff(taken.away.indptr), taken.leave
        entries = (taken.away.data, taken.away.indices, np.cumsum(counts, dtype=np.int32))
        away = sparse.csr_array(entries, shape=(self.size, self.size))
        return np.maximum(self.wait_row, 0), Kernel(np.arange(self.size), away, leave)

    def tests(self, values: Values) -> Floats:
        """By how much each row, followed by the strategy of `values`, changes c (1.23)."""
        gain = values.gain[0] if values.is_uniform else values.gain[self.state]
        return self.tests_at(values.bias, gain)

    def tests_at(self, bias: Floats, gain: Floats | float) -> Floats:
        """The same, with one `gain` or one for each row."""
        return self.kernel.change(bias, self.cost, -gain * self.common_time)

    def only(self, rows: Ints) -> "DecisionTable":
        """The accounts of these rows alone, for tests. Labels and waits no longer fit them."""
        time = self.time[rows]
        step_time = time if self.step_time is self.time else self.step_time[rows]
        kernel, cost = self.kernel.only(rows), self.cost[rows]
        return attrs.evolve(self, kernel=kernel, cost=cost, time=time, step_time=step_time)

    def least(self, scores: Floats) -> Floats:
        """Each state's least score."""
        tiled = self.kernel.tiled_rows
        least: Floats = scores[:tiled].reshape(-1, self.size).min(axis=0, initial=np.inf)
        np.minimum.at(least, self.state[tiled:], scores[tiled:])
        return least

    def rows_with(self, scores: Floats, least: Floats) -> Ints:
        """For each state the first row that has its `least` score."""
        if np.isnan(least).any():
            return self.least_rows(scores)[1]
        attained = np.flatnonzero(self._at_most(scores, least))
        rows = np.full(self.size, len(scores))
        np.minimum.at(rows, self.state[attained], attained)
        return rows

    def least_rows(self, scores: Floats) -> tuple[Floats, Ints]:
        """Each state's least score, and the first row that has it."""
        least = self.least(scores)
        if np.isnan(least).any():
            # An evaluation that overflowed offers nothing. The bounds then say so.
            return self.least_rows(np.where(np.isnan(scores), np.inf, scores))
        return least, self.rows_with(scores, least)

    def few_near_the_best(self, scores: Floats, least: Floats, margin: float) -> Ints | None:
        """The rows within `margin` of their state's `least` score, unless too many are.

        Each state's best row comes first, so that the table of only these rows begins with a tile.
        """
        if not self.kernel.is_matrix or FEW * len(scores) <= self.size:
            return None
        is_near = self._at_most(scores, least + margin)
        if not self.size <= np.count_nonzero(is_near) < FEW * len(scores):
            return None
        best = self.rows_with(scores, least)
        is_near[best] = False
        return np.concatenate([best, np.flatnonzero(is_near)])

    def decisions(self, rows: Ints) -> NDArray[np.object_]:
        """The labels of these rows, with None for waiting."""
        labels = np.empty(len(rows), dtype=object)
        for number, places, local in by_block(self._starts, rows):
            own = self.blocks[number].labels
            labels[places] = own[local] if own.ndim else own
        return labels

    def amounts(self, kind: Literal["costs", "measures"], rows: Ints) -> dict[str, Floats]:
        """The named costs, or the measures, of these rows."""
        amounts = {name: np.zeros(len(rows)) for name in self.names(kind)}
        for number, places, local in by_block(self._starts, rows):
            for name, column in getattr(self.blocks[number], kind).items():
                amounts[name][places] = column[local]
        return amounts

    def names(self, kind: Literal["costs", "measures"]) -> list[str]:
        """The names of the costs or of the measures."""
        return list(dict.fromkeys(name for block in self.blocks for name in getattr(block, kind)))

    def rows_for(self, decisions: NDArray[np.object_]) -> Ints:
        """The strategy with these labels. None is to wait, or to do the one thing possible."""
        labels = self.decisions(np.arange(len(self.state)))
        alone = (np.bincount(self.state) == 1) & np.equal(decisions, boxed(None))
        matches = np.flatnonzero((labels == decisions[self.state]) | alone[self.state])[::-1]
        rows = np.full(self.size, NO_ROW)
        rows[self.state[matches]] = matches
        if len(unmatched := np.flatnonzero(rows == NO_ROW)):
            problems = [self._infeasible(int(i), decisions[i], labels) for i in unmatched[:10]]
            raise DeleveError(*problems)
        return rows

    def rows_named(self, decision: Any) -> Ints:
        """For each state the row with this label, or NO_ROW."""
        if decision is None:
            return self.wait_row
        rows, wanted = np.full(self.size, NO_ROW), boxed(decision)
        for start, block in zip(self._starts, self.blocks, strict=False):
            named = start + np.flatnonzero(np.broadcast_to(block.labels == wanted, block.size))
            rows[self.state[named]] = named
        return rows

    def state_name(self, state: int) -> str:
        """A state's name, quoted for a message."""
        return f'"{name_of(self.states[int(state)])}"'

    def row_name(self, row: int) -> str:
        """A row, in words for a message."""
        decision = self.decisions(np.array([row]))[0]
        what = "waiting" if decision is None else f'"{name_of(decision)}"'
        return f"{what} in state {self.state_name(self.state[row])}"

    def circle_in_words(self, rows: Ints) -> str:
        """The steps of a circle, for a message."""
        words = ", ".join(self.row_name(row) for row in rows[:8])
        return words if len(rows) <= 8 else f"{words} and {len(rows) - 8} more"

    def _at_most(self, scores: Floats, limit: Floats) -> Bools:
        """Which rows score no more than the `limit` of their state."""
        tiled = self.kernel.tiled_rows
        in_tiles = scores[:tiled].reshape(-1, self.size) <= limit
        return np.append(in_tiles, scores[tiled:] <= limit.take(self.state[tiled:]))

    def _infeasible(self, state: int, decision: Any, labels: NDArray[np.object_]) -> str:
        feasible = [name_of(label) for label in labels[self.state == state] if label is not None]
        where = f"in state {self.state_name(state)}"
        if decision is None:
            return f"the strategy needs a decision {where}.{did_you_mean('', feasible)}"
        advice = did_you_mean(name_of(decision), feasible) if feasible else " One can only wait."
        return f'the strategy\'s decision "{name_of(decision)}" is not feasible {where}.{advice}'

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum([0, *(block.size for block in self.blocks)])


def boxed(label: Any) -> NDArray[np.object_]:
    """A label that NumPy takes as one object, even if it is a tuple."""
    box = np.empty((), dtype=object)
    box[()] = label
    return box
