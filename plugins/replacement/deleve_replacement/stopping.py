"""The best ages to buy and to sell, as a problem of optimal stopping.

Charge a gain g for each unit of time in service. What equipment of each age will still cost, if it
is sold at the best moment, follows backwards from the oldest age. The best purchase then has a life
whose own ratio of cost to time is the next g (Dinkelbach's method; here it is the iteration of
section 4.2). All nodes are weighed against each other, so a far dip is found as surely as a near
one. Then the cells beside every dip are divided, until none can hide a gain above rounding.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats

from .asset import Asset
from .cycle import CycleRates, nodes, price, tail
from .numerics import is_point, limit
from .strategy import TradeAges, merged

ROUNDING = 1e-14
# Strategies whose costs differ by less than this share tie, and the plainer one is taken.
TIE = 1e-10
# The hazard of an age that only one in 10^12 reaches.
_UNREACHED = math.log(1e12)
_DENSITY = 72
# Where a cell is divided, unless it is already this narrow a share of its age.
_SHARES, _NARROWEST = np.linspace(0, 1, 25)[1:-1], 1e-8
_BESIDE, _MOST_STEPS = (1 - 1e-5, 1 + 1e-5), 2000
_MOST_ROUNDS, _MOST_DIVIDED, _MOST_PASSES = 10, 40, 50


@attrs.frozen
class BestStopping:
    """The best rule, its rates, and how much less than those any rule may cost."""

    ages: TradeAges
    rates: CycleRates
    gap: float = 0.0
    iterations: int = 0
    is_fleeting: bool = False
    """Whether trading is free, and ever shorter lives are ever cheaper."""


@attrs.frozen(eq=False)
class _Keeping:
    """By node, under the gain: what keeping it one more stage costs, and the time until it goes.

    `excess` is how much the ratio of a life that begins there is above the gain.
    """

    gain: float
    keep: Floats
    time: Floats
    excess: Floats


class _NodeTable(NamedTuple):
    """By node, the stage up to the next one. The last node has all that comes after it.

    `selling` and `buying` are costs at the node. `losses` are those by breakdown up to the node,
    whose rounding counts.
    """

    carry: Floats
    time: Floats
    cost: Floats
    selling: Floats
    buying: Floats
    losses: Floats


class _Ages:
    """Nodes of age with their `stages`, which can be divided."""

    def __init__(self, asset: Asset) -> None:
        self.asset = asset
        ages = nodes(asset, asset.youngest, asset.oldest, _DENSITY)
        # Nodes close beside a step, or the end, show which way the cost goes from there.
        beside = np.multiply.outer([*asset.breaks[:_MOST_STEPS], ages[-1]], _BESIDE).ravel()
        self.ages = ages = np.union1d(ages, beside[(ages[0] < beside) & (beside < ages[-1])])
        table = np.column_stack([self._stages(ages[:-1], ages[1:]), self._ending(ages[-1])])
        self.stages = _NodeTable(*table)

    def divide(self, cells: Bools) -> None:
        """Put more nodes into these cells."""
        inner = self.ages[:-1][cells, None] + np.diff(self.ages)[cells, None] * _SHARES
        ages = np.union1d(self.ages, inner)
        owner = np.searchsorted(self.ages, ages, "right") - 1
        is_new = np.flatnonzero(np.append(cells, False)[owner])
        table = np.array(self.stages)[:, owner]
        table[:, is_new] = self._stages(ages[is_new], ages[is_new + 1])
        self.ages, self.stages = ages, _NodeTable(*table)

    def best_values(self, gain: float) -> _Keeping:
        """The values under the least gain. `gain` is that of some rule."""
        values = self._values(gain)
        for _ in range(_MOST_PASSES):
            values = self._values(values.gain + values.excess.min())
            best = values.excess.argmin()
            if abs(values.excess[best]) * values.time[best] <= self.rounding(values)[best]:
                break
        return values

    def rounding(self, values: _Keeping) -> Floats:
        """How far off each node's values may be."""
        stages = self.stages
        sizes = np.abs(stages.selling) + np.abs(values.keep).clip(max=1e200) + stages.losses
        return np.asarray(ROUNDING * (sizes + abs(values.gain) * (self.ages + values.time)))

    def _values(self, gain: float) -> _Keeping:
        carries, times, costs, selling, prices, losses = self.stages
        keep, until, value, time = [], [], 0.0, 0.0
        # A recursion, since sums over all later stages would drown in a cost that grows fast.
        backwards = np.array([carries, times, costs - gain * times, selling])[:, ::-1].tolist()
        for carry, duration, cost, sell in zip(*backwards, strict=True):
            value, time = cost + carry * value, duration + carry * time
            keep.append(value)
            until.append(time)
            if sell < value:
                value, time = sell, 0.0
        kept, lasts = np.array(keep[::-1]), np.array(until[::-1])
        # A fee the size of rounding keeps a free trade from making its ratio 0/0.
        fee = ROUNDING * (np.abs(prices) + losses + abs(gain) * self.ages)
        excess = (prices + kept + fee) / lasts
        return _Keeping(gain, kept, lasts, np.where(np.isnan(excess), np.inf, excess))

    def _stages(self, starts: Floats, ends: Floats) -> _NodeTable:
        asset, stages = self.asset, self.asset.stages(starts, ends)
        prices = np.full(len(starts), np.inf)
        on_offer = starts == asset.youngest if asset.new_only else starts < asset.oldest
        prices[on_offer] = asset.price(starts[on_offer])
        costs = stages.operating + (asset.loss and asset.loss * stages.failures)
        losses = abs(asset.loss) * asset.wear.hazard(starts)
        return _NodeTable(stages.carry, stages.time, costs, -asset.trade_in(starts), prices, losses)

    def _ending(self, age: float) -> Floats:
        asset, time, cost = self.asset, 0.0, np.inf
        if asset.max_age == np.inf and (asset.discount_rate or not asset.is_repaired):
            is_reached = np.isfinite(asset.wear.hazard(np.array(age)))
            time, operating, failures = tail(asset, age)[:3] if is_reached else np.zeros(3)
            cost = operating + (asset.loss and asset.loss * failures)
        if cost == -np.inf:
            raise DeleveError(
                "parameters.operating_cost falls without end, so that old equipment earns an "
                "infinite amount. Give max_age."
            )
        return np.array([0.0, time, cost, -asset.trade_in(np.array(age)), np.inf, 0.0])


def optimum(asset: Asset) -> BestStopping:
    """The best rule. Its cost is found again on other cells, and any difference counts as error."""
    ages, gains = _search(asset)
    rates, rounds = price(asset, ages.buy_age, ages.sell_age), len(gains) - 1
    gap = abs(rates.cost - gains[-1]) + (rounds == _MOST_ROUNDS) * abs(gains[-2] - gains[-1])
    if ages.sell_age < asset.max_age:
        kept = _never_early(asset, ages)
        never = price(asset, kept.buy_age, kept.sell_age)
        if never.cost <= rates.cost + TIE * abs(rates.cost) + rates.rounding:
            ages, rates, gap = kept, never, 0.0 if asset.is_repaired else gap
    _require_a_best_age(asset, ages.buy_age)
    if asset.is_repaired and asset.oldest / 4 < ages.sell_age < asset.max_age == math.inf:
        gap += abs(rates.costs["purchases"])  # The search ended here, and the saving may go on.
    if is_fleeting := _is_fleeting(asset, ages):
        gap = max(gap, rates.cost - _cost_of_no_time(asset, ages))
    return BestStopping(ages, rates, gap, rounds, is_fleeting)


def _search(asset: Asset) -> tuple[TradeAges, list[float]]:
    """The best rule on ever finer cells, and the gain at the start and after each round."""
    grid, gains = _Ages(asset), [price(asset, asset.youngest, asset.typical).cost]
    while True:
        values = grid.best_values(gains[-1])
        gains.append(values.gain + values.excess.min())
        if len(gains) > _MOST_ROUNDS or not (cells := _doubtful(grid, values)).any():
            return _rule(grid, values), gains
        grid.divide(cells)


def _doubtful(grid: _Ages, values: _Keeping) -> Bools:
    """The cells in which a better age to buy or to sell may lie."""
    starts, ends = grid.ages[:-1], grid.ages[1:]
    is_step, rounding = is_point(starts, ends), grid.rounding(values)
    doubt = _hidden((grid.stages.selling - values.keep).clip(0), is_step) / rounding
    if not grid.asset.new_only:
        regret = ((values.excess - values.excess.min()) * values.time).clip(max=1e200)
        doubt = np.fmax(doubt, _hidden(regret, is_step) / rounding)
    by_cell = np.fmax(doubt[:-1], doubt[1:])
    cells = (by_cell > 1) & (ends - starts > _NARROWEST * ends)
    if cells.sum() > _MOST_DIVIDED:
        # Of very many dips, those that the best life meets first matter most.
        buy = grid.ages[values.excess.argmin()]
        sell = grid.ages[np.argmax((grid.ages > buy) & (grid.stages.selling < values.keep))]
        distance = np.where(cells, np.minimum(abs(starts - buy), abs(starts - sell)), np.inf)
        cells &= distance <= np.sort(distance)[_MOST_DIVIDED]
    return np.asarray(cells)


def _hidden(regret: Floats, is_step: Bools) -> Floats:
    """How far below 0 the `regret` may fall beside each node at which it has a dip."""
    rises = np.pad(np.where(is_step, 0.0, np.nan_to_num(np.diff(regret))), 2)
    is_dip = (rises[1:-2] <= 0) & (rises[2:-1] >= 0)
    nearby = np.abs([rises[:-3], rises[1:-2], rises[2:-1], rises[3:]]).max(axis=0)
    return np.where(is_dip, nearby / 2 - regret, 0.0)


def _rule(grid: _Ages, values: _Keeping) -> TradeAges:
    asset, ages, rounding = grid.asset, grid.ages, grid.rounding(values)
    ties = values.excess <= values.excess.min() + TIE * abs(values.gain)
    # Of ages that tie, the youngest; but within one dip, the lowest point.
    first, best = int(ties.argmax()), int(values.excess.argmin())
    buy = best if ages[best] < (1 + 1e-3) * ages[first] else first
    advantage = values.keep - grid.stages.selling
    later = np.flatnonzero(advantage[buy + 1 :] > 0)
    sell = buy + 1 + later[0] if len(later) else len(ages)
    sells = advantage >= -rounding
    sells[buy:sell] = False
    runs = np.flatnonzero(np.diff(sells, prepend=False, append=False)).reshape(-1, 2).tolist()
    intervals = [
        (float(ages[start]), float(ages[end - 1]) if end < len(ages) else asset.max_age)
        for start, end in runs
        if start == sell or advantage[start:end].sum() > 100 * rounding[start:end].max()
    ]
    return TradeAges(float(ages[buy]), merged(intervals + asset.forced_sale))


def _never_early(asset: Asset, ages: TradeAges) -> TradeAges:
    if asset.is_repaired and asset.max_age == math.inf and not asset.discount_rate:
        return TradeAges(asset.youngest, [])
    too_young = [pair for pair in ages.replace if pair[1] < ages.buy_age]
    return TradeAges(ages.buy_age, too_young + asset.forced_sale)


def _require_a_best_age(asset: Asset, buy: float) -> None:
    hazard = float(asset.wear.hazard(np.array(buy)))
    is_beyond_all = buy > asset.oldest / 100 if asset.is_repaired else hazard > _UNREACHED
    if asset.max_age == math.inf and is_beyond_all:
        raise DeleveError(
            "no age is the best to buy at: the older the equipment, the better a buy it is, up to "
            "ages that none reaches. Give max_age, or new_only = true, or a price by age."
        )


def _is_fleeting(asset: Asset, ages: TradeAges) -> bool:
    buy = np.array(ages.buy_age)
    is_free = asset.price(buy) - asset.trade_in(buy) <= 1e-7 * abs(asset.price(buy))
    return bool(is_free) and ages.sell_age - ages.buy_age < 1e-3 * asset.typical


def _cost_of_no_time(asset: Asset, ages: TradeAges) -> float:
    """A lower bound on the cost of a life that shrinks to nothing."""
    buy, sell = ages.buy_age, ages.sell_age
    lengths = (sell - buy) * 4.0 ** np.arange(4, 0, -1)
    has_room = buy + lengths[0] <= asset.oldest
    lives = [(buy, buy + length) if has_room else (sell - length, sell) for length in lengths]
    costs = np.array([price(asset, *life).cost for life in lives])
    least, error = limit(costs)
    return min(least - error, costs.min()) if math.isfinite(least) else costs.min() - np.ptp(costs)
