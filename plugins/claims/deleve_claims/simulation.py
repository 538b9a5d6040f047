"""A driver's life, accident by accident."""

import bisect
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from deleve import DeleveError, Stretch

from .ladder import ClaimRule, Ladder
from .long_run import ergodic_sets

EVENTS_IN_A_STRETCH = 500
MOST_ACCIDENTS_A_YEAR = 100_000
MOST_YEARS_TO_SETTLE = 100_000


def stretches(ladder: Ladder, rule: ClaimRule, rng: np.random.Generator) -> Iterator[Stretch]:
    """Whole years, some hundreds of events at a time.

    Where the long run depends on luck in the first years, each stretch follows a new driver from
    class 0 to see which set of classes he stays in, and goes on with the run in that set.
    """
    if ladder.accident_rate > MOST_ACCIDENTS_A_YEAR:
        raise DeleveError(
            f"parameters.accident_rate is {ladder.accident_rate:g}, but at most "
            f"{MOST_ACCIDENTS_A_YEAR:,} accidents a year can be simulated. Use evaluate."
        )
    road, set_of = _Road(ladder, rule, rng), ergodic_sets(ladder, rule)
    years = math.ceil(EVENTS_IN_A_STRETCH / (1 + ladder.accident_rate))
    several = len(set(set_of.values())) > 1
    present: dict[int, int] = {}
    while True:
        entry = _settle(road, set_of) if several else 0
        run = set_of[entry] if several else 0
        present[run], stretch = road.drive(present.get(run, entry), years)
        yield stretch


class _Road:
    def __init__(self, ladder: Ladder, rule: ClaimRule, rng: np.random.Generator) -> None:
        self.ladder = ladder
        self.next_class = ladder.next_class.tolist()
        self.times = rule.times.tolist()
        self.thresholds = np.moveaxis(rule.thresholds, 0, -1).tolist()
        self.rng = rng
        self.accidents = self._accidents()

    def drive(self, class_: int, years: int) -> tuple[int, Stretch]:
        """Live through `years` from `class_`, and give the class after them."""
        spent: Counter[int] = Counter()
        all_claims, own_damages = 0, 0.0
        for count in self.rng.poisson(self.ladder.accident_rate, years).tolist():
            spent[class_] += 1
            claims, last = 0, len(self.next_class[class_]) - 1
            for time, damage in sorted(next(self.accidents) for _ in range(count)):
                if damage > self._threshold(class_, min(claims, last), time):
                    claims += 1
                else:
                    own_damages += damage
            all_claims += claims
            class_ = self.next_class[class_][min(claims, last)]
        by_class = [spent[number] for number in range(self.ladder.size)]
        costs, measures = self.ladder.accounts(np.array(by_class), all_claims, own_damages)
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
