"""A random quantity from a column of a table: its observations as they are, or a fit to them."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError, located
from deleve.feedback import warn
from deleve.files.cells import cell_text, number_readings
from deleve.files.table import Table, read_table
from deleve.grouping import rows_by_name
from deleve.probability import Distribution
from deleve.spec.fields import Observed
from deleve.spec.observations.lifetimes import LIFETIME_KEYS, read_fit, warn_of_ignored_failures
from deleve.spec.observations.misuse import item_column, warn_of_gaps
from deleve.values import Limits, shorten, show, wrong_kind
from deleve.wording import counted

OBSERVED_KEYS = ("column", "item", "only", *LIFETIME_KEYS)
_FEW_OBSERVATIONS = 10


def names_data(value: Any) -> bool:
    """Whether a spec's value is of the form `{ data = ..., column = ... }`."""
    is_named = not isinstance(value, Mapping) or "distribution" in value
    return not is_named and ("data" in value or "column" in value)


def read_observed(
    value: Mapping[str, Any],
    key: str,
    limits: Limits,
    folder: Path | None = None,
    observed: Observed | None = None,
) -> Distribution:
    """The distribution for such a value, whose observations must keep to `limits`."""
    table = _only(read_records(value, key, folder), value, key)
    column = name_in(value, "column", key) or _single_column(table, key)
    if any(name in value for name in LIFETIME_KEYS):
        failed, entry = (name_in(value, name, key) for name in ("failed", "entry"))
        fitted = read_fit(table, value, key, column=column, failed=failed, entry=entry)
        if not failed:
            warn_of_ignored_failures(table, column, key, are_lifetimes=observed == "lifetimes")
        return fitted
    with located(key):
        observations = table.numbers(column, **attrs.asdict(limits))
        law = Distribution.observed(observations)
    warn_of_ignored_failures(table, column, key, are_lifetimes=observed == "lifetimes")
    if items := item_column(table, [column]):
        warn(
            f"{key}: the column {show(items)} of {table.name} names several items, which were "
            f"pooled into one. Give item = {show(items)}, and pick one with only."
        )
    elif observed == "periods":
        warn_of_gaps(table, column, key)
    _warn_of_few(observations, table, key)
    return law


def read_records(value: Mapping[str, Any], key: str, folder: Path | None) -> Table:
    """The whole table, with the rows of all items."""
    return read_table(
        value, key, folder, other_keys=OBSERVED_KEYS, expected=name_in(value, "column", key)
    )


def rows_by_item(table: Table, column: str, key: str) -> dict[str, Ints]:
    """The rows of each item that `column` names, in the order of their first rows."""
    with located(key):
        return rows_by_name(*table.coded(column))


def name_in(value: Mapping[str, Any], name: str, key: str) -> str | None:
    """The column or item that a key names, which may be a code typed as a number."""
    given = value.get(name)
    if type(given) is int:
        return show(given)
    if given is not None and not isinstance(given, str):
        kind = "an item's" if name == "only" else "a column's"
        raise wrong_kind(f"{key}.{name}", given, f"{kind} name in quotes")
    return given and (cell_text(given) if name == "only" else given)


def only_item(names: Sequence[str], only: str | None, key: str, source: str, column: str) -> str:
    """The one item to solve, of the `names` in a `column` of the records under `key`."""
    if only is None and len(names) > 1:
        raise DeleveError(
            f"{key}: {source} has {len(names):,} items in the column {show(column)}. Pick one with "
            f"only = {show(names[0])}, or solve them all: deleve batch SPEC -o OUT.xlsx."
        )
    if only is None or only in names:
        return names[0] if only is None else only
    # A code that was typed as a number has lost its zeros.
    alike = [name for name in names if name.casefold().lstrip("0") == only.casefold().lstrip("0")]
    near = alike or get_close_matches(shorten(only), names, n=1)
    raise DeleveError(
        f"{key}.only is {show(only)}, but no line of {source} has that as {column}. "
        + (f"Did you mean {show(near[0])}?" if near else f"Give one such as {show(names[0])}.")
    )


def _only(table: Table, value: Mapping[str, Any], key: str) -> Table:
    column, only = name_in(value, "item", key), name_in(value, "only", key)
    if column is None:
        if only is not None:
            raise DeleveError(f"{key}.item is missing. Give the column that holds {show(only)}.")
        return table
    items = rows_by_item(table, column, key)
    return table.take(items[only_item(list(items), only, key, table.name, column)])


def _single_column(table: Table, key: str) -> str:
    if len(table.columns) > 1:
        raise DeleveError(f"{key}.column is missing. Choose from: {', '.join(table.columns[:20])}.")
    if number_readings(column := table.columns[0]):
        raise DeleveError(
            f"{key}: {table.name} begins with the number {shorten(column)}. Put a line with "
            "the column's name above it, or if this is the name, give it as column."
        )
    return column


def _warn_of_few(observations: Floats, table: Table, key: str) -> None:
    count, sizes = len(observations), np.abs(observations)
    if count < _FEW_OBSERVATIONS:
        warn(
            f"{key} rests on only {counted(count, 'observation')}, and the answer takes it "
            f"that no other value can occur. Yet the next lies outside their range with a chance "
            f"of up to {2 / (count + 1):.0%}. Give more, or a family with their mean and spread."
        )
    elif (share := sizes.max() / (sizes.sum() or 1)) > 0.5:
        row = int(sizes.argmax())
        warn(
            f"{key} rests on one observation: the {show(observations[row])} in {table.where(row)} "
            f"is {share:.0%} of the total of all {count:,}. Remove it if it is a mistake or will "
            "not come again, and else give more observations."
        )
