"""A strategy: the age at which to buy, and the ages at which to trade for that."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from deleve import DeleveError, note, parameter, structure

from .asset import Asset

Interval = tuple[float, float]


@attrs.frozen
class AgeTerms:
    buy_age: float | None = parameter("the age at which to buy", default=None)
    sell_age: float | None = parameter("the age at which to sell", default=None)
    replace: list[tuple[float, float]] = parameter("all the ages at which to trade", default=())


@attrs.frozen
class TradeAges:
    """`replace` has closed intervals in rising order, and holds any greatest age."""

    buy_age: float
    replace: Sequence[Interval]

    @property
    def sell_age(self) -> float:
        """The age at which what was bought is sold, which is infinite for never."""
        return next((low for low, _ in self.replace if low > self.buy_age), math.inf)

    def terms(self, asset: Asset) -> dict[str, Any]:
        """The rule as a spec holds it."""
        sell = {"sell_age": self.sell_age} if self.sell_age < math.inf else {}
        replace = [[low, max(low, min(high, asset.oldest))] for low, high in self.replace]
        return {"buy_age": self.buy_age, **sell, "replace": replace}


def read_rule(terms: Mapping[str, Any], asset: Asset, *, listed: bool) -> TradeAges:
    """The rule of a spec's `[strategy]`. If `listed`, it may trade only at a table's ages."""
    given = structure(AgeTerms, terms, "strategy")
    buy, sell = asset.youngest if given.buy_age is None else given.buy_age, given.sell_age
    problems = [*_buying_faults(buy, asset), *_selling_faults(given, buy, asset)]
    if listed and not problems:
        problems += _unlisted(given, asset)
    if problems:
        raise DeleveError(*problems)
    intervals = [
        (low, asset.max_age if high >= asset.oldest else high) for low, high in given.replace
    ]
    if sell is not None and TradeAges(buy, sorted(intervals)).sell_age != sell:
        if intervals:
            note("strategy.sell_age differs from strategy.replace, and was followed.")
        intervals = [*(pair for pair in intervals if pair[1] < buy), (sell, asset.max_age)]
    return TradeAges(buy, merged(intervals + asset.forced_sale))


def merged(intervals: Sequence[Interval]) -> list[Interval]:
    """The union of closed intervals."""
    union: list[Interval] = []
    for low, high in sorted(intervals):
        if union and low <= union[-1][1]:
            union[-1] = (union[-1][0], max(high, union[-1][1]))
        else:
            union.append((low, high))
    return union


def _buying_faults(buy: float, asset: Asset) -> Iterator[str]:
    if asset.new_only and buy != asset.youngest:
        yield f"strategy.buy_age is {buy:g}, but with new_only it must be {asset.youngest:g}."
    elif not asset.youngest <= buy < asset.oldest:
        yield (
            f"strategy.buy_age is {buy:g}, but it must be at least {asset.youngest:g} "
            f"and below {asset.oldest:g}."
        )
    elif asset.life and asset.life.high <= buy:
        yield f"strategy.buy_age is {buy:g}, but no equipment gets that old. Give a lower age."


def _selling_faults(given: AgeTerms, buy: float, asset: Asset) -> Iterator[str]:
    if (sell := given.sell_age) is not None and not buy < sell <= asset.max_age:
        limit = f"above buy_age, {buy:g}" if sell <= buy else f"at most {asset.max_age:g}"
        yield f'strategy.sell_age is {sell:g}, but it must be {limit}. Leave it out for "never".'
    for place, (low, high) in enumerate(given.replace):
        start = f"strategy.replace[{place}] runs from {low:g} to {high:g}"
        if low > high:
            yield f"{start}. Put the lower age first."
        elif low <= buy <= high and sell is None:
            yield f"{start}, so what is bought at {buy:g} is traded at once. Leave that age out."


def _unlisted(given: AgeTerms, asset: Asset) -> Iterator[str]:
    ages = {"buy_age": given.buy_age, "sell_age": given.sell_age}
    ages |= {f"replace[{place}][0]": low for place, (low, _) in enumerate(given.replace)}
    for key, age in ages.items():
        if age is not None and age not in asset.listed:
            nearest = asset.listed[abs(asset.listed - age).argmin()]
            yield (
                f'strategy.{key} is {age:g}, but ages = "table" trades only at the listed ages. '
                f"The nearest is {nearest:g}."
            )
