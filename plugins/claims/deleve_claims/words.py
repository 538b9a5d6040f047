"""A rule in plain words."""

import math
from collections.abc import Callable

import numpy as np

from deleve import Ints, in_columns, to_digits

from .ladder import ClaimRule

MOST_LINES = 40
_HEADER = ("class", "claims so far", "as the year starts", "half-way", "as it ends")
_TIMES = np.array([0.0, 0.5, 1.0])
# The share by which the cost of the printed thresholds may be off without a word.
_ROUNDING = 8e-4


def money(amount: float) -> str:
    """An amount to the cent, or to four digits if it is small."""
    return f"{amount:,.2f}".removesuffix(".00") if 100 <= amount < 1e12 else f"{amount:.4g}"


def describe_rule(
    rule: ClaimRule,
    deductible: float,
    digits: int,
    price: Callable[[ClaimRule], float],
    cost: float,
) -> str:
    """One sentence if the threshold is always the same, and otherwise a table.

    Thresholds have so many `digits`. If the `price` of what is printed is not the rule's own
    `cost`, the words say so.
    """
    highest = rule.thresholds.max()
    if highest == deductible:
        return f"Claim every damage above the deductible of {_amount(highest)}."
    if highest == rule.thresholds.min():
        return (
            "Never claim." if np.isinf(highest) else f"Claim any damage above {_amount(highest)}."
        )
    raised = (rule.thresholds > deductible).any(axis=0)
    shown = np.argwhere(raised)
    if is_cut := len(shown) > MOST_LINES:
        shown = shown[shown[:, 1] == shown[:, 1].min()][:MOST_LINES]
    printed = _as_printed(rule, shown, deductible, digits)
    *fewer, most = range(raised.shape[1])
    so_far = [*fewer, f"{most} or more"]
    rows = [(c, so_far[n], *map(_amount, printed.thresholds[:, c, n])) for c, n in shown]
    lines = ["Claim a damage only if it is above this threshold, and pay the rest yourself:"]
    lines.append(in_columns([_HEADER, *rows], right=True))
    if (printed.thresholds != printed.thresholds[0]).any():
        lines.append("Between these times, go in a straight line.")
    if len(shown) < raised.size:
        lines.append(f"In any other case, claim all above the deductible of {_amount(deductible)}.")
    if abs((printed_cost := price(printed)) - cost) > _ROUNDING * cost or is_cut:
        lines.append(
            f"That is the strategy shortened, and costs {money(printed_cost)}. "
            "Save it in full with -o FILE.csv."
        )
    return "\n".join(lines)


def _as_printed(rule: ClaimRule, shown: Ints, deductible: float, digits: int) -> ClaimRule:
    """Straight lines between the rounded thresholds of the `shown` classes and claims."""
    exact = rule.at(_TIMES)
    levels = np.full(exact.shape, float(deductible))
    for place in ((time, c, n) for time in range(len(_TIMES)) for c, n in shown):
        if exact[place] > deductible:
            levels[place] = max(to_digits(exact[place], digits), deductible)
    return ClaimRule(_TIMES, levels)


def _amount(amount: float) -> str:
    return "never" if math.isinf(amount) else f"{amount:,.12g}"
