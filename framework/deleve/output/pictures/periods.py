"""The picture of a strategy that changes with the period."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from deleve.model.spaces import name_of
from deleve.output.pictures.decisions import name_ticks, paint
from deleve.values import is_number

MOST_STATES, MOST_PERIODS = 1000, 2000


def draw_periods(rows: Sequence[Mapping[str, Any]], horizon: int, axes: Axes) -> None:
    """The periods across, each state whose decision changes upwards, and decisions in colour."""
    states = {name_of(row["state"]): row["state"] for row in rows}
    ordered = sorted(states, key=lambda name: _place(states[name]))
    shown = ordered[:: -(-len(ordered) // MOST_STATES)]
    line = {name: number for number, name in enumerate(shown)}
    decisions = {name_of(row["decision"]): row["decision"] for row in rows if "decision" in row}
    names = sorted(decisions, key=lambda name: _place(decisions[name]))
    codes = {name: code for code, name in enumerate(names, start=1)}
    periods = np.linspace(1, horizon, min(horizon, MOST_PERIODS))
    cells = np.full((len(shown), len(periods)), -1)
    for row in sorted(rows, key=lambda row: row["period"]):
        if (number := line.get(name_of(row["state"]))) is not None:
            code = codes[name_of(row["decision"])] if "decision" in row else 0
            cells[number, np.searchsorted(periods, row["period"]) :] = code
    labels = [decisions[name] for name in names]
    paint(cells, labels, (0.5, horizon + 0.5, -0.5, len(shown) - 0.5), axes)
    name_ticks(axes.yaxis, shown)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="period", ylabel="state in which the decision changes")
    axes.grid(visible=False)


def _place(value: Any) -> list[float]:
    """The numbers in a state or a decision, to sort by. Names keep their order."""
    if isinstance(value, Mapping | list):
        parts = value.values() if isinstance(value, Mapping) else value
        return [number for part in parts for number in _place(part)]
    return [value] if is_number(value) else []
