"""One page on a solution that needs no other file and no network, and prints well."""

import base64
from collections.abc import Iterator, Mapping
from functools import partial
from importlib import metadata
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from deleve.model import is_model
from deleve.output.formats import number
from deleve.output.page import render
from deleve.output.pictures.figures import as_image
from deleve.output.pictures.solution import plot_solution
from deleve.output.strategy_table import Row, strategy_rows
from deleve.output.text import undercuts
from deleve.probability import Distribution
from deleve.records import EVALUATION, SolutionRecord
from deleve.spec import Function, RandomFunction, Table
from deleve.spec.fields import declaration_of, key_of
from deleve.spec.model_file import ModelFile
from deleve.spec.structuring import criterion_field
from deleve.values import is_keys, is_list, subkey

# A drawing with more detail than this is lighter as pixels.
LARGEST_SVG = 1_000_000
MOST_ROWS = 500
MOST_COLUMNS = 20
MOST_INPUTS = 200
MOST_ITEMS = 60
LONGEST_VALUE = 1000

Input = tuple[str, str, str]
"""A key of the spec, its value and its help text."""


def report_page(solution: SolutionRecord) -> str:
    """The page, as HTML."""
    rows = strategy_rows(solution)
    names = _in_reading_order(rows)
    inputs = _inputs(solution)
    return render(
        "report.html",
        solution,
        is_given=solution.method == EVALUATION,
        headlines=list(_headlines(solution)),
        picture=_picture(solution),
        columns=names[:MOST_COLUMNS],
        rows=[[_cell(row.get(name)) for name in names[:MOST_COLUMNS]] for row in rows[:MOST_ROWS]],
        row_count=len(rows),
        is_cut_short=len(rows) > MOST_ROWS or len(names) > MOST_COLUMNS,
        inputs=inputs[:MOST_INPUTS],
        more_inputs=max(len(inputs) - MOST_INPUTS, 0),
        version=metadata.version("deleve"),
    )


def _in_reading_order(rows: list[Row]) -> list[str]:
    """The columns, each after the one that it follows in the first row that has it."""
    names: list[str] = []
    for row in dict.fromkeys(map(tuple, rows)):
        for before, name in pairwise((None, *row)):
            if name not in names:
                names.insert(0 if before is None else names.index(before) + 1, str(name))
    return names


def _headlines(solution: SolutionRecord) -> Iterator[tuple[str, str, str]]:
    """The few figures to remember, each as its name, its value and a remark."""
    objective, present = solution.objective, solution.present_cost
    word, sign = objective.word, objective.sign
    start = ", from the first state" if objective.cost_by_state else ""
    yield objective.name.capitalize(), number(objective.value), objective.unit + start
    if present is None:
        return
    saving = 0.0 if solution.matches(present) else present - objective.cost
    breaks = bool(saving) and undercuts(solution)
    remark = "breaks a constraint" if breaks else objective.unit
    yield "Your present rule", number(sign * present), remark
    share = abs(saving / present) if present else np.inf
    remark = f"{share:.1%} of the present {word}" if share < 100 else objective.unit
    if saving < 0:
        yield "Extra cost" if sign > 0 else "Loss", number(-saving, 4), remark
    else:
        yield "Saving" if sign > 0 else "Gain", number(saving, 4), remark


def _picture(solution: SolutionRecord) -> str:
    """The picture as an address that holds its own data."""
    plot = partial(plot_solution, solution)
    kind, image = "svg+xml", as_image(plot, "svg")
    if len(image) > LARGEST_SVG:
        kind, image = "png", as_image(plot, "png")
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return "" if value is None else _written(value)


def _inputs(solution: SolutionRecord) -> list[Input]:
    """What the spec gives, as it was understood. Each help text stands where it first applies."""
    spec, found = solution.spec, list[Input]()
    if spec:
        found += _keys({"objective": spec.objective, "constraints": spec.constraints})
    if not is_model(solution.problem):
        found += _keys(solution.problem, spec and spec.parameters)
    first_use = {meaning: key for key, _, meaning in reversed(found)}
    return [
        (key, text, meaning if first_use[meaning] == key else "") for key, text, meaning in found
    ]


def _keys(value: Any, given: Any = None, key: str = "", meaning: str = "") -> Iterator[Input]:
    """Each key inside `value`, but for those that the table `given` leaves at their defaults."""
    typed = given if is_keys(given) else {}
    if _is_nested(value):
        for field in attrs.fields(type(value)):
            name = key_of(field)
            is_given = name in typed or not is_keys(given)
            if field.init and is_given and name != criterion_field(type(value)):
                part, about = getattr(value, field.name), declaration_of(field).help
                yield from _keys(part, typed.get(name), subkey(key, name), about)
    elif isinstance(value, Mapping):
        for name, part in value.items():
            yield from _keys(part, typed.get(name), subkey(key, name), meaning)
    elif is_list(value) and any(map(_is_nested, value)):
        entries = dict(enumerate(given)) if is_list(given) else {}
        for place, part in enumerate(value):
            yield from _keys(part, entries.get(place), f"{key}[{place}]", meaning)
    elif value is not None and (text := _written(value)) != "[]":
        yield key, text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]} …", meaning


def _is_nested(value: Any) -> bool:
    is_whole = isinstance(value, Distribution | Function | RandomFunction | Table | ModelFile)
    return attrs.has(type(value)) and not is_whole


def _written(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.12g}"
    if is_list(value):
        rest = [f"… {len(value):,} in all"] * (len(value) > MOST_ITEMS)
        return f"[{', '.join([*map(_written, value[:MOST_ITEMS]), *rest])}]"
    return str(value)
