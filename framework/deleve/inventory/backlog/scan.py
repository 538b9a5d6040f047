"""The best (s, S) rule whose orders come in lots: span by span, with all reorder points at once.

The cost of such a rule is a weighted mean of the costs of its walks, each taken as a rule of its
own that orders freely. So with an order cost K + c d, only a span with a walk that beats the best
rule needs a look. A service target enters that test with a price for missing it.
"""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.feedback import report_progress
from deleve.inventory.backlog.lots import Cycles, Lots
from deleve.inventory.backlog.position import Position
from deleve.inventory.backlog.reach import cheap_positions, longest_span
from deleve.inventory.backlog.tree import TIE, Best, Sieve, allowed
from deleve.inventory.search.order_cost import fixed_part

_SAMPLES = 6
# The work of a span is about the length of its tables, plus the first number. One search may do the
# last, which takes some seconds.
_OVERHEAD, _STEPS_TO_SETTLE, MOST_WORK = 3000, 30, 5e7


class Scan:
    """Improves `best`, and prices no span twice."""

    def __init__(self, position: Position, min_fill_rate: float | None, best: Best) -> None:
        self.position, self.min_fill_rate, self.best = position, min_fill_rate, best
        self._lots, self._priced = Lots(position), set[int]()
        self._cheap = cheap_positions(position, best.cost)

    def zoom(self, shortest: int, longest: int) -> None:
        """Try a few spans in this range, and then ever closer ones around the best."""
        low, high = max(shortest, self._lots.shortest_span), longest
        while low <= high:
            gap = math.ceil((high - low) / _SAMPLES)
            self._try([*range(low, high, max(gap, 1)), high])
            if gap <= 1:
                break
            low, high = max(low, self.best.span - gap + 1), min(high, self.best.span + gap - 1)

    def explore(self, longest: int) -> None:
        """Try every span up to `longest` that can pay, or a grid of them if they are too many."""
        if not len(spans := self._promising(longest)):
            return
        if (gap := math.ceil(len(spans) * self._work(int(np.median(spans))) / MOST_WORK)) > 1:
            self.zoom(int(spans[0]), int(spans[-1]))
            spans = self._promising(longest)
            gap = math.ceil(len(spans) * self._work(self.best.span or longest) / MOST_WORK)
        self._try(spans[:: max(gap, 1)].tolist())
        if gap > 1:
            self.best.is_exhaustive = False
            self.zoom(self.best.span - gap, self.best.span + gap)

    def _promising(self, longest: int) -> Ints:
        position, supply = self.position, self.position.supply
        longest = min(longest, longest_span(position, self.best.cost, self.min_fill_rate).span)
        spans = np.arange(shortest := self._lots.shortest_span, max(longest, shortest) + 1)
        if self.best.span and fixed_part(position.order_cost) is not None:
            tallest = np.maximum(spans + supply.multiple - 1, supply.least)
            best, reach = attrs.evolve(self.best, branches=0), int(tallest[-1])
            sieve = Sieve(position, self.min_fill_rate, best, reach, (0, position.top + reach))
            found = sieve.promising(self._prices_of_missing()).cumsum()
            spans = spans[found[tallest] > found[spans - 1]]
        return spans[~np.isin(spans, list(self._priced))]

    def _prices_of_missing(self) -> Floats:
        """What the best rule would save with s one lower, for each unit by which it then misses."""
        point, span = self.best.level - self.best.span, self.best.span
        cycles = Cycles(self._lots, span, point - Cycles(self._lots, span, 0, 0).grain, point)
        costs, *misses = self._priced_rules(cycles)
        prices = np.zeros(len(misses))
        if costs[0] < costs[-1] and (missed := [n for n, x in enumerate(misses) if x[0] > 0]):
            miss = misses[missed[0]]
            prices[missed[0]] = (costs[-1] - costs[0]) / max(miss[0] - miss[-1], 1e-12)
        return prices

    def _points(self, span: int) -> Cycles:
        """The rules of this span that meet a cheap position and keep within the capacity."""
        position, (low, high) = self.position, self._cheap
        supply, tallest = position.supply, Cycles(self._lots, span, 0, 0).tallest
        # Below 0 and above the top, a cycle only gains by moving inwards.
        last = min(high - 1, position.top + supply.least, supply.ceiling - tallest)
        first = min(max(low, -supply.least) - tallest, last)
        return Cycles(self._lots, span, first, last)

    def _work(self, span: int) -> float:
        cycles = self._points(span)
        settling = cycles.tallest * (1 if cycles.is_small else _STEPS_TO_SETTLE)
        lengths = settling + cycles.last - cycles.first + self.position.overshoot
        return _OVERHEAD * (1 if cycles.is_small else _STEPS_TO_SETTLE / 3) + lengths

    def _try(self, spans: Iterable[int]) -> None:
        for span in spans:
            if span not in self._priced:
                self._priced.add(span)
                report_progress("Trying rules", len(self._priced))
                self._offer(self._points(span))

    def _offer(self, cycles: Cycles) -> None:
        # One ergodic set serves only the points with the remainder of 0. The others repeat those.
        stride = 1 if cycles.is_small else cycles.grain
        cycles = attrs.evolve(cycles, first=cycles.first - cycles.first % stride)
        costs, *misses = self._priced_rules(cycles)[:, ::stride]
        for miss in misses:
            costs[miss > 0] = np.inf
        if costs[place := int(costs.argmin())] < self.best.cost * (1 - TIE / 10):
            best = self.best
            best.cost, best.span = float(costs[place]), cycles.span
            best.level = cycles.first + place * stride + cycles.span
            self._cheap = cheap_positions(self.position, best.cost)

    def _priced_rules(self, cycles: Cycles) -> Floats:
        """A row of costs, and one for each target with how far it is missed, as `Tree` has it."""
        position = self.position

        def amounts_at(low: int, high: int) -> list[Floats]:
            rates = position.cost_rates(low, high)
            return [rates, position.amounts(low, high).short] if self.min_fill_rate else [rates]

        orders, ordering, late, (rates, *short) = cycles.averages(amounts_at)
        rows = [rates + ordering]
        if self.min_fill_rate:
            rows.append(short[0] / position.demand_rate - allowed(self.min_fill_rate))
        if position.min_cycle_service:
            rows.append((late - orders * allowed(position.min_cycle_service)) / position.move_rate)
        return np.array(rows)
