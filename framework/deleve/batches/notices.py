"""What is worth telling about a table of items: it is allowed, but may not be what was meant."""

import re

from deleve.batches.items import Items
from deleve.feedback import note
from deleve.files.header import plain_name
from deleve.output.answers import AnswerColumns
from deleve.runs.template import Template
from deleve.values import show

_TOTAL = re.compile(r"\s*((grand |sub-?)?total[se]?|totaal|sum|summe|gesamt)\s*:?\s*", re.I)


def note_rows(items: Items, template: Template) -> None:
    """Point out the first row that changes nothing, and the first that looks like a total."""
    idle = total = None
    unseen = {column.key for column in items.header.columns}
    for item in items:
        if not (idle or item.changes or item.fault):
            idle = item
        if not total and any(isinstance(c, str) and _TOTAL.fullmatch(c) for c in item.cells[:2]):
            total = item
        for key in sorted(unseen.intersection(item.changes)):
            template.note_if_fixed(key, item.changes[key])
            unseen.remove(key)
    if idle:
        note(f"{items.place(idle)} sets no parameter. Such a row gets the spec's own answer.")
    if total:
        note(f"{items.place(total)} was taken for an item. If it is a row of totals, remove it.")


def note_columns(items: Items, layout: AnswerColumns) -> None:
    """Name the columns that were carried over, and those that had to be renamed."""
    if carried := [name for name in items.header.carried if name]:
        names = ", ".join(map(show, carried))
        note(f"These columns are no parameters, and were carried over as typed: {names}.")
    for key in items.header.dormant:
        note(f"To have the column {key} set the parameter of that name, head it parameters.{key}.")
    for name in (column.name for column in items.header.columns if column.tables_only):
        note(f"The column {name} was carried over as typed. Only a {{ table }} sets that key.")
    if rule := [name for name in map(plain_name, carried) if name in layout.strategy_keys]:
        names = " and ".join(f"strategy.{name}" for name in rule)
        note(f"To have your present rule priced, name its columns {names}.")
    pairs = zip(items.columns, layout.header, strict=False)
    if renamed := [f"{show(old)} is {show(new)}" for old, new in pairs if old and old != new]:
        note(f"So that every column has a name of its own, {', '.join(renamed)}.")
