"""An inventory with backorders, seen through its position: stock plus orders less backlog.

Demands of size X come at occasions, which are customers or periods. With D the demand in a lead
time, a position y now settles the stock (y − D)⁺, the backlog (D − y)⁺ and the units short one lead
time later. Their cost per unit of time is G(y). If one may order only at every R-th occasion, G is
the mean over the R occasions that y settles, and the position moves by the sum of R demands.

The walk from S down to s (De Leve, Tijms and Weeda, 1970, section 3.2) visits S − j on average m(j)
times, where m is the renewal density of the demands that are not zero. With Q = S − s,
M(Q) = m(0) + … + m(Q − 1), ν the rate of those demands and Φ(Q) the mean cost of the order that
ends the walk, (3.21) reads

    r(s, S) = (ν Φ(Q) + Σ m(j) G(S − j)) / M(Q),    j = 0, …, Q − 1.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.inventory.backlog.demand import (
    ROUNDING,
    SHORT_TABLE,
    Tabled,
    excesses,
    in_whole_units,
    total,
)
from deleve.inventory.rules.rule import Rule
from deleve.inventory.rules.supply import Supply
from deleve.inventory.system import Accrued
from deleve.probability import Distribution
from deleve.probability.discrete import fixed, listed
from deleve.probability.lattice import convolve, renewal_density, tails
from deleve.spec import Function

_DIRECT_TERMS = 20_000_000


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Position:
    """The costs of an inventory with backorders, by position and by (s, S) rule.

    The demand, the order cost and the costs per unit are all in the steps of `supply`.
    """

    occasion_rate: float
    size: Distribution
    """The demand at one occasion."""
    size_key: str
    """Its key in the spec, for messages."""
    lead_occasions: Distribution
    """The number of occasions in a lead time."""
    counted_after: bool
    """Whether stock is counted after an occasion's demand, as at the end of a period."""
    order_cost: Function
    holding_cost: float
    backorder_cost: float
    backorder_time_cost: float
    supply: Supply = attrs.field(factory=Supply)
    review_period: int = 1
    """The occasions from one chance to order to the next."""
    min_cycle_service: float | None = None
    """The least share of orders whose position covers the demand of their lead time."""
    _visits: list[Floats] = attrs.field(init=False, factory=lambda: [np.empty(0)])

    @property
    def sizes(self) -> Floats:
        """The chances of a demand of 0, 1, 2, … from one chance to order to the next."""
        return self._between_reviews.chances

    @cached_property
    def moves(self) -> Floats:
        """The same, given that the demand is not zero."""
        moves: Floats = self.sizes / self.sizes[1:].sum()
        moves[0] = 0.0
        return moves

    @cached_property
    def top(self) -> int:
        """The position from which on nothing in the tables is ever short."""
        return self._demand_before.top + self._size.top

    @property
    def overshoot(self) -> int:
        """How far a demand can take the position below the reorder point."""
        return len(self.sizes) - 2

    @property
    def demand_rate(self) -> float:
        """Units per unit of time."""
        return self.occasion_rate * self._size.mean

    @property
    def mean_lead_demand(self) -> float:
        """E D."""
        return self.lead_occasions.mean * self._size.mean

    @property
    def review_rate(self) -> float:
        """Chances to order per unit of time."""
        return self.occasion_rate / self.review_period

    @cached_property
    def move_rate(self) -> float:
        """ν: the rate of demands that are not zero."""
        return self.review_rate * float(self.sizes[1:].sum())

    def costs(self, accrued: Accrued) -> dict[str, Any]:
        """The named costs of what has accrued."""
        return {
            "ordering": accrued.ordering,
            "holding": self.holding_cost * accrued.stock,
            "backorders": self.backorder_cost * accrued.short,
            "backorder_time": self.backorder_time_cost * accrued.backlog,
        }

    def total_cost(self, accrued: Accrued) -> Any:
        """Their sum."""
        return sum(self.costs(accrued).values())

    def amounts(self, low: int, high: int) -> Accrued:
        """What accrues per unit of time at each position from `low` to `high`."""
        positions = np.arange(low, high + 1)
        stock, backlog, short = (table.take(positions, mode="clip") for table in self._tables)
        return Accrued(
            ordering=self._cut_ordering(),
            stock=stock + np.maximum(positions - self.top, 0) if high > self.top else stock,
            backlog=backlog - np.minimum(positions, 0) if low < 0 else backlog,
            short=short,
            demand=self.demand_rate,
        )

    def cost_rates(self, low: int, high: int) -> Floats:
        """G at each position from `low` to `high`."""
        positions = np.arange(low, high + 1)
        rates: Floats = self._cost_table.take(positions, mode="clip")
        if high > self.top:
            rates += self.holding_cost * np.maximum(positions - self.top, 0)
        if low < 0:
            rates -= self.backorder_time_cost * np.minimum(positions, 0)
        return rates

    def lateness(self, low: int, high: int) -> Floats:
        """P(D > y) at each position from `low` to `high`: the chance that an order is late."""
        return self._lateness[0].take(np.arange(low + 1, high + 2), mode="clip")

    def added_lateness(self, low: int, high: int) -> Floats:
        """What one more demand adds to that."""
        after = self._lateness[1].take(np.arange(low + 1, high + 2), mode="clip")
        return after - self.lateness(low, high)

    def visits(self, span: int) -> Floats:
        """m(0), …, m(span − 1)."""
        if len(self.moves) == 2:
            return np.ones(span)
        if len(self._visits[0]) < span:
            # A search soon asks for a little more.
            self._visits[0] = renewal_density(self.moves, span + max(span // 2, min(span, 200)))
        return self._visits[0][:span]

    def order_costs(self, visits: Floats) -> Floats:
        """Φ(1), Φ(2), …: what each visit adds to the cost of replacing all demand so far."""
        if (cost := self.order_cost.constant) is not None:
            return np.full(len(visits), cost)
        moves = self.moves[1:]
        costs = self.order_cost(d=np.arange(1, len(visits) + len(moves)))
        after = weighted_sums(moves[::-1], costs)
        return np.cumsum(visits * (after - np.append(0.0, costs[: len(visits) - 1])))

    def averages(self, reorder_point: int, span: int) -> Accrued:
        """What accrues per unit of time under an (s, S) rule."""
        level = min(reorder_point + span, self.supply.ceiling)
        span = max(level - reorder_point, 1)
        visits = self.visits(span)
        orders = self.move_rate / float(visits.sum())
        shares = visits[::-1] / visits.sum()
        amounts, late = self.amounts(level - span + 1, level), 0.0
        if self.min_cycle_service is not None:
            added = self.added_lateness(level - span + 1, level)
            late = float(self.lateness(level, level)[0] + visits[::-1] @ added)
        return Accrued(
            ordering=orders * self._mean_order_cost(visits) + amounts.ordering,
            orders=orders,
            stock=float(shares @ amounts.stock),
            backlog=float(shares @ amounts.backlog),
            short=float(shares @ amounts.short),
            demand=self.demand_rate,
            late=orders * late,
        )

    def error(self, rule: Rule, cost: float) -> float:
        """How far the ends of the tables can move `cost`, which is about that of `rule`."""
        _, backlog, short = self._tables
        highest = rule.highest
        hidden = self._negligible if self.top <= SHORT_TABLE else ROUNDING
        if self.size.high == self._size.top and not self._demand_before.top:
            hidden = 0.0
        unseen = Accrued(
            ordering=abs(self._cut_ordering(1000) - self._cut_ordering()),
            stock=hidden * max(highest, 0),
            backlog=hidden * min(backlog[0], 1.0) * self.top,
            short=hidden * self.demand_rate,
        )
        # A rule that costs no more keeps its mean stock below cost/c₁.
        room, reach = self._size.top - backlog[0], highest - min(rule.lowest, 0)
        is_within = reach <= room and 2 * cost <= self.holding_cost * room
        cut = Accrued(stock=backlog[-1], backlog=backlog[-1], short=short[-1])
        return float(self.total_cost(unseen) + (0.0 if is_within else self.total_cost(cut)))

    def _cut_ordering(self, scale: int = 1) -> float:
        """What the units that the table lacks cost to order, at the price for `scale` tables."""
        if self.order_cost.constant is not None or not (missing := self._between_reviews.missing):
            return 0.0
        size = scale * self._between_reviews.top
        return self.review_rate * missing * float(self.order_cost(d=size)) / size

    def _mean_order_cost(self, visits: Floats) -> float:
        """Φ from the chances (3.20) of the sizes that can occur."""
        if (cost := self.order_cost.constant) is not None:
            return cost
        last = visits[-len(self.moves) :]
        chances = convolve(last, self.moves)[len(last) :]
        return float(chances @ self.order_cost(d=len(visits) + np.arange(len(chances))))

    @cached_property
    def _negligible(self) -> float:
        """The chance of a tail that can be left out: the dearer a shortage, the smaller."""
        shortage = self.backorder_time_cost + self.backorder_cost * self.occasion_rate
        ratio = self.holding_cost / shortage if shortage else 1.0
        return min(max(1e-12 * ratio, 1e-35), 1e-16)

    @cached_property
    def _size(self) -> Tabled:
        size = in_whole_units(self.size, self.size_key, self._negligible)
        self.supply.check_rounding(self.size, self.size_key)
        return size

    @cached_property
    def _between_reviews(self) -> Tabled:
        if self.review_period == 1:
            return self._size
        return total(self._size, fixed(self.review_period), self._negligible)

    @cached_property
    def _lead_demand(self) -> Tabled:
        return total(self._size, self.lead_occasions, self._negligible)

    @cached_property
    def _demand_before(self) -> Tabled:
        """The demand from a review to any one of the occasions whose stock it settles."""
        if (reviews := self.review_period) == 1:
            return self._lead_demand
        occasions = convolve(self.lead_occasions.chances(), np.full(reviews, 1 / reviews))
        return total(self._size, listed(occasions), self._negligible)

    @cached_property
    def _lateness(self) -> tuple[Floats, Floats]:
        """P(D > y) and P(D + X > y) for y = −1, 0, 1, …, where X is not zero."""
        lead = self._lead_demand.chances
        return np.append(1.0, tails(lead)), np.append(1.0, tails(convolve(lead, self.moves)))

    @cached_property
    def _cost_table(self) -> Floats:
        """G at the positions 0 to `top`."""
        stock, backlog, short = self._tables
        amounts = Accrued(self._cut_ordering(), stock=stock, backlog=backlog, short=short)
        return np.asarray(self.total_cost(amounts))

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        """Stock, backlog and units short at the positions 0 to `top`.

        All are sums of positive terms, so that a small one keeps its digits.
        """
        size, before = self._size, self._demand_before.chances
        padded = np.concatenate([before, np.zeros(size.top)])
        counted = Tabled(padded, self._demand_before.mean)
        if self.counted_after:
            counted = Tabled(convolve(before, size.chances), counted.mean + size.mean)
        stock = np.zeros(len(counted.chances))
        stock[1:] = counted.chances[:-1].cumsum().cumsum()
        unserved = excesses(size.chances)
        short = convolve(before, unserved) + unserved[0] * tails(padded) + size.missing
        return stock, excesses(counted.chances) + counted.missing, self.occasion_rate * short


def weighted_sums(weights: Floats, values: Floats) -> Floats:
    """Σ weights[j] values[i − j] at each i for which all those values exist."""
    if len(weights) * (len(values) - len(weights) + 1) <= _DIRECT_TERMS:
        return np.convolve(values, weights, "valid")
    return convolve(weights, values)[len(weights) - 1 : len(values)]
