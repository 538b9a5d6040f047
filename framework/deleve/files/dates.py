"""Dates in a table's cells. One such as 03/04/2026 follows the others of its column."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from deleve.files.cells import cell_text
from deleve.values import show

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_DATE = re.compile(
    r"(\w{1,9})([-/., ]{1,2})(\w{1,9})[-/., ]{1,2}([0-9]{1,4})"
    r"(?:[t, ]{1,2}([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?\s?([ap]m)?)?",
    re.ASCII,
)
_CLOCK = re.compile(r"(?i)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[ap]m)?")
_ZONE = re.compile(r"(:\d\d(?:[.,]\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$", re.MULTILINE)
_AS_ZEROS = str.maketrans("123456789T", "000000000 ")
_ISO_SHAPES = {"0000-00-00", "0000-00-00 00:00", "0000-00-00 00:00:00"}


class DateError(Exception):
    """The text at this `place` is not the `kind` that it must be, or it leaves this `choice`."""

    def __init__(self, place: int, kind: str = "", choice: str = "") -> None:
        self.place, self.kind, self.choice = place, kind, choice


def read_dates(texts: list[str], stated: str | None) -> NDArray[np.datetime64]:
    """The moment of each text, in the one order of day, month and year that fits them all."""
    if set("\0".join(texts).translate(_AS_ZEROS).split("\0")) <= _ISO_SHAPES:
        with suppress(ValueError):
            return np.array(texts, "datetime64[s]")
    # There are far fewer days and times of day than there are moments.
    days, clocks = zip(*map(_day_and_clock, texts), strict=True)
    times = {clock: date_readings(f"2000/01/01 {clock}").get("ymd") for clock in set(clocks)}
    found = {day: date_readings(day, stated) for day in dict.fromkeys(days)}
    if None in times.values():
        raise DateError([times[clock] for clock in clocks].index(None), "a date and a time of day")
    order = _order(found, days, stated)
    dates = {day: np.datetime64(moments[order], "s").astype(int) for day, moments in found.items()}
    seconds = {c: t.hour * 3600 + t.minute * 60 + t.second for c, t in times.items() if t}
    total = np.add(list(map(dates.__getitem__, days)), list(map(seconds.__getitem__, clocks)))
    return total.astype("datetime64[s]")


def without_zones(texts: list[str]) -> list[str]:
    """The texts less a zone after their time of day, as in 20:00:00 -0800."""
    has_zones = _ZONE.search("\n".join(texts))
    return [_ZONE.sub(r"\1", text) for text in texts] if has_zones else texts


def _day_and_clock(text: str) -> tuple[str, str]:
    day, _, clock = text.rpartition(" ")
    if ":" in day:  # As in 2:30 PM.
        day, _, hour = day.rpartition(" ")
        clock = f"{hour} {clock}"
    return (day.rstrip(", "), clock) if day and _CLOCK.fullmatch(clock) else (text, "0:00")


def _order(
    found: dict[str, dict[str, datetime.datetime]], days: Sequence[str], stated: str | None
) -> str:
    orders = [stated] if stated else list(DATE_ORDERS)
    for day, moments in found.items():
        if not any(order in moments for order in orders):
            kind = f"a date in the order {' or '.join(orders)}" if moments else "a date"
            mend = " (format the column as dates)" if day.isdigit() else ""
            raise DateError(days.index(day), f"{kind}, such as 2026-04-30{mend}")
        orders = [order for order in orders if order in moments]
    for day, moments in found.items():
        if len({moments[order] for order in orders}) > 1:
            choices = (f"date_order = {show(o)} for {moments[o]:%d %B %Y}" for o in orders)
            raise DateError(days.index(day), choice=", or ".join(choices))
    return orders[0]


def date_readings(cell: object, stated: str | None = None) -> dict[str, datetime.datetime]:
    """The moment that a cell stands for under each order of day, month and year that fits.

    In 03.04.26 and 03-Apr-26 the year comes last, unless the `stated` order says otherwise.
    """
    moment = _unambiguous_moment(cell)
    if moment is not None:
        return dict.fromkeys(DATE_ORDERS, moment)
    match = _DATE.fullmatch(cell_text(cell).lower().replace("\u202f", " "))
    if not match:
        return {}
    first, mark, second, third, hour, minute, seconds, half = match.groups("")
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    year_may_lead = len(first) == 4 or stated == "ymd" or (mark in "-/" and second.isdigit())
    found = {}
    for order in DATE_ORDERS if year_may_lead else ("dmy", "mdy"):
        parts = dict(zip(order, (first, second, third), strict=True))
        if len(parts["y"]) in (2, 4) and len(parts["d"]) <= 2:
            try:
                day = _year(parts["y"]), _MONTHS.get(parts["m"]) or int(parts["m"]), int(parts["d"])
                found[order] = datetime.datetime(*day, hours, int(minute or 0), int(seconds or 0))
            except ValueError:
                continue
    if len(found) == 1 and (len(first) == 4 or not (first + second).isdigit()):
        return dict.fromkeys(DATE_ORDERS, *found.values())  # It says nothing about other cells.
    return found


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year < 69 else 1900)


def _unambiguous_moment(cell: object) -> datetime.datetime | None:
    try:
        moment = datetime.datetime.fromisoformat(cell_text(cell).removesuffix(" UTC"))
        if moment.tzinfo:
            moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None
    return moment
