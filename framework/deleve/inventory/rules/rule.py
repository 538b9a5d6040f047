"""Ordering rules: the one place that says what is ordered at each level of stock."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from deleve.arrays import Ints
from deleve.inventory.rules.supply import Supply

MAX_SPAN = 2_000_000
_SPELT_OUT = 49


@attrs.frozen
class Rule:
    """How much to order at each level of stock, in steps. At a level that is not listed, nothing.

    Below the lowest listed level, a rule that `tops_up` orders up to the same level as there, and
    any other orders the same quantity. So one row is an (s, S) or a (Q, s) rule.

    Topping up means the least quantity that `supply` allows and that reaches the level, or the
    most that fits. Under a multiple, a level below the rows follows the one that is a whole
    number of multiples above it and within one multiple of the lowest, if that orders.
    """

    orders: Mapping[int, int]
    tops_up: bool
    supply: Supply = attrs.field(factory=Supply)
    lowest: int = attrs.field(init=False)

    @lowest.default
    def _lowest(self) -> int:
        return min(self.orders)

    @property
    def highest(self) -> int:
        """The highest level that an order can lead to."""
        listed = max(level + self.quantity(level) for level in self.orders)
        if not self.tops_up:
            return listed
        passed = self.lowest + self.orders[self.lowest] + self.supply.multiple - 1
        return min(max(listed, passed, self.lowest + self.supply.least), self.supply.ceiling)

    @property
    def ever_orders(self) -> bool:
        """False for the rule that holds no stock."""
        return any(self.orders.values())

    @property
    def refills(self) -> bool:
        """Whether it tops up at all low levels. Only one for a total may top up and not."""
        return self.tops_up and self.orders[self.lowest] > 0

    @property
    def reorder_point(self) -> int:
        """The highest level that is listed with an order."""
        return max(level for level, quantity in self.orders.items() if quantity)

    @property
    def simple(self) -> tuple[int, int] | None:
        """The reorder point and the span, S − s or Q, if this is a simple rule."""
        if not self.ever_orders:
            return 0, 0
        if self.tops_up and not self.refills:
            return None
        if self.tops_up and len(self.orders) == 1:
            return self.lowest, self.orders[self.lowest]
        point = self.reorder_point
        span = self.bottom_level - point if self.tops_up else self.orders[point]
        if span < (1 if self.tops_up else point) or self.agrees_with(span, point) < point:
            return None
        return point, span

    @property
    def bottom_level(self) -> int:
        """The least level that the orders below the rows are to reach, if it `refills`."""
        rows = range(self.lowest, self.lowest + self.supply.multiple)
        return min(y + quantity for y in rows if (quantity := self.orders.get(y)))

    def agrees_with(self, span: int, point: int) -> int:
        """The level, at most `point`, up to which it orders as that simple rule does."""
        simple = self.with_orders({point: span})
        levels = range(self.lowest - self.supply.multiple, point + 1)
        return next((y - 1 for y in levels if self.quantity(y) != simple.quantity(y)), point)

    def with_orders(self, orders: Mapping[int, int]) -> "Rule":
        """A rule of the same kind with other rows."""
        return Rule(orders, self.tops_up, self.supply)

    def shortened(self, spare: int = _SPELT_OUT) -> "Rule":
        """The same rule, with only `spare` of the lowest rows that the rows above imply."""
        if len(self.orders) == 1:
            return self
        last, period = self.lowest, self.supply.multiple if self.tops_up else 1
        while 0 < self.quantity(last + period) == self.quantity(last) - self.tops_up * period:
            last += 1
        kept = {y: quantity for y, quantity in self.orders.items() if y >= last - spare}
        return self.with_orders(kept)

    def spelt_out(self, lowest: int) -> "Rule":
        """The same rule, with the quantity that it orders at each level from `lowest` up."""
        if self.supply.has_lots and self.tops_up:
            # Lower still, the least order no longer shows, and one multiple repeats.
            lowest = min(lowest, self.lowest - self.supply.least - self.supply.multiple)
        levels = range(lowest, max(self.orders) + 1)
        return self.with_orders({lowest: 0} | self.decisions(levels))

    def quantity(self, level: int) -> int:
        """The size of the order at this level."""
        row = level
        if level < self.lowest and self.orders[self.lowest]:
            row = self.lowest + (level - self.lowest) % self.supply.multiple * self.tops_up
            row = row if self.orders.get(row) else self.lowest
        quantity = self.orders.get(row, 0)
        return self.supply.order(level, row + quantity) if quantity and self.tops_up else quantity

    def quantities(self, low: int, high: int) -> Ints:
        """The same at each level from `low` to `high`."""
        period = self.supply.multiple if self.tops_up else 1
        # Lower still, the least order no longer shows, and one period repeats.
        first = self.lowest - self.supply.least - period
        known = np.array([self.quantity(y) for y in range(first, max(self.orders) + 2)])
        places = np.arange(low, high + 1) - first
        below = np.maximum(places, places % period)
        quantities = known.take(below, mode="clip")
        return np.where(quantities > 0, quantities + self.tops_up * (below - places), 0)

    def decisions(self, levels: Iterable[int]) -> dict[int, int]:
        """The size of the order at each of these levels at which there is one."""
        return {level: quantity for level in levels if (quantity := self.quantity(level))}
