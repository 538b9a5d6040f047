"""The best (Q, s) rule where each customer asks for one unit. The symbols are those of `costs`.

A rule beats the cost r if the numerator of r(s, Q) less r times its denominator is negative. For
r < λ c₂ that excess is convex in s, and least where (3.51) says. Otherwise it rises with s. So one
pass over all Q either finds a cheaper rule or proves that there is none.

Any strategy costs a weighted mean of r(s, Q) over its orders, also those with Q < s. So a pass that
allows them, and finds nothing cheaper, proves the rule to be the best of all strategies.
"""

import math

import attrs
import numpy as np

from deleve import Floats, Ints
from deleve.inventory import Optimum, economic_quantity

from .costs import TIE, Costs
from .lead_time import Outlook

_SHORT_SEARCH, _GROWTH = 1000, 8


@attrs.frozen
class SinglesSearch:
    """The search among the rules that reach `fill_rate`."""

    item: Costs
    fill_rate: float

    def optimum(self) -> Optimum:
        """The best rule, or Q = 0 if that is to hold no stock or if none reaches the fill rate."""
        item, supply = self.item, self.item.supply
        cost = math.inf if self.fill_rate else item.demand_rate * item.lost_sale_cost
        rule, searched, passes, is_best = (0, 0), 0, 0, not self.fill_rate
        while (limit := item.largest_order(cost, self.fill_rate)).span > searched:
            searched = self._next_reach(searched, limit.span)
            quantities = np.arange(supply.least, min(searched, supply.ceiling) + 1, supply.multiple)
            if not len(quantities):
                continue
            outlook, ordering = self._outlook(searched), item.ordering(quantities)
            while True:
                passes += 1
                points, costs = self._best_points(outlook, quantities, ordering, cost, quantities)
                if not costs[best := int(costs.argmin())] < cost * (1 - TIE):
                    break
                cost, rule = float(costs[best]), (int(points[best]), int(quantities[best]))
            if not self.fill_rate:
                is_best = self._is_best_of_all(outlook, quantities, ordering, cost)
        lower = min(cost * (1 - TIE), limit.beyond)
        return Optimum(*rule, lower, passes, limit.is_proved, is_best)

    def _is_best_of_all(
        self, outlook: Outlook, quantities: Ints, ordering: Floats, cost: float
    ) -> bool:
        # The last stock of the table stands for all higher ones, so nothing may be lost there.
        hopeful = outlook._replace(lost=np.append(outlook.lost[:-1], 0.0))
        top = len(outlook.lost) - 1
        _, costs = self._best_points(hopeful, quantities, ordering, cost, top)
        return bool(costs.min() >= cost * (1 - TIE))

    def _best_points(
        self, outlook: Outlook, quantities: Ints, ordering: Floats, cost: float, most: Ints | int
    ) -> tuple[Ints, Floats]:
        """For each Q the s up to `most` that does best against `cost`, and what that rule costs."""
        item, fill_rate = self.item, self.fill_rate
        highest = np.minimum(most, item.supply.ceiling - quantities)
        holding = item.holding_cost * quantities
        gain = max(item.demand_rate * item.lost_sale_cost - cost, 0.0)
        points = (-outlook.runs_short).searchsorted(-holding / (holding + gain))
        points = np.minimum(points, highest)
        if fill_rate:
            allowed = quantities * (1 - fill_rate) / fill_rate * (1 + TIE)
            points = np.maximum(points, np.searchsorted(-outlook.lost, -allowed))
        left, lost = outlook.left.take(points, mode="clip"), outlook.lost.take(points, mode="clip")
        # (3.49)
        cycle = item.demand_rate * (ordering + item.lost_sale_cost * lost)
        costs = (cycle + holding * ((quantities + 1) / 2 + left)) / (quantities + lost)
        costs[points > np.minimum(highest, len(outlook.lost) - 1)] = np.inf
        return points, costs

    def _outlook(self, largest: int) -> Outlook:
        """The outlook for every s that can be the best for a Q up to `largest`."""
        item, fill_rate = self.item, self.fill_rate
        rarely = item.holding_cost / (item.holding_cost + item.demand_rate * item.lost_sale_cost)
        top = math.ceil(2 * item.mean_lead_demand) + 16
        while True:
            outlook = item.lead_time.outlook(min(top, largest))
            is_filled = fill_rate * outlook.lost[-1] <= 1 - fill_rate
            if top >= largest or (outlook.runs_short[-1] <= rarely and is_filled):
                return outlook
            top *= 4

    def _next_reach(self, searched: int, limit: int) -> int:
        """How far to search next: not all the way, since each better rule lowers the limit."""
        if limit <= _SHORT_SEARCH:
            return limit
        item = self.item
        usual = economic_quantity(item.order_cost, item.demand_rate, item.holding_cost)
        return min(limit, _GROWTH * max(searched, usual))
