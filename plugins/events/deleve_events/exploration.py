"""The states that can be reached from the start, found on arrays.

A search that took one step a round would need a million rounds for a long queue. So each round
takes the whole tiles of the grid that hold the frontier, computes all moves from them, and
follows those as a graph. The tiles grow while that pays, and shrink to single states otherwise.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from deleve import DeleveError, Ints, check_size

from .moves import Effort, merged, occasions, outcomes
from .system import System
from .variables import Grid, States

FEWEST_CANDIDATES = 2**11
MOST_CANDIDATES = 2**16
MOST_CASES_A_ROUND = 2**21
# How many candidates a round may try for each state that the last round reached.
BOLDNESS = 8


def states_of(system: System) -> States:
    """The whole grid, or what can be reached from the spec's start."""
    if system.start is None:
        check_size(states=system.grid.size)
        return States(system.grid, np.arange(system.grid.size))
    reached = _explore(system, system.start)
    return States(system.grid, np.append(system.start, reached[reached != system.start]))


class _Seen:
    """A growing set of numbers, as a few sorted arrays of falling size."""

    def __init__(self) -> None:
        self.parts: list[Ints] = []

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def add(self, numbers: Ints) -> None:
        while self.parts and len(self.parts[-1]) < 2 * len(numbers):
            numbers = np.sort(np.concatenate([self.parts.pop(), numbers]), kind="stable")
        self.parts.append(numbers)

    def without(self, numbers: Ints) -> Ints:
        """Those of `numbers` that are not in the set."""
        for part in self.parts:
            numbers = numbers[part.take(np.searchsorted(part, numbers), mode="clip") != numbers]
        return numbers


def _explore(system: System, start: int) -> Ints:
    seen, total = _Seen(), Effort()
    frontier: Ints = np.array([start])
    side, budget = 1, FEWEST_CANDIDATES
    while len(frontier):
        side, tiles = _tiles(system.grid, frontier, 4 * side, budget)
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
        _check_growth(total, moves)
        affordable = MOST_CASES_A_ROUND * len(candidates) // max(1, int(effort.cases))
        budget = min(max(BOLDNESS * len(reached), FEWEST_CANDIDATES), MOST_CANDIDATES, affordable)
    return np.sort(np.concatenate(seen.parts), kind="stable")


def _check_growth(total: Effort, moves: int) -> None:
    try:
        total.keep(moves)
    except DeleveError as error:
        raise DeleveError(f"parameters.start: exploring stopped early, when {error}") from None


def _tiles(grid: Grid, frontier: Ints, side: int, budget: int) -> tuple[int, Ints]:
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
    system: System, frontier: Ints, candidates: Ints, effort: Effort
) -> tuple[Ints, Ints, int]:
    """The candidates that the frontier leads to, where else those lead, and how many moves."""
    origins, targets = _moves(system, candidates, effort)
    size = len(candidates)
    if size == len(frontier):
        return frontier, _unique(targets), len(targets)
    places = np.searchsorted(candidates, targets)
    inside = candidates.take(places, mode="clip") == targets
    # One more node, which leads to the whole frontier, is the root of the search.
    tails = np.concatenate([origins[inside], np.full(len(frontier), size)], dtype=np.int32)
    heads = np.concatenate([places[inside], np.searchsorted(candidates, frontier)], dtype=np.int32)
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))
    is_reached = np.zeros(size + 1, dtype=bool)
    is_reached[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    is_real = is_reached[origins]
    return candidates[is_reached[:size]], _unique(targets[is_real & ~inside]), int(is_real.sum())


def _moves(system: System, numbers: Ints, effort: Effort) -> tuple[Ints, Ints]:
    """Every move from these states: its place in `numbers`, and its target on the grid."""
    origins: list[Ints] = [np.zeros(0, dtype=np.intp)]
    targets = origins.copy()
    for action, cases in occasions(system, system.grid.columns(numbers), effort):
        for piece in outcomes(action, cases, effort):
            led_to = action.targets(piece.columns, system.grid)
            rows, led_to, _ = merged(cases.origin[piece.origin], led_to, piece.weight)
            effort.keep(len(rows))
            origins.append(rows)
            targets.append(led_to)
    return np.concatenate(origins), np.concatenate(targets)


def _unique(numbers: Ints) -> Ints:
    # Several times as fast as np.unique on numbers that are nearly in order already.
    ordered = np.sort(numbers, kind="stable")
    return ordered.compress(np.diff(ordered, prepend=-1) != 0)
