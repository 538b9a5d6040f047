"""The picture for a plugin that has none of its own, chosen by the kind of its model."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError
from deleve.feedback import collecting_remarks
from deleve.model import Model
from deleve.model.continuous import Band, ContinuousModel
from deleve.model.criterion import Criterion
from deleve.model.offers import offers
from deleve.model.spaces import name_of, varying_parts
from deleve.output.formats import number
from deleve.output.pictures.decisions import (
    MOST_NAMES,
    WAIT,
    WAIT_COLOUR,
    add_legend,
    name_ticks,
    paint,
    short_name,
)
from deleve.records import SolutionRecord
from deleve.reductions.finite.policies import policy_of
from deleve.reductions.finite.process import process_of
from deleve.reductions.grids.terms import bands_of
from deleve.values import is_number

MOST_MARKERS = 2000
MOST_CELLS = 4_000_000


def draw_strategy(solution: SolutionRecord, axes: Axes) -> None:
    """The decision in each state or, where the states are not known, the strategy's numbers."""
    plugin = solution.problem
    # A plugin with a method of its own may have terms, or a size, that its model does not take.
    with suppress(DeleveError), collecting_remarks(), np.errstate(all="ignore"):
        model = plugin.build() if offers(plugin, "build") else plugin
        if isinstance(model, ContinuousModel):
            _draw_bands(model, bands_of(model, solution.strategy, plugin), axes)
            return
        if isinstance(model, Model):
            process = process_of(model, solution.spec.criterion if solution.spec else Criterion())
            table = process.table
            decisions = table.decisions(policy_of(process, solution.strategy, plugin).rows)
            _draw_decisions(varying_parts(table.states), decisions, axes)
            return
    _draw_numbers(solution, axes)


def _draw_decisions(
    variables: dict[str, NDArray[Any]], decisions: NDArray[np.object_], axes: Axes
) -> None:
    counts = Counter(decisions.tolist())
    labels = [label for label in counts if label is not None]
    if all(map(is_number, labels)):
        labels.sort()
    codes = {None: 0} | {label: code for code, label in enumerate(labels, start=1)}
    coded = np.array([codes[label] for label in decisions.tolist()])
    if len(variables) == 1:
        _draw_line(*variables.popitem(), coded, labels, axes)
    else:
        _draw_map(variables, coded, labels, axes)


def _draw_line(name: str, states: NDArray[Any], coded: Ints, labels: list[Any], axes: Axes) -> None:
    """One variable across, and the decision upwards."""
    is_named = states.dtype.kind not in "iuf"
    places = np.arange(len(states)) if is_named else states
    waits = coded == 0
    size = 7 if len(states) <= 40 else 3
    style: dict[str, Any] = {"ms": size, "rasterized": len(states) > MOST_MARKERS}
    if len(labels) > MOST_NAMES and all(map(is_number, labels)):
        heights = np.array([np.nan, *labels], dtype=float)[coded]
        foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "label": WAIT}
        axes.plot(places[waits], np.full(waits.sum(), 0.02), "o", c="0.6", **foot, **style)
        axes.margins(y=0.08)
        if waits.any():
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
    else:
        heights = coded.astype(float)
        axes.plot(places[waits], heights[waits], "o", color="0.6", **style)
        name_ticks(axes.yaxis, [WAIT, *map(name_of, labels)])
        axes.set_ylim(coded.min() - 0.5, len(labels) + 0.5)
        _fit_height(len(labels) + 1, axes)
    axes.plot(places[~waits], heights[~waits], "o", color="C0", **style)
    if is_named:
        name_ticks(axes.xaxis, states.tolist())
    elif states.dtype.kind != "f":
        axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=name, ylabel="decision")


def _draw_map(
    variables: dict[str, NDArray[Any]], coded: Ints, labels: list[Any], axes: Axes
) -> None:
    """The widest variable across, the combinations of the others upwards, decisions in colour."""
    found = {name: np.unique(values, return_inverse=True) for name, values in variables.items()}
    across, *others = sorted(found, key=lambda name: -len(found[name][0]))
    others.reverse()
    columns, column = found[across]
    places = np.array([found[name][1] for name in others])
    rows, row = np.unique(places, axis=1, return_inverse=True)
    # A larger map is thinned out to what a picture can show.
    step = int(np.ceil(np.sqrt(len(columns) * rows.shape[1] / MOST_CELLS)))
    cells = np.full((row.max() // step + 1, column.max() // step + 1), -1)
    cells[row.ravel() // step, column // step] = coded
    extent = (-0.5, len(columns) - 0.5, -0.5, rows.shape[1] - 0.5)
    paint(cells, labels, extent, axes)
    parts = [found[name][0][places].tolist() for name, places in zip(others, rows, strict=True)]
    name_ticks(axes.xaxis, list(map(short_name, columns.tolist())))
    name_ticks(axes.yaxis, [", ".join(map(short_name, part)) for part in zip(*parts, strict=True)])
    axes.set(xlabel=across, ylabel=", ".join(others))
    axes.grid(visible=False)


def _draw_bands(model: ContinuousModel, bands: Sequence[Band], axes: Axes) -> None:
    """A bar for each mode, coloured where the strategy intervenes or sets a control."""
    modes = {name: row for row, name in enumerate(model.modes)}
    waiting = [Band(name, mode.low, mode.high, None) for name, mode in model.modes.items()]
    ends = [end for part in (*waiting, *bands) for end in (part.low, part.high)]
    finite: Floats = np.array(ends)[np.isfinite(ends)]
    far = finite.max() + (0.25 * np.ptp(finite) or 1.0) * np.isinf(ends).any()
    handles: dict[str, Any] = {}
    colours: dict[str | None, str] = {None: WAIT_COLOUR}
    for band in bands:
        colours.setdefault(band.intervention or band.control, f"C{len(colours) - 1}")
    # The first band that holds a state decides, so it is painted last.
    for band in (*waiting, *reversed(bands)):
        row, colour = modes[band.mode], colours[band.intervention or band.control]
        width = min(band.high, far) - band.low
        axes.barh(row, width, 0.6, band.low, color=colour, edgecolor=colour, lw=0 if width else 4)
        if band.intervention or band.control or not model.modes[band.mode].controls:
            handles[band.intervention or band.control or WAIT] = Patch(color=colour)
    for band in bands:
        if band.intervention is None:
            continue
        move = model.modes[band.mode].interventions[band.intervention]
        if is_number(point := move.point if band.point is None else band.point):
            points = point + band.slope * np.array([band.low, min(band.high, far)])
            row, name = modes[move.to or band.mode], f"after {band.intervention}"
            style: dict[str, Any] = {"mfc": colours[band.intervention], "clip_on": False}
            (handles[name],) = axes.plot(points, [row, row], "kD-", **style)
    axes.use_sticky_edges = False
    axes.set(xlabel=model.variable, ylim=(len(modes) - 0.4, -0.6), xmargin=0.02)
    _fit_height(len(modes), axes)
    if len(modes) > 1:
        name_ticks(axes.yaxis, list(modes))
        axes.set_ylabel("mode")
    else:
        axes.set(yticks=[], ylabel="decision")
    axes.grid(visible=False, axis="y")
    add_legend(list(handles.values()), list(handles), axes)


def _draw_numbers(solution: SolutionRecord, axes: Axes) -> None:
    """The strategy's lists of numbers or, if it has none, the parts of its cost."""
    lists = {
        name: values
        for name, values in solution.strategy.items()
        if isinstance(values, list | tuple) and len(values) > 1 and all(map(is_number, values))
    }
    if lists:
        lines = [axes.plot(values, "o-", ms=4)[0] for values in lists.values()]
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="place in the list", ylabel=", ".join(lists))
        add_legend(lines, list(lists), axes)
        return
    objective = solution.objective
    word, sign = objective.word, objective.sign
    parts = solution.costs or {word: objective.cost}
    amounts = [sign * amount for amount in parts.values()]
    bars = axes.barh(range(len(parts)), amounts, 0.6)
    axes.bar_label(bars, [number(amount, 4) for amount in amounts], padding=4)
    name_ticks(axes.yaxis, list(parts))
    axes.set(
        xlabel=f"{objective.name} {objective.unit}", ylabel=f"part of the {word}", xmargin=0.12
    )
    axes.set_ylim(max(len(parts), 2), -1)
    axes.grid(visible=False, axis="y")


def _fit_height(rows: int, axes: Axes) -> None:
    if rows <= 4:
        axes.set_box_aspect(0.1 + 0.1 * rows)
