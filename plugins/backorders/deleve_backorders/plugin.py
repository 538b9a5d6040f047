"""The parameters of an item with backorders under continuous review (section 3.2)."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from deleve import (
    DeleveError,
    Demand,
    Distribution,
    Function,
    Solution,
    Task,
    distribution,
    parameter,
)
from deleve.inventory import (
    Arrivals,
    Backlog,
    BacklogItem,
    Event,
    Rule,
    SuppliedItem,
    Supply,
    fixed_part,
    time_unit_of,
)

from .textbook import approximate_rule

_MOST_CUSTOMERS = 1e7
_DRAWS = 4096


@attrs.frozen(kw_only=True, slots=False)
class Backorders(SuppliedItem, BacklogItem):
    """When and how much to order when customers come at random and wait for what is not in stock.

    The inventory position is the stock, plus what is on order, less the backlog. An order may be
    placed after each customer.
    """

    demand_rate: float | Arrivals | None = parameter(
        "customers per unit of time", default=None, above=0
    )
    demand_size: Distribution = parameter(
        "units per customer, rounded to whole ones", default=1, at_least=0
    )
    lead_time: float | Distribution = parameter("from an order to its arrival", at_least=0)
    order_cost: Function = parameter("of an order of d units", at_least=0, of="d")
    holding_cost: float = parameter("per unit on hand, per unit of time", at_least=0)
    backorder_cost: float = parameter("once per unit backordered", default=0, at_least=0)
    backorder_time_cost: float = parameter(
        "per unit backordered, per unit of time", default=0, at_least=0
    )
    min_fill_rate: float | None = parameter(
        "the share of units to serve from stock at once", default=None, at_least=0, below=1
    )
    rule: Literal["simple", "any"] = parameter(
        "the best (s, S) rule, or the best of all strategies", default="simple"
    )
    min_cycle_service: float | None = parameter(
        "the share of orders whose position covers the demand of their lead time",
        default=None,
        at_least=0,
        below=1,
        opt_in=True,
    )

    criteria = ("discounted", "constraints")

    @property
    def time_unit(self) -> str:
        return self.periods_or(time_unit_of(self.demand_rate))

    @property
    def cover(self) -> float:
        return distribution(self.lead_time).mean

    def build_system(self) -> Backlog:
        supply, lead_time = self.supply, distribution(self.lead_time)
        if (customers := self._rate * lead_time.mean) > _MOST_CUSTOMERS:
            raise DeleveError(
                f"parameters.demand_rate and parameters.lead_time give {customers:.3g} customers "
                f"in a lead time, more than the limit of {_MOST_CUSTOMERS:,.0f}. "
                "See that both use the same unit of time."
            )
        if lead_time.low == lead_time.high:
            lead_customers = distribution("poisson", mean=customers)
        else:
            lead_customers = Demand(self._rate).during(lead_time)
        return Backlog(
            occasion_rate=self._rate,
            size=supply.demand_in_steps(self._size),
            size_key="parameters.demand_size",
            lead_occasions=lead_customers,
            counted_after=False,
            order_cost=supply.cost_of_steps(self.order_cost),
            holding_cost=self.holding_cost * supply.unit,
            backorder_cost=self.backorder_cost * supply.unit,
            backorder_time_cost=self.backorder_time_cost * supply.unit,
            supply=supply,
            min_cycle_service=self.min_cycle_service,
        )

    def solve(self, task: Task) -> Solution:
        return self._with_quantity(super().solve(task))

    def describe(self, solution: Solution) -> str:
        words = super().describe(solution)
        if quantity := self._quantity(solution):
            first, *rest = words.split("\n")
            return "\n".join([f"{first} Each order is then for Q = {quantity}.", *rest])
        return words

    def textbook_rule(self) -> tuple[int, int] | None:
        fixed = fixed_part(self.order_cost)
        if fixed is None or not self._has_unit_demand or isinstance(self.lead_time, Distribution):
            return None
        costs = fixed, self.holding_cost, self.backorder_cost, self.backorder_time_cost
        return approximate_rule(self.system.demand_rate, self.lead_time, *costs)

    def demands(self, rng: np.random.Generator) -> Iterator[tuple[float, int]]:
        while True:
            gaps = rng.exponential(1 / self._rate, _DRAWS)
            sizes = np.floor(self.system.size.sample(rng, _DRAWS) + 0.5)
            yield from zip(gaps.tolist(), map(int, sizes.tolist()), strict=True)

    def play(
        self, rule: Rule, demands: Iterator[tuple[float, int]], lead_time: float, start: int
    ) -> Iterator[Event]:
        now, net, position = 0.0, start, start
        underway: deque[tuple[float, int]] = deque()
        if ordered := rule.quantity(start):
            yield 0.0, net, 0, 0, 0, ordered, 0
            position += ordered
            underway.append((lead_time, ordered))
        for gap, demand in demands:
            coming = now + gap
            while underway and underway[0][0] <= coming:
                arrival, quantity = underway.popleft()
                yield arrival - now, net, position - net, 0, 0, 0, net < 0
                now, net = arrival, net + quantity
            ordered = rule.quantity(position - demand)
            short = demand - min(demand, max(net, 0))
            yield coming - now, net, position - net, demand, short, ordered, 0
            now, net, position = coming, net - demand, position - demand + ordered
            if ordered:
                underway.append((now + lead_time, ordered))

    @cached_property
    def _customers(self) -> tuple[float, Distribution]:
        return self.customers(self.demand_rate, self.demand_size)

    @property
    def _rate(self) -> float:
        return self._customers[0]

    @property
    def _size(self) -> Distribution:
        return self._customers[1]

    @property
    def _has_unit_demand(self) -> bool:
        return self._size.is_whole and self._size.high == 1 and self.supply == Supply()

    def _quantity(self, solution: Solution) -> int | None:
        """Q, if every order has the same size."""
        if not self._has_unit_demand or "order_up_to" not in solution.strategy:
            return None
        return int(solution.strategy["order_up_to"] - solution.strategy["reorder_point"])

    def _with_quantity(self, solution: Solution) -> Solution:
        if (quantity := self._quantity(solution)) is None:
            return solution
        return attrs.evolve(solution, details={"order_quantity": quantity, **solution.details})
