"""The driver's question: in this class, with so many claims, on this date, shall I claim?"""

import calendar
import datetime
import math
from typing import Any

import attrs

from deleve import DeleveError, parameter

from .ladder import ClaimRule
from .terms import NEVER
from .words import money


@attrs.frozen(kw_only=True)
class Question:
    """A driver's situation after an accident."""

    class_: int = parameter("the class this year, counted from 0", at_least=0)
    claims: int = parameter("the claims made so far this policy year", default=0, at_least=0)
    date: float | datetime.date | str = parameter(
        "the day of the accident, or the part of the policy year that has passed",
        at_least=0,
        at_most=1,
    )
    year_starts: datetime.date | str | None = parameter(
        "the first day of any policy year; 1 January if left out", default=None
    )
    damage: float | None = parameter("what the repair costs", default=None, at_least=0)

    def check(self) -> None:
        """Refuse a date that cannot be read."""
        self.part_of_year()

    def part_of_year(self) -> float:
        """How much of the policy year has passed as the day begins."""
        if isinstance(self.date, int | float):
            return self.date
        day = _day(self.date, "date")
        start = _day(self.year_starts or "2000-01-01", "year_starts")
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
        claims = {0: "no claims", 1: "1 claim"}.get(self.claims, f"{self.claims} claims")
        when = f"{time:.0%} into the policy year"
        if not isinstance(self.date, int | float):
            when = f"on {_day(self.date, 'date')} ({when})"
        rule = "no damage" if math.isinf(threshold) else f"only a damage above {money(threshold)}"
        reason = f"In class {self.class_} with {claims} so far, {when}, claim {rule}."
        if self.damage is None:
            return reason
        verdict = "Claim this damage of {}." if self.damage > threshold else "Pay this {} yourself."
        return f"{verdict.format(money(self.damage))} {reason}"


def _day(given: datetime.date | str, name: str) -> datetime.date:
    try:
        day = datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        day = datetime.date.min
    if not datetime.MINYEAR < day.year < datetime.MAXYEAR:
        raise DeleveError(
            f"parameters.question.{name} is {str(given)[:40]!r}, which is no date. "
            "Write it as year-month-day, such as 2026-06-01."
        )
    return day


def _anniversary(start: datetime.date, year: int) -> datetime.date:
    days_in_month = calendar.monthrange(year, start.month)[1]
    return datetime.date(year, start.month, min(start.day, days_in_month))
