"""The cost of a (Q, s) rule with lost sales, and the search for the best (section 3.3).

With I(s) the stock left at the end of a lead time and B(s) the sales lost in it, a cycle sells Q
units and sees Q + B(s) customers. (3.49) then reads

    r(s, Q) = (λ φ(Q) + c₁ Q ((Q + 1)/2 + I(s)) + λ c₂ B(s)) / (Q + B(s)).

**The best s.** A rule beats the cost r if its numerator less r times its denominator is negative.
For r < λ c₂ that excess is convex in s, and least where (3.51) says. Otherwise it rises with s. So
one pass over all Q either finds a cheaper rule or proves that there is none.

**The largest Q.** r(s, Q) is a weighted mean of λ c₂ and of at least λ φ(Q)/Q + c₁ (Q + 1)/2, and
the weight of the latter, the fill rate, is at least Q/(Q + E D). That is a floor under the cost.
"""

import math
from functools import partial
from typing import Any

import attrs
import numpy as np

from deleve import DeleveError, Floats, Function, Ints
from deleve.inventory import Accrued, Optimum, OrderModel, Rule, economic_quantity, limit_span

from .lead_time import LeadTime, Outlook
from .shelf import Shelf

# Rules whose costs differ by less than this share count as equally good.
_TIE = 1e-12
_SHORT_SEARCH, _GROWTH = 1000, 8
_SMALL_SHELF = 600


@attrs.frozen(eq=False)
class LostSalesSystem:
    """The `System` of an inventory with lost sales and one order outstanding."""

    lead_time: LeadTime
    order_cost: Function
    holding_cost: float
    lost_sale_cost: float

    tops_up = False

    @property
    def demand_rate(self) -> float:
        return self.lead_time.rate

    @property
    def mean_lead_demand(self) -> float:
        return self.demand_rate * self.lead_time.duration.mean

    def costs(self, accrued: Accrued) -> dict[str, Any]:
        return {
            "ordering": accrued.ordering,
            "holding": self.holding_cost * accrued.stock,
            "lost_sales": self.lost_sale_cost * accrued.short,
        }

    def averages(self, reorder_point: int, span: int) -> Accrued:
        if not span:
            return Accrued(demand=self.demand_rate, short=self.demand_rate)
        outlook = self.lead_time.outlook(reorder_point)
        return self._averages(outlook, reorder_point, float(span), self.order_cost(d=span))

    def error(self, rule: Rule, cost: float) -> float:
        return 0.0

    def cheapest(self, min_fill_rate: float | None) -> Optimum:
        fill_rate = min_fill_rate or 0.0
        cost = math.inf if fill_rate else self.demand_rate * self.lost_sale_cost
        rule, searched, passes = (0, 0), 0, 0
        floor = partial(self._floor, fill_rate)
        while (limit := limit_span(self.order_cost, floor, cost)).span > searched:
            searched = self._next_reach(searched, limit.span)
            quantities = np.arange(1.0, searched + 1)
            outlook, ordering = self._outlook(searched, fill_rate), self.order_cost(d=quantities)
            while True:
                passes += 1
                points, costs = self._best_points(outlook, quantities, ordering, cost, fill_rate)
                if not costs[best := int(costs.argmin())] < cost * (1 - _TIE):
                    break
                cost, rule = float(costs[best]), (int(points[best]), best + 1)
        if fill_rate and not rule[1]:
            raise DeleveError(
                f"parameters.min_fill_rate calls for orders of more than {searched:,} units. "
                "Count the item in larger units, such as boxes."
            )
        return Optimum(*rule, min(cost * (1 - _TIE), limit.beyond), passes, limit.is_proved)

    def model_for(self, rule: Rule) -> OrderModel:
        return self._shelf(rule.highest).with_orders_of(rule)

    def simple_model(self, optimum: Optimum) -> OrderModel:
        return self._shelf(_usual_top(optimum, 0)).with_all_orders(at_least_the_stock=True)

    def open_model(self, optimum: Optimum, widening: int) -> OrderModel:
        top = _usual_top(optimum, widening)
        sure = self._highest_useful()
        if self.order_cost.constant is None or sure > max(2 * top, _SMALL_SHELF):
            return self._shelf(top).with_all_orders()
        top = max(math.ceil(sure), optimum.reorder_point + optimum.span, 1)
        return attrs.evolve(self._shelf(top).with_all_orders(), is_complete=True)

    def _averages(self, outlook: Outlook, point: Any, quantity: Any, ordering: Any) -> Accrued:
        lost = outlook.lost[point]
        orders = self.demand_rate / (quantity + lost)
        return Accrued(
            ordering=orders * ordering,
            orders=orders,
            stock=quantity / (quantity + lost) * ((quantity + 1) / 2 + outlook.left[point]),
            demand=self.demand_rate,
            short=orders * lost,
        )

    def _best_points(
        self, outlook: Outlook, quantities: Floats, ordering: Floats, cost: float, fill_rate: float
    ) -> tuple[Ints, Floats]:
        """For each Q the s that does best against `cost`, and what that rule costs."""
        holding = self.holding_cost * quantities
        gain = max(self.demand_rate * self.lost_sale_cost - cost, 0.0)
        points = np.searchsorted(-outlook.runs_short, -holding / (holding + gain))
        points = np.minimum(points, quantities.astype(int))
        if fill_rate:
            allowed = quantities * (1 - fill_rate) / fill_rate * (1 + _TIE)
            points = np.maximum(points, np.searchsorted(-outlook.lost, -allowed))
        is_feasible = (points <= quantities) & (points < len(outlook.lost))
        points = np.where(is_feasible, points, 0)
        costs = sum(self.costs(self._averages(outlook, points, quantities, ordering)).values())
        return points, np.where(is_feasible, costs, np.inf)

    def _outlook(self, largest: int, fill_rate: float) -> Outlook:
        """The outlook for every s that can be the best for a Q up to `largest`."""
        rarely = self.holding_cost / (self.holding_cost + self.demand_rate * self.lost_sale_cost)
        top = math.ceil(2 * self.mean_lead_demand) + 16
        while True:
            outlook = self.lead_time.outlook(min(top, largest))
            is_filled = fill_rate * outlook.lost[-1] <= 1 - fill_rate
            if top >= largest or (outlook.runs_short[-1] <= rarely and is_filled):
                return outlook
            top *= 4

    def _floor(self, fill_rate: float, quantities: Floats, prices: Floats) -> Floats:
        in_stock = self.demand_rate * prices + self.holding_cost * (quantities + 1) / 2
        share = np.maximum(quantities / (quantities + self.mean_lead_demand), fill_rate)
        mean = share * in_stock + (1 - share) * self.demand_rate * self.lost_sale_cost
        return np.asarray(np.minimum(in_stock, mean))

    def _next_reach(self, searched: int, limit: int) -> int:
        """How far to search next: not all the way, since each better rule lowers the limit."""
        if limit <= _SHORT_SEARCH:
            return limit
        usual = economic_quantity(self.order_cost, self.demand_rate, self.holding_cost)
        return min(limit, _GROWTH * max(searched, usual))

    def _highest_useful(self) -> float:
        """The most stock and orders that a good strategy has, if the order cost is fixed.

        The last of y units waits for y customers, less a lead time. If holding it so long costs
        more than one lost sale, it had better not be ordered.
        """
        return self.mean_lead_demand + self.demand_rate * self.lost_sale_cost / self.holding_cost

    def _shelf(self, top: int) -> Shelf:
        return Shelf(self.lead_time, self.order_cost, self.costs, top)


def _usual_top(optimum: Optimum, widening: int) -> int:
    """A guess at the most stock and orders that a good strategy has."""
    most = optimum.reorder_point + optimum.span
    return most + ((most // 10 + 20) << widening)
