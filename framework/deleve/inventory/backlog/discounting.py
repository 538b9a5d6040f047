"""What a position costs in all, when the count starts with no stock and nothing on order.

A position settles the stock of occasions that lie a lead time ahead, so its cost is that of those
occasions, each with its discount. The occasions of the first lead time are settled by no order.
Their cost, the opening, is the same for every strategy.
"""

import math
from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.inventory.backlog.position import Position
from deleve.inventory.system import Accrued
from deleve.probability import Demand, Distribution
from deleve.probability.discrete import listed
from deleve.probability.lattice import convolve, tails


@attrs.frozen(eq=False, slots=False)
class Discounting:
    """The weights are by the number of occasions that come first: after a review, or the start."""

    position: Position
    rate: float
    weights: Floats
    opening_weights: Floats

    @classmethod
    def by_period(cls, position: Position, rate: float) -> "Discounting":
        """Where a period's cost counts at its start. A review is charged for all its periods."""
        lead = position.lead_occasions.chances()
        settled = convolve(lead, np.ones(position.review_period))
        factors = np.exp(-rate * np.arange(len(settled)))
        return cls(position, rate, factors * settled, factors[: len(lead)] * tails(lead))

    @classmethod
    def in_time(cls, position: Position, rate: float, lead_time: Distribution) -> "Discounting":
        """Where costs accrue as time passes. A position then has a cost per unit of time."""
        # A discount is the chance that no event of a second Poisson stream has come.
        both = position.occasion_rate + rate
        counts = Demand(both).chances(lead_time)
        factors = (position.occasion_rate / both) ** np.arange(len(counts))
        return cls(position, rate, factors * counts, factors * tails(counts) / both)

    def within(self, periods: int) -> "Discounting":
        """The same where only so many periods are left."""
        if periods >= len(self.weights):
            return self
        return Discounting(
            self.position, self.rate, self.weights[:periods], self.opening_weights[:periods]
        )

    def amounts(self, low: int, high: int) -> Accrued:
        """What each position from `low` to `high` settles."""
        if not (weight := float(self.weights.sum())):
            return Accrued(stock=np.zeros(high + 1 - low))
        return self.ahead.amounts(low, high).times(weight)

    @cached_property
    def ahead(self) -> Position:
        """The item whose plain costs by position are in proportion to these."""
        return attrs.evolve(self.position, lead_occasions=listed(self.weights), review_period=1)

    @property
    def opening(self) -> Accrued:
        """What accrues before any order can have come."""
        position, weights = self.position, self.opening_weights
        demands = float(weights @ (np.arange(len(weights)) + position.counted_after))
        asked = position.demand_rate * float(weights.sum())
        backlog = demands * position.demand_rate / position.occasion_rate
        return Accrued(backlog=backlog, demand=asked, short=asked)

    def per_step(self, low: int, high: int) -> Accrued:
        """What to charge for waiting at each position, in a model without an end.

        The opening is paid off in equal parts for ever, so that it needs no state of its own.
        """
        position, amounts = self.position, self.amounts(low, high)
        if position.counted_after:
            return amounts.plus(self.opening.times(self._fading))
        return amounts.plus(self.opening.times(self.rate)).times(1 / position.review_rate)

    @property
    def growth(self) -> float:
        """What to add to the backlog of each step, in place of its growth without any order."""
        drop = self.position.demand_rate / self.position.review_rate
        return float(-np.diff(self.per_step(-1, 0).backlog)[0]) * drop * (1 / self._fading - 1)

    def worth_of_a_unit(self) -> tuple[float, float]:
        """What one more unit saves for good: far down in the backlog, and anywhere at most."""
        costs = self.position.total_cost(self.per_step(-1, self.ahead.top))
        # In continuous time a step's cost is spread over it, and so has faded in part.
        savings = -np.diff(costs) * (1 / self._fading - (not self.position.counted_after))
        return float(savings[0]), float(savings.max())

    def highest_useful(self, turn: int, fixed: float) -> int:
        """Veinott's limit on where an order of cost `fixed` + c d ends, if G rises from `turn` on.

        Higher up, one step would save more than it costs to order the surplus apart after it.
        """
        position, supply = self.position, self.position.supply
        start = turn + supply.least + supply.multiple
        count = position.top + math.ceil(fixed / position.total_cost(self._slope)) + supply.least
        costs = position.total_cost(self.per_step(turn, start + count))
        dearer = np.flatnonzero(costs >= costs[: start - turn + 1].max() + fixed)
        return max(turn + int(dearer.min(initial=len(costs))), start + supply.least)

    @property
    def _fading(self) -> float:
        """The share of a cost that goes by putting it off for one step."""
        position = self.position
        if position.counted_after:
            return -math.expm1(-self.rate / position.review_rate)
        return self.rate / (self.rate + position.review_rate)

    @property
    def _slope(self) -> Accrued:
        """What one more unit adds to a step, far above all demand."""
        time = 1.0 if self.position.counted_after else 1 / self.position.review_rate
        return Accrued(stock=time * max(float(self.weights.sum()), 1e-3))
