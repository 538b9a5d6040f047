"""How a plugin offers a batch over the items in a spec's own records."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import attrs

from deleve.spec.observations.reading import name_in, names_data, read_records, rows_by_item


@attrs.frozen(kw_only=True, eq=False)
class Catalogue:
    """The items whose records a spec names in one parameter, such as the lines of a sales file.

    `key` is that parameter, and `source` the name of its table, for messages. `column` has the
    items' `names`, or is None if all records are about one item. `only` is the item that the spec
    itself picks. `narrow` takes an item's name and the parameter as written, and gives its value
    for that item alone. That is sent to a worker, so it must be fit to pickle. It is None if there
    is nothing to solve, and the item then gets the status `empty`.

    `of_observations` serves a plugin whose records are those of a random quantity.
    """

    key: str
    source: str
    column: str | None
    names: Sequence[str]
    only: str | None = None
    narrow: Callable[[str, Any], Any]
    empty: str = "no records"

    @classmethod
    def of_observations(
        cls, parameters: Mapping[str, Any], key: str, folder: Path | None
    ) -> "Catalogue | None":
        """The items of a random quantity that is given as `{ data, column, item }`, if it is."""
        value, place = parameters.get(key), f"parameters.{key}"
        if value is None or not names_data(value) or not (column := name_in(value, "item", place)):
            return None
        table = read_records(value, place, folder)
        rows = rows_by_item(table, column, place)
        return cls(
            key=key,
            source=table.name,
            column=column,
            names=list(rows),
            only=name_in(value, "only", place),
            narrow=lambda name, given: {**given, "data": table.take(rows[name]), "only": name},
        )


class ListsItems(Protocol):
    """A batch over the spec's own items, whose records are read once."""

    @classmethod
    def list_items(cls, parameters: Mapping[str, Any], folder: Path | None) -> Catalogue | None:
        """The items of these unchecked parameters, if any. Paths start from `folder`."""
