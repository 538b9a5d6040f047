"""Ordering rules in plain words."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

from deleve.inventory.rules.rule import Rule
from deleve.inventory.rules.supply import Supply
from deleve.records import SolutionRecord
from deleve.wording import plural

_MOST_LINES = 14
_TARGETS = {
    "fill_rate": "serves {} of the demand from stock",
    "cycle_service": "has enough for the lead time at {} of its orders",
}


class _Run(NamedTuple):
    """Neighbouring levels at which a rule does the same."""

    first: int
    last: int
    action: str


def instruction(rule: Rule, *, explained: bool = True) -> str:
    """What to do, in a sentence if the rule allows, and else in a line for each range of levels."""
    if not rule.ever_orders:
        return "Hold no stock and never order."
    level, amount = "the inventory position" if rule.tops_up else "the stock", rule.supply.amount
    rule = rule.shortened(spare=0)
    shown = as_told(rule)
    runs, terms = _runs(shown), _terms(shown) * explained
    if len(runs) == 1 and not _repeats(shown):
        _, last, action = runs[0]
        when = f"{amount(last)} or less" if last or rule.tops_up else "0"
        clause = "" if rule.tops_up else " and no order is outstanding"
        return " ".join([f"Order {action} whenever {level} is {when}{clause}.", *terms])
    lines = [f"  at {_levels(run, shown)}: {run.action}" for run in runs]
    if shown is not rule:
        lines[0] = f"  at {_levels(runs[0], shown, is_open=False)}: {runs[0].action}"
        lines.insert(0, f"  below {amount(shown.lowest)}: see the full strategy")
    elif _repeats(rule):
        pack = amount(rule.supply.multiple)
        lines.insert(0, f"  below {amount(rule.lowest)}: {pack} more than at {pack} higher")
    heading = f"Order by {level}" + ("" if rule.tops_up else ", if no order is outstanding")
    return "\n".join([f"{heading}:", *lines, "At any other level, do not order.", *terms])


def as_told(rule: Rule) -> Rule:
    """The rule itself if its words are short enough, and else the rows that they have room for."""
    if len(rule.orders) <= _MOST_LINES:
        return rule
    if len(runs := _runs(rule.shortened(spare=0))) <= _MOST_LINES:
        return rule
    first = runs[-_MOST_LINES].first
    return rule.with_orders({y: quantity for y, quantity in rule.orders.items() if y >= first})


def family(tops_up: bool) -> str:
    """What the field calls the simple rule."""
    return "(s, S) rule" if tops_up else "(Q, s) rule"


def standing(solution: SolutionRecord, name: str, targets: Mapping[str, float]) -> list[str]:
    """How an answer stands among other strategies. `name` is that of the simple rule."""
    if targets:
        met = (_TARGETS[key].format(f"{100 * least:.10g}%") for key, least in targets.items())
        return [f"It is the cheapest {name} that {' and '.join(met)}."]
    if (simple := solution.details.get("simple_rule")) is None:
        mend = 'Another strategy may be cheaper: rule = "any" searches all.'
        return [mend] if (solution.optimal_among or "").startswith(name) else []
    if simple["loss"]:
        return [f"The best {name} is not optimal. It {compared(simple, solution.objective.cost)}."]
    if simple["is_optimal"] and solution.evidence == "proved":
        return [f"The best {name} is optimal: no other strategy is cheaper."]
    return [f"No strategy that was compared is cheaper than the best {name}."]


def compared(rival: Mapping[str, Any], cost: float) -> str:
    """Another simple rule and its cost, beside `cost`."""
    terms = rival["strategy"]
    if "order_up_to" in terms:
        rule = f"orders up to {terms['order_up_to']} at {terms['reorder_point']}"
    elif terms["order_quantity"]:
        rule = f"orders {units(terms['order_quantity'])} at {terms['reorder_point']}"
    else:
        rule = "holds no stock"
    return f"{rule} and costs {beside(rival['average_cost'], cost)}"


def beside(own: float, cost: float) -> str:
    """A cost, and how it differs from `cost`."""
    share = 100 * abs(own - cost) / abs(cost) if cost else 0.0
    figure = f"{share:.1f}" if share >= 1 else f"{share:.2g}"
    difference = f" ({figure}% {'more' if own > cost else 'less'})" if share >= 1e-4 else ""
    return f"{own:.6g}{difference}"


def units(amount: float) -> str:
    """A number of units."""
    return f"{amount} {plural('unit', amount)}"


def topping_up(supply: Supply) -> str:
    """What "up to" means under a least order or a multiple."""
    terms = []
    if supply.least > supply.multiple:
        terms.append(f"at least {supply.amount(supply.least)}")
    if supply.multiple > 1:
        terms.append(f"a multiple of {supply.amount(supply.multiple)}")
    words = f"the least quantity that gets there and is {' and '.join(terms)}"
    if supply.capacity is not None:
        words += f", or else the most that stays within {supply.amount(supply.capacity)}"
    return f'"Up to" means {words}.'


def _terms(rule: Rule) -> list[str]:
    if not rule.refills or _repeats(rule):
        return []
    if rule.supply.has_lots:
        return [topping_up(rule.supply)]
    if rule.bottom_level > rule.supply.ceiling:
        return [f"The capacity stops each order at {rule.supply.amount(rule.supply.ceiling)}."]
    return []


def _topped_up(rule: Rule) -> int:
    """The level up to which a rule that tops up aims for its `bottom_level`."""
    if len(rule.orders) == 1:
        return rule.lowest
    point = min(rule.reorder_point, rule.bottom_level - 1)
    return rule.agrees_with(rule.bottom_level - point, point)


def _repeats(rule: Rule) -> bool:
    """Whether the orders below the rows repeat a pattern that no one level describes."""
    return rule.refills and _topped_up(rule) < rule.lowest


def _runs(rule: Rule) -> list[_Run]:
    """From the lowest level up."""
    amount, runs, rows = rule.supply.amount, [], sorted(rule.orders.items())
    if rule.refills and not _repeats(rule):
        runs = [_Run(rule.lowest, _topped_up(rule), f"up to {amount(rule.bottom_level)}")]
        rows = [row for row in rows if row[0] > runs[0].last]

    def action(row: tuple[int, tuple[int, int]]) -> tuple[int, str]:
        number, (level, quantity) = row
        alike = quantity in (rule.orders.get(level - 1), rule.orders.get(level + 1))
        is_fixed = alike or not rule.tops_up or rule.supply.has_lots
        words = units(amount(quantity)) if is_fixed else f"up to {amount(level + quantity)}"
        return level - number, words if quantity else "nothing"

    for (_, words), alike in groupby(enumerate(rows), action):
        levels = [level for _, (level, _) in alike]
        runs.append(_Run(levels[0], levels[-1], words))
    return runs


def _levels(run: _Run, rule: Rule, *, is_open: bool = True) -> str:
    first, last = map(rule.supply.amount, run[:2])
    if is_open and run.first == rule.lowest and (last or rule.tops_up) and not _repeats(rule):
        return f"{last} or less"
    return str(first) if first == last else f"{first} to {last}"
