"""The customer rate from a record of when customers came."""

from typing import Literal

import attrs
import numpy as np

from deleve.errors import DeleveError, located
from deleve.feedback import note
from deleve.spec import Table, parameter

_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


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
    return rate


def time_unit_of(given: float | Arrivals) -> str:
    """What time is counted in, as far as the spec says."""
    return f"{given.time_unit}s" if isinstance(given, Arrivals) else "units of time"
