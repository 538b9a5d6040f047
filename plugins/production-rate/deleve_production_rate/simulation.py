"""The plant from order to order, with the stock as a real number."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np

from deleve import Stretch

from .parameters import RateParameters
from .switching import Rows

ORDERS_IN_A_STRETCH = 500
# As a share of the capacity, how far past a boundary a switch is made, and the slack for rounding.
JUST_PAST, ROUNDING = 1e-10, 1e-12


class _RunningPlant:
    """The state of the plant, and what has accrued since the last stretch."""

    def __init__(self, plant: RateParameters, switch: Sequence[Rows]) -> None:
        self.plant, self.switch = plant, switch
        self.limits = [[stock for stock, _ in rows] for rows in switch]
        self.level, self.stock = 0, 0.0
        self._clear()

    def stretch(self, gaps: Sequence[float], sizes: Sequence[float]) -> Stretch:
        """Meet orders of these sizes, each after its gap."""
        for gap, size in zip(gaps, sizes, strict=True):
            while gap > 0:
                gap -= self._produce(gap, self._obey())
            self.bought += max(size - self.stock, 0.0)
            self.stock = max(self.stock - size, 0.0)
        plant = self.plant
        costs = {
            "production": float(np.dot(plant.production_costs, self.times)),
            "holding": plant.holding_cost * self.held,
            "emergency": plant.emergency_cost * self.bought,
            "switching": self.switching,
        }
        measures = {"mean_stock": self.held, "bought_in": self.bought, "switches": self.switches}
        measures |= {f"time_at_level_{level}": time for level, time in enumerate(self.times)}
        found = Stretch(sum(self.times), costs, measures)
        self._clear()
        return found

    def _clear(self) -> None:
        self.times = [0.0] * len(self.switch)
        self.held = self.bought = self.switching = self.switches = 0.0

    def _obey(self) -> float:
        """Switch until the strategy stays, and give the stock up to which it then does."""
        capacity = self.plant.capacity
        is_full = self.stock >= (1 - ROUNDING) * capacity
        while True:
            row = bisect_left(self.limits[self.level], self.stock - ROUNDING * capacity)
            limit, to = self.switch[self.level][row]
            if is_full and self.level in (0, to):
                to = 0
            if to == self.level:
                return limit
            self.switching += self.plant.switching_costs[self.level][to]
            self.switches += 1
            self.level = to

    def _produce(self, longest: float, limit: float) -> float:
        """Run until the stock passes `limit` or the time is up, and give the time taken."""
        output, capacity = self.plant.levels[self.level], self.plant.capacity
        goal = min(limit + JUST_PAST * capacity, capacity)
        time, stock = longest, self.stock + output * longest
        if output and stock >= goal:
            time, stock = (goal - self.stock) / output, goal
        self.times[self.level] += time
        self.held += time * (self.stock + stock) / 2
        self.stock = stock
        return time


def orders(
    plant: RateParameters, switch: Sequence[Rows], rng: np.random.Generator
) -> Iterator[Stretch]:
    """An endless run from an empty store."""
    run = _RunningPlant(plant, switch)
    while True:
        gaps = rng.exponential(1 / plant.demand_rate, ORDERS_IN_A_STRETCH)
        yield run.stretch(
            gaps.tolist(), plant.demand_size.sample(rng, ORDERS_IN_A_STRETCH).tolist()
        )
