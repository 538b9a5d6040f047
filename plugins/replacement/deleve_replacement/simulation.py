"""One piece of equipment after another, each with its own draw of a life."""

from collections.abc import Iterator

import numpy as np

from deleve import Stretch

from .asset import Asset
from .strategy import TradeAges

LIVES_IN_A_STRETCH = 500
# The operating cost is sampled at a random age in each of this many parts of a life.
PARTS = 8


def lives(
    asset: Asset, rule: TradeAges, failure_cost: float, rng: np.random.Generator
) -> Iterator[Stretch]:
    """An endless run under `rule`."""
    buy, sell, count = rule.buy_age, min(rule.sell_age, asset.oldest), LIVES_IN_A_STRETCH
    at_purchase, at_sale = asset.wear.hazard(np.array([buy, sell]))
    price, fetches = float(asset.price(np.array(buy))), float(asset.trade_in(np.array(sell)))
    while True:
        hazards = at_purchase + rng.exponential(size=count)
        fails = hazards <= at_sale
        service = np.where(fails, asset.wear.end_of_service(hazards), sell) - buy
        shares = (np.arange(PARTS) + rng.random((count, PARTS))) / PARTS
        operating = asset.operating_cost(buy + service[:, None] * shares).mean(axis=1) @ service
        failures = int(fails.sum())
        costs = {
            "operating": float(operating),
            "failures": failure_cost * failures,
            "trade_in": -asset.scrap * failures - fetches * (count - failures),
            "purchases": price * count,
        }
        yield Stretch(float(service.sum()), costs, {"failures": failures, "replacements": count})
