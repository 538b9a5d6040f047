"""The ages at which to keep and to replace, over the cost of selling at each age."""

from typing import TYPE_CHECKING

import numpy as np

from deleve import Floats

from .asset import Asset
from .strategy import TradeAges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 2000
# The picture ends where this share of the equipment is left, unless it is sold later.
LAST_SHOWN = 0.005


def draw(asset: Asset, rule: TradeAges, failure_cost: float, cost: float, axes: "Axes") -> None:
    """`cost` is that of `rule`."""
    buy, sell = rule.buy_age, rule.sell_age
    last = asset.wear.end_of_service(asset.wear.hazard(np.array(buy)) - np.log(LAST_SHOWN))
    right = min(max(float(last), 1.25 * sell if sell < np.inf else 0), asset.oldest)
    right = asset.oldest if len(asset.listed) else min(right, buy + 5 * (sell - buy))
    ages = np.linspace(buy, right, POINTS)
    costs = cost_curve(asset, failure_cost, ages)
    for place, (low, high) in enumerate(pair for pair in rule.replace if pair[0] < right):
        label = None if place else "replace"
        axes.axvspan(low, min(high, right), color="C1", alpha=0.18, lw=0.8, label=label)
    axes.fill_between([], [], facecolor="white", edgecolor="0.6", label="keep")
    axes.plot(ages[1:], costs, color="C0", label="cost if sold at this age")
    axes.axvline(buy, color="C2", ls="--", label=f"buy at {buy:.4g}", clip_on=False)
    if sell <= right:
        axes.plot(sell, cost, "o", color="C1", label=f"sell at {sell:.4g}", clip_on=False)
    # The curve rises without bound towards the age of purchase.
    low = min(cost, costs.min())
    span = max(1.15 * (costs[costs.argmin() :].max() - low), 0.3 * abs(low)) or 1.0
    axes.set(xlim=(asset.youngest, right), ylim=(low - 0.15 * span, low + span))
    axes.set(xlabel="age (units of time)", ylabel="average cost (money per unit of time)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def cost_curve(asset: Asset, failure_cost: float, ages: Floats) -> Floats:
    """The average cost of buying at the first of these close ages and selling at each other."""
    middles, hazards = (ages[:-1] + ages[1:]) / 2, asset.wear.hazard(ages)
    survival = np.exp(hazards[0] - hazards)
    failing = -np.diff(survival)
    ends = np.clip(asset.wear.end_of_service(asset.wear.hazard(middles)), ages[:-1], ages[-1])
    operating = np.append(0.0, np.cumsum(asset.operating_cost(middles) * np.diff(ages)))
    broken = np.interp(ends, ages, operating) + failure_cost - asset.scrap
    spent = np.cumsum(failing * broken) + (survival * (operating - asset.trade_in(ages)))[1:]
    time = np.cumsum(failing * (ends - ages[0])) + (survival * (ages - ages[0]))[1:]
    return np.asarray((asset.price(ages[0]) + spent) / time)
