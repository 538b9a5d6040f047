"""The engine's models of an inventory with backorders, on a window of positions.

One may wait at the positions from `low` to `high`, and must order at those from `floor` to below
`low`. A demand that would pass `floor` stops just above it, with its remainder by the multiple.
That is exact if `floor` is a whole overshoot below `low`, or if the order cost is fixed and the
least order fits between them.

Where two small orders could cost less than one, an order leads to a copy of its position, in which
the next demand must be awaited.

Under a discount a window `may_stop`. To wait below `low`, which is at most 0, is then to wait for
good: the position stays, and the total of the growing backlog is paid off in equal parts.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Ints, Sparse
from deleve.inventory.backlog.discounting import Discounting
from deleve.inventory.backlog.position import Position
from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules.rule import Rule
from deleve.inventory.search.order_cost import fixed_part
from deleve.inventory.system import Accrued
from deleve.limits import check_size
from deleve.model import Model, Steps, Strategy

_ORDERING = "ordering"


@attrs.frozen
class PositionRange:
    """The positions of a model."""

    position: Position
    low: int
    high: int
    depth: int
    discounting: Discounting | None = None
    may_stop: bool = False

    @property
    def floor(self) -> int:
        """The lowest position."""
        return self.low - self.depth

    @property
    def levels(self) -> range:
        """All positions."""
        return range(self.floor, self.high + 1)

    @property
    def order_count(self) -> float:
        """About how many orders there are within it."""
        width = self.high + 1 - self.low
        return width * (self.depth + width / 2) / self.position.supply.multiple

    def with_orders_of(self, rule: Rule) -> OrderModel:
        """The model with only the orders of `rule`."""
        self._check_size(layers=2)
        orders = list(rule.decisions(self.levels).items())
        positions, quantities = np.array(orders, int).reshape(-1, 2).T
        return self._with_orders(positions, positions + quantities, has_copies=True)

    def with_all_orders(self) -> OrderModel:
        """The model in which any order within the window may be placed."""
        has_copies = not fixed_part(self.position.order_cost)
        self._check_size(layers=1 + has_copies, orders=self.order_count)
        return self._with_orders(*self._all_orders(), has_copies=has_copies)

    def with_one_target(self, order_cost: float) -> OrderModel:
        """The same for a fixed order cost and no lots, with a row for each position, not each pair.

        The best position to order up to is then the same from everywhere below it, and those
        above it are never reached.
        """
        self._check_size(layers=2)
        states, waits = self._waiting(True, _ORDERING)
        ordering = len(states) - 1
        pay = Steps(
            np.arange(len(self.levels)),
            ordering,
            cost={"ordering": order_cost},
            measures=self._measures_of_orders(np.array(self.levels)),
            decision="order",
        )
        targets = np.arange(self.low, self.high + 1)
        choose = Steps(np.full(len(targets), ordering), self._copies(targets), decision=targets)
        return self._model(_OneTarget, states, waits, [pay, choose])

    def with_a_set_for_each_level(self) -> OrderModel:
        """The model of note c in section 3.2.3, in which the first order settles S for good.

        In the state i no order has been placed yet. In the state (i, S) one may only order up to
        S, so the states of each S hold an ergodic set of their own.
        """
        self._check_size(layers=self.high - self.low + 2, orders=2 * self.order_count)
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
            self._orders(first + positions, layer + targets, positions, targets)
            for first in (starts[0], layer)
        ]
        waits = self._waits(numbers, waiting, sparse.block_diag(blocks))
        return self._model(_SetForEachLevel, states, waits, orders)

    def _model(
        self, kind: type[OrderModel], states: list[Any], waits: Steps, orders: Sequence[Steps]
    ) -> OrderModel:
        model = Model(states, waits, orders, firm=True)
        return kind(model, self.levels, True, supply=self.position.supply)

    def _with_orders(self, positions: Ints, targets: Ints, *, has_copies: bool) -> OrderModel:
        states, waits = self._waiting(has_copies)
        ends = self._copies(targets) if has_copies else self._numbers(targets)
        orders = self._orders(self._numbers(positions), ends, positions, targets)
        return self._model(OrderModel, states, waits, [orders] if len(positions) else [])

    def _waiting(self, has_copies: bool, *other_states: str) -> tuple[list[Any], Steps]:
        waiting, amount = np.arange(self.low, self.high + 1), self.position.supply.amount
        copies = [f"ordered up to {amount(y)}" for y in waiting.tolist()] if has_copies else []
        states = [*np.roll(self.levels, self.floor - self._first).tolist(), *copies, *other_states]
        moves = self._moves()
        moves.resize(len(waiting), len(states))
        parts = [(self._numbers(waiting), waiting, moves)]
        if has_copies:
            parts.append((self._copies(waiting), waiting, moves))
        if self.may_stop:
            below = np.arange(self.floor, self.low)
            stays = sparse.eye_array(len(states), format="csr")[self._numbers(below)]
            parts.append((self._numbers(below), below, stays))
        numbers, positions, blocks = zip(*parts, strict=True)
        moves = sparse.vstack(blocks) if len(blocks) > 1 else moves
        return states, self._waits(np.concatenate(numbers), np.concatenate(positions), moves)

    @property
    def _first(self) -> int:
        """The position of the first state: that of no stock, where the start can matter."""
        start_matters = self.position.supply.has_lots or self.discounting
        return int(self._stopped(0)) if start_matters else self.floor

    def _numbers(self, positions: Ints) -> Ints:
        return (positions - self._first) % len(self.levels)

    def _copies(self, positions: Ints) -> Ints:
        return len(self.levels) + positions - self.low

    def _stopped(self, positions: Any) -> Any:
        """The positions of the model that stand for these."""
        below = self.floor + (positions - self.floor) % self.position.supply.multiple
        return np.maximum(positions, below)

    def _all_orders(self) -> tuple[Ints, Ints]:
        """Every position with each higher one that an order can lead to and that allows waiting."""
        supply, positions = self.position.supply, np.arange(self.floor, self.high)
        nearest = np.maximum(positions + supply.least, self.low)
        nearest += (positions - nearest) % supply.multiple
        counts = np.maximum((self.high - nearest) // supply.multiple + 1, 0)
        further = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        return np.repeat(positions, counts), np.repeat(nearest, counts) + further * supply.multiple

    def _check_size(self, layers: float, orders: float = 0) -> None:
        size = len(self.levels)
        reach = np.count_nonzero(self.position.sizes[:size]) + self.position.supply.multiple
        waits = layers * (self.high + 1 - self.low)
        check_size(layers * size, waits * reach + orders, orders)

    def _moves(self) -> Sparse:
        """The chances of the next state, after the demand at each waiting position."""
        size, sizes, supply = len(self.levels), self.position.sizes, self.position.supply
        past = np.bincount(np.arange(len(sizes[size:])) % supply.multiple, sizes[size:])
        chances = np.append(sizes[:size], past)
        demands = np.flatnonzero(chances)
        before = np.arange(self.low, self.high + 1)
        after = self._numbers(self._stopped(before[:, None] - demands)).ravel()
        rows = np.repeat(np.arange(len(before)), len(demands))
        entries = np.tile(chances[demands], len(before))
        return sparse.csr_array((entries, (rows, after)), shape=(len(before), size))

    def _waits(self, states: Ints, positions: Ints, moves: Sparse) -> Steps:
        position, time, low = self.position, 1 / self.position.review_rate, int(positions.min())
        if self.discounting:
            growth = self.discounting.growth * (np.arange(low, self.high + 1) < self.low)
            amounts = self.discounting.per_step(low, self.high).plus(Accrued(backlog=growth))
        else:
            amounts = position.amounts(low, self.high).times(time)
        width = self.high + 1 - low
        accrued = Accrued(*(np.broadcast_to(a, width)[positions - low] for a in amounts))
        measures = accrued.in_measure(position.supply.unit).measures
        steps = Steps(states, moves, time=time, cost=position.costs(accrued), measures=measures)
        if position.counted_after:
            return attrs.evolve(steps, law="fixed")
        return attrs.evolve(steps, law="exponential", paid="evenly")

    def _orders(self, states: Ints, to: Ints, positions: Ints, targets: Ints) -> Steps:
        quantities = targets - positions
        cost = {"ordering": self.position.order_cost(d=quantities)}
        measures = self._measures_of_orders(positions)
        return Steps(states, to, cost=cost, measures=measures, decision=quantities)

    def _measures_of_orders(self, positions: Ints) -> dict[str, Any]:
        if self.position.min_cycle_service is None:
            return {"order_rate": 1.0}
        late = self.position.lateness(self.floor, self.high)[positions - self.floor]
        return {"order_rate": 1.0, "late": late}


class _OneTarget(OrderModel):
    def read_strategy(self, terms: Mapping[str, Any]) -> Mapping[Any, Any]:
        rule = self.rule_of(terms)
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
