"""The periods of a table that has a column for each."""

import numpy as np

from deleve.errors import DeleveError
from deleve.files.dates import DATE_ORDERS, date_readings
from deleve.files.table import Table
from deleve.inventory.sales.periods import Moments, Period, named_period
from deleve.values import shorten, show


def period_columns(table: Table, expected: Period) -> tuple[list[str], Period, Moments]:
    """The columns that are headed by a date, how long their periods are, and their first days."""
    named = {name: span for name in table.columns if (span := named_period(name))}
    dated = [name for name in table.columns if name not in named and date_readings(name)]
    columns = [*named, *dated]
    if len(columns) < 2:
        raise DeleveError(
            f"date is missing, and {table.name} has no columns headed by dates such as 2026-04. "
            f"Name the column of each sale's date. The header has: "
            f"{shorten(', '.join(table.columns))}."
        )
    days = np.array(
        [*(first for first, _ in named.values()), *_days(table, dated, expected)], "M8[D]"
    )
    order = days.argsort()
    gaps = np.diff(days[order]).astype(int)
    shortest = int(gaps.argmin())
    if gaps[shortest] >= 28:
        months = days.astype("datetime64[M]")
        if np.diff(months[order]).astype(int).min() == 1 and not (gaps == 28).all():
            return columns, "month", months.astype("datetime64[D]")
    elif gaps[shortest] == 1 or (gaps[shortest] == 7 and not (gaps % 7).any()):
        return columns, "day" if gaps[shortest] == 1 else "week", days
    odd = shortest if gaps[shortest] != 7 else int((gaps % 7).argmax())
    first, second = (show(columns[place]) for place in order[odd : odd + 2])
    raise DeleveError(
        f"{table.name}: the columns {first} and {second} are {gaps[odd]} days apart. "
        "Give one column for each day, week or month."
    )


def _days(table: Table, headings: list[str], expected: Period) -> Moments:
    """Headings such as 01/02/2026, in the order of day and month that gives those periods."""
    readings = [date_readings(name, table.date_order) for name in headings]
    orders = [table.date_order] if table.date_order else DATE_ORDERS
    candidates = [
        np.array([reading[order] for reading in readings], "datetime64[D]")
        for order in orders
        if all(order in reading for reading in readings)
    ]
    if not candidates:
        raise DeleveError(
            f"{table.name}: the dates in the header do not all fit the order "
            f"{' or '.join(orders)}. Write them as in 2026-04-30."
        )
    best = [days for days in candidates if _are_spaced(days, expected)] or candidates[:1]
    if any((days != best[0]).any() for days in best):
        raise DeleveError(
            f"{table.name}: the heading {show(headings[1])} can be read in more than one way. "
            'Give date_order = "dmy" or date_order = "mdy".'
        )
    return best[0]


def _are_spaced(days: Moments, period: Period) -> bool:
    """Whether most of them are a period from the next."""
    gaps = np.abs(np.diff(days).astype(int))
    shortest, longest = {"day": (1, 1), "week": (7, 7), "month": (28, 31)}[period]
    return 2 * int(((gaps >= shortest) & (gaps <= longest)).sum()) > len(gaps)
