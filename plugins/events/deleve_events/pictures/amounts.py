"""What is chosen while waiting, as curves over one feature of the state or a heat map over two."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from deleve import Floats, Strategy, distinct_rows

from ..finite.plans import Plan
from ..language.phrases import shown
from ..language.variables import Variable
from ..words.boxes import Feature
from ..words.curves import features_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CHOICES = 3
MOST_CURVES = 4
MOST_PERIODS = 200
MOST_POINTS = 2_000_000
MOST_COLOURS = 16


def draw_amount(plan: Plan, strategy: Strategy[Any], name: str, axes: "Axes") -> None:
    """Draw the choice `name` over the features that tell most about it."""
    features, values = _points(plan, strategy, name)
    listed = plan.system.waiting.choices[name].listed
    values = listed.places(values).astype(float) if listed else values
    pinned = features[:1] if strategy.changes else []
    others = sorted(features[len(pinned) :], key=lambda feature: _scatter([feature], values))
    drawn = [*pinned, *others][:2] or [Feature("state", np.zeros(len(values)))]
    label = name if _scatter(drawn, values) < 1e-9 else f"{name} (mean over the other variables)"
    if not pinned:
        drawn.sort(key=lambda feature: -len(np.unique(feature.column)))
    ticks, table = _means(drawn, values)
    _label(axes.xaxis, drawn[0], ticks[0])
    if len(drawn) == 1 or len(ticks[1]) <= MOST_CURVES:
        for row, curve in enumerate(np.atleast_2d(table.T)):
            key = f"{drawn[1].name} = {_names(drawn[1], ticks[1])[row]}" if drawn[1:] else None
            marker = "o" if len(curve) <= 40 else ""
            axes.plot(ticks[0], curve, drawstyle="steps-mid", marker=marker, label=key)
        _label_values(axes.yaxis, label, listed)
        if drawn[1:]:
            axes.legend()
    else:
        _heat_map(ticks, table, label, listed, axes)
        _label(axes.yaxis, drawn[1], ticks[1])


def _points(plan: Plan, strategy: Strategy[Any], name: str) -> tuple[list[Feature], Floats]:
    """The features and the choice in each state that waits, for some periods if it changes."""
    system, states, plans = plan.system, plan.states, {1: plan}
    if strategy.changes:
        horizon = system.criterion.horizon or 1
        count = min(horizon, MOST_PERIODS, max(MOST_POINTS // len(states), 2))
        periods = np.unique(np.linspace(1, horizon, count).round().astype(int)).tolist()
        stages: dict[int, Any] = {}
        for since, stage in strategy.by_period():
            stages |= {period: stage.decisions for period in periods if period >= since}
        plans = {p: Plan.from_labels(system, states, labels) for p, labels in stages.items()}
    waits = {period: plan.where(system.waiting) for period, plan in plans.items()}
    columns = states.columns(np.concatenate(list(waits.values())))
    features = features_of(states.grid, columns)
    features += [Feature(n, columns[n], v) for n, v in states.grid.variables.items() if v.is_named]
    if strategy.changes:
        when = np.repeat(list(waits), [len(where) for where in waits.values()])
        features.insert(0, Feature("period", when.astype(float)))
    return features, np.concatenate([plans[p].chosen[name][where] for p, where in waits.items()])


def _scatter(features: Sequence[Feature], values: Floats) -> float:
    """How much the values vary among the states that agree in these features."""
    kinds = distinct_rows([feature.column for feature in features], len(values))[1]
    return float(np.abs(values - (np.bincount(kinds, values) / np.bincount(kinds))[kinds]).sum())


def _means(features: Sequence[Feature], values: Floats) -> tuple[list[Floats], Floats]:
    ticks, places = zip(*(np.unique(f.column, return_inverse=True) for f in features), strict=True)
    totals, counts = np.zeros((2, *map(len, ticks)))
    np.add.at(totals, places, values)
    np.add.at(counts, places, 1)
    return list(ticks), np.where(counts > 0, totals / counts.clip(1), np.nan)


def _heat_map(
    ticks: Sequence[Floats], table: Floats, label: str, listed: Variable | None, axes: "Axes"
) -> None:
    from matplotlib import colormaps

    low, high = np.floor(np.nanmin(table)), np.ceil(np.nanmax(table))
    reach = max(-low, high)
    low, high, palette = (-reach, reach, "RdBu_r") if low < 0 < high else (low, high, "viridis")
    colours = colormaps[palette]
    if high - low < MOST_COLOURS:
        colours = colours.resampled(int(high - low) + 1)
    style: dict[str, Any] = {"vmin": low - 0.5, "vmax": high + 0.5, "rasterized": table.size > 2500}
    mesh = axes.pcolormesh(*ticks, table.T, shading="nearest", cmap=colours, **style)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.03, 1)))
    _label_values(bar.ax.yaxis, label, listed, range(int(low), int(high) + 1))
    axes.grid(visible=False)


def _names(feature: Feature, ticks: Floats) -> list[str]:
    return [shown(value) for value in (feature.named.typed(ticks) if feature.named else ticks)]


def _label(side: Any, feature: Feature, ticks: Floats) -> None:
    from matplotlib.ticker import MaxNLocator

    side.set_label_text(feature.name)
    if feature.named:
        side.set_ticks(ticks, _names(feature, ticks))
    else:
        side.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _label_values(
    side: Any, label: str, listed: Variable | None, span: range | None = None
) -> None:
    _label(side, Feature(label, np.zeros(0)), np.zeros(0))
    if listed:
        places = span or range(len(listed.values))
        places = places[:: 1 + len(places) // MOST_COLOURS]
        side.set_ticks(places, [shown(listed.values[place]) for place in places])
