"""The parameters of an item under periodic review, and what happens in a period."""

import math
from collections import deque
from collections.abc import Iterator

import attrs

from deleve import (
    DeleveError,
    Distribution,
    Function,
    Solution,
    distribution,
    note,
    parameter,
)
from deleve.inventory import Backlog, BacklogItem, Event, Rule

# A normal distribution that is rounded to below 0 more often is no fair picture of demand.
_MOST_NEGATIVE = 0.025
_LONGEST = 1_000_000


@attrs.frozen(kw_only=True, slots=False)
class PeriodicReview(BacklogItem):
    """When and how much to order when the stock is counted once a period.

    A period begins with the review and any order. Then the order that is due arrives, and then
    the period's demand. Customers wait for what is not in stock.
    """

    demand: Distribution | None = parameter(
        "units per period, rounded to whole ones", default=None, observed="periods"
    )
    lead_time: int | Distribution = parameter(
        "whole periods; at 0 an order arrives before that period's demand",
        default=0,
        at_least=0,
    )
    order_cost: Function = parameter("of an order of d units", at_least=0, of="d")
    holding_cost: float = parameter("per unit on hand at the end of a period", at_least=0)
    backorder_cost: float = parameter("once per unit backordered", default=0, at_least=0)
    backorder_time_cost: float = parameter(
        "per unit backordered at the end of a period", default=0, at_least=0
    )
    review_period: int = parameter(
        "whole periods from one review to the next",
        default=1,
        at_least=1,
        at_most=_LONGEST,
        opt_in=True,
    )

    criteria = ("discounted", "horizon", "constraints")
    by_period = True

    @property
    def time_unit(self) -> str:
        return self.periods_or("periods")

    @property
    def cover(self) -> float:
        return super().cover + self.review_period

    def build_system(self) -> Backlog:
        _check_sign(demand := self.period_demand(self.demand))
        lead_periods = _in_whole_periods(distribution(self.lead_time))
        return self.backlog_of(1.0, demand, "parameters.demand", lead_periods, self.review_period)

    def describe(self, solution: Solution) -> str:
        words = super().describe(solution)
        if self.review_period == 1:
            return words
        return f"Review the stock every {self.review_period} periods. {words}"

    def play(
        self, rule: Rule, demands: Iterator[tuple[float, int]], lead_time: float, start: int
    ) -> Iterator[Event]:
        net = position = start
        underway = deque([0] * math.floor(lead_time + 0.5))
        for period, (_, demand) in enumerate(demands):
            ordered = 0 if period % self.review_period else rule.quantity(position)
            underway.append(ordered)
            arrived = underway.popleft()
            late, net = net < 0 < arrived, net + arrived
            short = demand - min(demand, max(net, 0))
            net -= demand
            position += ordered - demand
            yield 1.0, net, position - net, demand, short, ordered, late


def _in_whole_periods(lead_time: Distribution) -> Distribution:
    if lead_time.mean > _LONGEST:
        raise DeleveError(
            f"parameters.lead_time is {lead_time}, but it must be at most {_LONGEST:,} periods."
        )
    if lead_time.is_whole:
        return lead_time
    if lead_time.low == lead_time.high:
        raise DeleveError(
            f"parameters.lead_time is {lead_time.mean:g}, but it must be a whole number of "
            "periods. Take a shorter period, and set review_period."
        )
    whole = distribution(lead_time.chances().tolist())
    note(
        f"parameters.lead_time was rounded to whole periods, which takes its mean from "
        f"{lead_time.mean:.4g} to {whole.mean:.4g}."
    )
    return whole


def _check_sign(demand: Distribution) -> None:
    """Let the thin left tail of a normal distribution pass as no demand, and nothing else."""
    if demand.low >= 0:
        return
    chance = float(demand.cdf(0.0))
    if demand.is_discrete:
        raise DeleveError(
            f"parameters.demand can be {demand.low:g}, but it must not be negative. "
            "Leave returns out of it."
        )
    if demand.cdf(-0.5) > _MOST_NEGATIVE:
        raise DeleveError(
            f"parameters.demand is {demand}, which is negative with a chance of {chance:.2g}. "
            'Give a distribution that is not, such as "gamma" with the same mean and sd.'
        )
    if chance > 1e-12:
        note(f"parameters.demand is negative with a chance of {chance:.2g}. That counts as 0.")
