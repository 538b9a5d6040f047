"""A sweep as a picture: curves of the optimum and the kept strategy, or a map of the regret."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from deleve.arrays import Floats
from deleve.output.pictures.decisions import name_ticks
from deleve.output.pictures.figures import drawing
from deleve.output.sweep import label, regret_share
from deleve.records import AnySweep
from deleve.values import is_number, shorten

MOST_CURVES = 5
MOST_MARKERS = 25
# Values of which the middle one is below this share of the way get a logarithmic axis.
CROWDED = 0.1
KEPT = "keeping the spec's optimal strategy"


def plot_sweep(sweep: AnySweep, axes: Axes | None = None) -> Axes:
    """Draw on `axes`, or on a new pyplot figure."""
    with drawing(axes, sweep.title) as axes:
        _draw(sweep, axes)
    return axes


class _Scale:
    """One key's values along an axis. Numbers stand at their size, and others side by side."""

    def __init__(self, sweep: AnySweep, key: str) -> None:
        values = [row.values[key] for row in sweep.rows]
        self.key = key
        self.is_numeric = all(map(is_number, values))
        entries: list[Any] = values if self.is_numeric else [label(value) for value in values]
        self.levels = sorted(set(entries)) if self.is_numeric else list(dict.fromkeys(entries))
        numbers = {level: number for number, level in enumerate(self.levels)}
        self.level_of_row = np.array([numbers[entry] for entry in entries])
        self.places = np.array(self.levels if self.is_numeric else range(len(numbers)), float)

    def mark(self, axes: Axes) -> None:
        """Make this the horizontal axis of curves."""
        axes.set_xlabel(self.key)
        low, middle, high = np.quantile(self.places, [0, 0.5, 1])
        if not self.is_numeric:
            axes.set_xticks(self.places, [shorten(level) for level in self.levels])
        elif low > 0 and middle < CROWDED * high and 100 * low <= high:
            axes.set_xscale("log")
        elif all(isinstance(level, int) for level in self.levels):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    def cell_of(self, value: Any) -> float:
        """Where a value lies on a map, which has a cell for each level. NaN if it is not on it."""
        if not (self.is_numeric and is_number(value)):
            return np.nan
        return float(np.interp(value, self.places, range(len(self.places)), np.nan, np.nan))


def _draw(sweep: AnySweep, axes: Axes) -> None:
    # The key with more values runs along the horizontal axis.
    along, *others = sorted((_Scale(sweep, k) for k in sweep.keys), key=lambda s: -len(s.levels))
    if not others:
        _one_key(sweep, along, axes)
    elif len(others[0].levels) <= MOST_CURVES:
        _curves(sweep, along, others[0], axes)
    else:
        _map(sweep, along, others[0], axes)


def _one_key(sweep: AnySweep, along: _Scale, axes: Axes) -> None:
    best, kept, present = _figures(sweep, [along])
    _line(axes, along, best, color="C0", label="the optimum")
    if np.isfinite(kept).any():
        _line(axes, along, kept, color="C1", linestyle="--", label=KEPT)
    if along.key.startswith("strategy"):
        _line(axes, along, present, color="C2", linestyle=":", label="the present rule")
    if along.is_numeric:
        axes.fill_between(along.places, best, kept, color="C1", alpha=0.12, linewidth=0)
        written: Any = sweep.written.get(along.key)
        if is_number(written) and along.levels[0] <= written <= along.levels[-1]:
            axes.axvline(written, color="0.5", linewidth=1, label="as written")
    _finish_curves(sweep, along, axes, axes.get_legend_handles_labels()[0])


def _curves(sweep: AnySweep, along: _Scale, across: _Scale, axes: Axes) -> None:
    best, kept, _ = _figures(sweep, [across, along])
    handles = []
    for number, level in enumerate(across.levels):
        name = f"{across.key} = {shorten(label(level))}"
        handles.append(_line(axes, along, best[number], color=f"C{number}", label=name))
        _line(axes, along, kept[number], color=f"C{number}", linestyle="--", fillstyle="none")
    handles.append(Line2D([], [], color="0.3", label="the optimum"))
    handles.append(Line2D([], [], color="0.3", linestyle="--", label=KEPT))
    _finish_curves(sweep, along, axes, handles)


def _map(sweep: AnySweep, along: _Scale, across: _Scale, axes: Axes) -> None:
    percent = _laid_out([100 * regret_share(row) for row in sweep.rows], [across, along])
    shown = np.ma.masked_invalid(percent)
    top = max(shown.filled(0).max(), 0.1)
    cells = [np.arange(len(scale.levels)) for scale in (along, across)]
    mesh = axes.pcolormesh(*cells, shown, shading="nearest", vmin=0, vmax=top)
    axes.figure.colorbar(mesh, ax=axes, label=f"lost by {KEPT} (%)")
    for scale, axis in ((along, axes.xaxis), (across, axes.yaxis)):
        axis.set_label_text(scale.key)
        name_ticks(axis, list(map(label, scale.levels)))
    axes.grid(False)
    written = [scale.cell_of(sweep.written.get(scale.key)) for scale in (along, across)]
    if np.isfinite(written).all():
        axes.plot(*written, "o", color="white", markeredgecolor="black", label="as written")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1))


def _figures(sweep: AnySweep, scales: Sequence[_Scale]) -> list[Floats]:
    """The optimum, the kept strategy and the present rule, in the model's own sense."""
    sign = sweep.base.objective.sign
    costs = [(row.objective.cost, row.kept_cost, row.present_cost) for row in sweep.rows]
    return [sign * _laid_out(column, scales) for column in zip(*costs, strict=True)]


def _laid_out(figures: Sequence[float | None], scales: Sequence[_Scale]) -> Floats:
    """The rows' figures with an axis for each key, and NaN where there is none."""
    table = np.full([len(scale.levels) for scale in scales], np.nan)
    table[tuple(scale.level_of_row for scale in scales)] = np.array(figures, float)
    return table


def _line(axes: Axes, along: _Scale, figures: Floats, **style: Any) -> Line2D:
    marker = "o" if len(along.levels) <= MOST_MARKERS else None
    return axes.plot(along.places, figures, marker=marker, markersize=4, **style)[0]


def _finish_curves(sweep: AnySweep, along: _Scale, axes: Axes, handles: Sequence[Any]) -> None:
    along.mark(axes)
    # Where the horizon or the discount is varied, the rows' costs are not counted alike.
    objectives = [row.objective for row in sweep.rows]
    names, units = ({each.name for each in objectives}, {each.unit for each in objectives})
    name = names.pop() if len(names) == 1 else sweep.base.objective.word
    axes.set_ylabel(f"{name} {units.pop()}" if len(units) == 1 else name)
    axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
