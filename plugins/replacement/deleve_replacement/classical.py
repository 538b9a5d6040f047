"""Classical age replacement: only new equipment, and money that does not depend on its age.

Selling at age T then costs (price − trade-in + failure cost × F(T)) / E min(life, T) per unit of
time, on top of the operating cost. That needs no integration, which makes a fleet quick to solve.
"""

import math

import attrs
import numpy as np

from deleve import Distribution, Floats

from .cycle import CycleRates
from .strategy import TradeAges

# The scan is even in the logarithm of the hazard, from one failure in 10^12 to as few survivors.
_HAZARDS = np.geomspace(1e-12, 30, 160)
_ZOOM = np.linspace(0, 1, 41)
ZOOMS = 3
ROUNDING = 1e-12


@attrs.frozen(kw_only=True)
class Classical:
    """The problem's few numbers. `max_age` may be infinite."""

    life: Distribution
    max_age: float
    new_price: float
    trade_in: float
    operating_cost: float
    failure_cost: float

    def price(self, sell_age: float) -> CycleRates:
        """The rates if it is sold at this age."""
        replacements = 1 / float(self.life.limited_mean(sell_age))
        failures = float(self.life.cdf(sell_age)) * replacements
        costs = {
            "operating": self.operating_cost,
            "failures": self.failure_cost * failures,
            "trade_in": -self.trade_in * replacements,
            "purchases": self.new_price * replacements,
        }
        return CycleRates(costs, {"failures": failures, "replacements": replacements})

    def optimum(self) -> TradeAges | None:
        """The best rule, if that is to trade from one age on or never. Otherwise None."""
        # An atom, a kink or a part of a mixture may make a dip too narrow for the scan.
        if self.life.is_discrete or len(self.life.breaks) > 1 + (self.life.high < math.inf):
            return None
        ages = self.life.isf(np.exp(-_HAZARDS))
        ages = np.append(ages[(ages > 0) & (ages < self.max_age)], self.max_age)
        costs = self._cost(ages)
        best = int(costs.argmin())
        falls = np.diff(costs) < -ROUNDING * costs[1:]
        rises = np.diff(costs) > ROUNDING * costs[1:]
        if self.max_age == math.inf and not rises.any():
            return TradeAges(0.0, [])
        if not 0 < best < len(ages) - 1 - (self.max_age == math.inf) or rises[:best].any():
            return None
        age = self._lowest(ages[best - 1], ages[best + 1])
        if falls[best:].any() or not self._stays_worn(ages[best + 1 :], float(costs[best])):
            return None
        return TradeAges(0.0, [(age, self.max_age)])

    def _cost(self, ages: Floats) -> Floats:
        spent = self.new_price - self.trade_in + self.failure_cost * self.life.cdf(ages)
        return spent / self.life.limited_mean(ages)

    def _lowest(self, low: float, high: float) -> float:
        """Zoom in, and end on the vertex of a parabola."""
        for _ in range(ZOOMS):
            ages = low + (high - low) * _ZOOM
            costs = self._cost(ages)
            best = min(max(int(costs.argmin()), 1), len(ages) - 2)
            low, high = ages[best - 1], ages[best + 1]
        before, after = costs[[best - 1, best + 1]] - costs[best]
        shift = (before - after) / (before + after) if min(before, after) > 0 else 0.0
        return float(ages[best] + shift * (high - low) / 4)

    def _stays_worn(self, ages: Floats, cost: float) -> bool:
        """Whether at all these ages breakdowns cost more per unit of time than starting anew."""
        failures, time = -np.diff(self.life.sf(ages)), -np.diff(self.life.excess(ages))
        return bool((self.failure_cost * failures >= cost * time).all())
