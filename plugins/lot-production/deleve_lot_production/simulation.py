"""Customer by customer and run by run, from random draws alone."""

from collections.abc import Iterator

import numpy as np

from deleve import DeleveError, Distribution, Stretch

from .plant import Plant
from .terms import LotByStock

_DRAWS = 512
# A stretch ends before a run if it can, so that it says little about the next.
_FEWEST_CUSTOMERS, _MOST_CUSTOMERS = 400, 20_000
_MOST_CUSTOMERS_IN_A_RUN = 200_000


class Simulator:
    """An endless run of the plant under a rule, from empty stocks."""

    def __init__(self, plant: Plant, rule: LotByStock, rng: np.random.Generator) -> None:
        self.plant, self.rule = plant, rule
        lots = sorted(set(rule.values()))
        table = np.array(lots, int).reshape(len(lots), len(plant.items))
        run_times = plant.times(plant.run_time, table)
        idle_times = plant.times(plant.idle_time, table)
        _refuse_long_runs(plant, [*run_times, *idle_times])
        draws = {time: _draws(time, rng) for time in [*run_times, *idle_times]}
        costs = plant.lot_costs(table).tolist()
        self.runs = {
            lot: (cost, draws[run], draws[idle])
            for lot, cost, run, idle in zip(lots, costs, run_times, idle_times, strict=True)
        }
        self.arrivals = _arrivals(plant, rng)
        self.stocks = [0] * len(plant.items)
        self.next_arrival, self.next_item, self.next_size = next(self.arrivals)
        self.now = 0.0
        self._clear_accounts()

    def __iter__(self) -> Iterator[Stretch]:
        while True:
            lot = self.rule.get(tuple(self.stocks))
            is_a_break = lot is not None or not any(self.stocks)
            if self.customers >= (_FEWEST_CUSTOMERS if is_a_break else _MOST_CUSTOMERS):
                yield self._stretch()
            if lot is None:
                self._serve()
            else:
                self._run(lot)

    def _run(self, lot: tuple[int, ...]) -> None:
        cost, run_times, idle_times = self.runs[lot]
        run_time = next(run_times)
        self._pass(run_time)
        for item, units in enumerate(lot):
            self._add(item, units)
            self.made[item] += units
        self._pass(next(idle_times))
        self.production += cost
        self.run_count += 1
        self.running += run_time

    def _pass(self, time: float) -> None:
        end = self.now + time
        while self.next_arrival < end:
            self._serve()
        self.now = end

    def _serve(self) -> None:
        self.now, item, size = self.next_arrival, self.next_item, self.next_size
        served = min(size, self.stocks[item])
        self._add(item, -served)
        self.short[item] += size - served
        self.customers += 1
        gap, self.next_item, self.next_size = next(self.arrivals)
        self.next_arrival += gap

    def _add(self, item: int, units: int) -> None:
        self.held[item] += self.stocks[item] * (self.now - self.changed[item])
        self.changed[item] = self.now
        self.stocks[item] += units

    def _stretch(self) -> Stretch:
        for item in range(len(self.stocks)):
            self._add(item, 0)
        measures = self.plant.by_item(stock=self.held, short=self.short, made=self.made)
        measures |= {"runs": self.run_count, "running": self.running}
        costs = self.plant.costs(self.production, self.held, self.short)
        stretch = Stretch(self.now, costs, measures)
        self._clear_accounts()
        return stretch

    def _clear_accounts(self) -> None:
        """Start a stretch. The clock starts again too, so that it keeps its digits."""
        self.next_arrival -= self.now
        self.now = self.production = self.running = 0.0
        self.customers = self.run_count = 0
        count = len(self.stocks)
        self.changed, self.held = [0.0] * count, [0.0] * count
        self.short, self.made = [0] * count, [0] * count


def _draws(law: Distribution, rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from law.sample(rng, _DRAWS).tolist()


def _arrivals(plant: Plant, rng: np.random.Generator) -> Iterator[tuple[float, int, int]]:
    """For each customer: the time since the last, the item, and the units wanted."""
    rates = np.array([item.demand_rate for item in plant.items])
    while True:
        gaps = rng.exponential(1 / rates.sum(), _DRAWS)
        items = rng.choice(len(rates), _DRAWS, p=rates / rates.sum())
        sizes = np.array([item.demand_size.sample(rng, _DRAWS) for item in plant.items])
        rounded = np.floor(sizes[items, np.arange(_DRAWS)] + 0.5)
        yield from zip(gaps.tolist(), items.tolist(), map(int, rounded.tolist()), strict=True)


def _refuse_long_runs(plant: Plant, times: list[Distribution]) -> None:
    rate = sum(item.demand_rate for item in plant.items)
    customers = rate * max((time.mean for time in times), default=0)
    if customers > _MOST_CUSTOMERS_IN_A_RUN:
        raise DeleveError(
            f"about {customers:.3g} customers come in one run or idle time, and a simulation can "
            f"follow at most {_MOST_CUSTOMERS_IN_A_RUN:,}. Use evaluate for the exact cost."
        )
