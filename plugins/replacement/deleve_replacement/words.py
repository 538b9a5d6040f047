"""A rule in plain words, with ages that can be typed back."""

import math
from collections.abc import Callable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN

import attrs

from deleve import to_digits

from .asset import Asset
from .strategy import TradeAges

MOST_INTERVALS = 4
# The share by which the cost of the printed ages may be off.
_ROUNDING = 5e-4
_ALL_DIGITS = 17
_WAYS = (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)


@attrs.frozen
class Printed:
    """The ages to buy and to sell as the user gets to see them, and their number of digits."""

    buy: float
    sell: float
    digits: int


def in_words(rule: TradeAges, printed: Printed, asset: Asset) -> str:
    """What to buy and when to sell, and then what to do with equipment of another age."""
    buy, sell, digits = attrs.astuple(printed)
    text = f"Buy {'new' if buy == 0 else f'at age {_age(buy)}'}{_selling(rule, sell, asset)}."
    if all(low == rule.sell_age and high == asset.max_age for low, high in rule.replace):
        return text

    def interval(low: float, high: float) -> str:
        # Rounding down keeps an end before the step that it stands just short of.
        first = to_digits(low, digits, ROUND_FLOOR)
        if low > rule.buy_age:
            first = sell if low == rule.sell_age else max(first, sell)
        if high == asset.max_age and low < high:
            return f"{_age(first)} and over"
        last = max(to_digits(high, digits, ROUND_FLOOR), first)
        return _age(first) if first == last else f"{_age(first)} to {_age(last)}"

    ages = dict.fromkeys(interval(low, high) for low, high in rule.replace[:MOST_INTERVALS])
    more = ", and at others in the full strategy" * (len(rule.replace) > MOST_INTERVALS)
    return f"{text}\nIf you hold one now, replace it at ages {'; '.join(ages)}{more}."


def doubt_in_words(family: str, doubt: Mapping[str, float]) -> str:
    """What the doubt about a fit means. A figure that is left out has no bound."""

    def span(name: str) -> str:
        low, high = (doubt.get(f"{name}_{end}", math.inf) for end in ("low", "high"))
        first, last = _age(to_digits(low, 3, ROUND_FLOOR)), _age(to_digits(high, 3, ROUND_CEILING))
        return f"from {first} to {last}" if high < math.inf else f"anywhere from {first} up"

    text = f"That is for the fitted {family} lifetime."
    if "cost_low" not in doubt:
        return text
    text += f" By the doubt in the fit (95%), its cost lies {span('cost')}"
    if "sell_age_low" not in doubt or "regret_high" not in doubt:
        return f"{text}."
    regret = max(math.ceil(1000 * doubt["regret_high"]), 1) / 1000
    return (
        f"{text}, and the best age {span('sell_age')}; "
        f"the rule is then at most {regret:.1%} dearer than the best."
    )


def _selling(rule: TradeAges, sell: float, asset: Asset) -> str:
    if rule.sell_age == asset.max_age:
        return f" and never replace early: {_keeping(asset)}"
    age = _age(sell)
    for step in asset.breaks[asset.breaks > rule.sell_age][:1]:
        if sell < step < rule.sell_age * (1 + 1e-9):
            age += f", just before age {step:.12g},"
    if asset.is_repaired:
        return f", and replace it at age {age.rstrip(',')}. Until then, repair any breakdown"
    return f", and replace it at age {age} or when it breaks down"


def _keeping(asset: Asset) -> str:
    ends = ["breaks down"] * bool((asset.life or len(asset.listed)) and not asset.is_repaired)
    ends += [f"reaches the greatest age, {_age(asset.max_age)}"] * (asset.max_age < math.inf)
    how = "repair any breakdown" if asset.is_repaired else "keep it"
    return f"{how} until it {' or '.join(ends)}" if ends else how


def shortest(
    rule: TradeAges, asset: Asset, cost: Callable[[float, float], float], fewest: int
) -> Printed:
    """The ages to buy and to sell in as few digits as keep their `cost(buy, sell)`."""
    exact, is_early = cost(rule.buy_age, rule.sell_age), rule.sell_age < asset.max_age
    for digits in range(fewest, _ALL_DIGITS):
        buying = dict.fromkeys(to_digits(rule.buy_age, digits, way) for way in _WAYS)
        selling = dict.fromkeys(to_digits(rule.sell_age, digits, way) for way in _WAYS)
        for buy in buying:
            for sell in selling if is_early else [rule.sell_age]:
                is_valid = asset.youngest <= buy < min(sell, asset.oldest) and sell <= asset.max_age
                if is_valid and abs(cost(buy, sell) - exact) <= _ROUNDING * abs(exact):
                    return Printed(buy, sell, digits)
    return Printed(rule.buy_age, rule.sell_age, _ALL_DIGITS)


def _age(age: float) -> str:
    return repr(float(age)).removesuffix(".0")
