"""A decision table as plain rows that can be rearranged, and without circles that take no time."""

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.limits import check_size

# What rounding may leave over of a sum that should be 1, or 0.
ROUNDING = 1e-14


@attrs.frozen(eq=False)
class Choices:
    """Rows in any order. `amounts` has a column for each thing that accrues, the cost first."""

    state: Ints
    time: Floats
    action: Ints
    amounts: Floats
    chances: Sparse

    @classmethod
    def instant(cls, state: Ints, target: Ints, action: Ints, amounts: Floats) -> "Choices":
        """Rows that lead to their `target` at once."""
        entries = (np.ones(len(state)), target, np.arange(len(state) + 1))
        chances = sparse.csr_array(entries, (len(state), target.max(initial=0) + 1))
        return cls(state, np.zeros(len(state)), action, amounts, chances)

    @classmethod
    def joined(cls, parts: "list[Choices]") -> "Choices":
        """All rows in the order of their states. Every state has one."""
        *columns, matrices = zip(
            *(attrs.astuple(part, recurse=False) for part in parts), strict=True
        )
        state, time, action, amounts = map(np.concatenate, columns)
        size = state.max() + 1
        widened = [
            sparse.csr_array((m.data, m.indices, m.indptr), (m.shape[0], size)) for m in matrices
        ]
        chances = sparse.csr_array(sparse.vstack(widened, format="csr"))
        return cls(state, time, action, amounts, chances)[np.argsort(state, kind="stable")]

    def __getitem__(self, rows: Ints | Bools) -> "Choices":
        return Choices(*(column[rows] for column in attrs.astuple(self, recurse=False)))

    @property
    def size(self) -> int:
        """The number of states."""
        return int(self.chances.shape[1])


def without_instant_circles(choices: Choices, waiting: int) -> Choices:
    """The same long-run averages, where no chain of sure instant moves leads back to its start.

    A model checker would take going round for ever, as in opening and shutting a door, for a
    strategy that costs nothing. So a state on such a circle gets one choice for each state that it
    can reach there, along the cheapest way. That leads to a copy, which has the state's other rows.
    """
    chances = choices.chances
    is_sure = (choices.time == 0) & (np.diff(chances.indptr) == 1)
    target = chances.indices[chances.indptr[:-1]]
    edges = (np.ones(is_sure.sum()), (choices.state[is_sure], target[is_sure]))
    graph = sparse.csr_array(edges, (choices.size, choices.size))
    component = connected_components(graph, connection="strong")[1]
    circles = is_sure & (component[choices.state] == component[target])
    sizes = np.bincount(component)[component]
    others = choices[~circles]
    settles = (sizes > 1) & (np.bincount(others.state, minlength=choices.size) > 0)
    copy = np.where(settles, choices.size + np.cumsum(settles) - 1, np.arange(choices.size))
    check_size(interventions=float(sizes.sum()))
    parts = [attrs.evolve(others, state=copy[others.state])]
    for size in np.unique(sizes[sizes > 1]).tolist():
        alike = np.flatnonzero(sizes == size)
        members = alike[np.argsort(component[alike], kind="stable")].reshape(-1, size)
        rows = np.flatnonzero(circles & (sizes[choices.state] == size) & (target != choices.state))
        action, amounts = _cheapest_ways(choices[rows], members, waiting)
        ways = group, start, end = np.nonzero(settles[members][:, None, :].repeat(size, axis=1))
        ends = members[group, start], copy[members[group, end]]
        parts.append(Choices.instant(*ends, action[ways], amounts[ways]))
    return Choices.joined(parts)


def _cheapest_ways(moves: Choices, members: Ints, waiting: int) -> tuple[Ints, NDArray[np.float64]]:
    """The first action and the amounts between any two states in each row of `members`.

    This is the method of Floyd and Warshall, on all these equally large components at once.
    """
    count, size = members.shape
    place = np.zeros(moves.size, dtype=np.intp)
    place[members.ravel()] = np.arange(members.size)
    amounts = np.zeros((count, size, size, moves.amounts.shape[1]))
    action, cost = np.full((count, size, size), waiting), amounts[..., 0]
    cost[:, ~np.eye(size, dtype=bool)] = np.inf
    moves = moves[np.argsort(-moves.amounts[:, 0])]  # Of two moves, the one written last stays.
    where = (*np.divmod(place[moves.state], size), place[moves.chances.indices] % size)
    action[where], amounts[where] = moves.action, moves.amounts
    for via in range(size):
        there, on = cost[:, :, via, None], cost[:, None, via, :]
        group, start, end = np.nonzero(there + on + ROUNDING * (abs(there) + abs(on)) < cost)
        amounts[group, start, end] = amounts[group, start, via] + amounts[group, via, end]
        action[group, start, end] = action[group, start, via]
    return action, amounts
