"""One piece of equipment after another, each with its own draw of a life."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from deleve import DeleveError, Floats, Stretch

from .asset import Asset
from .strategy import TradeAges

LIVES_IN_A_STRETCH = 500
# Operating costs and repairs are sampled at a random age in each of this many parts of a life.
PARTS = 8
_RARE_FAILURES = 20
_MOST_LIVES_IN_A_RUN = 1_000_000
# A discounted run ends where a cost counts exp(−21), which is under 1e-9.
_LAST_DISCOUNT = 21.0
_HAZARD_TABLE = np.linspace(0, 1, 2049) ** 2
_EVENTS = ("failures", "replacements")


def stretches(asset: Asset, rule: TradeAges, rng: np.random.Generator) -> Iterator[Stretch]:
    """An endless run under `rule`.

    Where breakdowns are rare, a stretch has so many lives that it holds some. Those that reach
    their sale are then alike, and a few stand for all.
    """
    count, hazard = LIVES_IN_A_STRETCH, float(np.diff(asset.wear.hazard(_span(asset, rule)))[0])
    chance = -math.expm1(-hazard)
    lives = max(count, round(_RARE_FAILURES / chance)) if chance > 1e-15 else count
    while True:
        failed = 0 if asset.is_repaired else int(rng.binomial(lives, chance))
        hazards = np.append(-np.log1p(-chance * rng.random(failed)), np.full(count, np.inf))
        weights = np.append(np.ones(failed), np.full(count, (lives - failed) / count))
        service, amounts = _lives(asset, rule, hazards, weights, rng)
        totals = {name: by_life @ weights for name, by_life in amounts.items()}
        yield _stretch(float(service @ weights), totals)


def discounted_runs(asset: Asset, rule: TradeAges, rng: np.random.Generator) -> Iterator[Stretch]:
    """Separate runs from the first purchase, each with its discounted totals."""
    rate, now, totals = asset.discount_rate, 0.0, dict[str, float]()
    while True:
        hazards = rng.exponential(size=LIVES_IN_A_STRETCH)
        service, amounts = _lives(asset, rule, hazards, np.ones(len(hazards)), rng)
        if _LAST_DISCOUNT / rate > _MOST_LIVES_IN_A_RUN * service.mean():
            raise DeleveError(
                f"at this discount one run would take over {_MOST_LIVES_IN_A_RUN:,} lives, which "
                "is too long to simulate. Use evaluate, or simulate the average cost."
            )
        first, ends = 0, service.cumsum()
        while first < len(service):
            starts = now + ends[first:] - service[first:] - (ends[first - 1] if first else 0.0)
            count = int(np.searchsorted(starts, _LAST_DISCOUNT / rate))
            weights = np.exp(-rate * starts[:count])
            for name, by_life in amounts.items():
                totals[name] = totals.get(name, 0.0) + by_life[first : first + count] @ weights
            first, now = first + count, (starts + service[first:])[count - 1]
            if now >= _LAST_DISCOUNT / rate:
                yield _stretch(now, totals)
                now, totals = 0.0, {}


def _stretch(time: float, totals: dict[str, Any]) -> Stretch:
    events = {name: totals.pop(f"count of {name}") for name in _EVENTS}
    return Stretch(time, totals, events)


def _span(asset: Asset, rule: TradeAges) -> Floats:
    """The ages between which a life is followed."""
    counting = _LAST_DISCOUNT / asset.discount_rate if asset.discount_rate else math.inf
    return np.array([rule.buy_age, min(rule.sell_age, asset.oldest, rule.buy_age + counting)])


def _lives(
    asset: Asset, rule: TradeAges, hazards: Floats, weights: Floats, rng: np.random.Generator
) -> tuple[Floats, dict[str, Floats]]:
    """Each life's length, and its costs and events, discounted to its start.

    A life breaks down after so much of its `hazards`, and stands for so many of its `weights`.
    """
    (buy, sell), rate, count = _span(asset, rule), asset.discount_rate, len(hazards)
    at_purchase, at_sale = asset.wear.hazard(np.array([buy, sell]))
    hazards = at_purchase + hazards
    fails = (hazards <= at_sale) & np.isfinite(hazards) & (not asset.is_repaired)
    service = np.where(fails, asset.wear.end_of_service(hazards), sell) - buy
    shares = (np.arange(PARTS) + rng.random((count, PARTS))) / PARTS
    times, at_end = service[:, None] * shares, np.exp(-rate * service)
    upkeep = asset.operating_cost(buy + times) * np.exp(-rate * times)
    failures = fails * at_end
    if asset.is_repaired:
        # Repairs are a Poisson process in the hazard.
        ages = buy + (sell - buy) * _HAZARD_TABLE
        hazard = at_sale - at_purchase
        times = np.interp(at_purchase + hazard * shares, asset.wear.hazard(ages), ages) - buy
        repairs = rng.poisson(weights[:, None] * hazard / PARTS, shares.shape)
        failures = (repairs * np.exp(-rate * times)).sum(axis=1) / weights
    return service, {
        "operating": upkeep.mean(axis=1) * service,
        "failures": asset.failure_cost * failures,
        "trade_in": -at_end * np.where(fails, asset.scrap, asset.trade_in(np.array(sell))),
        "purchases": np.full(count, asset.price(np.array(buy))),
        "count of failures": failures,
        "count of replacements": np.ones(count),
    }
