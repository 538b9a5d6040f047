"""The parameters of an item with lost sales (section 3.3), and its events."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from deleve import DeleveError, Distribution, Floats, Function, Solution, Task, note, parameter
from deleve.inventory import Arrivals, Event, Item, Rule, customer_rate, fixed_part, time_unit_of

from .lead_time import LeadTime
from .system import LostSalesSystem
from .textbook import approximate_rule

_MOST_CUSTOMERS = 200_000
_DRAWS = 4096


@attrs.frozen(kw_only=True, slots=False)
class LostSales(Item):
    """When and how much to order when customers take one unit each, and do not wait.

    At most one order is outstanding at a time.
    """

    demand_rate: float | Arrivals = parameter("customers per unit of time", above=0)
    lead_time: Distribution = parameter("from an order to its arrival", at_least=0)
    order_cost: Function = parameter("of an order of d units", at_least=0, of="d")
    holding_cost: float = parameter("per unit on hand, per unit of time", at_least=0)
    lost_sale_cost: float | None = parameter(
        "per customer who finds no stock", default=None, at_least=0
    )
    min_fill_rate: float | None = parameter(
        "the share of customers to serve", default=None, at_least=0, below=1
    )
    rule: Literal["simple", "any"] = parameter(
        "the best (Q, s) rule with Q ≥ s, or the best of all strategies", default="simple"
    )

    @property
    def time_unit(self) -> str:
        return time_unit_of(self.demand_rate)

    def build_system(self) -> LostSalesSystem:
        if self.lost_sale_cost is None and self.min_fill_rate is None:
            raise DeleveError(
                "parameters.lost_sale_cost is missing. Give the cost per customer who finds no "
                "stock, or give a min_fill_rate."
            )
        if (customers := self._rate * self.lead_time.mean) > _MOST_CUSTOMERS:
            raise DeleveError(
                f"parameters.demand_rate and parameters.lead_time give {customers:.3g} customers "
                f"in a lead time, more than the limit of {_MOST_CUSTOMERS:,}. "
                "See that both use the same unit of time, or count the item in larger units."
            )
        lead_time = LeadTime(self.lead_time, self._rate)
        return LostSalesSystem(
            lead_time, self.order_cost, self.holding_cost, self.lost_sale_cost or 0.0
        )

    def solve(self, task: Task) -> Solution:
        solution = super().solve(task)
        point, quantity = map(solution.strategy.get, ("reorder_point", "order_quantity"))
        if point and point == quantity and not self.min_fill_rate:
            note('The rule is held back by Q ≥ s. With rule = "any" a cheaper one may be found.')
        return solution

    def textbook_rule(self) -> tuple[int, int] | None:
        if (fixed := fixed_part(self.order_cost)) is None:
            return None
        costs = fixed, self.holding_cost, self.lost_sale_cost or 0.0
        return approximate_rule(self._rate, self.lead_time, *costs)

    def events(self, rule: Rule, rng: np.random.Generator) -> Iterator[Event]:
        gaps = _endless(lambda: rng.exponential(1 / self._rate, _DRAWS))
        lead_times = _endless(lambda: self.lead_time.sample(rng, _DRAWS))
        stock, underway, until_arrival = rule.highest, 0, math.inf
        while True:
            if not underway and (underway := rule.quantity(stock)):
                until_arrival = next(lead_times)
                yield 0.0, stock, 0, 0, 0, underway
            # The gaps have no memory, so one that an arrival cuts short is drawn afresh.
            if (gap := next(gaps)) < until_arrival:
                yield gap, stock, underway, 1, int(stock == 0), 0
                stock, until_arrival = max(stock - 1, 0), until_arrival - gap
            else:
                yield until_arrival, stock, underway, 0, 0, 0
                stock, underway, until_arrival = stock + underway, 0, math.inf

    @cached_property
    def _rate(self) -> float:
        return customer_rate(self.demand_rate)


def _endless(draw: Callable[[], Floats]) -> Iterator[float]:
    while True:
        yield from draw().tolist()
