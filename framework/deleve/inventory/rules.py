"""Ordering rules, and how a spec writes them."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.spec import parameter, structure

MAX_SPAN = 2_000_000
_MAX_LEVEL = 10**12
_SHOWN_PROBLEMS = 10
_SPELT_OUT = 50


@attrs.frozen
class Rule:
    """How much to order at each level of stock. At a level that is not listed, nothing.

    Below the lowest listed level, a rule that `tops_up` orders up to the same level as there, and
    any other orders the same quantity. So one row is an (s, S) or a (Q, s) rule.
    """

    orders: Mapping[int, int]
    tops_up: bool
    lowest: int = attrs.field(init=False)

    @lowest.default
    def _lowest(self) -> int:
        return min(self.orders)

    @property
    def highest(self) -> int:
        """The highest level that an order leads to."""
        return max(level + quantity for level, quantity in self.orders.items())

    @property
    def ever_orders(self) -> bool:
        """False for the rule that holds no stock."""
        return any(self.orders.values())

    @property
    def simple(self) -> tuple[int, int] | None:
        """The reorder point and the span, S − s or Q, if this is a simple rule."""
        if not self.ever_orders:
            return 0, 0
        point = max(level for level, quantity in self.orders.items() if quantity)
        span = self.orders[point]
        alike = Rule({point: span}, self.tops_up)
        if any(self.quantity(y) != alike.quantity(y) for y in range(self.lowest, point)):
            return None
        return (point, span) if self.tops_up or span >= point else None

    def shortened(self) -> "Rule":
        """The same rule, without most of the lowest rows if the rows above imply them."""
        last = self.lowest
        while 0 < self.quantity(last + 1) == self.orders[last] - self.tops_up:
            last += 1
        kept = {y: quantity for y, quantity in self.orders.items() if y > last - _SPELT_OUT}
        return Rule(kept, self.tops_up)

    def quantity(self, level: int) -> int:
        """The size of the order at this level."""
        if level >= self.lowest:
            return self.orders.get(level, 0)
        return self.orders[self.lowest] + self.tops_up * (self.lowest - level)

    def decisions(self, levels: Iterable[int]) -> dict[int, int]:
        """The size of the order at each of these levels at which there is one."""
        return {level: quantity for level in levels if (quantity := self.quantity(level))}


@attrs.frozen
class _OrderUpTo:
    reorder_point: int = parameter("order at or below this position", at_least=-_MAX_LEVEL)
    order_up_to: int = parameter("the position after an order", at_most=_MAX_LEVEL)

    def check(self) -> None:
        if not 0 < self.order_up_to - self.reorder_point <= MAX_SPAN:
            raise DeleveError(
                f"strategy.order_up_to is {self.order_up_to}, but it must be 1 to {MAX_SPAN:,} "
                f"above strategy.reorder_point, which is {self.reorder_point}."
            )


@attrs.frozen
class _OrderQuantity:
    reorder_point: int = parameter("order at or below this stock", at_least=0, at_most=MAX_SPAN)
    order_quantity: int = parameter("0 to hold no stock", at_least=0, at_most=_MAX_LEVEL)

    def check(self) -> None:
        point, quantity = self.reorder_point, self.order_quantity
        if quantity < point:
            raise DeleveError(
                f"strategy.order_quantity is {quantity}, but it must be at least "
                f"strategy.reorder_point, which is {point}. For smaller orders, write "
                f"orders = [[{point}, {quantity}]] in place of both."
            )


@attrs.frozen
class _Orders:
    orders: list[tuple[int, int]] = parameter(
        "rows of [position, quantity]", at_least=-_MAX_LEVEL, at_most=_MAX_LEVEL
    )


def read_rule(terms: Mapping[str, Any], tops_up: bool) -> Rule:
    """The checked rule for a spec's `[strategy]`."""
    if "orders" in terms:
        rows = structure(_Orders, terms, "strategy").orders
        if problems := list(islice(_faults(rows, tops_up), _SHOWN_PROBLEMS)):
            raise DeleveError(*problems)
        return Rule(dict(rows) or {0: 0}, tops_up)
    if tops_up:
        up_to = structure(_OrderUpTo, terms, "strategy")
        return Rule({up_to.reorder_point: up_to.order_up_to - up_to.reorder_point}, tops_up)
    fixed = structure(_OrderQuantity, terms, "strategy")
    return Rule({fixed.reorder_point: fixed.order_quantity}, tops_up)


def _faults(rows: list[tuple[int, int]], tops_up: bool) -> Iterator[str]:
    seen = set()
    for number, (level, quantity) in enumerate(rows):
        row = f"strategy.orders[{number}]"
        if level in seen:
            yield f"{row} has the position {level} a second time. Keep one row for it."
        if quantity < 0:
            yield f"{row} has the quantity {quantity}, but it must be at least 0."
        if level < 0 and not tops_up:
            yield f"{row} has the position {level}, but sales are lost, so it is never below 0."
        seen.add(level)
    if rows and (reach := max(map(sum, rows)) - min(rows)[0] * tops_up) > MAX_SPAN:
        yield (
            f"strategy.orders spans {reach:,} units, more than the limit of {MAX_SPAN:,}. "
            "Count the item in larger units, such as boxes."
        )
    if tops_up and not (rows and min(rows)[1]):
        yield (
            "strategy.orders places no order at its lowest position, so the backlog could grow "
            "without end. Begin with a row [position, quantity] that does."
        )


def simple_terms(reorder_point: int, span: int, tops_up: bool) -> dict[str, Any]:
    """A simple rule as a spec's `[strategy]`."""
    if tops_up:
        return {"reorder_point": reorder_point, "order_up_to": reorder_point + span}
    return {"reorder_point": reorder_point, "order_quantity": span}


def order_terms(rule: Rule) -> dict[str, Any]:
    """Any rule as a spec's `[strategy]`."""
    rows = [[y, quantity] for y, quantity in rule.orders.items() if quantity or y == rule.lowest]
    return {"orders": sorted(rows) if rule.ever_orders else []}
