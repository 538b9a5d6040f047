"""A table of sales as lines of an item, a moment and a quantity, whichever shape it came in."""

from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError
from deleve.feedback import note, warn
from deleve.files.header import plain_name
from deleve.files.table import Table
from deleve.grouping import rows_by_name
from deleve.inventory.sales.headings import period_columns
from deleve.inventory.sales.periods import (
    DAY,
    Moments,
    Period,
    Periods,
    last_of_month,
    named_period,
)
from deleve.spec.observations.misuse import item_column, quantity_column
from deleve.values import shorten, show


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Ledger:
    """All lines of a table of sales, in its own order."""

    source: str
    names: list[str]
    """Of the items. A table without a column of items has one, with an empty name."""
    items: Ints
    moments: Moments
    quantities: Floats
    """NaN for a period's total that is unknown."""
    first_day: np.datetime64
    last_day: np.datetime64
    totals_of: Period | None = None
    """What a line is the total of, or None if it is one sale."""

    def lines_of(self, name: str) -> tuple[Moments, Floats]:
        """An item's lines in the order of time. At one moment, sales come before returns."""
        if name not in self._lines:
            return self.moments[:0], self.quantities[:0]
        lines = self._lines[name]
        moments, quantities = self.moments[lines], self.quantities[lines]
        order = np.lexsort((quantities < 0, moments))
        return moments[order], quantities[order]

    @cached_property
    def _lines(self) -> dict[str, Ints]:
        return rows_by_name(self.names, self.items)


def from_lines(table: Table, date: str, quantity: str | None, item: str | None) -> Ledger:
    """Read a table with a line for each sale, which without `quantity` is of one unit."""
    names, items = _items(table, item)
    used = [column for column in (date, quantity, item) if column]
    if item is None and (column := item_column(table, used)):
        warn(
            f"{table.name} seems to hold several items, which were pooled into one. "
            f"If so, give item = {show(column)} in parameters.sales."
        )
    if quantity is None and (column := quantity_column(table, used)):
        warn(
            f"Each line of {table.name} was taken for one unit. If the column {show(column)} has "
            f"the units sold, give quantity = {show(column)} in parameters.sales."
        )
    quantities = table.numbers(quantity) if quantity else np.ones(len(table))
    labels, codes = table.coded(date)
    if named_period(labels[0]) and all(spans := [named_period(label) for label in labels]):
        return _by_named_periods(table.name, names, items, np.array(spans)[codes], quantities)
    moments = table.local_dates(date)
    return Ledger(
        source=table.name,
        names=names,
        items=items,
        moments=moments,
        quantities=quantities,
        first_day=moments.min().astype("datetime64[D]"),
        last_day=moments.max().astype("datetime64[D]"),
    )


def _by_named_periods(
    source: str, names: list[str], items: Ints, spans: Moments, quantities: Floats
) -> Ledger:
    """Lines dated as in 2026-04 are totals. Each period gets a line of 0, to be known."""
    first, last = spans.min(), spans.max()
    period: Period = "week" if np.ptp(spans[0]) == 6 * DAY else "month"
    starts = Periods.between(period, first, last).edges[:-1]
    return Ledger(
        source=source,
        names=names,
        items=np.append(items, np.tile(np.arange(len(names)), len(starts))),
        moments=np.append(spans[:, 0], np.repeat(starts, len(names))).astype("datetime64[s]"),
        quantities=np.append(quantities, np.zeros(len(names) * len(starts))),
        first_day=first,
        last_day=last,
        totals_of=period,
    )


def from_totals(table: Table, item: str | None, expected: Period) -> Ledger:
    """Read a table with a row for each item, and a column for each period."""
    columns, period, days = period_columns(table, expected)
    names, items = _items(table, item)
    if len(names) < len(table):
        twice = int(np.bincount(items).argmax())
        raise DeleveError(
            f"{table.where(items == twice)}: the item {show(names[twice])} has more than one row. "
            "Add them up into one."
            if item
            else f"{table.name} has {len(table):,} rows. Give item: the column that names them."
        )
    used = {plain_name(name) for name in (*columns, item or "")}
    if others := [name for name in table.columns if plain_name(name) not in used]:
        note(f"{table.name}: these columns are no periods: {shorten(', '.join(others))}.")
    last = days.max()
    ends = {"day": last, "week": last + 6 * DAY, "month": last_of_month(last)}
    totals = [table.numbers(column, default=np.nan, missing=True) for column in columns]
    return Ledger(
        source=table.name,
        names=names,
        items=np.tile(items, len(columns)),
        moments=np.repeat(days, len(table)).astype("datetime64[s]"),
        quantities=np.concatenate(totals),
        first_day=days.min(),
        last_day=ends[period],
        totals_of=period,
    )


def _items(table: Table, item: str | None) -> tuple[list[str], Ints]:
    return table.coded(item) if item else ([""], np.zeros(len(table), int))
