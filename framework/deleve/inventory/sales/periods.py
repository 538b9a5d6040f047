"""The whole days, weeks or months between two dates."""

import datetime
import re
from typing import Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.arrays import Floats, Ints
from deleve.files.cells import cell_text
from deleve.files.dates import date_readings
from deleve.values import wrong_kind
from deleve.wording import counted

Period: TypeAlias = Literal["day", "week", "month"]
Moments: TypeAlias = NDArray[np.datetime64]

DAY = np.timedelta64(1, "D")
_MONTH = re.compile(r"(?i)([0-9]{4})[-/. m]?([0-9]{2})|([0-9]{1,2}|[a-z]{3,9})[-/. ']+([0-9]{4})")
_NAMED_MONTH = re.compile(r"(?i)([a-z]{3,9})[-/. ']*([0-9]{2})|([0-9]{4})[-/. ]+([a-z]{3,9})")
_WEEK = re.compile(r"(?i)([0-9]{4})[- ]?w([0-9]{1,2})")


@attrs.frozen(eq=False)
class Periods:
    """Periods in a row. `edges` are their first days, and then the day after the last."""

    name: Period
    edges: Moments

    @classmethod
    def between(cls, name: Period, first: np.datetime64, last: np.datetime64) -> "Periods":
        """Those that lie whole within these days. Days and weeks are counted from `first`."""
        if name == "month":
            before, end = np.array([first - DAY, last + DAY], "datetime64[M]")
            return cls(name, np.arange(before + 1, end + 1).astype("datetime64[D]"))
        return cls(name, np.arange(first, last + 2 * DAY, DAY * (7 if name == "week" else 1)))

    def __len__(self) -> int:
        return max(len(self.edges) - 1, 0)

    def __str__(self) -> str:
        return f"{self.counted(len(self))} from {self.edges[0]} to {self.last_day}"

    @property
    def last_day(self) -> np.datetime64:
        last: np.datetime64 = self.edges[-1] - DAY
        return last

    def counted(self, count: int) -> str:
        """Such as "3 weeks"."""
        return counted(count, self.name)

    def label(self, index: int) -> str:
        """One period as a sentence names it."""
        day = str(self.edges[index])
        return {"day": day, "week": f"the week of {day}", "month": day[:7]}[self.name]

    def first(self, count: int) -> "Periods":
        """The first `count` of them."""
        return Periods(self.name, self.edges[: count + 1])

    def index(self, moments: Moments | np.datetime64) -> Ints:
        """The period of each moment: −1 before the first, and their number after the last."""
        return np.searchsorted(self.edges.astype("datetime64[s]"), moments, side="right") - 1

    def clock(self, moments: Moments) -> Floats:
        """Moments within the periods as times, in periods from the start."""
        index = self.index(moments)
        times: Floats = index + (moments - self.edges[index]) / np.diff(self.edges)[index]
        return times


def named_period(text: str) -> tuple[np.datetime64, np.datetime64] | None:
    """The first and last day of a month such as 2026-04 or Apr 26, or a week such as 2026-W17."""
    if week := _WEEK.fullmatch(text):
        try:
            monday = np.datetime64(datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1))
        except ValueError:
            return None
        return monday, monday + 6 * DAY
    if found := _MONTH.fullmatch(text):
        year, month = found[1] or found[4], found[2] or found[3]
    elif found := _NAMED_MONTH.fullmatch(text):
        year, month = found[2] or found[3], found[1] or found[4]
    else:
        return None
    if (first := date_readings(f"01-{month}-{year}").get("dmy")) is None:
        return None
    return np.datetime64(first, "D"), last_of_month(np.datetime64(first))


def last_of_month(day: np.datetime64) -> np.datetime64:
    """The last day of the month of `day`."""
    last: np.datetime64 = (day.astype("datetime64[M]") + 1).astype("datetime64[D]") - DAY
    return last


def read_days(value: object, key: str) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last day that a user means by a date, or by the name of a period."""
    text = cell_text(value)
    if days := named_period(text):
        return days
    if len(moments := set(date_readings(text).values())) != 1:
        raise wrong_kind(key, value, "a date such as 2026-04-30")
    day = np.datetime64(moments.pop(), "D")
    return day, day
