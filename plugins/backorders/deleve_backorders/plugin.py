"""The parameters of an item with backorders under continuous review (section 3.2)."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property

import attrs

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
    Supply,
    fixed_part,
    time_unit_of,
)

from .textbook import approximate_rule

_MOST_CUSTOMERS = 1e7


@attrs.frozen(kw_only=True, slots=False)
class Backorders(BacklogItem):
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

    criteria = ("discounted", "constraints")

    @property
    def time_unit(self) -> str:
        return self.periods_or(time_unit_of(self.demand_rate))

    def build_system(self) -> Backlog:
        rate, lead_time = self._demand.rate, distribution(self.lead_time)
        if (customers := rate * lead_time.mean) > _MOST_CUSTOMERS:
            raise DeleveError(
                f"parameters.demand_rate and parameters.lead_time give {customers:.3g} customers "
                f"in a lead time, more than the limit of {_MOST_CUSTOMERS:,.0f}. "
                "See that both use the same unit of time."
            )
        if lead_time.low == lead_time.high:
            lead_customers = distribution("poisson", mean=customers)
        else:
            lead_customers = Demand(rate).during(lead_time)
        return self.backlog_of(rate, self._demand.size, "parameters.demand_size", lead_customers)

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
    def _demand(self) -> Demand:
        return self.customers(self.demand_rate, self.demand_size)

    @property
    def _has_unit_demand(self) -> bool:
        size = self._demand.size
        return size.is_whole and size.high == 1 and self.supply == Supply()

    def _quantity(self, solution: Solution) -> int | None:
        """Q, if every order has the same size."""
        if not self._has_unit_demand or "order_up_to" not in solution.strategy:
            return None
        return int(solution.strategy["order_up_to"] - solution.strategy["reorder_point"])

    def _with_quantity(self, solution: Solution) -> Solution:
        if (quantity := self._quantity(solution)) is None:
            return solution
        return attrs.evolve(solution, details={"order_quantity": quantity, **solution.details})
