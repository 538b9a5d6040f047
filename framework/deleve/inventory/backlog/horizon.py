"""The total cost of an item in periods over a horizon, and the best rule for each review.

The engine's steps are the same in every period, but a review near the end is charged only for the
periods that are left. So the backward induction is done here, with a convolution for each review.
A forward pass that knows only the rules prices them.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError
from deleve.feedback import report_progress
from deleve.inventory.backlog.discounting import Discounting
from deleve.inventory.backlog.position import Position
from deleve.inventory.backlog.reach import valley
from deleve.inventory.order_model import measures_of
from deleve.inventory.rules.rule import Rule
from deleve.inventory.search.methods import unproved
from deleve.inventory.search.order_cost import economic_quantity, fixed_part, unit_price
from deleve.inventory.system import Accrued
from deleve.limits import check_size
from deleve.probability.lattice import convolve
from deleve.results import Solution
from deleve.spec import Function

_ROUNDING, _TIE, _NEGLIGIBLE = 1e-10, 1e-12, 1e-18
# The positions that demand can reach are all kept, while they times the reviews are below this.
_MOST_CELLS = 2e7
# An order cost that is no line takes a pass for each size, so the first window is no wider.
_WIDEST_FOR_A_FORMULA = 1500
_MOST_WIDENINGS = 5


@attrs.frozen(eq=False, slots=False)
class Horizon:
    """`periods` periods from no stock, and then the `final_cost` of the position in steps."""

    position: Position
    periods: int
    rate: float
    final_cost: Function | None

    @property
    def reviews(self) -> range:
        """The periods with a review, counted from 0."""
        return range(0, self.periods, self.position.review_period)

    def price(self, rules: Sequence[Rule]) -> Solution:
        """The total cost with a rule for each review."""
        position, total = self.position, self._discounting.within(self.periods).opening
        low, chances = 0, np.ones(1)
        for period, rule in zip(self.reviews, rules, strict=True):
            quantities = rule.quantities(low, low + len(chances) - 1)
            sizes, placed = quantities[quantities > 0], chances[quantities > 0]
            accrued = Accrued(placed @ position.order_cost(d=sizes), placed.sum())
            targets = np.arange(len(chances)) + quantities
            low, chances = _trimmed(low, np.bincount(targets, chances).astype(float))
            amounts = self._left(period).amounts(low, low + len(chances) - 1)
            settled = Accrued(*(np.sum(chances * amount) for amount in amounts))
            total = total.plus(accrued.plus(settled).times(math.exp(-self.rate * period)))
            demands = self._demands(period)
            low, chances = _trimmed(low - len(demands) + 1, convolve(chances, demands[::-1]))
        costs = position.costs(total)
        if self.final_cost is not None:
            final = self._final(low, low + len(chances) - 1)
            costs["final"] = math.exp(-self.rate * self.periods) * float(chances @ final)
        cost, error = sum(costs.values()), _ROUNDING * sum(map(abs, costs.values()))
        measures = measures_of(total.in_measure(position.supply.unit).measures)
        bounds = cost - error, cost + error
        return Solution(total_cost=cost, bounds=bounds, costs=costs, measures=measures)

    def optimise(self, tolerance: float) -> tuple[list[Rule], Solution]:
        """The best rules and their cost, in ever wider windows until one is wide enough."""
        low, high, is_sure = self._first_window()
        last, ceiling = math.inf, self.position.supply.ceiling
        for _ in range(_MOST_WIDENINGS + 1):
            rules, least = self._best_within(low, high)
            priced = self.price(rules)
            cost, (lower, upper) = priced.objective.cost, priced.bounds
            lower = min(least, cost) - (cost - lower)
            converged = upper - lower <= tolerance * sum(map(abs, priced.costs.values()))
            found = attrs.evolve(priced, bounds=(lower, upper), converged=converged)
            if is_sure:
                return rules, found
            if converged and cost >= last - (upper - lower):
                return rules, unproved(found, range(low, high + 1), self.position.supply)
            last, low, high = cost, max(2 * low, self._lowest), min(2 * high, ceiling)
        raise DeleveError(
            "the total cost keeps falling as more stock is allowed, so no rule is the cheapest. "
            "See that objective.final_cost gives no more for a unit than its price in order_cost."
        )

    @cached_property
    def _discounting(self) -> Discounting:
        return Discounting.by_period(self.position, self.rate)

    def _left(self, period: int) -> Discounting:
        return self._discounting.within(self.periods - period)

    def _demands(self, period: int) -> Floats:
        """The chances of the demand from this review to the next, or to the end."""
        if (left := self.periods - period) >= self.position.review_period:
            return self.position.sizes
        return attrs.evolve(self.position, review_period=left).sizes

    def _final(self, low: int, high: int) -> Floats:
        if self.final_cost is None:
            return np.zeros(high + 1 - low)
        return self.final_cost(position=np.arange(low, high + 1))

    @property
    def _lowest(self) -> int:
        """Below all that the demand can reach, with room for a pattern of lots."""
        supply = self.position.supply
        return -len(self.reviews) * len(self.position.sizes) - supply.least - 2 * supply.multiple

    def _first_window(self) -> tuple[int, int, bool]:
        """The lowest and the highest position, and whether no other can matter."""
        position, supply = self.position, self.position.supply
        span = economic_quantity(position.order_cost, position.demand_rate, position.holding_cost)
        usual = 4 * max(span, supply.least) + len(position.sizes)
        turn, fixed = max(valley(position)[1], position.top), fixed_part(position.order_cost)
        widest = _WIDEST_FOR_A_FORMULA if fixed is None else _MOST_CELLS / len(self.reviews)
        low, high = max(self._lowest, -max(usual, int(widest))), -self._lowest
        if fixed is not None:
            # The last review that settles anything saves the least by holding less.
            stages = (self._left(period) for period in self.reviews[::-1])
            last = next((stage for stage in stages if stage.weights.any()), None)
            high = min(high, last.highest_useful(turn, fixed)) if last else high
        is_high = (
            fixed is not None and self.final_cost is None and high <= max(usual + turn, widest)
        )
        high = min(high, max(usual + turn, int(widest)), supply.ceiling)
        return low, high, low == self._lowest and (is_high or high == supply.ceiling)

    def _best_within(self, low: int, high: int) -> tuple[list[Rule], float]:
        """The best rule for each review, and the least total cost."""
        check_size(states=high + 1 - low)
        position, rules = self.position, list[Rule]()
        values, later = self._final(low, high), self.periods
        for period in reversed(self.reviews):
            report_progress("Iterating", len(rules), len(self.reviews))
            demands = self._demands(period)
            extended = _extended(values, len(demands) - 1, position.supply.multiple)
            ahead = convolve(extended, demands)[len(demands) - 1 : len(extended)]
            waiting = position.total_cost(self._left(period).amounts(low, high))
            waiting = waiting + math.exp(-self.rate * (later - period)) * ahead
            (values, quantities), later = self._best_orders(waiting), period
            rules.append(_rule_of(quantities, low, position))
        opening = position.total_cost(self._discounting.within(self.periods).opening)
        return rules[::-1], float(values[-low] + opening)

    def _best_orders(self, waiting: Floats) -> tuple[Floats, Ints]:
        """The value of each position and its order, from the value of waiting at each."""
        values, quantities = waiting.copy(), np.zeros(len(waiting), int)
        for sizes in self._candidates(waiting):
            starts = np.flatnonzero(np.arange(len(waiting)) + sizes < len(waiting))
            sizes = np.broadcast_to(sizes, waiting.shape)[starts]
            ordering = self.position.order_cost(d=sizes) + waiting[starts + sizes]
            is_better = ordering < values[starts] - _TIE * np.abs(ordering)
            values[starts[is_better]] = ordering[is_better]
            quantities[starts[is_better]] = sizes[is_better]
        return values, quantities

    def _candidates(self, waiting: Floats) -> Iterator[Ints | int]:
        """Sizes of order, one for all positions or one for each, among which is the best."""
        supply, order_cost, count = self.position.supply, self.position.order_cost, len(waiting)
        if fixed_part(order_cost) is None:
            yield from range(supply.least, count, supply.multiple)
            return
        # With a price for each unit, the best target is the least of the higher ones in its column.
        priced = waiting + unit_price(order_cost) * np.arange(count)
        beyond = np.full(supply.least + -(count + supply.least) % supply.multiple, np.inf)
        rows = np.append(priced, beyond).reshape(-1, supply.multiple)[::-1]
        is_least = rows <= np.minimum.accumulate(rows)
        places = np.where(is_least, np.arange(rows.size).reshape(rows.shape)[::-1], rows.size)
        targets = np.minimum.accumulate(places)[::-1].ravel()
        yield targets[supply.least :][:count] - np.arange(count)


def _extended(values: Floats, count: int, multiple: int) -> Floats:
    """With `count` more values in front, which go on as the lowest two multiples do."""
    lots, remainders = np.divmod(np.arange(-count, 0), multiple)
    slopes = values[remainders + multiple] - values[remainders]
    return np.append(values[remainders] + lots * slopes, values)


def _rule_of(quantities: Ints, low: int, position: Position) -> Rule:
    """The rule with these orders from the position `low` up, in few rows."""
    multiple = position.supply.multiple
    repeats = (quantities[:-multiple] - multiple == quantities[multiple:]) & (
        quantities[multiple:] > 0
    )
    first = int(np.argmin(np.append(repeats, False)))
    places = first + np.flatnonzero(quantities[first:])
    orders = dict(zip((low + places).tolist(), quantities[places].tolist(), strict=True))
    return Rule({low + first: 0} | orders if orders else {0: 0}, True, position.supply)


def _trimmed(low: int, chances: Floats) -> tuple[int, Floats]:
    """The lowest position and the chances, without negligible ends."""
    kept = np.flatnonzero(chances > _NEGLIGIBLE)
    return low + int(kept[0]), chances[kept[0] : kept[-1] + 1]
