"""A rule in plain words."""

import math

import numpy as np

from .ladder import ClaimRule

MOST_LINES = 40
_HEADER = ("class", "claims so far", "as the year starts", "half-way", "as it ends")


def money(amount: float) -> str:
    """An amount to the cent, or to four digits if it is small."""
    if math.isinf(amount):
        return "never"
    return f"{amount:,.2f}".removesuffix(".00") if 100 <= amount < 1e12 else f"{amount:.4g}"


def describe_rule(rule: ClaimRule, deductible: float) -> str:
    """One sentence if the threshold is always the same, and otherwise a table."""
    highest = rule.thresholds.max()
    if highest == deductible:
        return f"Claim every damage above the deductible of {money(highest)}."
    if highest == rule.thresholds.min():
        return "Never claim." if np.isinf(highest) else f"Claim any damage above {money(highest)}."
    raised = (rule.thresholds > deductible).any(axis=0)
    closing = f"In any other case, claim all above the deductible of {money(deductible)}."
    shown = np.argwhere(raised)
    if len(shown) > MOST_LINES:
        shown = shown[shown[:, 1] == shown[:, 1].min()][:MOST_LINES]
        closing = "The other thresholds are in the full strategy: save it with -o FILE.csv."
    levels = rule.at(np.array([0.0, 0.5, 1.0]))
    rows = [_HEADER, *((str(c), str(n), *map(money, levels[:, c, n])) for c, n in shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
    lines = [
        "Claim a damage only if it is above this threshold, and pay the rest yourself:",
        *table,
    ]
    return "\n".join(lines if len(shown) == raised.size else [*lines, closing])
