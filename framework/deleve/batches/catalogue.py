"""The items whose records a spec itself names, each narrowed to its own."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import attrs

from deleve.batches.header import Header
from deleve.batches.items import ItemRow, Items, open_items
from deleve.errors import DeleveError, located
from deleve.feedback import note, warn
from deleve.files.cells import cell_text
from deleve.model.offers import offers
from deleve.plugin import Catalogue
from deleve.runs.template import Template
from deleve.spec.observations.reading import only_item
from deleve.spec.overrides import with_overrides
from deleve.values import shorten, show

MOST_NAMED = 30


def _catalogue_of(template: Template) -> Catalogue | None:
    plugin: Any = template.plugin_class()
    if not offers(plugin, "list_items"):
        return None
    with located(template.spec.source):
        found: Catalogue | None = plugin.list_items(template.spec.parameters, template.spec.folder)
    return found


@contextmanager
def open_batch(template: Template, source: Any) -> Iterator[tuple[Template, Items]]:
    """The items of a table, of the spec, or of both, and what is left for them to share."""
    catalogue = _catalogue_of(template)
    if source is None:
        yield _narrowed(template, *_all_of(catalogue))
        return
    with open_items(source, template, catalogue) as items:
        yield (template, items) if catalogue is None else _narrowed(template, catalogue, items)


def _all_of(catalogue: Catalogue | None) -> tuple[Catalogue, Items]:
    if catalogue is None or catalogue.column is None:
        raise DeleveError(
            "the spec has no items of its own, so give a table of ITEMS. Sales records have "
            "items if sales.item names their column."
        )
    if catalogue.only is not None:
        note(f"A batch takes all items. {catalogue.key}.only is for solving one.")
    rows = [ItemRow(name, [name], {}) for name in catalogue.names]
    header = Header(columns=(), carried=(), naming=0)
    columns = (catalogue.column,)
    return catalogue, Items(catalogue.source, None, columns, header, len(rows), rows.__iter__)


def _narrowed(template: Template, catalogue: Catalogue, items: Items) -> tuple[Template, Items]:
    """No worker gets the whole table: a row brings its own records, and the spec those of one."""
    names = _names(catalogue, items)
    known, written = set(catalogue.names), template.spec.parameters
    key, rows, looked_up = f"parameters.{catalogue.key}", [], []
    for item, name in zip(items, names, strict=True):
        if key in item.changes:  # It brings records of its own.
            rows.append(item)
            continue
        looked_up.append(name)
        if name in known:
            rows.append(_with_records(item, name, catalogue, written))
        else:
            rows.append(_stray(item, name, catalogue))
    if items.header.naming is not None:
        _tell_of_strays(catalogue, items.name, looked_up)
    sample = next((row.changes[key] for row in rows if row.fault is None), None)
    spec = attrs.evolve(template.spec, parameters={**written, catalogue.key: sample})
    return attrs.evolve(template, spec=spec), attrs.evolve(items, rows=rows.__iter__)


def _names(catalogue: Catalogue, items: Items) -> list[str]:
    """The item that each row is about."""
    if (index := items.header.naming) is not None:
        return [cell_text(item.cells[index]) for item in items]
    if catalogue.only is None and len(catalogue.names) > 1:
        raise DeleveError(
            f"{items.name}: there is no column {show(catalogue.column)}, to tell which item of "
            f"{catalogue.source} a row is about. Give it that name. The header has: "
            f"{shorten(', '.join(items.columns))}."
        )
    key, column = f"parameters.{catalogue.key}", catalogue.column or ""
    return [only_item(catalogue.names, catalogue.only, key, catalogue.source, column)] * items.count


def _with_records(item: ItemRow, name: str, catalogue: Catalogue, written: Any) -> ItemRow:
    if item.fault is not None:
        return item
    key = f"parameters.{catalogue.key}"
    own = {dotted: value for dotted, value in item.changes.items() if dotted.startswith(f"{key}.")}
    others = {dotted: value for dotted, value in item.changes.items() if dotted not in own}
    try:
        given = with_overrides({"parameters": written}, own)["parameters"][catalogue.key]
        records = catalogue.narrow(name, given)
    except DeleveError as error:
        return item._replace(fault=" ".join(error.problems))
    if records is None:
        message = f"{catalogue.source} has {catalogue.empty} of this item in the part that is used."
        return item._replace(fault=message, status=catalogue.empty)
    return item._replace(changes={**others, key: records})


def _stray(item: ItemRow, name: str, catalogue: Catalogue) -> ItemRow:
    if item.fault is not None:
        return item
    if not name:
        return item._replace(fault=f"{catalogue.column} is empty. Name the item of this row.")
    message = f"{catalogue.source} has no item {show(name)}. If it should, spell it as there."
    return item._replace(fault=message, status=catalogue.empty)


def _tell_of_strays(catalogue: Catalogue, table: str, names: Sequence[str]) -> None:
    if unknown := _listed(filter(None, names), catalogue.names):
        warn(f"In {table} but not in {catalogue.source}, and so without a rule: {unknown}.")
    if unpicked := _listed(catalogue.names, names):
        note(f"In {catalogue.source} but not in {table}, and so left out: {unpicked}.")


def _listed(names: Iterable[str], others: Iterable[str]) -> str:
    """The names that are not among the others."""
    known = set(others)
    strays = [name for name in dict.fromkeys(names) if name not in known]
    more = f" and {len(strays) - MOST_NAMED:,} more" * (len(strays) > MOST_NAMED)
    return ", ".join(map(shorten, strays[:MOST_NAMED])) + more
