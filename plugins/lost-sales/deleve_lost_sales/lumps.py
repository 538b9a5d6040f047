"""The best (Q, s) rule where a customer may ask for more than one unit.

A descent finds a good rule, of cost r. Where the stock has many steps it goes by estimates, first
rough ones and then fine ones.

Branch and bound on s, for all Q at once, then finds any better one. Units are sold in the order in
which they came, so an order of Q at the stock i can be charged at once for holding its own units,
and for the sales lost in its lead time. A rule beats r if that charge, less r times the time that
those units and losses take, is negative in the long run.

A branch holds the s in a range. Its bound lets each stock in that range order or wait as it likes,
and is that of value iteration from order to order: the least change of a value in one sweep. A
fill rate enters with a price for each lost unit beyond those allowed.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from deleve import Floats, Ints
from deleve.inventory import Accrued, Optimum, economic_quantity

from .costs import MOST_STEPS, TIE, Costs

Score = tuple[float, float]
"""By how much a rule misses the fill rate, and its cost."""

_SWEEPS = 4
# The descent ends at steps of one part in so many. Closer than that, the cost is all but flat,
# unless a fill rate holds s back.
_FINEST, _FINEST_AT_A_TARGET = 64, 256
# A rough estimate counts a stock in at most so many steps.
_ROUGH_STEPS = 256
# Sweeps use the FFT, whose rounding is below this share of their largest value.
_NOISE = 1e-13
# Work is counted in cells of a sweep. A search may do the first number, which takes some seconds,
# and one sweep the second. A rule is priced with the work of so many rows, and some overhead.
MOST_WORK, _MOST_CELLS = 3e7, 6e6
_ROWS_TO_PRICE, _OVERHEAD = 10, 5000


class LumpsSearch:
    """The search among the rules that reach `fill_rate`."""

    def __init__(self, item: Costs, fill_rate: float) -> None:
        self.item, self.fill_rate = item, fill_rate
        self.cost = math.inf if fill_rate else item.demand_rate * item.lost_sale_cost
        self.rule, self.work, self.branches = (0, 0), 0.0, 0
        self._score, self._guess = cache(self._priced), cache(self._estimated)

    def optimum(self) -> Optimum:
        """The best rule, or Q = 0 if that is to hold no stock or if none reaches the fill rate."""
        supply = self.item.supply
        price = self._price_of_a_loss(*self._confirmed(*self._good_rule()))
        limit = self.item.largest_order(self.cost, self.fill_rate)
        quantities = np.arange(supply.least, min(limit.span, supply.ceiling) + 1, supply.multiple)
        is_exhaustive = self._explore(quantities, price)
        lower = min(self.cost * (1 - TIE), limit.beyond)
        return Optimum(*self.rule, lower, self.branches, limit.is_proved, False, is_exhaustive)

    def _priced(self, point: int, quantity: int) -> Score:
        self.work += _ROWS_TO_PRICE * (point + quantity) + _OVERHEAD
        miss, cost = self._judged(self.item.averages(point, quantity))
        if not miss and cost < self.cost * (1 - TIE):
            self.cost, self.rule = cost, (point, quantity)
        return miss, cost

    def _estimated(self, point: int, quantity: int, steps: int = MOST_STEPS) -> Score:
        if point + quantity < steps:
            return self._score(point, quantity)
        return self._judged(self.item.estimate(point, quantity, steps))

    def _judged(self, averages: Accrued) -> Score:
        miss = max(averages.short / averages.demand - (1 - self.fill_rate) * (1 + TIE), 0.0)
        return miss, self.item.total_cost(averages)

    def _confirmed(self, point: int, quantity: int) -> tuple[int, int]:
        """The rule, priced, and raised while it misses a fill rate that it seemed to reach."""
        supply, step = self.item.supply, quantity // MOST_STEPS + 1
        while self._score(point, quantity)[0] and not self._guess(point, quantity)[0]:
            more = math.ceil(max(point + step - quantity, 0) / supply.multiple) * supply.multiple
            if point + step + quantity + more > supply.ceiling:
                break
            point, quantity, step = point + step, quantity + more, 2 * step
        return point, quantity

    def _highest_points(self, quantities: Ints) -> Ints:
        return np.minimum(quantities, self.item.supply.ceiling - quantities)

    def _good_rule(self) -> tuple[int, int]:
        item = self.item
        usual = economic_quantity(item.order_cost, item.demand_rate, item.holding_cost)
        point = round(item.mean_lead_demand)
        quantity = max(usual, point)
        rough = cache(partial(self._estimated, steps=_ROUGH_STEPS))
        point, quantity = self._descend(rough, point, quantity, quantity // 4)
        # At a fill rate the cost is not flat but jagged, so the second descent looks further.
        return self._descend(self._guess, point, quantity, quantity // 8 if self.fill_rate else 0)

    def _descend(
        self, score: Callable[[int, int], Score], point: int, quantity: int, stride: int
    ) -> tuple[int, int]:
        """From this rule to one that no nearby one beats: the best Q, each with its best s."""
        supply = self.item.supply
        start = quantity // supply.multiple
        points, finest = {start: point}, _FINEST_AT_A_TARGET if self.fill_rate else _FINEST

        def score_of(lots: int) -> Score:
            near, size = min(points, key=lambda n: abs(n - lots)), lots * supply.multiple
            step = abs(near - lots) * supply.multiple // 4 + 1
            limits = 0, min(size, supply.ceiling - size)
            points[lots] = _downhill(lambda s: score(s, size), points[near], step, limits, finest)
            return score(points[lots], size)

        limits = supply.least // supply.multiple, supply.ceiling // supply.multiple
        lots = _downhill(cache(score_of), start, stride // supply.multiple + 1, limits, _FINEST)
        return points[lots], lots * supply.multiple

    def _price_of_a_loss(self, point: int, quantity: int) -> float:
        """The most that a nearby rule saves for each unit by which it misses the fill rate."""
        if not self.fill_rate:
            return 0.0
        supply, cost = self.item.supply, self._guess(point, quantity)[1]
        step = max(point // 10, int(self.item.lead_time.customers.sizes.argmax()))
        fewer = max(quantity - math.ceil(step / supply.multiple) * supply.multiple, supply.least)
        nearby = self._guess(max(point - step, 0), quantity), self._guess(min(point, fewer), fewer)
        saved = ((cost - other) / miss for miss, other in nearby if miss)
        return max([0.0, *saved]) / self.item.demand_rate

    def _explore(self, quantities: Ints, price: float) -> bool:
        """Whether every rule with these quantities could be ruled out or priced."""
        waiting, self.work = [(0, int(quantities.max(initial=0)), quantities)], 0.0
        while waiting:
            low, high, quantities = waiting.pop()
            if not len(quantities := quantities[self._highest_points(quantities) >= low]):
                continue
            high = min(high, int(self._highest_points(quantities).max()))
            if self.work > MOST_WORK or len(quantities) * (high + quantities[-1]) > _MOST_CELLS:
                return False
            self.branches += 1
            quantities = self._promising(low, high, quantities, price)
            if (high - low + 1) * len(quantities) <= 2 or low == high:
                for quantity in quantities.tolist():
                    for point in range(low, min(high, int(self._highest_points(quantity))) + 1):
                        self._score(point, quantity)
                continue
            middle = (low + high) // 2
            halves = [(low, middle, quantities), (middle + 1, high, quantities)]
            waiting += halves if self.rule[0] > middle else halves[::-1]
        return True

    def _promising(self, low: int, high: int, quantities: Ints, price: float) -> Ints:
        """The quantities that may beat the best rule, with an s from `low` to `high`."""
        item, customers = self.item, self.item.lead_time.customers
        # Where no rule is known yet, only the losses count.
        worth, per_unit, price = (
            (1.0, self.cost / item.demand_rate, price) if self.cost < math.inf else (0.0, 0.0, 1.0)
        )
        loss = worth * item.lost_sale_cost - per_unit + price * self.fill_rate
        # The mean time until the first n units are sold, summed over those units.
        ages = customers.visits(high + quantities[-1]).cumsum().cumsum() / customers.rate
        ages, stocks = np.append(0.0, ages), np.arange(high + 1)[:, None]
        held = self._after_lead_time(ages[stocks + quantities] - ages[stocks])
        charges = worth * (item.order_cost(d=quantities) + item.holding_cost * held)
        charges += loss * item.lead_time.outlook(high).lost[stocks]
        charges -= (per_unit * (1 - TIE) + price * (1 - self.fill_rate) * (1 + TIE)) * quantities
        if loss >= 0:
            # Some Q never pay, even without the sales that are lost between lead times.
            kept = charges.min(axis=0) < _NOISE * np.abs(charges).max(axis=0)
            quantities, charges = quantities[kept], charges[:, kept]
        values = np.zeros(charges.shape)
        for _ in range(_SWEEPS if len(quantities) else 0):
            before, values = values, self._sweep(charges + values, low, quantities, loss)
            changes = values - before
            kept = changes.min(axis=0) < _NOISE * np.abs(values + charges).max(axis=0)
            quantities, charges, values = quantities[kept], charges[:, kept], values[:, kept]
            if (changes[:, kept] < 0).all():
                break
        return quantities

    def _sweep(self, ordering: Floats, low: int, quantities: Ints, loss: float) -> Floats:
        """The least mean value of the next order, by the stock at this one and by Q.

        `ordering` has the value of an order at each stock, and `loss` that of a lost unit.
        """
        customers, high = self.item.lead_time.customers, len(ordering) - 1
        sizes, top = customers.sizes, high + int(quantities[-1])
        asked, stocks = np.flatnonzero(sizes), np.arange(top + 1)
        self.work += len(quantities) * (top + (high - low) * min(len(asked), high) / 50)
        self.work += _OVERHEAD + 100 * (high - low)
        # Counted from that of no stock, a value needs no term for the demands that pass it.
        values, losses = (
            np.ascontiguousarray(ordering - ordering[0]),
            loss * customers.unserved(stocks),
        )
        values[stocks[: high + 1, None] > self._highest_points(quantities)] = np.inf
        for stock in range(low + 1, high + 1):
            met = asked[: asked.searchsorted(stock)]
            waiting = sizes[met] @ values[stock - met] + losses[stock]
            np.minimum(values[stock], waiting, out=values[stock])
        above = stocks[high + 1 :]
        entries = _convolved(values, sizes, top + 1)[above] + losses[above, None]
        values = np.vstack([values, _convolved(entries, customers.visits(len(above)), len(above))])
        arrived = np.take_along_axis(values, np.arange(high + 1)[:, None] + quantities, axis=0)
        return np.asarray(ordering[0] + self._after_lead_time(arrived))

    def _after_lead_time(self, values: Floats) -> Floats:
        """For each stock i, the mean of the row (i − D)⁺."""
        demands = self.item.lead_time.chances(len(values))
        return np.asarray(values[0] + _convolved(values - values[0], demands, len(values)))


def _convolved(columns: Floats, weights: Floats, length: int) -> Floats:
    """The first `length` terms of each column's convolution with the weights."""
    weights = weights[:length]
    size = max(len(columns) + len(weights) - 1, length)
    size = min(factor << (size // factor).bit_length() for factor in (1, 3, 5))
    spectra = np.fft.rfft(columns.T, size) * np.fft.rfft(weights, size)
    return np.fft.irfft(spectra, size)[:, :length].T


def _downhill(
    score: Callable[[int], Score], start: int, step: int, limits: tuple[int, int], finest: int
) -> int:
    """A local minimum, by steps that double while they gain and halve when they do not."""

    def within(place: int) -> int:
        return min(max(place, limits[0]), limits[1])

    place = within(start)
    least = score(place)
    step = max(step, place // finest + 1)
    while step > place // finest:
        nearby = min((within(place + step), within(place - step)), key=score)
        if score(nearby) < least:
            place, least, step = nearby, score(nearby), 2 * step
        else:
            step //= 2
    return place
