"""Ordering rules in plain words."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from deleve.inventory.rules import Rule

_MOST_LINES = 14


def instruction(rule: Rule) -> str:
    """What to do, in a sentence if the rule allows, and else in a line for each range of levels."""
    if not rule.ever_orders:
        return "Hold no stock and never order."
    level = "the inventory position" if rule.tops_up else "the stock"
    runs = _runs(rule)
    if len(runs) == 1:
        _, last, action = runs[0]
        when = f"{last} or less" if last or rule.tops_up else "0"
        clause = "" if rule.tops_up else " and no order is outstanding"
        return f"Order {action} whenever {level} is {when}{clause}."
    lines = [f"  at {_levels(first, last, rule)}: {action}" for first, last, action in runs]
    if (hidden := len(lines) - _MOST_LINES) > 0:
        lines[:hidden] = [f"  below {runs[hidden][0]}: see the full strategy"]
    heading = f"Order by {level}" + ("" if rule.tops_up else ", if no order is outstanding")
    return "\n".join([f"{heading}:", *lines, "At any other level, do not order."])


def family(tops_up: bool) -> str:
    """What the field calls the simple rule."""
    return "(s, S) rule" if tops_up else "(Q, s) rule"


def compared(rival: Mapping[str, Any], cost: float) -> str:
    """Another simple rule and its cost, beside `cost`."""
    terms, own = rival["strategy"], rival["average_cost"]
    if "order_up_to" in terms:
        rule = f"orders up to {terms['order_up_to']} at {terms['reorder_point']}"
    elif terms["order_quantity"]:
        rule = f"orders {units(terms['order_quantity'])} at {terms['reorder_point']}"
    else:
        rule = "holds no stock"
    share = 100 * abs(own - cost) / cost if cost else 0.0
    figure = f"{share:.1f}" if share >= 1 else f"{share:.2g}"
    difference = f" ({figure}% {'more' if own > cost else 'less'})" if share >= 1e-4 else ""
    return f"{rule} and costs {own:.6g}{difference}"


def units(quantity: int) -> str:
    """A number of units."""
    return f"{quantity} unit{'s' * (quantity != 1)}"


def _runs(rule: Rule) -> list[tuple[int, int, str]]:
    """Neighbouring levels at which the rule does the same, from the lowest up."""

    def action(row: tuple[int, tuple[int, int]]) -> tuple[int, str]:
        number, (level, quantity) = row
        alike = quantity in (rule.orders.get(level - 1), rule.orders.get(level + 1))
        is_fixed = not rule.tops_up or (alike and level != rule.lowest)
        words = units(quantity) if is_fixed else f"up to {level + quantity}"
        return level - number, words if quantity else "nothing"

    runs = []
    for (_, words), rows in groupby(enumerate(sorted(rule.orders.items())), action):
        levels = [level for _, (level, _) in rows]
        runs.append((levels[0], levels[-1], words))
    return runs


def _levels(first: int, last: int, rule: Rule) -> str:
    if first == rule.lowest and (last or rule.tops_up):
        return f"{last} or less"
    return str(first) if first == last else f"{first} to {last}"
