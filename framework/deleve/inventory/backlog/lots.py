"""The long run of an (s, S) rule whose orders come in lots, and so may end above S.

Positions are counted by their height above s. A walk that ends u below s is followed by an order
whose size depends only on u and on the span. So the height at which each walk starts is a Markov
chain, which is the same for every s. It has a state for each u at which the least order binds, and
one for each remainder of the other u by the multiple.

Where that chain has several ergodic sets, the cost is that from the position 0.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.inventory.backlog.position import Position, weighted_sums
from deleve.inventory.long_run import long_run_shares
from deleve.probability.lattice import convolve

# A chain up to the first size is a matrix, and up to the second if demand keeps to a beat.
_SMALL, _SMALL_WITH_BEAT = 64, 400
_MOST_SQUARINGS = 40


class Averages(NamedTuple):
    """What accrues per unit of time, for each of a range of reorder points."""

    orders: Floats
    ordering: Floats
    late: Floats
    amounts: Sequence[Floats]
    """The mean of each amount by position that was asked for."""


@attrs.frozen(eq=False, slots=False)
class Lots:
    """The rules of an item with a least order or a multiple."""

    position: Position

    @property
    def shortest_span(self) -> int:
        """The span up to which every order is the least one."""
        supply = self.position.supply
        return max(supply.least - supply.multiple + 1 - self.position.overshoot, 1)

    def within_capacity(self, reorder_point: int, span: int) -> tuple[int, int]:
        """The rule that orders the same as this one, and never meets the capacity."""
        supply = self.position.supply
        point = min(reorder_point, supply.ceiling - supply.least)
        return point, min(reorder_point + span, supply.ceiling - supply.multiple + 1) - point

    @cached_property
    def grain(self) -> int:
        """The greatest common divisor of the demands."""
        return int(np.gcd.reduce(np.flatnonzero(self.position.moves)))

    @cached_property
    def has_beat(self) -> bool:
        """Whether the total of n demands tells something about n that their grain does not."""
        return int(np.gcd.reduce(np.diff(np.flatnonzero(self.position.moves)))) != self.grain

    @cached_property
    def folded(self) -> Floats:
        """The chance of a demand of k, or of any number of multiples more."""
        multiple, moves = self.position.supply.multiple, self.position.moves
        rows = np.append(moves, np.zeros(-len(moves) % multiple)).reshape(-1, multiple)
        return rows[::-1].cumsum(axis=0)[::-1].ravel()[: len(moves)]


@attrs.frozen(eq=False, slots=False)
class Cycles:
    """The rules with one `span` and the reorder points from `first` to `last`."""

    lots: Lots
    span: int
    first: int
    last: int

    @property
    def tallest(self) -> int:
        """The greatest height that an order can lead to."""
        supply = self.lots.position.supply
        return max(supply.least, self.span + supply.multiple - 1)

    @property
    def is_small(self) -> bool:
        """Whether all its ergodic sets are known. If not, only that of the point `first` is."""
        return self._size <= (_SMALL_WITH_BEAT if self.lots.has_beat else _SMALL)

    @property
    def grain(self) -> int:
        """The number by which the remainder of the position never changes."""
        supply = self.lots.position.supply
        is_always_least = self._singles + supply.multiple > self.lots.position.overshoot
        return math.gcd(self.lots.grain, supply.least if is_always_least else supply.multiple)

    @property
    def depends_on_start(self) -> bool:
        """Whether another first position could lead to another long run."""
        return self.grain > 1 or len(self._ergodic_sets[0]) > 1

    def averages(self, amounts_at: Callable[[int, int], Sequence[Floats]]) -> Averages:
        """The long run, with the means of what `amounts_at` gives for a range of positions."""
        position, count = self.lots.position, self.last - self.first + 1
        amounts = amounts_at(self.first + 1, self.last + self.tallest)
        totals = np.zeros((3 + len(amounts), count))
        for shares, chance in zip(*self._ergodic_sets, strict=True):
            visits = self._visits(shares)
            orders = position.move_rate / visits.sum()
            totals[0] += chance * orders
            totals[1] += chance * orders * self._order_cost(visits)
            if position.min_cycle_service is not None:
                totals[2] += chance * orders * self._lateness(visits)
            for total, amount in zip(totals[3:], amounts, strict=True):
                total += chance * weighted_sums(visits[::-1] / visits.sum(), amount)
        return Averages(totals[0], totals[1], totals[2], list(totals[3:]))

    @property
    def _singles(self) -> int:
        """The undershoots below this each have a state of their own."""
        supply = self.lots.position.supply
        return max(supply.least - supply.multiple + 1 - self.span, 0)

    @property
    def _size(self) -> int:
        position = self.lots.position
        return min(self._singles + position.supply.multiple, position.overshoot + 1)

    def _quantities(self, undershoots: Ints) -> Ints:
        supply, needed = self.lots.position.supply, self.span + undershoots
        return np.asarray(np.maximum(needed + -needed % supply.multiple, supply.least))

    @cached_property
    def _heights(self) -> Ints:
        """Where the walk of each state starts."""
        undershoots = np.arange(self._size)
        return self._quantities(undershoots) - undershoots

    def _start_heights(self, points: Ints) -> Ints:
        """Where the first walk from the position 0 starts, for each reorder point."""
        return np.where(points < 0, 0, self._quantities(points)) - points

    def _visits(self, shares: Floats) -> Floats:
        """The mean visits of a walk to the heights 1, 2, …, if the states have these shares."""
        lowest = int(self._heights.min())
        starts = np.bincount(self.tallest - self._heights, shares, self.tallest - lowest + 1)
        visits = self.lots.position.visits(self.tallest)
        return convolve(starts.astype(float), visits)[self.tallest - 1 :: -1]

    def _order_cost(self, visits: Floats) -> float:
        position = self.lots.position
        if (fixed := position.order_cost.constant) is not None:
            return fixed
        chances = _undershoots(visits, position.moves, position.overshoot + 1)
        return float(chances @ position.order_cost(d=self._quantities(np.arange(len(chances)))))

    def _lateness(self, visits: Floats) -> Floats:
        position = self.lots.position
        chances = _undershoots(visits, position.moves, position.overshoot + 1)
        return weighted_sums(chances, position.lateness(self.first - position.overshoot, self.last))

    def _next_states(self, visits: Floats) -> Floats:
        """The chances of the state that follows a walk with these visits."""
        chances = _undershoots(visits, self.lots.folded, self._size)
        if singles := min(self._singles, self._size):
            chances[:singles] = _undershoots(visits, self.lots.position.moves, singles)
        return chances

    @cached_property
    def _ergodic_sets(self) -> tuple[Floats, Floats]:
        """A row for each: the shares of the states in it, and its chance for each reorder point."""
        position = self.lots.position
        if not self.is_small:
            (height,) = self._start_heights(np.array([self.first]))
            start = self._next_states(position.visits(height)[::-1])
            shares = long_run_shares(lambda x: self._next_states(self._visits(x)), start)
            return shares[None, :], np.ones((1, 1))
        exits = self._exits(self.tallest)
        below = self._heights[:, None] - np.arange(1, len(exits) + 1)
        visits = np.append(position.visits(self.tallest), 0.0)[np.maximum(below, -1)]
        limit = _limit_of(visits @ exits)
        if np.ptp(limit, axis=0).max() < 1e-12:
            return limit[:1], np.ones((1, 1))
        sets = limit[np.unique((limit[limit.diagonal() > 1e-9] > 1e-9).argmax(axis=1))]
        heights = self._start_heights(np.arange(self.first, self.last + 1))
        reached = (sets > 1e-12) @ limit.T @ self._exits(highest := int(heights.max())).T
        chances = np.array([convolve(position.visits(highest), x)[heights - 1] for x in reached])
        return sets, chances / chances.sum(axis=0)

    def _exits(self, highest: int) -> Floats:
        """For the heights 1, 2, …: the chance that one demand leads to each state."""
        moves, states = self.lots.position.moves, np.arange(self._size)
        demands = np.arange(1, min(highest + 1, len(moves)))[:, None] + states
        single, folded = (x.take(demands, mode="clip") for x in (moves, self.lots.folded))
        return np.where(states < self._singles, single, folded) * (demands < len(moves))


def _undershoots(visits: Floats, moves: Floats, count: int) -> Floats:
    """Σ visits(h) moves(h + u) over the heights h = 1, 2, …, for u from 0 to below `count`."""
    reach = min(len(visits), len(moves) - 1)
    sums = convolve(visits[reach - 1 :: -1], moves[1 : reach + count])
    return sums[reach - 1 : reach - 1 + count]


def _limit_of(steps: Floats) -> Floats:
    """The long-run shares from each state. Staying put half the time takes out any period."""
    power: Floats = (steps + np.eye(len(steps))) / 2
    for _ in range(_MOST_SQUARINGS):
        before, power = power, power @ power
        power /= power.sum(axis=1, keepdims=True)
        if np.abs(power - before).max() < 1e-14:
            break
    return power
