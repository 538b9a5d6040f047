"""The driver's question: in this class, with so many claims, on this date, shall I claim?"""

import calendar
import datetime
import math
from typing import Any

import attrs

from deleve import DeleveError, counted, parameter

from .ladder import ClaimRule
from .terms import NEVER
from .words import money


@attrs.frozen(kw_only=True)
class Question:
    """A driver's situation after an accident."""

    class_: int = parameter("the class this year, counted from 0", at_least=0)
    claims: int = parameter("the claims made so far this policy year", default=0, at_least=0)
    date: float | datetime.date = parameter(
        "the day of the accident, or the part of the policy year that has passed",
        at_least=0,
        at_most=1,
    )
    year_starts: datetime.date | None = parameter(
        "the first day of any policy year; 1 January if left out", default=None
    )
    damage: float | None = parameter("what the repair costs", default=None, at_least=0)

    def check(self) -> None:
        """Refuse a day whose policy year does not fit in the calendar."""
        day = self.date
        if isinstance(day, datetime.date) and day.year in (datetime.MINYEAR, datetime.MAXYEAR):
            raise DeleveError(f"parameters.question.date is {day}. Give the day of the accident.")

    def part_of_year(self) -> float:
        """How much of the policy year has passed as the day begins."""
        if isinstance(self.date, int | float):
            return self.date
        day, start = self.date, self.year_starts or datetime.date(2000, 1, 1)
        year = day.year - (_anniversary(start, day.year) > day)
        first = _anniversary(start, year)
        return (day - first) / (_anniversary(start, year + 1) - first)

    def answer(self, rule: ClaimRule) -> dict[str, Any]:
        """The threshold that `rule` gives here, whether to claim, and both in plain words."""
        time = self.part_of_year()
        by_claims = rule.at_time(time)[self.class_]
        threshold = float(by_claims[min(self.claims, len(by_claims) - 1)])
        answer = {"time": time, "threshold": NEVER if math.isinf(threshold) else threshold}
        if self.damage is not None:
            answer["claim"] = self.damage > threshold
        return answer | {"advice": self._in_words(time, threshold)}

    def _in_words(self, time: float, threshold: float) -> str:
        claims = counted(self.claims, "claim") if self.claims else "no claims"
        when = f"{time:.0%} into the policy year"
        if not isinstance(self.date, int | float):
            when = f"on {self.date} ({when})"
        rule = "no damage" if math.isinf(threshold) else f"only a damage above {money(threshold)}"
        reason = f"In class {self.class_} with {claims} so far, {when}, claim {rule}."
        if self.damage is None:
            return reason
        verdict = "Claim this damage of {}." if self.damage > threshold else "Pay this {} yourself."
        return f"{verdict.format(money(self.damage))} {reason}"


def _anniversary(start: datetime.date, year: int) -> datetime.date:
    days_in_month = calendar.monthrange(year, start.month)[1]
    return datetime.date(year, start.month, min(start.day, days_in_month))
