"""The parameters of an item under periodic review, and what happens in a period."""

from collections import deque
from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np

from deleve import DeleveError, Distribution, Function, distribution, note, parameter
from deleve.inventory import Backlog, Event, Item, Rule

# A normal distribution with more of its weight below 0 is no fair picture of demand.
_MOST_NEGATIVE = 0.025
_DRAWS = 4096


@attrs.frozen(kw_only=True, slots=False)
class PeriodicReview(Item):
    """When and how much to order when the stock is counted once a period.

    A period begins with the review and any order. Then the order that is due arrives, and then
    the period's demand. Customers wait for what is not in stock.
    """

    demand: Distribution = parameter("units per period, rounded to whole ones")
    lead_time: int = parameter(
        "whole periods; at 0 an order arrives before that period's demand",
        default=0,
        at_least=0,
        at_most=1_000_000,
    )
    order_cost: Function = parameter("of an order of d units", at_least=0, of="d")
    holding_cost: float = parameter("per unit on hand at the end of a period", at_least=0)
    backorder_cost: float = parameter("once per unit backordered", default=0, at_least=0)
    backorder_time_cost: float = parameter(
        "per unit backordered at the end of a period", default=0, at_least=0
    )
    min_fill_rate: float | None = parameter(
        "the share of units to serve from stock at once", default=None, at_least=0, below=1
    )
    rule: Literal["simple", "any"] = parameter(
        "the best (s, S) rule, or the best of all strategies", default="simple"
    )

    by_period = True

    @property
    def time_unit(self) -> str:
        return "periods"

    def build_system(self) -> Backlog:
        _check_sign(self.demand)
        return Backlog(
            occasion_rate=1.0,
            size=self.demand,
            size_key="parameters.demand",
            lead_occasions=distribution(self.lead_time),
            counted_after=True,
            order_cost=self.order_cost,
            holding_cost=self.holding_cost,
            backorder_cost=self.backorder_cost,
            backorder_time_cost=self.backorder_time_cost,
        )

    def events(self, rule: Rule, rng: np.random.Generator) -> Iterator[Event]:
        net = position = rule.highest
        underway = deque([0] * self.lead_time)
        while True:
            demands = np.floor(self.demand.sample(rng, _DRAWS) + 0.5).clip(0)
            for demand in map(int, demands.tolist()):
                ordered = rule.quantity(position)
                underway.append(ordered)
                net += underway.popleft()
                short = demand - min(demand, max(net, 0))
                net -= demand
                position += ordered - demand
                yield 1.0, net, position - net, demand, short, ordered


def _check_sign(demand: Distribution) -> None:
    """Let the thin left tail of a normal distribution pass as no demand, and nothing else."""
    if demand.low >= 0:
        return
    chance = float(demand.cdf(-0.5))
    if demand.is_discrete:
        raise DeleveError(
            f"parameters.demand can be {demand.low:g}, but it must not be negative. "
            "Leave returns out of it."
        )
    if chance > _MOST_NEGATIVE:
        raise DeleveError(
            f"parameters.demand is {demand}, which is negative with a chance of {chance:.2g}. "
            'Give a distribution that is not, such as "gamma" with the same mean and sd.'
        )
    if chance > 1e-12:
        note(f"parameters.demand is negative with a chance of {chance:.2g}. That counts as 0.")
