"""A driver's life, accident by accident."""

import bisect
import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from deleve import DeleveError, Stretch

from .ladder import ClaimRule, Ladder
from .long_run import ergodic_sets

EVENTS_IN_A_STRETCH = 500
MOST_ACCIDENTS_A_YEAR = 100_000
MOST_YEARS_TO_SETTLE = 100_000
MOST_EVENTS_IN_A_RUN = 1_000_000

# A discounted run ends where a cost counts exp(−21), which is under 1e-9.
LAST_DISCOUNT = 21


def stretches(ladder: Ladder, rule: ClaimRule, rng: np.random.Generator) -> Iterator[Stretch]:
    """Whole years, some hundreds of events at a time.

    Where the long run depends on luck in the first years, each stretch follows a new driver from
    class 0 to see which set of classes they stay in, and goes on with the run in that set.
    """
    road, set_of = _Road(ladder, rule, rng), ergodic_sets(ladder, rule)
    years = math.ceil(EVENTS_IN_A_STRETCH / (1 + ladder.accident_rate))
    several = len(set(set_of.values())) > 1
    present: dict[int, int] = {}
    while True:
        entry = _settle(road, set_of) if several else 0
        run = set_of[entry] if several else 0
        present[run], stretch = road.drive(present.get(run, entry), years)
        yield stretch


def discounted_runs(ladder: Ladder, rule: ClaimRule, rng: np.random.Generator) -> Iterator[Stretch]:
    """One new driver after another from class 0, each with the discounted totals."""
    road, years = _Road(ladder, rule, rng), math.ceil(LAST_DISCOUNT / ladder.discount_rate)
    if years * (1 + ladder.accident_rate) > MOST_EVENTS_IN_A_RUN:
        raise DeleveError(
            f"at this discount one run would last {years:,} years, which is too long to simulate. "
            "Use evaluate, or simulate the average cost."
        )
    while True:
        yield road.drive(0, years)[1]


class _Road:
    def __init__(self, ladder: Ladder, rule: ClaimRule, rng: np.random.Generator) -> None:
        if ladder.accident_rate > MOST_ACCIDENTS_A_YEAR:
            raise DeleveError(
                f"parameters.accident_rate is {ladder.accident_rate:g}, but at most "
                f"{MOST_ACCIDENTS_A_YEAR:,} accidents a year can be simulated. Use evaluate."
            )
        self.ladder = ladder
        self.next_class = ladder.next_class.tolist()
        self.times = rule.times.tolist()
        self.thresholds = np.moveaxis(rule.thresholds, 0, -1).tolist()
        self.rng = rng
        self.accidents = self._accidents()

    def drive(self, class_: int, years: int) -> tuple[int, Stretch]:
        """Live through `years` from `class_`, and give the class after them."""
        spent, rate = [0.0] * self.ladder.size, self.ladder.discount_rate
        all_claims, own_damages = 0.0, 0.0
        for year, count in enumerate(self.rng.poisson(self.ladder.accident_rate, years).tolist()):
            spent[class_] += math.exp(-rate * year)
            claims, last = 0, len(self.next_class[class_]) - 1
            for time, damage in sorted(islice(self.accidents, count)):
                discount = math.exp(-rate * (year + time))
                if damage > self._threshold(class_, min(claims, last), time):
                    claims, all_claims = claims + 1, all_claims + discount
                else:
                    own_damages += discount * damage
            class_ = self.next_class[class_][min(claims, last)]
        costs, measures = self.ladder.accounts(np.array(spent), all_claims, own_damages)
        return class_, Stretch(years, costs, measures)

    def _accidents(self) -> Iterator[tuple[float, float]]:
        """Times of year and damages. Given their number, a year's accidents fall uniformly."""
        while True:
            damages = self.ladder.damage.sample(self.rng, EVENTS_IN_A_STRETCH).tolist()
            yield from zip(self.rng.random(len(damages)).tolist(), damages, strict=True)

    def _threshold(self, class_: int, claims: int, time: float) -> float:
        after = bisect.bisect(self.times, time)
        start, end = self.times[after - 1 : after + 1]
        first, last = self.thresholds[class_][claims][after - 1 : after + 1]
        if math.inf in (first, last):
            return math.inf
        return float(first + (last - first) * (time - start) / (end - start))


def _settle(road: _Road, set_of: dict[int, int]) -> int:
    class_ = 0
    for _ in range(MOST_YEARS_TO_SETTLE):
        if class_ in set_of:
            return class_
        class_, _ = road.drive(class_, 1)
    raise DeleveError(
        f"after {MOST_YEARS_TO_SETTLE:,} simulated years it is still open in which classes the "
        "driver stays, so a simulation cannot tell the long run. Use evaluate."
    )
