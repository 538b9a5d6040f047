"""What a report and a notebook both show of a result, and the templates that lay it out."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby, islice
from typing import Any

import attrs
import jinja2

from deleve.output.formats import number, safe
from deleve.output.text import (
    constraint_rows,
    evidence,
    measure_rows,
    measures_heading,
    named_parts,
    verdict,
)
from deleve.records import SimulationRecord, SolutionRecord

MOST_STATES = 40


@attrs.frozen
class CostPart:
    """A part of the cost. `width` is its size beside the largest part, in percent."""

    name: str
    amount: str
    share: str
    width: float
    is_negative: bool


def render(template: str, result: SolutionRecord | SimulationRecord, **more: Any) -> str:
    """Fill a template. Every value is escaped, so that a user's text stays text."""
    sign = result.objective.sign
    by_state = result.objective.cost_by_state or {}
    first_states = islice(by_state.items(), MOST_STATES)
    return (
        _environment()
        .get_template(template)
        .render(
            result=result,
            word=result.objective.word,
            decision=_blocks(result.summary),
            verdict=verdict(result),
            evidence=evidence(result) if isinstance(result, SolutionRecord) else "",
            constraints=constraint_rows(result),
            parts=_parts(named_parts(result)),
            measures=[(name, " ".join(cells).strip()) for name, *cells in measure_rows(result)],
            measures_heading=measures_heading(result),
            by_state=[(name, number(sign * cost)) for name, cost in first_states],
            more_states=max(len(by_state) - MOST_STATES, 0),
            **more,
        )
    )


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("deleve.output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: safe(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _blocks(summary: str) -> Iterator[tuple[str, list[str]]]:
    """Runs of lines, each as "prose", as a "list", or as "columns", which need a fixed font."""
    lines = filter(str.strip, summary.split("\n"))
    for is_laid_out, run in groupby(lines, key=lambda line: "  " in line):
        block = list(run)
        has_columns = any("  " in line.strip() for line in block)
        yield "columns" if has_columns else "list" if is_laid_out else "prose", block


def _parts(parts: list[tuple[str, float]]) -> list[CostPart]:
    amounts = [amount for _, amount in parts]
    total, largest = sum(amounts), max(map(abs, amounts), default=0)
    # Where gains offset costs, shares of the total would mislead.
    has_shares = total != 0 and (min(amounts) >= 0 or max(amounts) <= 0)
    return [
        CostPart(
            name,
            number(amount),
            f"{abs(amount / total):.0%}" if has_shares else "",
            round(100 * abs(amount) / largest, 1) if largest else 0,
            amount < 0,
        )
        for name, amount in parts
    ]
