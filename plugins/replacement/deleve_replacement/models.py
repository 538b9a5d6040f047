"""The model of section 4.2 for the engine, and a rule as that model's strategy.

The natural process ages the equipment until it breaks down or reaches its greatest age. Those two
states are A0, so the walks k0 and t0 are the operating cost and the time until then.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from deleve import Band, ContinuousModel, Floats, Mode, Model, Move, Steps, Strategy

from .asset import Asset
from .strategy import TradeAges, merged
from .wear import ByAge

WORKING, BROKEN, SOLD = "working", "broken", "sold"
TRADE, SELL = "trade", "sell"


def at_any_age(asset: Asset, max_age: float) -> ContinuousModel:
    """The age is a real number, up to `max_age`. It all starts with a purchase."""
    new, new_only = asset.youngest, asset.new_only

    def trade(loss: ByAge | float) -> dict[str, Move]:
        move = Move(
            to=WORKING,
            point=new if new_only else None,
            choose=None if new_only else (new, min(asset.oldest, max_age)),
            cost={"trade_in": loss},
            arrival_cost={
                "purchases": float(asset.price(np.array(new))) if new_only else asset.price
            },
            measures={"replacements": 1},
        )
        return {TRADE: move}

    working = Mode(
        new,
        max_age,
        drift=1,
        cost_rate={"operating": asset.operating_cost},
        jumps=[asset.wear.jump(asset.failure_cost, asset.discount_rate, BROKEN)],
        interventions=trade(lambda ages: -asset.trade_in(ages)),
        must_intervene=[(max_age, max_age)],
        breaks=asset.breaks[asset.breaks <= max_age].tolist(),
        firm=True,
    )
    gone = {
        name: Mode(new, interventions=trade(loss), must_intervene=[(new, new)], firm=True)
        for name, loss in _without_equipment(asset).items()
    }
    start = (SOLD, new) if asset.discount_rate else None
    return ContinuousModel({WORKING: working, **gone}, "age", start=start)


def _without_equipment(asset: Asset) -> dict[str, float]:
    """The modes in which one must buy, with what the trade-in costs there."""
    return {BROKEN: -asset.scrap} | ({SOLD: 0.0} if asset.discount_rate else {})


def bands_of(rule: TradeAges, asset: Asset) -> list[Band]:
    """A rule for `at_any_age`."""
    point = None if asset.new_only else rule.buy_age
    bands = [Band(WORKING, low, high, TRADE, point) for low, high in rule.replace]
    new = asset.youngest
    return [*bands, *(Band(name, new, new, TRADE, point) for name in _without_equipment(asset))]


def rule_of_bands(bands: Sequence[Band], asset: Asset) -> TradeAges:
    """The reverse of `bands_of`."""
    point = next(band.point for band in bands if band.mode == [*_without_equipment(asset)][-1])
    intervals = [(band.low, band.high) for band in bands if band.mode == WORKING]
    if asset.is_repaired and intervals:  # The model's greatest age may be only that of its grids.
        intervals.append((max(high for _, high in intervals), asset.max_age))
    return TradeAges(asset.youngest if point is None else point, merged(intervals))


def at_listed_ages(asset: Asset) -> Model[float | str]:
    """Howard's model. A trade is a sale and then a purchase, so that n ages have 3n rows."""
    ages = asset.listed
    # A total counts from the first state, which is therefore that before a purchase.
    sold, young, broken = 0, np.arange(1, len(ages)), len(ages) + 1
    fails: Floats = -np.expm1(-np.diff(asset.wear.hazard(ages)).clip(0))
    outcomes = (np.tile(young - 1, 2), np.append(young + 1, np.full(len(young), broken)))
    periods = np.diff(ages)
    ageing = Steps(
        young,
        sparse.csr_array((np.append(1 - fails, fails), outcomes), shape=(len(young), broken + 1)),
        time=periods,
        cost={
            "operating": asset.operating_cost(ages[:-1]) * periods,
            "failures": asset.failure_cost * fails,
        },
        measures={"failures": fails},
        law="fixed",
        paid={"operating": "evenly", "failures": "end"},
    )
    fetches = np.append(asset.trade_in(ages), asset.scrap)
    selling = Steps(np.arange(1, broken + 1), sold, cost={"trade_in": -fetches}, decision=SELL)
    offered = young[:1] if asset.new_only else young
    buying = Steps(
        np.full(len(offered), sold),
        offered,
        cost={"purchases": asset.price(ages[offered - 1])},
        measures={"replacements": 1},
        decision=ages[offered - 1],
    )
    return Model([SOLD, *ages.tolist(), BROKEN], ageing, [selling, buying], firm=True)


def decisions_of(rule: TradeAges, asset: Asset) -> dict[float | str, float | str]:
    """A rule for `at_listed_ages`."""
    ages = asset.listed
    sold = [age for low, high in rule.replace for age in ages[(low <= ages) & (ages <= high)]]
    return {**dict.fromkeys([*map(float, sold), BROKEN], SELL), SOLD: rule.buy_age}


def rule_of_decisions(strategy: Strategy[float | str], asset: Asset) -> TradeAges:
    """The reverse of `decisions_of`."""
    ages = asset.listed.tolist()
    sells = strategy.decisions[1:-1] == SELL
    starts, ends = np.flatnonzero(np.diff(sells, prepend=False, append=False)).reshape(-1, 2).T
    intervals = [(ages[start], ages[end - 1]) for start, end in zip(starts, ends, strict=True)]
    return TradeAges(float(strategy[SOLD]), intervals)
