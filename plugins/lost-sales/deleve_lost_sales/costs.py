"""The cost of a (Q, s) rule with lost sales (section 3.3).

With I(s) the stock left at the end of a lead time and B(s) the sales lost in it, a cycle sells Q
units and sees a demand of Q + B(s). If each customer asks for one unit, (3.49) then reads

    r(s, Q) = (λ φ(Q) + c₁ Q ((Q + 1)/2 + I(s)) + λ c₂ B(s)) / (Q + B(s)).

With larger customers an order may be placed at any stock up to s. That stock is a Markov chain from
order to order, and the cost of a cycle is the mean over its long run, from no stock.

**The largest Q.** r(s, Q) is a weighted mean of λ c₂ and of at least λ φ(Q)/Q + c₁ (Q + 1)/2. The
weight of the latter, the fill rate, is at least Q/(Q + E D + the mean overshoot). That is a floor
under the cost.
"""

from functools import partial
from typing import Any

import attrs
import numpy as np

from deleve import Floats, Function
from deleve.inventory import Accrued, Supply, convolve, limit_span, long_run_shares

from .lead_time import LeadTime

# Rules whose costs differ by less than this share count as equally good.
TIE = 1e-12
# An estimate counts a stock in at most so many steps.
MOST_STEPS = 2048


@attrs.frozen(eq=False, kw_only=True)
class Costs:
    """An inventory with lost sales and one order outstanding, in the steps of `supply`."""

    lead_time: LeadTime
    order_cost: Function
    holding_cost: float
    lost_sale_cost: float
    supply: Supply
    _in_coarser_steps: dict[tuple[int, int, int], Accrued] = attrs.field(factory=dict, init=False)

    @property
    def demand_rate(self) -> float:
        return self.lead_time.customers.unit_rate

    @property
    def mean_lead_demand(self) -> float:
        return self.demand_rate * self.lead_time.duration.mean

    @property
    def is_lumpy(self) -> bool:
        """Whether a customer may ask for more than one step."""
        return len(self.lead_time.customers.sizes) > 2

    def costs(self, accrued: Accrued) -> dict[str, Any]:
        return {
            "ordering": accrued.ordering,
            "holding": self.holding_cost * accrued.stock,
            "lost_sales": self.lost_sale_cost * accrued.short,
        }

    def total_cost(self, accrued: Accrued) -> Any:
        """Their sum."""
        return sum(self.costs(accrued).values())

    def ordering(self, quantity: Any) -> Any:
        """φ(Q), for a number or an array."""
        fixed = self.order_cost.constant
        return self.order_cost(d=quantity) if fixed is None else fixed

    def averages(self, reorder_point: int, span: int) -> Accrued:
        if not span:
            return Accrued(demand=self.demand_rate, short=self.demand_rate)
        if self.is_lumpy:
            return self._with_lumps(reorder_point, span)
        return self._one_by_one(reorder_point, span)

    def estimate(self, reorder_point: int, span: int, steps: int = MOST_STEPS) -> Accrued:
        """About `averages`, from steps so coarse that the stock has at most so many."""
        grain = 1 << ((reorder_point + span) // steps).bit_length()
        if grain == 1 or not self.is_lumpy:
            return self.averages(reorder_point, span)
        point, quantity = round(reorder_point / grain), round(span / grain)
        if (found := self._in_coarser_steps.get((grain, point, quantity))) is None:
            coarse = attrs.evolve(self, lead_time=self.lead_time.coarser(grain))
            found = coarse.averages(point, quantity)
            self._in_coarser_steps[grain, point, quantity] = found
        orders = found.orders * quantity * grain / span
        ordering, stock = orders * float(self.ordering(span)), found.stock * grain
        return Accrued(ordering, orders, stock, demand=self.demand_rate, short=found.short * grain)

    def largest_order(self, cost: float, fill_rate: float) -> Any:
        """The `limit_span` of the rules that could cost less than `cost`."""
        return limit_span(self.order_cost, partial(self._floor, fill_rate), cost)

    def _floor(self, fill_rate: float, quantities: Floats, prices: Floats) -> Floats:
        in_stock = self.demand_rate * prices + self.holding_cost * (quantities + 1) / 2
        most_lost = self.mean_lead_demand + self.lead_time.customers.lumpiness
        share = np.maximum(quantities / (quantities + most_lost), fill_rate)
        mean = share * in_stock + (1 - share) * self.demand_rate * self.lost_sale_cost
        return np.where(quantities > self.supply.ceiling, np.inf, np.minimum(in_stock, mean))

    def _one_by_one(self, point: int, quantity: int) -> Accrued:
        outlook = self.lead_time.outlook(point)
        left, lost = float(outlook.left[point]), float(outlook.lost[point])
        orders = self.demand_rate / (quantity + lost)
        return Accrued(
            ordering=orders * float(self.ordering(quantity)),
            orders=orders,
            stock=quantity / (quantity + lost) * ((quantity + 1) / 2 + left),
            demand=self.demand_rate,
            short=orders * lost,
        )

    def _with_lumps(self, point: int, quantity: int) -> Accrued:
        customers, outlook = self.lead_time.customers, self.lead_time.outlook(point)
        demands, stocks = self.lead_time.chances(point), np.arange(point + 1, point + quantity + 1)
        empties, visits = demands[::-1].cumsum()[::-1], customers.visits(quantity)
        sizes, last = customers.sizes[: point + quantity], customers.above(stocks - 1)

        def arrivals(shares: Floats) -> Floats:
            """The chances of the stocks from s + Q down to Q, as an order has arrived."""
            arrived = convolve(shares[::-1], demands)[: point + 1]
            arrived[point] = shares @ empties
            return arrived

        def next_order(shares: Floats) -> Floats:
            arrived = arrivals(shares)
            waits = convolve(arrived[:quantity], visits)[:quantity]
            # Only the last waits are near enough to s for one customer to pass it.
            near = waits[-len(sizes) :]
            after = convolve(near, sizes)[len(near) :][:point]
            shares = np.zeros(point + 1)
            shares[0], shares[point + 1 - len(after) :] = waits[::-1] @ last, after[::-1]
            # With Q = s, an order that finds no stock leaves none above s.
            shares[point] += arrived[quantity:].sum()
            return shares

        shares = long_run_shares(next_order, np.append(1.0, np.zeros(point)))
        waits = convolve(arrivals(shares), visits)[quantity - 1 :: -1]
        orders = 1 / (self.lead_time.duration.mean + float(waits.sum()) / customers.rate)
        held = shares @ outlook.held[: point + 1] + waits @ stocks / customers.rate
        lost = shares @ outlook.lost[: point + 1] + waits @ customers.unserved(stocks)
        return Accrued(
            ordering=orders * float(self.ordering(quantity)),
            orders=orders,
            stock=orders * float(held),
            demand=self.demand_rate,
            short=orders * float(lost),
        )
