"""A rule in plain words."""

import math

from .asset import Asset
from .strategy import TradeAges

MOST_INTERVALS = 4


def in_words(rule: TradeAges, asset: Asset) -> str:
    """What to buy and when to sell, and then what to do with equipment of another age."""
    buy = "new" if rule.buy_age == 0 else f"at age {_age(rule.buy_age)}"
    if rule.sell_age == math.inf:
        text = f"Buy {buy} and never replace early: keep it until it breaks down."
    elif rule.sell_age == asset.max_age:
        text = (
            f"Buy {buy} and never replace early: keep it until it breaks down or reaches the "
            f"greatest age, {_age(asset.max_age)}."
        )
    else:
        when = "just before" if 0 < float(_age(rule.sell_age)) / rule.sell_age - 1 < 1e-9 else "at"
        text = f"Buy {buy}, and replace it {when} age {_age(rule.sell_age)} or when it breaks down."
    if all(low == rule.sell_age and high == asset.max_age for low, high in rule.replace):
        return text
    ages = [_interval(low, high, asset) for low, high in rule.replace[:MOST_INTERVALS]]
    more = ", and at others in the full strategy" * (len(rule.replace) > MOST_INTERVALS)
    return f"{text}\nIf you hold one now, replace it at ages {'; '.join(ages)}{more}."


def _interval(low: float, high: float, asset: Asset) -> str:
    if _age(low) == _age(high):
        return _age(low)
    return f"{_age(low)} and over" if high == asset.max_age else f"{_age(low)} to {_age(high)}"


def _age(age: float) -> str:
    return f"{age:.0f}" if 1e5 <= age < 1e15 else f"{age:.5g}"
