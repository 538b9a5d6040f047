"""Items whose customers wait, whether the stock is watched all the time or once a period."""

import math
from itertools import count

import attrs
import numpy as np

from deleve.errors import DeleveError
from deleve.inventory.backlog.position import Position
from deleve.inventory.backlog.reach import cheap_positions
from deleve.inventory.backlog.search import cheapest_rule
from deleve.inventory.backlog.windows import Window
from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules import Rule
from deleve.inventory.system import Optimum
from deleve.probability.lattice import tails

# With a fixed order cost, the positions below a window differ only in name.
_NAMED_OVERSHOOT = 20
# Demands as rare as this do not sway the choice of a strategy. They do count in its cost.
_RARE = 1e-9


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Backlog(Position):
    """The `System` of an inventory with backorders."""

    tops_up = True

    def cheapest(self, min_fill_rate: float | None) -> Optimum:
        """The best (s, S) rule that reaches the fill rate."""
        if not (self.backorder_cost or self.backorder_time_cost or min_fill_rate):
            raise DeleveError(
                "parameters: nothing speaks against letting customers wait for ever. "
                "Give a backorder_time_cost, a backorder_cost or a min_fill_rate."
            )
        return cheapest_rule(self, min_fill_rate)

    def model_for(self, rule: Rule) -> OrderModel:
        """The engine's model with only the orders of `rule`."""
        targets = (level + quantity for level, quantity in rule.orders.items())
        low = min(*targets, next(y for y in count(rule.lowest) if not rule.quantity(y)))
        depth = max(self._depth(0.0), low - rule.lowest)
        return Window(self, low, rule.highest, depth).with_orders_of(rule)

    def simple_model(self, optimum: Optimum) -> OrderModel:
        """The engine's model with an ergodic set for each S near `optimum`."""
        return self._window(optimum, 0).with_a_set_for_each_level()

    def open_model(self, optimum: Optimum, widening: int) -> OrderModel:
        """The engine's model of all orders near `optimum`."""
        window, fixed = self._window(optimum, widening), self.order_cost.constant
        return window.with_all_orders() if fixed is None else window.with_one_target(fixed)

    def _window(self, optimum: Optimum, widening: int) -> Window:
        """The positions that matter: proved for a fixed order cost, and otherwise a guess."""
        low, high = optimum.reorder_point + 1, optimum.reorder_point + optimum.span
        if self.order_cost.constant is not None:
            cost = self.total_cost(self.averages(optimum.reorder_point, optimum.span))
            first, last = cheap_positions(self, cost)
            return Window(self, min(low, first), max(high, last), self._depth(0.0))
        sizes = np.arange(len(self.sizes))
        spread = math.sqrt((sizes - sizes @ self.sizes) ** 2 @ self.sizes)
        margin = math.ceil(optimum.span / 2 + 2 * spread + 2) << widening
        return Window(self, low - margin, high + margin, self._depth(_RARE))

    def _depth(self, rare: float) -> int:
        """How many positions below a window to tell apart, if `rare` demands do not count."""
        depth = int(np.argmax(tails(self.sizes) <= rare * self.sizes[1:].sum()))
        return depth if self.order_cost.constant is None else min(depth, _NAMED_OVERSHOOT)
