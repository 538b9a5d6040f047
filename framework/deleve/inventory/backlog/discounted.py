"""The engine's models of an inventory with backorders, for its discounted cost from no stock."""

from functools import cached_property

import attrs

from deleve.inventory.backlog.discounting import Discounting
from deleve.inventory.backlog.models import PositionRange
from deleve.inventory.backlog.reach import valley
from deleve.inventory.backlog.system import Backlog
from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules.rule import Rule
from deleve.inventory.search.order_cost import bulk_price, fixed_part
from deleve.inventory.system import Optimum

_SLACK = 1 + 1e-9


@attrs.frozen(eq=False, slots=False, kw_only=True)
class DiscountedBacklog(Backlog):
    """Its simple rules are still priced by their average, and only tell where to look."""

    discounting: Discounting
    may_stop: bool
    """Whether a strategy may let the backlog grow for good."""

    _rare = 0.0

    @classmethod
    def of(cls, backlog: Backlog, discounting: Discounting, may_stop: bool) -> "DiscountedBacklog":
        """The same item under a discount."""
        fields = {f.name: getattr(backlog, f.name) for f in attrs.fields(Backlog) if f.init}
        return cls(**fields, discounting=discounting, may_stop=may_stop)

    def model_for(self, rule: Rule) -> OrderModel:
        if rule.refills:
            return super().model_for(rule)
        window = self._stopping_window(rule.lowest, max(rule.highest, 0), self.overshoot + 1)
        return window.with_orders_of(rule)

    def open_model(self, optimum: Optimum, widening: int) -> OrderModel:
        if fixed_part(self.order_cost) is None:
            return self._for_any_cost(optimum, widening)
        if self._never_pays:
            return attrs.evolve(self.model_for(Rule({0: 0}, True, self.supply)), is_complete=True)
        # A price per unit is worth putting off, so far down it may pay to wait again.
        if (fixed := self.order_cost.constant) is None:
            return self._window_around(optimum, widening).with_all_orders()
        ahead = self.discounting.ahead
        top = self.discounting.highest_useful(valley(ahead)[1], fixed)
        return self._sure_from_below(optimum, widening, top, ahead)

    def listed_model(self, optimum: Optimum, widening: int) -> OrderModel:
        return self.open_model(optimum, widening)

    def _window(self, low: int, high: int, depth: int) -> PositionRange:
        window = super()._window(low, max(high, 0), depth)
        if self.order_cost.constant is None:
            depth = max(depth, window.low)  # The size of the first order counts.
        if self._stops_far_down:
            return self._stopping_window(window.low, window.high, max(depth, 1))
        return PositionRange(self, window.low, window.high, depth, self.discounting)

    def _stopping_window(self, low: int, high: int, depth: int) -> PositionRange:
        return PositionRange(self, min(low, 0), high, depth, self.discounting, may_stop=True)

    @cached_property
    def _stops_far_down(self) -> bool:
        """Whether a unit costs more than to owe it for good, so that a long backlog is left."""
        price = bulk_price(self.order_cost) * _SLACK
        return self.may_stop and self.discounting.worth_of_a_unit()[0] <= price

    @property
    def _never_pays(self) -> bool:
        """Whether a unit costs more than it can save at any position."""
        price = bulk_price(self.order_cost)
        return self.may_stop and self.discounting.worth_of_a_unit()[1] <= price
