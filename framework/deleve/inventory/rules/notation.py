"""How a spec writes an ordering rule, in the user's own measure."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.feedback import note
from deleve.inventory.rules.rule import MAX_SPAN, Rule
from deleve.inventory.rules.supply import Supply
from deleve.spec import parameter, structure

_SHOWN_PROBLEMS = 10


@attrs.frozen
class OrderUpToTerms:
    reorder_point: float = parameter("order at or below this position")
    order_up_to: float = parameter("the position after an order")


@attrs.frozen
class OrderQuantityTerms:
    reorder_point: float = parameter("order at or below this stock", at_least=0)
    order_quantity: float = parameter("0 to hold no stock", at_least=0)


@attrs.frozen
class OrderTableTerms:
    orders: list[tuple[float, float]] = parameter("rows of [position, quantity]")


def read_rule(terms: Mapping[str, Any], tops_up: bool, supply: Supply) -> Rule:
    """The checked rule for a spec's `[strategy]`."""
    if "orders" in terms:
        orders = _read_rows(structure(OrderTableTerms, terms, "strategy").orders, tops_up, supply)
    elif tops_up:
        orders = _read_up_to(structure(OrderUpToTerms, terms, "strategy"), supply)
    else:
        orders = _read_quantity(structure(OrderQuantityTerms, terms, "strategy"), supply)
    return Rule(orders, tops_up, supply)


def terms_of(rule: Rule) -> dict[str, Any]:
    """A rule as a spec's `[strategy]`, in two numbers if it is simple."""
    if rule.ever_orders and (simple := rule.simple):
        return simple_terms(rule.with_orders(dict([simple])))
    return order_terms(rule.shortened())


def simple_terms(rule: Rule) -> dict[str, Any]:
    """A rule with one row as a spec's `[strategy]`."""
    ((point, span),), amount = rule.orders.items(), rule.supply.amount
    if rule.tops_up:
        return {"reorder_point": amount(point), "order_up_to": amount(point + span)}
    return {"reorder_point": amount(point), "order_quantity": amount(span)}


def order_terms(rule: Rule) -> dict[str, Any]:
    """Any rule as a spec's `[strategy]`."""
    if any(quantity != rule.quantity(y) for y, quantity in rule.orders.items()):
        rule = rule.spelt_out(rule.lowest)
    rows = sorted(row for row in rule.orders.items() if row[1] or row[0] == rule.lowest)
    amount = rule.supply.amount
    return {"orders": [[amount(y), amount(size)] for y, size in rows] if rule.ever_orders else []}


def _read_up_to(given: OrderUpToTerms, supply: Supply) -> dict[int, int]:
    point = _level(given.reorder_point, "strategy.reorder_point", supply, upwards=False)
    level = _level(given.order_up_to, "strategy.order_up_to", supply, upwards=True)
    if not (given.reorder_point < given.order_up_to and level - point <= MAX_SPAN):
        raise DeleveError(
            f"strategy.order_up_to is {given.order_up_to:.12g}, but it must be {supply.amount(1)} "
            f"to {supply.amount(MAX_SPAN):,} above strategy.reorder_point, which is "
            f"{given.reorder_point:.12g}."
        )
    return {point: level - point}


def _read_quantity(given: OrderQuantityTerms, supply: Supply) -> dict[int, int]:
    point = _level(given.reorder_point, "strategy.reorder_point", supply, upwards=False)
    quantity = supply.in_whole_steps(given.order_quantity, "strategy.order_quantity")
    at, size = supply.amount(point), supply.amount(quantity)
    if point > MAX_SPAN:
        most = supply.amount(MAX_SPAN)
        raise DeleveError(f"strategy.reorder_point is {at}, but it must be at most {most:,}.")
    if quantity < point:
        raise DeleveError(
            f"strategy.order_quantity is {size}, but it must be at least "
            f"strategy.reorder_point, which is {at}. For smaller orders, write "
            f"orders = [[{at}, {size}]] in place of both."
        )
    if objection := supply.objection(point, quantity):
        raise DeleveError(
            f"strategy.order_quantity is {size}, which at a stock of {at} {objection}. "
            "Give a rule within the terms, or leave that term out to price this one."
        )
    return {point: quantity}


def _level(amount: float, key: str, supply: Supply, *, upwards: bool) -> int:
    """A level in steps. Between two steps of a chosen `unit`, it acts as one of them."""
    if supply.unit == 1:
        return supply.in_whole_steps(amount, key)
    steps = supply.in_steps(amount, key)
    level = math.ceil(steps) if upwards else math.floor(steps)
    if level != steps:
        note(f"In steps of {supply.unit:g}, {key} = {amount:g} acts as {supply.amount(level)}.")
    return level


def _read_rows(given: list[tuple[float, float]], tops_up: bool, supply: Supply) -> dict[int, int]:
    steps = supply.in_whole_steps
    rows = [
        (steps(level, f"strategy.orders[{n}][0]"), steps(size, f"strategy.orders[{n}][1]"))
        for n, (level, size) in enumerate(given)
    ]
    if problems := list(islice(_faults(rows, tops_up, supply), _SHOWN_PROBLEMS)):
        raise DeleveError(*problems)
    return dict(rows) or {0: 0}


def _faults(rows: list[tuple[int, int]], tops_up: bool, supply: Supply) -> Iterator[str]:
    seen = set()
    for number, (level, quantity) in enumerate(rows):
        row, at, size = f"strategy.orders[{number}]", supply.amount(level), supply.amount(quantity)
        if level in seen:
            yield f"{row} has the position {at} a second time. Keep one row for it."
        if quantity < 0:
            yield f"{row} has the quantity {size}, but it must be at least 0."
        elif objection := supply.objection(level, quantity):
            yield f"{row} has the quantity {size}, which {objection}."
        if level < 0 and not tops_up:
            yield f"{row} has the position {at}, but sales are lost, so it is never below 0."
        seen.add(level)
    if rows and (reach := max(map(sum, rows)) - min(rows)[0] * tops_up) > MAX_SPAN:
        yield (
            f"strategy.orders spans {reach:,} steps, more than the limit of {MAX_SPAN:,}. "
            "Count the item in larger units: set parameters.unit."
        )
