"""The states that can be reached from the start, found on arrays.

A search that took one step a round would need a million rounds for a long queue. So each round
takes the whole tiles of the grid that hold the frontier, computes all moves from them, and
follows those as a graph. The tiles grow while that pays, and shrink to single states otherwise.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve import DeleveError, Ints, Stages, check_size

from ..language.system import EventSystem
from ..language.variables import StateGrid, States
from .cases import Cases, Effort, happenings
from .effects import entries, outcomes

FEWEST_CANDIDATES = 2**11
MOST_CANDIDATES = 2**16
MOST_CASES_A_ROUND = 2**21
# How many candidates a round may try for each state that the last round reached.
BOLDNESS = 8

_Outcomes: TypeAlias = tuple[Ints, Stages, Ints]


def states_of(system: EventSystem, most: float = math.inf) -> States:
    """The whole grid, or what can be reached from the spec's start, up to `most` states."""
    if system.start is None:
        check_size(states=system.grid.size)
        return States(system.grid, np.arange(system.grid.size))
    reached = _explore(system, system.start, most)
    return States(system.grid, np.append(system.start, reached[reached != system.start]))


class _Seen:
    """A growing set of numbers, as a few sorted arrays of falling size."""

    def __init__(self) -> None:
        self.parts: list[Ints] = []

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def add(self, numbers: Ints) -> None:
        # Merging is cheaper than looking numbers up in one more part.
        while self.parts and len(self.parts[-1]) < 6 * len(numbers):
            numbers = np.sort(np.concatenate([self.parts.pop(), numbers]), kind="stable")
        self.parts.append(numbers)

    def without(self, numbers: Ints) -> Ints:
        """Those of `numbers` that are not in the set."""
        for part in self.parts:
            numbers = numbers[part.take(np.searchsorted(part, numbers), mode="clip") != numbers]
        return numbers


def _explore(system: EventSystem, start: int, most: float) -> Ints:
    seen, total = _Seen(), Effort()
    frontier: Ints = np.array([start])
    side, budget = 1, FEWEST_CANDIDATES
    # Several draws can join every state to every other, which is too much to hold as a graph.
    growth = 4 if all(len(action.draws) < 2 for action in system.actions()) else 1
    while len(frontier):
        side, tiles = _tiles(system.grid, frontier, growth * side, budget)
        candidates, effort = seen.without(tiles), Effort(len(seen))
        try:
            reached, beyond, moves = _follow(system, frontier, candidates, effort)
        except DeleveError:
            # A fault counts only in a state that is known to be reached.
            if side == 1:
                raise
            side, budget = 1, 0
            continue
        seen.add(reached)
        frontier = seen.without(beyond)
        total.states = len(seen) + len(frontier)
        _check_growth(total, moves, most)
        affordable = (
            MOST_CASES_A_ROUND * len(candidates) // max(1, int(effort.cases + effort.transitions))
        )
        budget = min(max(BOLDNESS * len(reached), FEWEST_CANDIDATES), MOST_CANDIDATES, affordable)
    return np.sort(np.concatenate(seen.parts), kind="stable")


def _check_growth(total: Effort, moves: int, most: float) -> None:
    if total.states > most:
        raise DeleveError(f"parameters.start leads to more than {most:,} states.")
    try:
        total.keep(moves)
    except DeleveError as error:
        raise DeleveError(f"parameters.start: exploring stopped early, when {error}") from None


def _tiles(grid: StateGrid, frontier: Ints, side: int, budget: int) -> tuple[int, Ints]:
    """The largest tiles up to `side` that hold the frontier within `budget`, and their states."""
    places, side = grid.places(frontier), min(side, MOST_CANDIDATES)
    while side > 1:
        shape = [min(side, size) for size in grid.shape]
        corners = _unique(grid.numbers([place - place % side for place in places]))
        if len(corners) * math.prod(shape) <= budget:
            offsets = np.unravel_index(np.arange(math.prod(shape)), shape)
            inside = np.ones((len(corners), math.prod(shape)), dtype=bool)
            for corner, offset, size in zip(grid.places(corners), offsets, grid.shape, strict=True):
                if corner.max() + side > size:
                    inside &= corner[:, None] + offset < size
            return side, np.sort((corners[:, None] + grid.numbers(offsets))[inside], kind="stable")
        side //= 2
    return 1, frontier


def _follow(
    system: EventSystem, frontier: Ints, candidates: Ints, effort: Effort
) -> tuple[Ints, Ints, int]:
    """The candidates that the frontier leads to, where else those lead, and how many moves."""
    size, found = len(candidates), list(_outcomes(system, candidates, effort))
    if size == len(frontier):
        targets = np.concatenate([frontier[:0], *(numbers for _, _, numbers in found)])
        return frontier, _unique(targets), len(targets)
    origins, targets = _moves(found, effort)
    places = np.searchsorted(candidates, targets)
    inside = candidates.take(places, mode="clip") == targets
    # One more node, which leads to the whole frontier, is the root of the search. The moves that
    # leave the candidates go back to it, and so lead nowhere.
    tails = np.concatenate([origins, np.full(len(frontier), size)])
    heads = np.append(np.where(inside, places, size), np.searchsorted(candidates, frontier))
    starts = np.append(0, np.bincount(tails).cumsum()).astype(np.int32)
    heads = heads.astype(np.int32)[np.argsort(tails, kind="stable")]
    graph = sparse.csr_array((np.ones(len(heads)), heads, starts), shape=(size + 1, size + 1))
    is_reached = np.zeros(size + 1, dtype=bool)
    is_reached[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    is_real = is_reached[origins]
    return candidates[is_reached[:size]], _unique(targets[is_real & ~inside]), int(is_real.sum())


def _outcomes(system: EventSystem, numbers: Ints, effort: Effort) -> Iterator[_Outcomes]:
    """For each action from these states: its rows' places in `numbers`, and their outcomes."""
    states = Cases.of(system.grid.columns(numbers))
    for action, cases in happenings(system, states, effort):
        yield cases.origin, *outcomes(action, cases.columns, system.grid)


def _moves(found: Sequence[_Outcomes], effort: Effort) -> tuple[Ints, Ints]:
    """The origin of every move, and its target on the grid."""
    origins: list[Ints] = [np.zeros(0, dtype=np.intp)]
    targets = origins.copy()
    for origin, chances, numbers in found:
        rows, ends = entries(chances, len(numbers))
        effort.keep(len(rows))
        origins.append(origin[rows])
        targets.append(numbers[ends])
    return np.concatenate(origins), np.concatenate(targets)


def _unique(numbers: Ints) -> Ints:
    # Several times as fast as np.unique on numbers that are nearly in order already.
    ordered = np.sort(numbers, kind="stable")
    return ordered.compress(np.diff(ordered, prepend=-1) != 0)
