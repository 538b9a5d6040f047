"""The engine's models of an inventory with backorders, on a window of positions.

One may wait at the positions from `low` to `high`, and must order at those from `floor` to below
`low`. A demand that would pass `floor` stops there. That is exact if `floor` is a whole overshoot
below `low`, or if the order cost is fixed.

An order leads to a copy of its position, in which the next demand must be awaited: one order at a
time, whatever the formula makes of two small ones.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Ints, Sparse
from deleve.inventory.backlog.position import Position
from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules import Rule, read_rule
from deleve.inventory.system import Accrued
from deleve.limits import check_size
from deleve.model import Model, Steps, Strategy

_ORDERING = "ordering"


@attrs.frozen
class Window:
    """The positions of a model."""

    position: Position
    low: int
    high: int
    depth: int

    @property
    def floor(self) -> int:
        """The lowest position."""
        return self.low - self.depth

    @property
    def levels(self) -> range:
        """All positions."""
        return range(self.floor, self.high + 1)

    def with_orders_of(self, rule: Rule) -> OrderModel:
        """The model with only the orders of `rule`."""
        self._check_size(layers=2)
        positions, quantities = np.array(list(rule.decisions(self.levels).items())).T
        return self._with_orders(positions, positions + quantities)

    def with_all_orders(self) -> OrderModel:
        """The model in which any order within the window may be placed."""
        self._check_size(layers=2, orders=self._order_count())
        return self._with_orders(*self._all_orders())

    def with_one_target(self, order_cost: float) -> OrderModel:
        """The same for a fixed order cost, with a row for each position and not for each pair.

        The best position to order up to is then the same from everywhere below it, and those
        above it are never reached.
        """
        self._check_size(layers=2)
        states, waits = self._waiting_and_copies(_ORDERING)
        ordering = len(states) - 1
        pay = Steps(
            np.arange(len(self.levels)),
            ordering,
            cost={"ordering": order_cost},
            measures={"order_rate": 1.0},
            decision="order",
        )
        targets = np.arange(self.low, self.high + 1)
        choose = Steps(np.full(len(targets), ordering), self._copies(targets), decision=targets)
        return _OneTarget(
            Model(states, waits, [pay, choose], firm=True), self.levels, True, is_complete=True
        )

    def with_a_set_for_each_level(self) -> OrderModel:
        """The model of note c in section 3.2.3, in which the first order settles S for good.

        In the state i no order has been placed yet. In the state (i, S) one may only order up to
        S, so the states of each S hold an ergodic set of their own.
        """
        self._check_size(layers=self.high - self.low + 2, orders=2 * self._order_count())
        tops = [self.high, *range(self.low, self.high + 1)]
        starts = np.cumsum([0, *(top + 1 - self.floor for top in tops)]) - self.floor
        moves = self._moves()
        blocks = [moves[: top + 1 - self.low, : top + 1 - self.floor] for top in tops]
        waiting = np.concatenate([np.arange(self.low, top + 1) for top in tops])
        numbers = waiting + np.repeat(starts[:-1], [block.shape[0] for block in blocks])
        positions, targets = self._all_orders()
        layer = starts[1 + targets - self.low]
        states = [*self.levels, *((i, top) for top in tops[1:] for i in range(self.floor, top + 1))]
        orders = [
            self._orders(first + positions, layer + targets, targets - positions)
            for first in (starts[0], layer)
        ]
        waits = self._waits(numbers, waiting, sparse.block_diag(blocks))
        return _SetForEachLevel(Model(states, waits, orders, firm=True), self.levels, True)

    def _with_orders(self, positions: Ints, targets: Ints) -> OrderModel:
        states, waits = self._waiting_and_copies()
        orders = self._orders(positions - self.floor, self._copies(targets), targets - positions)
        return OrderModel(Model(states, waits, orders, firm=True), self.levels, True)

    def _waiting_and_copies(self, *other_states: str) -> tuple[list[Any], Steps]:
        waiting = np.arange(self.low, self.high + 1)
        states = [*self.levels, *(f"ordered up to {y}" for y in waiting), *other_states]
        moves = self._moves()
        moves.resize(len(waiting), len(states))
        numbers = np.concatenate([waiting - self.floor, self._copies(waiting)])
        return states, self._waits(numbers, np.tile(waiting, 2), sparse.vstack([moves, moves]))

    def _copies(self, positions: Ints) -> Ints:
        return len(self.levels) + positions - self.low

    def _all_orders(self) -> tuple[Ints, Ints]:
        """Every position with each higher one at which one may wait."""
        positions = np.arange(self.floor, self.high)
        start, target = np.nonzero(positions[:, None] < np.arange(self.low, self.high + 1))
        return start + self.floor, target + self.low

    def _order_count(self) -> float:
        width = self.high + 1 - self.low
        return width * (self.low - self.floor + width / 2)

    def _check_size(self, layers: float, orders: float = 0) -> None:
        size = len(self.levels)
        reach = np.count_nonzero(self.position.sizes[:size]) + 1
        waits = layers * (self.high + 1 - self.low)
        check_size(layers * size, waits * reach + orders, orders)

    def _moves(self) -> Sparse:
        """The next position, counted from `floor`, after an occasion at each waiting position."""
        size = len(self.levels)
        chances = np.append(self.position.sizes[:size], self.position.sizes[size:].sum())
        demands = np.flatnonzero(chances)
        before = np.arange(self.low - self.floor, size)
        after = np.maximum(before[:, None] - demands, 0).ravel()
        rows = np.repeat(np.arange(len(before)), len(demands))
        entries = np.tile(chances[demands], len(before))
        return sparse.csr_array((entries, (rows, after)), shape=(len(before), size))

    def _waits(self, states: Ints, positions: Ints, moves: Sparse) -> Steps:
        time = 1 / self.position.occasion_rate
        rates = self.position.amounts(self.low, self.high)
        width = self.high + 1 - self.low
        accrued = Accrued(*(np.broadcast_to(r * time, width)[positions - self.low] for r in rates))
        costs = self.position.costs(accrued)
        return Steps(states, moves, time=time, cost=costs, measures=accrued.measures)

    def _orders(self, states: Ints, to: Ints, quantities: Ints) -> Steps:
        cost = {"ordering": self.position.order_cost(d=quantities)}
        return Steps(states, to, cost=cost, measures={"order_rate": 1.0}, decision=quantities)


class _OneTarget(OrderModel):
    def read_strategy(self, terms: Mapping[str, Any]) -> Mapping[Any, Any]:
        rule = read_rule(terms, self.tops_up)
        return {**dict.fromkeys(rule.decisions(self.levels), "order"), _ORDERING: rule.highest}

    def orders_of(self, strategy: Strategy[Any]) -> dict[int, int]:
        target = int(strategy.decisions[-1])
        return {y: target - y for y, _ in strategy.items() if type(y) is int and y < target}


class _SetForEachLevel(OrderModel):
    def orders_of(self, strategy: Strategy[Any]) -> dict[int, int]:
        """The orders in the ergodic set that the first order leads to."""
        target = self.levels[0] + strategy.decisions[0]
        later = ((state, quantity) for state, quantity in strategy.items() if type(state) is tuple)
        return {i: int(quantity) for (i, top), quantity in later if top == target}
