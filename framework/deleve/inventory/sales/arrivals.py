"""The customer rate from a record of when customers came."""

from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve.errors import DeleveError, located
from deleve.feedback import note, warn
from deleve.spec import Table, parameter
from deleve.spec.observations.misuse import date_columns, item_column, quantity_column
from deleve.values import show

_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_FEWEST_CUSTOMERS = 10
_USE_SALES = "[parameters.sales] takes an item and a window."


@attrs.frozen
class Arrivals:
    """A table with a row for each customer."""

    data: Table = parameter("the file")
    column: str = parameter("the column of dates")
    time_unit: Literal["hour", "day", "week", "month", "year"] = parameter(
        "the unit of time of all rates, costs and lead times"
    )


def customer_rate(given: float | Arrivals) -> float:
    """The rate itself, or the number of gaps between the customers over the time that they span."""
    if not isinstance(given, Arrivals):
        return given
    table = given.data
    with located("parameters.demand_rate"):
        dates = table.dates(given.column)
    if len(dates) < 2 or dates.min() == dates.max():
        raise DeleveError(
            f"parameters.demand_rate: {table.name} needs at least two different dates in column "
            f"{given.column} to give a rate. Use a longer history, or give the rate as a number."
        )
    days = float((dates.max() - dates.min()) / np.timedelta64(1, "D"))
    rate = (len(dates) - 1) / days * _DAYS[given.time_unit]
    first, last = np.datetime_as_string([dates.min(), dates.max()], "D")
    note(
        f"{table.name} has {len(dates):,} customers from {first} to {last}: "
        f"{rate:.4g} per {given.time_unit}."
    )
    for doubt in _doubts(given, np.sort(dates), days):
        warn(f"parameters.demand_rate: {doubt} {_USE_SALES}")
    return rate


def _doubts(given: Arrivals, dates: NDArray[np.datetime64], days: float) -> Iterator[str]:
    table, day = given.data, np.timedelta64(1, "D")
    if names := item_column(table, [given.column]):
        yield f"the column {show(names)} of {table.name} names several items, which were pooled."
    if len(dates) < _FEWEST_CUSTOMERS:
        yield f"{len(dates)} customers are too few to know their rate well. Use a longer history."
    others = {
        name: (own.max() - own.min()) / day for name, own in date_columns(table, [given.column])
    }
    spans = {f"the time that the column {show(name)} covers": x / 2 for name, x in others.items()}
    spans[f"a {given.time_unit}"] = _DAYS[given.time_unit] / 2
    if longer := next((name for name, half in spans.items() if days < half), None):
        yield (
            f"the rate is over the {days:.3g} days from the first customer to the last, which is "
            f"far shorter than {longer}, so it may be too high."
        )
    gaps = np.diff(dates) / day
    if len(dates) >= 2 * _FEWEST_CUSTOMERS and gaps.max() > max(days / 2, 3):
        start, end = np.datetime_as_string(dates[gaps.argmax() :][:2], "D")
        yield (
            f"{table.name} has no customer from {start} to {end}, which is most of its time. "
            "If a date is wrong or records are missing, the rate is too low."
        )


def warn_of_quantities(given: Arrivals) -> None:
    """For a model in which each of these customers takes one unit."""
    if column := quantity_column(given.data, [given.column]):
        warn(
            f"Each row of {given.data.name} was taken for one unit, and its column {show(column)} "
            "was ignored. If that has the units sold, give it as the column of demand_size, or as "
            "the quantity of [parameters.sales]."
        )


def time_unit_of(given: float | Arrivals | None) -> str:
    """What time is counted in, as far as the spec says."""
    return f"{given.time_unit}s" if isinstance(given, Arrivals) else "units of time"
