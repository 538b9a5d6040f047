"""The table `[parameters.sales]`, and the items that it holds."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from deleve.errors import DeleveError, located
from deleve.files.cells import cell_text
from deleve.files.rows import READING_KEYS
from deleve.inventory.sales.history import History
from deleve.inventory.sales.ledger import Ledger, from_lines, from_totals
from deleve.inventory.sales.window import KEY, Window
from deleve.plugin import Catalogue
from deleve.spec import Table, parameter, structure
from deleve.spec.observations.reading import only_item

NO_SALES = "no sales"
_LEDGER_KEYS = ("data", "date", "quantity", "item", *READING_KEYS)


@attrs.frozen(kw_only=True, slots=False)
class Sales:
    """Sales records, which stand in for the demand.

    With `date`, the table has a line for each sale. Without, it has a row for each item and a
    column for each period, headed by its date.
    """

    data: Table = parameter("the file")
    date: str | None = parameter("the column of dates, with a line for each sale", default=None)
    quantity: str | None = parameter("the column of units; without it, 1 a line", default=None)
    item: str | None = parameter("the column that names the item", default=None)
    only: str | int | None = parameter("the item to solve", default=None)
    period: Literal["day", "week", "month"] = parameter(
        "the unit of time of all rates, costs and lead times"
    )
    # Text stays text here, to be read in the order of the table's own dates.
    from_: str | datetime.date | None = parameter("the first day to use", default=None)
    to: str | datetime.date | None = parameter("the last day to use", default=None)
    returns: Literal["net", "ignore"] = parameter(
        "whether negative quantities are taken off the sales, or dropped", default="net"
    )
    forecast: Literal["auto", "history"] = parameter(
        "the best estimate of the demand to come, or a future like the whole window", default="auto"
    )

    def check(self) -> None:
        if self.quantity is not None and self.date is None:
            raise DeleveError(
                f"{KEY}.date is missing. Give the column of each sale's date, or for a table "
                "with a column for each period, leave out quantity too."
            )
        if self.only is not None and self.item is None:
            raise DeleveError(f"{KEY}.only needs {KEY}.item: the column that names the items.")

    @property
    def only_name(self) -> str | None:
        """`only` as the table would spell it."""
        return None if self.only is None else cell_text(self.only)

    def history(self) -> History:
        """The history of the one item that is meant."""
        ledger = self.read()
        name = only_item(ledger.names, self.only_name, KEY, ledger.source, self.item or "")
        return self.window(ledger).history(name)

    def window(self, ledger: Ledger) -> Window:
        """The part of the ledger that is to be used."""
        return Window(ledger, self.period, self.from_, self.to, self.returns, self.forecast)

    def read(self) -> Ledger:
        """The lines of all items."""
        with located(KEY):
            if self.date is None:
                return from_totals(self.data, self.item, self.period)
            return from_lines(self.data, self.date, self.quantity, self.item)


def catalogue_of(written: Any, folder: Path | None, by_period: bool) -> Catalogue | None:
    """The items of `sales` as it is written in a spec, for a batch."""
    if written is None or isinstance(written, History):
        return None
    sales = structure(Sales, written, KEY, folder)
    ledger = sales.read()
    shared = sales.window(ledger)
    _ = shared.periods  # A fault in the spec's own window is none of the items'.
    windows = {repr({}): shared}  # By the keys that an item changes.

    def narrow(name: str, given: Any) -> Any:
        """A table of items may change keys of `sales`, such as an item's own first day."""
        changed = {}
        if isinstance(given, Mapping) and isinstance(written, Mapping):
            changed = {k: v for k, v in given.items() if v is not written.get(k) and k != "only"}
        if changed.keys() & _LEDGER_KEYS:
            return {**given, "only": name or None}
        if (window := windows.get(label := repr(changed))) is None:
            kept = {key: value for key, value in given.items() if key not in READING_KEYS}
            own = structure(Sales, kept | {"data": sales.data}, KEY)
            window = windows[label] = own.window(ledger)
        history = window.history(name)
        return history if history.has_sales(by_period) else None

    return Catalogue(
        key="sales",
        source=ledger.source,
        column=sales.item,
        names=ledger.names,
        only=sales.only_name,
        narrow=narrow,
        empty=NO_SALES,
    )
