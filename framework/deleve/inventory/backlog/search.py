"""The best (s, S) rule: how far to search, by which means, and what can then be claimed."""

import math

import numpy as np

from deleve.errors import DeleveError
from deleve.inventory.backlog.position import Position
from deleve.inventory.backlog.reach import cheap_positions, longest_span, valley
from deleve.inventory.backlog.scan import Scan
from deleve.inventory.backlog.tree import MAX_BRANCHES, TIE, Best, Tree
from deleve.inventory.rules.rule import MAX_SPAN
from deleve.inventory.search.order_cost import (
    SpanLimit,
    bulk_price,
    economic_quantity,
    fixed_part,
    unit_price,
)
from deleve.inventory.system import Optimum

_GROWTH = 16
_PATIENCE = 20_000


def cheapest_rule(position: Position, min_fill_rate: float | None) -> Optimum:
    """The best (s, S) rule that reaches the service targets."""
    span = economic_quantity(position.order_cost, position.demand_rate, position.holding_cost)
    search = _RuleSearch(position, min_fill_rate)
    limit = search.among_lots(span) if position.supply.has_lots else search.among_levels(span)
    return search.optimum(limit)


class _RuleSearch:
    def __init__(self, position: Position, min_fill_rate: float | None) -> None:
        self.position, self.min_fill_rate = position, min_fill_rate
        self.has_target = bool(min_fill_rate or position.min_cycle_service)
        self.best = Best(self._cost_of_never_ordering() * (1 + TIE))
        self._limits: dict[float, SpanLimit] = {}

    def among_levels(self, span: int) -> SpanLimit:
        """Find the best rule where every order ends at S. `span` is a first guess."""
        position, best = self.position, self.best
        # Below 0 and above the top, a cycle only gains by moving inwards.
        self._tree(span, (0, position.top + span)).try_longest()
        if position.order_cost.constant is not None and not self.has_target:
            return self._among_cheap_positions(span)
        searched = 0
        while (searched := self._next_reach(searched, span)) > 0:
            self._tree(searched, (0, position.top + searched)).explore()
        best.span = self._tree(best.span, (best.level, best.level)).shortest_tie()
        return self._limit()

    def _among_cheap_positions(self, span: int) -> SpanLimit:
        """With a fixed order cost, s + 1 and S are cheap. Each better rule makes those fewer."""
        position, best, searched = self.position, self.best, 0
        low, high = cheap_positions(position, best.cost)
        while searched <= min(high - low, MAX_SPAN - 1):
            searched = min(high - low + 1, _GROWTH * max(searched, span, position.top), MAX_SPAN)
            self._tree(searched, (max(low, 0), min(high, position.top + searched))).explore()
            if searched <= high - low:
                low, high = cheap_positions(position, best.cost)
        self._require_rule()
        if high - low >= searched:
            return self._limit()
        best.span = self._natural_span()
        return SpanLimit(0, math.inf)

    def among_lots(self, span: int) -> SpanLimit:
        """The same where a least order or a multiple takes orders past S."""
        scan, searched = Scan(self.position, self.min_fill_rate, self.best), 0
        span = max(span, self.position.supply.least)
        scan.zoom(1, 2 * span)
        while (searched := self._next_reach(searched, span)) > 0:
            scan.explore(searched)
        return self._limit()

    def optimum(self, limit: SpanLimit) -> Optimum:
        """The best rule with its claims, if no span beyond `limit` was searched."""
        position, best = self.position, self.best
        lower = min(best.cost * (1 - TIE), limit.beyond)
        if best.branches > MAX_BRANCHES:
            lower = float(position.cost_rates(0, position.top).min())
        return Optimum(
            reorder_point=best.level - best.span,
            span=best.span,
            lower=lower,
            steps=best.branches,
            is_proved=limit.is_proved,
            is_best_of_all=best.is_exhaustive and self._is_best_of_all(),
            is_exhaustive=best.is_exhaustive,
        )

    def _tree(self, longest: int, levels: tuple[int, int]) -> Tree:
        return Tree(self.position, self.min_fill_rate, self.best, longest, levels)

    def _limit(self) -> SpanLimit:
        """How long a span can be and yet beat the best rule so far."""
        if (cost := self.best.cost) not in self._limits:
            self._limits[cost] = longest_span(self.position, cost, self.min_fill_rate)
        return self._limits[cost]

    def _next_reach(self, searched: int, span: int) -> int:
        """The longest span to search next, or 0. Each better rule brings the limit down."""
        position, limit = self.position, self._limit().span
        if limit <= searched:
            self._require_rule()
            return 0
        if searched > _PATIENCE + _GROWTH * position.top:
            self._require_rule(f" with orders of up to {position.supply.amount(searched):,} units")
        return min(limit, _GROWTH * max(searched, span, position.overshoot))

    def _cost_of_never_ordering(self) -> float:
        """What ever larger and later orders cost in the limit."""
        position = self.position
        if position.backorder_time_cost or self.has_target:
            return math.inf
        return position.demand_rate * (position.backorder_cost + bulk_price(position.order_cost))

    def _require_rule(self, which: str = "") -> None:
        """Refuse an item for which no rule has been found. `which` says of what kind."""
        if self.best.span:
            return
        if not self.has_target:
            raise DeleveError(
                "parameters.backorder_time_cost is 0, so putting off every order for ever costs "
                f"only {self._cost_of_never_ordering():.6g} per unit of time, and no rule{which} "
                "is cheaper. Do not stock this item, or give a backorder_time_cost or a "
                "min_fill_rate."
            )
        supply, cycle_service = self.position.supply, self.position.min_cycle_service
        given = {"min_fill_rate": self.min_fill_rate, "min_cycle_service": cycle_service}
        targets = " and ".join(f"parameters.{key} = {x:g}" for key, x in given.items() if x)
        if supply.capacity is None:
            raise DeleveError(
                f"no rule{which} reaches {targets}: the demand has too heavy a tail. "
                "Lower the target, or give a demand with a lighter tail."
            )
        raise DeleveError(
            f"no rule reaches {targets} within parameters.capacity = "
            f"{supply.amount(supply.capacity)}. Lower the target, or raise the capacity."
        )

    def _natural_span(self) -> int:
        """Of rules that tie, the one that waits just while G is below the cost: never dearer."""
        best, below = self.best, self.position.overshoot + 1
        rates = self.position.cost_rates(best.level - best.span + 1 - below, best.level)
        if needless := int(np.argmax(rates[below:] <= best.cost)):
            return best.span - needless
        return best.span + int(np.cumprod(rates[below - 1 :: -1] < best.cost).sum())

    def _is_best_of_all(self) -> bool:
        """Whether it is known that no strategy of another form is cheaper."""
        position, supply = self.position, self.position.supply
        if self.has_target:
            return False
        if not position.overshoot:
            return True  # The position passes every level, so any strategy has one reorder point.
        if (fixed := fixed_part(position.order_cost)) is None:
            return False
        if supply.has_lots:
            # Free orders keep the position at the best one of those a whole multiple apart.
            first, last = valley(position)
            return not fixed and supply.least == supply.multiple and last <= first
        if not position.backorder_cost:
            return True  # G is convex.
        # It pays to wait just at the cheap positions if those lie together. Then so would one
        # who could also sell stock at the cost of an order, and no strategy does better than that.
        price = unit_price(position.order_cost)
        rates = position.cost_rates(0, min(position.top, supply.ceiling))
        cheap = np.flatnonzero(rates + price * position.demand_rate < self.best.cost * (1 - TIE))
        return not len(cheap) or bool(cheap[-1] - cheap[0] < len(cheap))
