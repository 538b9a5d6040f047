"""Signs that one column of a table is not all that its user means by it."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from deleve.errors import DeleveError
from deleve.feedback import collecting_remarks, warn
from deleve.files.header import plain_name
from deleve.files.table import Table
from deleve.values import show

_ITEM = re.compile(
    r"(item|sku|article|artikel|product|produkt|produit|part|material|stock_?code|ean|upc|code)"
    r"_?(id|no\.?|nr\.?|num\w*|code|name|#)?"
)
_QUANTITY = re.compile(
    r"(\w+_)?(quantity|qty|units|pieces|pcs|size|sold|demand|amount|aantal|menge|quantité)(_\w+)?"
)
_NUMBERED_PERIOD = re.compile(r"(day|week|month|period)_?(no\.?|nr\.?|number)?")


def item_column(table: Table, used: Collection[str]) -> str | None:
    """Another column that seems to name several items."""
    for column in _others(table, used):
        if _ITEM.fullmatch(plain_name(column)):
            with suppress(DeleveError):
                # Where each row has a name of its own, those are serial numbers.
                if 1 < len(table.coded(column, default="")[0]) < len(table):
                    return column
    return None


def quantity_column(table: Table, used: Collection[str]) -> str | None:
    """Another column that seems to hold units sold, and not always one."""
    for column in _others(table, used):
        if _QUANTITY.fullmatch(plain_name(column)):
            with suppress(DeleveError), collecting_remarks():
                if (table.numbers(column, default=1) != 1).any():
                    return column
    return None


def date_columns(
    table: Table, used: Collection[str]
) -> Iterator[tuple[str, NDArray[np.datetime64]]]:
    """The other columns that hold dates, each with those."""
    for column in _others(table, used):
        with suppress(DeleveError):
            yield column, table.dates(column)


def warn_of_gaps(table: Table, column: str, key: str) -> None:
    """For observations that are taken to be one for each period."""
    name, repeated, missing = _gaps(table, column)
    counts = {"repeated": repeated, "missing": missing}
    if faults := [f"{count:,} {fault}" for fault, count in counts.items() if count]:
        warn(
            f"{key} takes each row of {table.name} for one period, but the column {show(name)} "
            f"has dates {' and '.join(faults)}. Give one row for each period, also where its "
            "figure is 0. In an inventory model, [parameters.sales] adds up the lines."
        )


def _others(table: Table, used: Collection[str]) -> list[str]:
    taken = set(map(plain_name, used))
    return [column for column in table.columns if column and plain_name(column) not in taken]


def _gaps(table: Table, column: str) -> tuple[str, int, int]:
    """The first column that tells the periods, with how many are repeated and how many missing."""
    for name, moments in date_columns(table, [column]):
        distinct = np.unique(moments)
        if len(distinct) > 2 and len(set(np.diff(distinct))) > 1:
            distinct = np.unique(moments.astype("datetime64[D]"))
        return name, len(moments) - len(distinct), _missing_dates(distinct)
    for name in _others(table, [column]):
        if _NUMBERED_PERIOD.fullmatch(plain_name(name)):
            with suppress(DeleveError), collecting_remarks():
                numbers = table.numbers(name, whole=True, below=10_000)
                # The numbers may start again each year.
                between = np.ptp(numbers) + 1 - len(np.unique(numbers))
                return name, int((np.diff(numbers) == 0).sum()), int(between)
    return "", 0, 0


def _missing_dates(moments: NDArray[np.datetime64]) -> int:
    """Of distinct, rising moments. A day of the week that never occurs is one of rest."""
    gaps = np.diff(moments) / np.timedelta64(1, "D")
    if len(gaps) < 2 or gaps.min() == gaps.max():
        return 0
    if gaps.min() < 5:
        days = moments.astype("datetime64[D]").astype(int)
        return int(np.isin(np.arange(days[0], days[-1] + 1) % 7, days % 7).sum()) - len(days)
    return int((np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])) - 1).sum())
