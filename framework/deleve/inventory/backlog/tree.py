"""Branch and bound on the span Q = S − s of the (s, S) rules whose orders all end at S.

A rule beats the cost r if its excess ν Φ(Q) + Σ m(j) (G(S − j) − r) is negative. A branch holds the
spans in (a, b] and, for a range of S, the sums over j < a. The other terms are at least their
weight times the least G that they can meet, which rules out most S, or the whole branch. A small
branch is priced as one table. Nothing here assumes that the costs are unimodal.

A service target is a sum of the same kind that must not be positive: the units short, or the
chance that the order is late, less what the target allows.
"""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.lib.stride_tricks import as_strided

from deleve.arrays import Bools, Floats
from deleve.inventory.backlog.position import Position, weighted_sums

# Rules whose costs differ by less than this share count as equally good.
TIE = 1e-11
MAX_BRANCHES = 50_000
_TABLE_CELLS = 12_000
# A sieve lets pass together the spans that differ by less than one part in so many.
_SIEVE_MESH = 100


@attrs.define
class Best:
    """The best rule so far, and the work done."""

    cost: float
    span: int = 0
    level: int = 0
    branches: int = 0
    is_exhaustive: bool = True


class _Branch(NamedTuple):
    """The rules with a span above `after` and up to `last`, for a range of S."""

    after: int
    last: int
    level: int
    """The lowest S."""
    sums: Floats
    """A column for each S, with a row for the cost and one for each service target."""

    @property
    def cells(self) -> int:
        """The number of rules."""
        return (self.last - self.after) * int(self.sums.shape[1])


def allowed(target: float) -> float:
    """The share that may miss a service target. Rounding must not fail a rule that meets it."""
    return (1 - target) * (1 + 1e-13)


class Tree:
    """The rules with a span of at most `longest` and S within `levels`."""

    def __init__(
        self,
        position: Position,
        min_fill_rate: float | None,
        best: Best,
        longest: int,
        levels: tuple[int, int],
    ) -> None:
        self.best = best
        levels = levels[0], min(levels[1], position.supply.ceiling)
        self.visits = position.visits(longest)
        # M(Q) and ν Φ(Q), for Q = 0, 1, 2, …
        self.steps, self.ordering = np.zeros((2, longest + 1))
        self.steps[1:] = self.visits.cumsum()
        self.ordering[1:] = position.move_rate * position.order_costs(self.visits)
        self.lowest = levels[0] - longest + 1
        nothing = np.zeros(levels[1] - levels[0] + 1)
        rows, starts = [position.cost_rates(self.lowest, levels[1])], [nothing]
        if min_fill_rate:
            short = position.amounts(self.lowest, levels[1]).short
            rows.append(short / position.demand_rate - allowed(min_fill_rate))
            starts.append(nothing)
        if position.min_cycle_service:
            rows.append(position.added_lateness(self.lowest, levels[1]))
            starts.append(position.lateness(*levels) - allowed(position.min_cycle_service))
        self.rates = np.array(rows)
        self.root = _Branch(0, longest, levels[0], np.array(starts))

    def try_longest(self) -> None:
        """Find the best S for the longest span only."""
        self._advance(self.root, self.root.last)

    def shortest_tie(self) -> int:
        """In a tree with one S, the least span that is as good as the longest."""
        sums = self.root.sums + (self.rates[:, ::-1] * self.visits).cumsum(axis=1)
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
        """The least of each rate at or below each position, and the least G at or above it."""
        above = np.minimum.accumulate(self.rates[0, ::-1])[::-1]
        return np.minimum.accumulate(self.rates, axis=1), above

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
        rates, (rows, levels) = self._rates_met(branch, branch.last), branch.sums.shape
        # As `sliding_window_view`, whose checks would take longer than a small table does.
        shape = rows, branch.last - branch.after, levels
        met = as_strided(rates, shape, (*rates.strides, rates.strides[1]), writeable=False)
        terms = met[:, ::-1] * self.visits[branch.after : branch.last, None]
        terms[:, 0] += branch.sums
        self._offer(branch.after + 1, branch.level, terms.cumsum(axis=1))

    def _offer(self, span: int, level: int, sums: Floats) -> None:
        """Keep the best of a table of rules, by span from `span` and by S from `level`."""
        totals = sums[0] if len(sums) == 1 else np.where(sums[1:].max(axis=0) <= 0, sums[0], np.inf)
        spans = slice(span, span + len(totals))
        costs = (totals.min(axis=1) + self.ordering[spans]) / self.steps[spans]
        self._keep(span, level, costs, totals)

    def _keep(self, span: int, level: int, costs: Floats, totals: Floats) -> None:
        """`costs` has the least cost for each span, and `totals` tells at which S."""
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
        rates = slope + np.maximum(below[0, nearest], above[furthest])
        least = sums[0] + np.minimum(rates * first, rates * final)
        hopeful: Bools = least < -(excess - slope * added).min()
        for so_far, missed in zip(sums[1:], below[1:, nearest], strict=True):
            hopeful &= so_far + np.minimum(missed * first, missed * final) <= 0
        return hopeful


class Sieve(Tree):
    """Finds every span with a rule that beats `best`, if missing each target has its price."""

    def promising(self, prices: Floats) -> Bools:
        """Whether there may be such a rule, for the spans 0, 1, 2, …"""
        weights = np.append(1.0, prices)[None, :]
        self.rates = weights @ self.rates
        self.root = self.root._replace(sums=weights @ self.root.sums)
        self._found = np.zeros(self.root.last + 1, bool)
        self.explore()
        return self._found | (self.best.branches > MAX_BRANCHES)

    def _keep(self, span: int, level: int, costs: Floats, totals: Floats) -> None:
        self._found[span : span + len(costs)] |= costs < self.best.cost * (1 - TIE)

    def _pruned(self, branch: _Branch) -> _Branch:
        spans = slice(branch.after + 1, branch.last + 1)
        if not self._found[spans].all():
            branch = super()._pruned(branch)
            if not branch.cells or (branch.last - branch.after) * _SIEVE_MESH > branch.last:
                return branch
            self._found[spans] = True
        return branch._replace(last=branch.after)
