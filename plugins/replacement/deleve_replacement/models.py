"""The model of section 4.2 for the engine, and a rule as that model's strategy.

The natural process ages the equipment until it breaks down or reaches its greatest age. Those two
states are A0, so the walks k0 and t0 are the operating cost and the time until then.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from deleve import Band, ContinuousModel, Floats, Mode, Model, Move, Steps, Strategy

from .asset import Asset, ByAge
from .strategy import TradeAges, merged

WORKING, BROKEN, SOLD = "working", "broken", "sold"
TRADE, SELL = "trade", "sell"


def at_any_age(asset: Asset, failure_cost: float, new_only: bool) -> ContinuousModel:
    """The age is a real number."""
    new = asset.youngest

    def trade(loss: ByAge | float) -> dict[str, Move]:
        move = Move(
            to=WORKING,
            point=new if new_only else None,
            choose=None if new_only else (new, asset.oldest),
            cost={"trade_in": loss},
            arrival_cost={
                "purchases": float(asset.price(np.array(new))) if new_only else asset.price
            },
            measures={"replacements": 1},
        )
        return {TRADE: move}

    working = Mode(
        new,
        asset.max_age,
        drift=1,
        cost_rate={"operating": asset.operating_cost},
        jumps=[asset.wear.jump({"failures": failure_cost}, to=BROKEN, measures={"failures": 1})],
        interventions=trade(lambda ages: -asset.trade_in(ages)),
        must_intervene=[(asset.max_age, asset.max_age)],
        breaks=asset.listed.tolist(),
    )
    broken = Mode(new, interventions=trade(-asset.scrap), must_intervene=[(new, new)])
    return ContinuousModel({WORKING: working, BROKEN: broken}, "age")


def bands_of(rule: TradeAges, asset: Asset, new_only: bool) -> list[Band]:
    """A rule for `at_any_age`."""
    point = None if new_only else rule.buy_age
    bands = [Band(WORKING, low, high, TRADE, point) for low, high in rule.replace]
    return [*bands, Band(BROKEN, asset.youngest, asset.youngest, TRADE, point)]


def rule_of_bands(bands: Sequence[Band], asset: Asset) -> TradeAges:
    """The reverse of `bands_of`."""
    point = next(band.point for band in bands if band.mode == BROKEN)
    intervals = [(band.low, band.high) for band in bands if band.mode == WORKING]
    return TradeAges(asset.youngest if point is None else point, merged(intervals))


def at_listed_ages(asset: Asset, failure_cost: float, new_only: bool) -> Model[float | str]:
    """Howard's model. A trade is a sale and then a purchase, so that n ages have 3n rows."""
    ages = asset.listed
    young = np.arange(len(ages) - 1)
    broken, sold = len(ages), len(ages) + 1
    fails: Floats = -np.expm1(-np.diff(asset.wear.hazard(ages)).clip(0))
    outcomes = (np.tile(young, 2), np.append(young + 1, np.full(len(young), broken)))
    periods = np.diff(ages)
    ageing = Steps(
        young,
        sparse.csr_array((np.append(1 - fails, fails), outcomes), shape=(len(young), sold + 1)),
        time=periods,
        cost={
            "operating": asset.operating_cost(ages[:-1]) * periods,
            "failures": failure_cost * fails,
        },
        measures={"failures": fails},
    )
    fetches = np.append(asset.trade_in(ages), asset.scrap)
    selling = Steps(np.arange(sold), sold, cost={"trade_in": -fetches}, decision=SELL)
    offered = young[:1] if new_only else young
    buying = Steps(
        np.full(len(offered), sold),
        offered,
        cost={"purchases": asset.price(ages[offered])},
        measures={"replacements": 1},
        decision=ages[offered],
    )
    return Model([*ages.tolist(), BROKEN, SOLD], ageing, [selling, buying])


def decisions_of(rule: TradeAges, asset: Asset) -> dict[float | str, float | str]:
    """A rule for `at_listed_ages`."""
    ages = asset.listed
    sold = [age for low, high in rule.replace for age in ages[(low <= ages) & (ages <= high)]]
    return {**dict.fromkeys([*map(float, sold), BROKEN], SELL), SOLD: rule.buy_age}


def rule_of_decisions(strategy: Strategy[float | str], asset: Asset) -> TradeAges:
    """The reverse of `decisions_of`."""
    ages = asset.listed.tolist()
    sells = strategy.decisions[: len(ages)] == SELL
    starts, ends = np.flatnonzero(np.diff(sells, prepend=False, append=False)).reshape(-1, 2).T
    intervals = [(ages[start], ages[end - 1]) for start, end in zip(starts, ends, strict=True)]
    return TradeAges(float(strategy[SOLD]), intervals)
