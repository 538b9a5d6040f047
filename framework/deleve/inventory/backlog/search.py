"""The best (s, S) rule, by branch and bound on the span Q = S − s.

A rule beats the cost r if its excess ν Φ(Q) + Σ m(j) (G(S − j) − r) is negative. A branch holds the
spans in (a, b] and, for a range of S, the sums over j < a. The other terms are at least their
weight times the least G that they can meet, which rules out most S, or the whole branch. A small
branch is priced as one table. Nothing here assumes that the costs are unimodal.

The units short are summed in the same way, where a fill rate has to be reached.
"""

import math
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from deleve.arrays import Bools, Floats
from deleve.errors import DeleveError
from deleve.inventory.backlog.position import Position, weighted_sums
from deleve.inventory.backlog.reach import cheap_positions, longest_span
from deleve.inventory.ordering import SpanLimit, bulk_price, economic_quantity
from deleve.inventory.rules import MAX_SPAN
from deleve.inventory.system import Optimum

# Rules whose costs differ by less than this share count as equally good.
TIE = 1e-11
MAX_BRANCHES = 50_000
_TABLE_CELLS = 12_000
_GROWTH = 16
_PATIENCE = 20_000


@attrs.define
class _Best:
    """The best rule so far, and the work done."""

    cost: float
    span: int = 0
    level: int = 0
    branches: int = 0


class _Branch(NamedTuple):
    """The rules with a span above `after` and up to `last`, for a range of S."""

    after: int
    last: int
    level: int
    """The lowest S."""
    sums: Floats
    """A column for each S, with a row for the cost and perhaps one for the units short."""

    @property
    def cells(self) -> int:
        """The number of rules."""
        return (self.last - self.after) * int(self.sums.shape[1])


def cheapest_rule(position: Position, min_fill_rate: float | None) -> Optimum:
    """The best (s, S) rule that reaches the fill rate."""
    span = economic_quantity(position.order_cost, position.demand_rate, position.holding_cost)
    ceiling = _cost_of_never_ordering(position, min_fill_rate)
    best = _Best(ceiling * (1 + TIE))
    # Below 0 and above the top, a cycle only gains by moving inwards.
    levels = (0, position.top + span)
    _Tree(position, min_fill_rate, best, span, levels).try_longest()
    if position.order_cost.constant is not None and not min_fill_rate:
        low, high = cheap_positions(position, best.cost)
        if high - low < min(_GROWTH * max(span, position.top), MAX_SPAN):
            tree = _Tree(position, None, best, high - low + 1, (max(low, 0), high))
            tree.explore()
            _require_rule(best, ceiling, "")
            best.span = _natural_span(position, best)
            return _optimum(position, best, SpanLimit(0, math.inf))
    return _widening_search(position, min_fill_rate, best, span, ceiling)


def _widening_search(
    position: Position, min_fill_rate: float | None, best: _Best, span: int, ceiling: float
) -> Optimum:
    """Search ever longer spans, since each better rule brings the limit down."""
    searched = 0
    while (limit := longest_span(position, best.cost, min_fill_rate)).span > searched:
        if searched > _PATIENCE + _GROWTH * position.top:
            _require_rule(best, ceiling, f" with orders of up to {searched:,} units")
        searched = min(limit.span, _GROWTH * max(searched, span, position.overshoot))
        _Tree(position, min_fill_rate, best, searched, (0, position.top + searched)).explore()
    _require_rule(best, ceiling, "")
    best.span = _Tree(position, min_fill_rate, best, best.span, (best.level,) * 2).shortest_tie()
    return _optimum(position, best, limit)


def _cost_of_never_ordering(position: Position, min_fill_rate: float | None) -> float:
    """What ever larger and later orders cost in the limit."""
    if position.backorder_time_cost or min_fill_rate:
        return math.inf
    return position.demand_rate * (position.backorder_cost + bulk_price(position.order_cost))


def _require_rule(best: _Best, ceiling: float, which: str) -> None:
    if not best.span:
        raise DeleveError(
            f"parameters.backorder_time_cost is 0, so putting off every order for ever costs only "
            f"{ceiling:.6g} per unit of time, and no rule{which} is cheaper. Do not stock this "
            "item, or give a backorder_time_cost or a min_fill_rate."
        )


def _natural_span(position: Position, best: _Best) -> int:
    """Of rules that tie, the one that waits just while G is below the cost. It is never dearer."""
    below = position.overshoot + 1
    rates = position.cost_rates(best.level - best.span + 1 - below, best.level)
    if needless := int(np.argmax(rates[below:] <= best.cost)):
        return best.span - needless
    return best.span + int(np.cumprod(rates[below - 1 :: -1] < best.cost).sum())


def _optimum(position: Position, best: _Best, limit: SpanLimit) -> Optimum:
    lower = min(best.cost * (1 - TIE), limit.beyond)
    if best.branches > MAX_BRANCHES:
        lower = float(position.cost_rates(0, position.top).min())
    reorder_point = best.level - best.span
    return Optimum(reorder_point, best.span, lower, best.branches, limit.is_proved)


class _Tree:
    """The rules with a span of at most `longest` and S within `levels`."""

    def __init__(
        self,
        position: Position,
        min_fill_rate: float | None,
        best: _Best,
        longest: int,
        levels: tuple[int, int],
    ) -> None:
        self.best = best
        self.visits = position.visits(longest)
        self.steps = np.append(0.0, self.visits.cumsum())
        self.ordering = np.append(0.0, position.move_rate * position.order_costs(self.visits))
        self.lowest = levels[0] - longest + 1
        amounts = position.amounts(self.lowest, levels[1])
        rows = [position.total_cost(amounts)]
        if min_fill_rate:
            rows.append(amounts.short / position.demand_rate - (1 - min_fill_rate) * (1 + 1e-13))
        self.rates = np.array(rows)
        self.root = _Branch(0, longest, levels[0], np.zeros((len(rows), levels[1] - levels[0] + 1)))

    def try_longest(self) -> None:
        """Find the best S for the longest span only."""
        self._advance(self.root, self.root.last)

    def shortest_tie(self) -> int:
        """In a tree with one S, the least span that is as good as the longest."""
        sums = (self.rates[:, ::-1] * self.visits).cumsum(axis=1)
        costs = (sums[0] + self.ordering[1:]) / self.steps[1:]
        ties = (costs <= costs[-1] * (1 + TIE / 10)) & (sums[1:] <= 0).all(axis=0)
        return int(ties.argmax()) + 1 if ties.any() else len(costs)

    def explore(self) -> None:
        """Find the best rule of all."""
        waiting = [self.root]
        while waiting and self.best.branches <= MAX_BRANCHES:
            self.best.branches += 1
            branch = waiting.pop()
            if branch.cells > _TABLE_CELLS / 4:
                branch = self._pruned(branch)
            if not branch.cells:
                continue
            if branch.last - branch.after == 1 or branch.cells <= _TABLE_CELLS:
                self._tabulate(branch)
                continue
            middle = (branch.after + branch.last) // 2
            halves = [branch._replace(last=middle), self._advance(branch, middle)]
            # The half nearer to the best rule goes first.
            waiting += halves if self.best.span >= middle else halves[::-1]

    @cached_property
    def _least(self) -> tuple[Floats, Floats]:
        """The least G at or below each position, and at or above it."""
        rates = self.rates[0]
        return np.minimum.accumulate(rates), np.minimum.accumulate(rates[::-1])[::-1]

    def _rates_met(self, branch: _Branch, last: int) -> Floats:
        """The rates at S − j, for every S of the branch and j from `after` to `last` − 1."""
        start = branch.level - self.lowest
        return self.rates[:, start - last + 1 : start + branch.sums.shape[1] - branch.after]

    def _advance(self, branch: _Branch, span: int) -> _Branch:
        """The part of the branch beyond `span`."""
        weights = self.visits[branch.after : span]
        sums = branch.sums + [weighted_sums(weights, row) for row in self._rates_met(branch, span)]
        self._offer(span, branch.level, sums[:, None, :])
        return _Branch(span, branch.last, branch.level, sums)

    def _tabulate(self, branch: _Branch) -> None:
        met = sliding_window_view(self._rates_met(branch, branch.last), branch.sums.shape[1], 1)
        terms = met[:, ::-1] * self.visits[branch.after : branch.last, None]
        terms[:, 0] += branch.sums
        self._offer(branch.after + 1, branch.level, terms.cumsum(axis=1))

    def _offer(self, span: int, level: int, sums: Floats) -> None:
        """Keep the best of a table of rules, by span from `span` and by S from `level`."""
        totals = sums[0] if len(sums) == 1 else np.where(sums[1] <= 0, sums[0], np.inf)
        spans = slice(span, span + len(totals))
        costs = (totals.min(axis=1) + self.ordering[spans]) / self.steps[spans]
        row = int(costs.argmin())
        if costs[row] < self.best.cost:
            self.best.cost, self.best.span = float(costs[row]), span + row
            self.best.level = level + int(totals[row].argmin())

    def _pruned(self, branch: _Branch) -> _Branch:
        """The branch, less the values of S at either end that cannot beat the best rule."""
        hopeful = np.flatnonzero(self._hopeful(branch))
        first, end = (int(hopeful[0]), int(hopeful[-1]) + 1) if len(hopeful) else (0, 0)
        return branch._replace(level=branch.level + first, sums=branch.sums[:, first:end])

    def _hopeful(self, branch: _Branch) -> Bools:
        after, last, level, sums = branch
        spans = slice(after + 1, last + 1)
        added = self.steps[spans] - self.steps[after]
        first, final = float(added[0]), float(added[-1])
        excess = self.ordering[spans] - self.best.cost * (1 - TIE) * self.steps[spans]
        # Under a line through the excess without G, the least total lies at one of the two ends.
        rise = final - first
        slope = float(excess[-1] - excess[0]) / rise if rise > 1e-9 else 0.0
        start, count = level - self.lowest, sums.shape[1]
        nearest = slice(start - after, start - after + count)
        furthest = slice(start - last + 1, start - last + 1 + count)
        below, above = self._least
        rates = slope + np.maximum(below[nearest], above[furthest])
        least = sums[0] + np.minimum(rates * first, rates * final)
        hopeful: Bools = least < -(excess - slope * added).min()
        if len(sums) > 1:
            short = self.rates[1, nearest]
            hopeful &= sums[1] + np.minimum(short * first, short * final) <= 0
        return hopeful
