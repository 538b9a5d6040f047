"""Items whose customers wait, whether the stock is watched all the time or once a period."""

import math
from functools import cached_property
from itertools import count

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.inventory.backlog.lots import Cycles, Lots
from deleve.inventory.backlog.models import PositionRange
from deleve.inventory.backlog.position import Position
from deleve.inventory.backlog.reach import cheap_positions, highest_useful, longest_span, valley
from deleve.inventory.backlog.search import cheapest_rule
from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules.rule import Rule
from deleve.inventory.search.order_cost import fixed_part, unit_price
from deleve.inventory.system import Accrued, Optimum
from deleve.probability.lattice import tails

# With a fixed order cost, the positions below a window differ only in name.
_NAMED_OVERSHOOT = 20
# A window is stretched beyond its usual margins only while it has no more orders than this.
_MOST_ORDERS = 4e6
# One huge sale must not set the first margins, since the orders grow with their square.
_WIDEST_SPREAD = 250


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Backlog(Position):
    """The `System` of an inventory with backorders.

    Demands of `size` come at `occasion_rate`, and `lead_occasions` of them in a lead time. With
    `counted_after`, an occasion is a period whose stock is counted after its demand. One may order
    at every `review_period`-th occasion, as `supply` allows. `min_cycle_service` is the least share
    of orders whose position covers the demand of their lead time. Demand and costs are in steps.
    """

    tops_up = True
    # Demands as rare as this do not sway the choice of a strategy. They do count in its cost.
    _rare = 1e-9

    def cheapest(self, min_fill_rate: float | None) -> Optimum:
        """The best (s, S) rule that reaches the service targets."""
        reasons = self.backorder_cost, self.backorder_time_cost, min_fill_rate
        if not (any(reasons) or self.min_cycle_service):
            raise DeleveError(
                "parameters: nothing speaks against letting customers wait for ever. Give a "
                "backorder_time_cost, a backorder_cost, a min_fill_rate or a min_cycle_service."
            )
        return cheapest_rule(self, min_fill_rate)

    def averages(self, reorder_point: int, span: int) -> Accrued:
        """What accrues per unit of time under an (s, S) rule."""
        if not self.supply.has_lots:
            return super().averages(reorder_point, span)

        def amounts_at(low: int, high: int) -> list[Floats]:
            amounts = self.amounts(low, high)
            return [amounts.stock, amounts.backlog, amounts.short]

        found = self._cycles(reorder_point, span).averages(amounts_at)
        stock, backlog, short = (amount.item() for amount in found.amounts)
        return Accrued(
            ordering=found.ordering.item() + self.amounts(0, 0).ordering,
            orders=found.orders.item(),
            stock=stock,
            backlog=backlog,
            demand=self.demand_rate,
            short=short,
            late=found.late.item(),
        )

    def depends_on_start(self, rule: Rule) -> bool:
        """Whether the long run of `rule` is known to depend on the position that it starts at."""
        if (simple := rule.simple) and self.supply.has_lots:
            return self._cycles(*simple).depends_on_start
        return self.supply.multiple > 1 and math.gcd(self._lots.grain, self.supply.multiple) > 1

    def model_for(self, rule: Rule) -> OrderModel:
        """The engine's model with only the orders of `rule`."""
        targets = (y + quantity for y in rule.orders if (quantity := rule.quantity(y)))
        waits_at = next(y for y in count(rule.lowest) if not rule.quantity(y))
        low = min(waits_at, rule.bottom_level - self.supply.multiple + 1, *targets)
        depth = max(self._depth(0.0), low - rule.lowest + self._lot_depth)
        if self.min_cycle_service is not None:
            depth = max(depth, min(low + self._lot_depth + 1, self.overshoot + 1))
        return self._window(low, rule.highest, depth).with_orders_of(rule)

    def simple_model(self, optimum: Optimum) -> OrderModel:
        """The engine's model with an ergodic set for each S near `optimum`."""
        is_fixed = self.order_cost.constant is not None
        window = self._cheap_window(optimum) if is_fixed else self._window_around(optimum, 0)
        return window.with_a_set_for_each_level()

    def open_model(self, optimum: Optimum, widening: int) -> OrderModel:
        """The engine's model of all orders near `optimum`."""
        if (fixed := fixed_part(self.order_cost)) is None:
            return self._for_any_cost(optimum, widening)
        if self.supply.has_lots:
            return self._sure_from_below(optimum, widening, highest_useful(self, fixed), self)
        window, is_fixed = self._cheap_window(optimum), self.order_cost.constant is not None
        model = window.with_one_target(fixed) if is_fixed else window.with_all_orders()
        return attrs.evolve(model, is_complete=True)

    def listed_model(self, optimum: Optimum, widening: int) -> OrderModel:
        """The same with a row for each order, and with room for the rules around `optimum`."""
        if fixed_part(self.order_cost) is None or self.supply.has_lots:
            return self.open_model(optimum, widening)
        cheap, usual = self._cheap_window(optimum), self._window_around(optimum, widening)
        low, high = min(cheap.low, usual.low), max(cheap.high, usual.high)
        return self._window(low, high, cheap.depth).with_all_orders()

    def _window_around(self, optimum: Optimum, widening: int) -> PositionRange:
        """The positions of `optimum` with a margin, which each `widening` doubles."""
        sizes, supply = np.arange(len(self.sizes)), self.supply
        spread = math.sqrt((sizes - sizes @ self.sizes) ** 2 @ self.sizes)
        tallest = max(optimum.span + supply.multiple - 1, supply.least)
        spread = min(spread, _WIDEST_SPREAD * math.sqrt(supply.multiple))
        margin = math.ceil(tallest / 2 + 2 * spread + 2) << widening
        point = optimum.reorder_point
        return self._window(point + 1 - margin, point + tallest + margin, self._depth(self._rare))

    def _cheap_window(self, optimum: Optimum) -> PositionRange:
        """The positions that can matter, if orders are free in size and cost K + c d."""
        low, high = optimum.reorder_point + 1, optimum.reorder_point + optimum.span
        purchases = unit_price(self.order_cost) * self.demand_rate
        first, last = cheap_positions(self, self._cost_of(optimum) - purchases)
        return self._window(min(low, first), max(high, last), self._depth(0.0))

    def _sure_from_below(
        self, optimum: Optimum, widening: int, top: int, costs: Position
    ) -> OrderModel:
        """A model up to the highest useful position `top`, if that is not too large."""
        usual, multiple = self._window_around(optimum, widening), self.supply.multiple
        low = min(usual.low, valley(costs)[0] - multiple) - multiple
        window = self._window(low, max(top, usual.high), self._depth(0.0))
        if window.order_count > _MOST_ORDERS:
            return usual.with_all_orders()
        model = window.with_all_orders()
        return _SureFromBelow(**attrs.asdict(model, recurse=False), low=window.low)

    def _for_any_cost(self, optimum: Optimum, widening: int) -> OrderModel:
        """A guess, with room for the largest order that can pay, placed as a free rule would."""
        usual, limit = self._window_around(optimum, widening), self._largest_order(optimum)
        rates = self.holding_cost, self.backorder_time_cost
        low = usual.low - math.ceil(limit * rates[0] / sum(rates)) * bool(rates[1])
        wide = self._window(low, max(usual.high, optimum.reorder_point + limit), usual.depth)
        if wide.order_count <= max(_MOST_ORDERS, usual.order_count):
            return wide.with_all_orders()
        is_cut = usual.high < min(optimum.reorder_point + limit, self.supply.ceiling)
        return attrs.evolve(usual.with_all_orders(), cuts_orders=is_cut)

    def _largest_order(self, optimum: Optimum) -> int:
        return longest_span(self, self._cost_of(optimum), None).span + self.supply.multiple

    def _cost_of(self, optimum: Optimum) -> float:
        return float(self.total_cost(self.averages(optimum.reorder_point, optimum.span)))

    def _window(self, low: int, high: int, depth: int) -> PositionRange:
        """Within the capacity, and with the position 0 in reach where the start can matter."""
        supply = self.supply
        high = min(max(high, 0) if supply.has_lots else high, supply.ceiling)
        low = min(low, high - supply.least - supply.multiple + 2)
        return PositionRange(self, low, high, depth)

    def _depth(self, rare: float) -> int:
        """How many positions below a window to tell apart, if `rare` demands do not count."""
        depth = int(np.argmax(tails(self.sizes) <= rare * self.sizes[1:].sum()))
        if self.order_cost.constant is not None:
            depth = min(depth, _NAMED_OVERSHOOT)
        return max(depth, self._lot_depth)

    @property
    def _lot_depth(self) -> int:
        """How far below a level an order must start to be free of the least order, in any case."""
        return (self.supply.least + self.supply.multiple) * self.supply.has_lots

    @cached_property
    def _lots(self) -> Lots:
        return Lots(self)

    def _cycles(self, reorder_point: int, span: int) -> Cycles:
        point, span = self._lots.within_capacity(reorder_point, span)
        return Cycles(self._lots, span, point, point)


@attrs.frozen(eq=False)
class _SureFromBelow(OrderModel):
    """A model that reaches high enough, and in which G does not rise until a multiple above `low`.

    If it pays to order at each position within a multiple of `low`, and up to the same level as
    from the floor, then waiting is worse still at those below.
    """

    low: int = attrs.field(kw_only=True)

    def proves(self, rule: Rule) -> bool:
        multiple = self.supply.multiple
        drop = (self.low - self.levels[0]) // multiple * multiple
        band = range(self.low, self.low + multiple)
        return all(0 < rule.quantity(y) == rule.quantity(y - drop) - drop for y in band)
