"""The ages at which to keep and to replace, over the cost of selling at each age; and the fit."""

from typing import TYPE_CHECKING

import numpy as np

from deleve import Fitted, Floats

from .asset import Asset
from .cycle import within_life
from .strategy import TradeAges
from .words import Printed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 1000
# The picture ends where this share of the equipment is left, unless it is sold later.
LAST_SHOWN = 0.005


def draw(asset: Asset, rule: TradeAges, printed: Printed, cost: float, axes: "Axes") -> None:
    """`cost` is that of `rule`. A fitted lifetime gets a panel of its own."""
    if not isinstance(asset.life, Fitted):
        _draw_costs(asset, rule, printed, cost, axes)
        return
    axes.set_axis_off()
    _draw_costs(asset, rule, printed, cost, axes.inset_axes((0, 0.63, 1, 0.37)))
    _draw_fit(asset.life, rule.sell_age, axes.inset_axes((0, 0, 1, 0.37)))


def _cost_curve(asset: Asset, ages: Floats) -> Floats:
    """The cost of buying at the first of these rising ages and selling at each other."""
    stages = asset.stages(ages[:-1], ages[1:])
    time, operating, failures = stages.in_all()[:3]
    fetched = stages.carry.cumprod() * asset.trade_in(ages[1:])
    spent = asset.price(ages[0]) + operating + asset.loss * failures - fetched
    return np.asarray(spent / time / (asset.discount_rate or 1))


def _draw_costs(asset: Asset, rule: TradeAges, printed: Printed, cost: float, axes: "Axes") -> None:
    buy, sell, right = rule.buy_age, rule.sell_age, _right_end(asset, rule)
    steps = asset.breaks[(buy < asset.breaks) & (asset.breaks < right)]
    ages = within_life(
        asset, np.union1d(np.linspace(buy, right, POINTS), [*steps, min(sell, right)])
    )
    costs = _cost_curve(asset, ages)
    for place, (low, high) in enumerate([pair for pair in rule.replace if pair[0] < right][:200]):
        label = None if place else "replace"
        axes.axvspan(low, min(high, right), color="C1", alpha=0.18, lw=0.8, label=label)
    axes.fill_between([], [], facecolor="white", edgecolor="0.6", label="keep")
    axes.plot(ages[1:], costs, color="C0", label="cost if sold at this age")
    if buy > asset.youngest:
        axes.axvline(buy, color="C2", ls="--", label=f"buy at {printed.buy:.15g}")
    if sell <= right:
        axes.plot(sell, cost, "o", color="C1", label=f"sell at {printed.sell:.15g}", clip_on=False)
    elif sell == np.inf:
        axes.axhline(cost, color="C1", ls="--", label="never sold")
    # The curve rises without bound towards the age of purchase, so its start sets no scale.
    low = min(cost, costs.min())
    high = costs[costs.argmin() if sell <= right else len(costs) // 4 :].max()
    span = max(min(1.15 * (high - low), 1e3 * abs(low)), 0.3 * abs(low))
    axes.set(xlim=(asset.youngest, right), ylim=(low - 0.15 * span, low + (span or 1.0)))
    name = "total cost (money)" if asset.discount_rate else "average cost\n(money per unit of time)"
    axes.set(xlabel="age", ylabel=name)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def _right_end(asset: Asset, rule: TradeAges) -> float:
    buy, sell = rule.buy_age, rule.sell_age
    if len(asset.listed):
        return asset.oldest
    last = asset.wear.end_of_service(asset.wear.hazard(np.array(buy)) - np.log(LAST_SHOWN))
    if asset.is_repaired:
        last = np.array(2.5 * sell if sell < np.inf else buy + 10 * asset.typical)
    right = max(float(last), 1.25 * sell if sell < np.inf else 0)
    return min(right, asset.oldest, buy + 5 * (sell - buy))


def _draw_fit(life: Fitted, sell: float, axes: "Axes") -> None:
    """The records know only of those that lived to their first age, so all curves start there."""
    seen, survival = life.kaplan_meier()
    first = seen[0]
    ages = np.linspace(first, 1.1 * max(seen[-1], sell if sell < 3 * seen[-1] else 0), 300)
    try:
        rivals = life.rivals(32)
    except ArithmeticError:
        rivals = []
    with np.errstate(all="ignore"):
        hazards = np.array([law.cumulative_hazard(ages) for law in [life, *rivals]])
        curves = np.exp(hazards[:, :1] - hazards)
    axes.step(seen, survival, where="post", color="0.25", lw=1.2, label="records (Kaplan–Meier)")
    axes.plot(ages, curves[0], color="C0", label=f"fitted {life.family}")
    band = np.nanmin(curves, axis=0), np.nanmax(curves, axis=0)
    axes.fill_between(ages, *band, color="C0", alpha=0.18, lw=0, label="95% interval")
    if sell <= ages[-1]:
        axes.axvline(sell, color="C1", ls="--", lw=1.2)
    name = "share still working" + f"\nof those aged {first:.4g}" * bool(life.cdf(first) > 0.005)
    axes.set(xlim=(0, ages[-1]), ylim=(0, 1.03), xlabel="age", ylabel=name)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
