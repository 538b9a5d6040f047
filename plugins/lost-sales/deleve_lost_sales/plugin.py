"""The parameters of an item with lost sales (section 3.3), and its events."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from deleve import (
    DeleveError,
    Demand,
    Distribution,
    Floats,
    Function,
    Solution,
    Task,
    note,
    parameter,
)
from deleve.inventory import (
    Arrivals,
    Event,
    Rule,
    SuppliedItem,
    fixed_part,
    time_unit_of,
)

from .lead_time import Customers, LeadTime
from .system import LostSalesSystem
from .textbook import approximate_rule

_MOST_CUSTOMERS = 200_000
_DRAWS = 4096


@attrs.frozen(kw_only=True, slots=False)
class LostSales(SuppliedItem):
    """When and how much to order when customers do not wait.

    A customer takes what there is, and the rest is lost. At most one order is outstanding.
    """

    demand_rate: float | Arrivals | None = parameter(
        "customers per unit of time", default=None, above=0
    )
    lead_time: Distribution = parameter("from an order to its arrival", at_least=0)
    order_cost: Function = parameter("of an order of d units", at_least=0, of="d")
    holding_cost: float = parameter("per unit on hand, per unit of time", at_least=0)
    lost_sale_cost: float | None = parameter(
        "per unit that a customer finds missing", default=None, at_least=0
    )
    min_fill_rate: float | None = parameter(
        "the share of units to serve", default=None, at_least=0, below=1
    )
    rule: Literal["simple", "any"] = parameter(
        "the best (Q, s) rule with Q ≥ s, or the best of all strategies", default="simple"
    )
    demand_size: Distribution = parameter(
        "units per customer, rounded to whole ones", default=1, at_least=0, opt_in=True
    )

    criteria = ("constraints",)

    @property
    def time_unit(self) -> str:
        return self.periods_or(time_unit_of(self.demand_rate))

    def build_system(self) -> LostSalesSystem:
        if self.lost_sale_cost is None and self.min_fill_rate is None:
            raise DeleveError(
                "parameters.lost_sale_cost is missing. Give the cost per unit that is not in "
                "stock, or give a min_fill_rate."
            )
        if (customers := self._demand.rate * self.lead_time.mean) > _MOST_CUSTOMERS:
            raise DeleveError(
                f"parameters.demand_rate and parameters.lead_time give {customers:.3g} customers "
                f"in a lead time, more than the limit of {_MOST_CUSTOMERS:,}. "
                "See that both use the same unit of time, or count the item in larger units."
            )
        supply, size = self.supply, self._demand.size
        demand = Demand(self._demand.rate, supply.demand_in_steps(size))
        if not demand.sizes[1:].any():
            raise DeleveError(
                f"parameters.demand_size is {size}, which never comes to a whole unit. "
                "Give a demand that can be 1 or more, or count in finer steps: set parameters.unit."
            )
        supply.check_rounding(demand.size, "parameters.demand_size")
        return LostSalesSystem(
            lead_time=LeadTime(self.lead_time, Customers(demand)),
            order_cost=supply.cost_of_steps(self.order_cost),
            holding_cost=self.holding_cost * supply.unit,
            lost_sale_cost=(self.lost_sale_cost or 0.0) * supply.unit,
            supply=supply,
        )

    def solve(self, task: Task) -> Solution:
        solution = super().solve(task)
        point, quantity = map(solution.strategy.get, ("reorder_point", "order_quantity"))
        if point and point == quantity and solution.optimal_among and not self.min_fill_rate:
            note('The rule is held back by Q ≥ s. With rule = "any" a cheaper one may be found.')
        return solution

    def textbook_rule(self) -> tuple[int, int] | None:
        fixed, size = fixed_part(self.order_cost), self._demand.size
        if fixed is None or not size.low == size.high == 1:
            return None
        costs = fixed, self.holding_cost, self.lost_sale_cost or 0.0
        return approximate_rule(self._demand.rate, self.lead_time, *costs)

    def events(self, rule: Rule, rng: np.random.Generator) -> Iterator[Event]:
        # Without a lead time, lumps can make the long run depend on the start.
        start = rule.highest if self.lead_time.high else 0
        return self._play(rule, self._demands(rng), rng, start)

    def _demands(self, rng: np.random.Generator) -> Iterator[tuple[float, int]]:
        """For ever: the time since the last customer, and the steps that this one asks for."""
        size = self.supply.demand_in_steps(self._demand.size)
        gaps = _endless(lambda: rng.exponential(1 / self._demand.rate, _DRAWS))
        sizes = _endless(lambda: np.floor(size.sample(rng, _DRAWS) + 0.5))
        return zip(gaps, map(int, sizes), strict=True)

    def run(
        self, rule: Rule, demands: Iterator[tuple[float, int]], rng: np.random.Generator
    ) -> Iterator[Event]:
        """What happens while the demands last, from a full stock. `rng` draws the lead times."""
        return self._play(rule, demands, rng, rule.highest)

    def _play(
        self, rule: Rule, demands: Iterator[tuple[float, int]], rng: np.random.Generator, stock: int
    ) -> Iterator[Event]:
        lead_times = _endless(lambda: self.lead_time.sample(rng, _DRAWS))
        underway, until_arrival = 0, math.inf
        for gap, demand in demands:
            while True:
                if not underway and (underway := rule.quantity(stock)):
                    until_arrival = next(lead_times)
                    yield 0.0, stock, 0, 0, 0, underway
                if gap < until_arrival:
                    break
                yield until_arrival, stock, underway, 0, 0, 0
                gap, stock = gap - until_arrival, stock + underway
                underway, until_arrival = 0, math.inf
            yield gap, stock, underway, demand, max(demand - stock, 0), 0
            stock, until_arrival = max(stock - demand, 0), until_arrival - gap

    @cached_property
    def _demand(self) -> Demand:
        return self.customers(self.demand_rate, self.demand_size)


def _endless(draw: Callable[[], Floats]) -> Iterator[float]:
    while True:
        yield from draw().tolist()
