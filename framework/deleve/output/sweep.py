"""A sweep as text, as JSON and as a table."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from deleve.output.answers import AnswerColumns, answer_of
from deleve.output.formats import in_columns, number, safe
from deleve.output.text import verdict, warning_lines
from deleve.records import AnySweep, WhatIfRecord
from deleve.values import is_number, shorten, show
from deleve.wording import listed

LISTED_PROBLEMS = 10
WIDEST_CELL = 36
# A regret below this share of the cost is no more than the default tolerance.
NEGLIGIBLE = 1e-6


def sweep_text(sweep: AnySweep) -> str:
    """The strategy for the spec as written, the table, and how much is at stake."""
    paragraphs = [
        sweep.title,
        f"For the spec as written:\n{sweep.base.summary}\n{verdict(sweep.base)}",
        in_columns(zip(*([name, *cells] for name, cells in _columns(sweep)), strict=True)),
        _stake(sweep),
        "\n".join(_first_few(warning_lines(_by_place(sweep, "warnings")))),
        "\n".join(_first_few([f"Not solved at {failure}" for failure in sweep.failures])),
        "\n".join(_first_few([f"Note: {note}" for note in _notes(sweep)])),
    ]
    return safe("\n\n".join(filter(None, paragraphs)))


def sweep_data(sweep: AnySweep) -> dict[str, Any]:
    """Plain data. Each of `rows` is a result as `solve` gives it, with three keys more."""
    data = {
        "format": sweep.format,
        "model": sweep.model,
        "title": sweep.title,
        "keys": list(sweep.keys),
        "converged": sweep.converged,
        "base": sweep.base.to_dict(),
        "rows": [
            row.to_dict()
            | {"values": _plain(row.values), "kept_cost": row.kept_cost, "regret": row.regret}
            for row in sweep.rows
        ],
        "failures": list(sweep.failures),
        "notes": list(sweep.notes),
        "warnings": list(sweep.warnings),
    }
    return {name: value for name, value in data.items() if value is not None}


def sweep_table(sweep: AnySweep) -> tuple[list[str], Iterator[list[Any]]]:
    """The header and the rows, as a batch has them."""
    answers = [
        answer_of(row) | {"kept": {"kept_cost": row.kept_cost, "regret": row.regret}}
        for row in sweep.rows
    ]
    layout = AnswerColumns(sweep.keys, answers)
    values = (list(_plain(row.values).values()) for row in sweep.rows)
    return layout.header, map(layout.row, values, answers)


def regret_share(row: WhatIfRecord) -> float:
    """The regret as a share of the optimum, or NaN where the kept strategy does not apply."""
    if row.regret is None:
        return math.nan
    if row.regret <= NEGLIGIBLE * abs(row.objective.cost):
        return 0.0
    return row.regret / abs(row.objective.cost) if row.objective.cost else math.inf


def label(value: Any) -> str:
    """A key's value, or a part of a strategy, on one line."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {label(part)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(label, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return number(value) if isinstance(value, float) else " ".join(str(value).split())


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """From Python a value may be any object, such as a distribution."""
    plain: dict[str, Any] = json.loads(json.dumps(values, default=str), parse_constant=str)
    return plain


def _columns(sweep: AnySweep) -> Iterator[tuple[str, list[str]]]:
    rows, objective = sweep.rows, sweep.base.objective

    def figure(cost: float | None) -> str:
        return "-" if cost is None else number(objective.sign * cost)

    for key in sweep.keys:
        yield key, [_value_cell(row.values[key]) for row in rows]
    for name in dict.fromkeys(name for row in rows for name in row.strategy):
        parts = [row.strategy.get(name) for row in rows]
        yield name, _strategy_cells(parts, sweep.base.strategy.get(name))
    yield (
        f"best {objective.word}",
        [figure(r.objective.cost) + " ?" * (not r.converged) for r in rows],
    )
    yield "if kept", [figure(row.kept_cost) for row in rows]
    yield "regret", [_regret(row) for row in rows]
    if any(row.present_cost is not None for row in rows):
        yield "present rule", [figure(row.present_cost) for row in rows]


def _value_cell(value: Any) -> str:
    return f"{value:.12g}" if is_number(value) else shorten(label(value))


def _strategy_cells(parts: list[Any], kept: Any) -> list[str]:
    """The parts in full where they fit in a column, and else how they differ from the kept one."""
    cells = ["-" if part is None else label(part) for part in parts]
    if max(map(len, cells)) <= WIDEST_CELL:
        return cells
    return ["as kept" if part == kept else _difference(part, kept) for part in parts]


def _difference(part: Any, kept: Any) -> str:
    if isinstance(part, Mapping) and isinstance(kept, Mapping):
        part = {name: entry for name, entry in part.items() if entry != kept.get(name)}
    text = "-" if part is None else label(part)
    return text if 0 < len(text) <= WIDEST_CELL else "changed"


def _regret(row: WhatIfRecord) -> str:
    if row.regret is None:
        return "-"
    percent = 100 * regret_share(row)
    if percent >= 1e4:
        return number(row.regret, 3)
    return f"{percent:.1f}%" if percent >= 0.05 else "<0.1%" if percent else "0"


def _stake(sweep: AnySweep) -> str:
    rows = [row for row in sweep.rows if row.regret is not None]
    if not rows:
        return "The strategy for the spec as written applies at none of these values."
    worst = max(rows, key=regret_share)
    wherever = "throughout" if len(rows) == len(sweep.rows) else "wherever it applies"
    if not regret_share(worst):
        return f"The strategy for the spec as written stays {_standing(rows)} {wherever}."
    return (
        "Keeping the strategy for the spec as written loses most at "
        f"{place_of(worst.values)}: {_regret(worst)}."
    )


def _standing(rows: list[WhatIfRecord]) -> str:
    """What can be said of a strategy that is as good as each row's own."""
    if not all(row.converged for row in rows):
        return "as good as the best found"
    forms = dict.fromkeys(row.optimal_among for row in rows if row.optimal_among)
    return f"the best among {listed(forms)}" if forms else "optimal"


def _notes(sweep: AnySweep) -> Iterator[str]:
    if not all(row.converged for row in sweep.rows):
        yield "The tolerance was NOT reached in the rows marked with ?."
    yield from _by_place(sweep, "notes")


def _by_place(sweep: AnySweep, kind: Literal["notes", "warnings"]) -> Iterator[str]:
    """The remarks on the whole sweep, and then the others with the points that have them."""
    yield from (common := getattr(sweep, kind))
    places = defaultdict(list)
    for row in sweep.rows:
        for text in getattr(row, kind):
            if text not in common:
                places[text].append(row.values)
    for text, (first, *others) in places.items():
        yield f"At {place_of(first)}{f' and {len(others):,} more' if others else ''}: {text}"


def _first_few(lines: list[str]) -> list[str]:
    more = len(lines) - LISTED_PROBLEMS
    return [*lines[:LISTED_PROBLEMS], f"And {more:,} more: see --json."] if more > 0 else lines


def place_of(point: Mapping[str, Any]) -> str:
    """A point in words: "order_cost = 10 and lead_time = 2"."""
    return " and ".join(f"{key} = {show(value)}" for key, value in point.items())
