"""The `System` of an inventory with lost sales: its searches, and its models for the engine."""

import math

import attrs

from deleve import DeleveError
from deleve.inventory import Optimum, OrderModel, Rule

from .costs import Costs
from .lumps import LumpsSearch
from .shelf import Shelf
from .singles import SinglesSearch

# A shelf is stretched beyond its usual margin only up to this many lots.
_SMALL_SHELF, _LARGE_SHELF = 600, 2000


@attrs.frozen(eq=False, kw_only=True)
class LostSalesSystem(Costs):
    """An inventory with lost sales and one order outstanding."""

    tops_up = False

    def error(self, rule: Rule, cost: float) -> float:
        return 0.0

    def cheapest(self, min_fill_rate: float | None) -> Optimum:
        search = LumpsSearch if self.is_lumpy else SinglesSearch
        optimum = search(self, min_fill_rate or 0.0).optimum()
        if optimum.span or not min_fill_rate:
            return optimum
        if self.supply.capacity is None:
            raise DeleveError(
                "parameters.min_fill_rate calls for larger orders than can be searched. "
                "Count the item in larger units: set parameters.unit."
            )
        raise DeleveError(
            f"no (Q, s) rule reaches parameters.min_fill_rate = {min_fill_rate:g} within "
            f"parameters.capacity = {self.supply.amount(self.supply.capacity)}. "
            "Lower the target, or raise the capacity."
        )

    def model_for(self, rule: Rule) -> OrderModel:
        return Shelf(self, rule.highest).with_orders_of(rule)

    def simple_model(self, optimum: Optimum) -> OrderModel:
        if self.is_lumpy:
            # Orders are then placed at several stocks, and nothing would hold them to one Q.
            raise DeleveError(
                'solver.method "iteration" does not serve a (Q, s) rule with a '
                'parameters.demand_size above 1. Leave the method out, or set rule = "any".'
            )
        return Shelf(self, self._usual_top(optimum, 0)).with_all_orders(at_least_the_stock=True)

    def open_model(self, optimum: Optimum, widening: int) -> OrderModel:
        usual, sure = self._usual_top(optimum, widening), self._highest_useful()
        stretch = math.sqrt(self.supply.multiple)
        if sure <= max(2 * usual, _SMALL_SHELF * stretch):
            top = max(math.ceil(sure), optimum.reorder_point + optimum.span, 1)
            return attrs.evolve(Shelf(self, top).with_all_orders(), is_complete=True)
        cost = self.total_cost(self.averages(optimum.reorder_point, optimum.span))
        needed = min(
            optimum.reorder_point + self.largest_order(cost, 0.0).span, self.supply.ceiling
        )
        is_cut = self.order_cost.constant is None and needed > max(usual, _LARGE_SHELF * stretch)
        top = usual if is_cut or self.order_cost.constant is not None else max(usual, needed)
        return attrs.evolve(Shelf(self, top).with_all_orders(), cuts_orders=is_cut)

    def listed_model(self, optimum: Optimum, widening: int) -> OrderModel:
        """The same with room for the rules around `optimum`, also where they are not the best."""
        model, top = self.open_model(optimum, widening), self._usual_top(optimum, widening)
        return model if top in model.levels else Shelf(self, top).with_all_orders()

    def _highest_useful(self) -> float:
        """The most stock and orders that a good strategy has, as far as that is known.

        The last of y units waits for a demand of y, less a lead time. If holding it so long costs
        more than one lost sale, it had better not be ordered, where an order of any size costs the
        same. The same goes for a lot that consists of such units.
        """
        if self.order_cost.constant is None:
            return self.supply.ceiling
        worth_holding = self.demand_rate * self.lost_sale_cost / self.holding_cost
        highest = self.mean_lead_demand + worth_holding + self.supply.least - 1
        return min(highest, self.supply.ceiling)

    def _usual_top(self, optimum: Optimum, widening: int) -> int:
        """A guess at the most stock and orders that a good strategy has."""
        most = optimum.reorder_point + max(optimum.span, self.supply.least)
        margin = most // 10 + 19 + self.supply.multiple
        return min(most + (margin << widening), self.supply.ceiling)
