"""The lot at each stock: as bars for one item, and as a map for several."""

from typing import TYPE_CHECKING

import numpy as np

from .plant import Plant
from .terms import LotByStock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 60
_MOST_LABELLED_COLUMNS, _MOST_LABELLED_ROWS = 16, 20
_PALE = "0.85"


def draw(plant: Plant, rule: LotByStock, axes: "Axes") -> None:
    """Draw the rule on `axes`."""
    if len(plant.items) == 1:
        _draw_bars(plant, rule, axes)
    else:
        _draw_map(plant, rule, axes)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)


def _draw_bars(plant: Plant, rule: LotByStock, axes: "Axes") -> None:
    stocks = np.arange(plant.size)
    lots = np.array([rule.get((stock,), (0,))[0] for stock in range(plant.size)])
    lot_label = "lot to start" if rule else "lot to start: none, never produce"
    if plant.size <= _MOST_BARS:
        axes.bar(stocks, stocks, color=_PALE, label="stock")
        bars = axes.bar(stocks, lots, bottom=stocks, color="C0", label=lot_label)
        if plant.size <= _MOST_BARS / 2:
            labels = [str(lot or "") for lot in lots]
            axes.bar_label(bars, labels, label_type="center", color="white")
    else:
        edges = np.arange(plant.size + 1) - 0.5
        axes.stairs(stocks, edges, fill=True, color=_PALE, label="stock")
        axes.stairs(stocks + lots, edges, baseline=stocks, fill=True, color="C0", label=lot_label)
    capacity = plant.size - 1
    axes.axhline(capacity, color="C1", ls="--", lw=1, label="capacity")
    axes.set(
        xlabel="stock when the machine is free (units)",
        ylabel="stock plus lot (units)",
        ylim=(0, 1.05 * max(capacity, 1)),
    )
    axes.locator_params(integer=True)
    axes.set_axisbelow(True)


def _draw_map(plant: Plant, rule: LotByStock, axes: "Axes") -> None:
    """The first two items' stocks, in a panel for each of a few stocks of the others."""
    from matplotlib.colors import ListedColormap

    (first, second, *others), (width, height, *_) = plant.names, plant.shape
    panels = _panels(plant)
    kinds = {
        "wait": _PALE,
        f"make only {first}": "C5",
        f"make only {second}": "C3",
        "make several items" if others else "make both": "C2",
    }
    if others:
        kinds[f"make only {others[0] if len(others) == 1 else 'one other item'}"] = "C4"
    cells = np.full((height, len(panels) * (width + 1) - 1), np.nan)
    labelled = not others and width <= _MOST_LABELLED_COLUMNS and height <= _MOST_LABELLED_ROWS
    for panel, rest in enumerate(panels):
        for x, y in np.ndindex(width, height):
            lot = rule.get((x, y, *rest), ())
            cells[y, panel * (width + 1) + x] = _kind(lot)
            if labelled and lot:
                axes.text(x, y, f"{lot[0]}, {lot[1]}", ha="center", va="center", size="small")
    axes.pcolormesh(
        np.arange(cells.shape[1] + 1) - 0.5,
        np.arange(height + 1) - 0.5,
        cells,
        cmap=ListedColormap(list(kinds.values())),
        vmin=-0.5,
        vmax=len(kinds) - 0.5,
        edgecolors="white" if max(width, height) <= _MOST_LABELLED_ROWS else "face",
        linewidth=0.5,
    )
    for number, (label, colour) in enumerate(kinds.items()):
        if (cells == number).any():
            axes.fill([], [], color=colour, label=label)
    axes.grid(False)
    axes.locator_params(integer=True)
    lots = f"; each cell shows the lot as {first}, {second}" if labelled and rule else ""
    axes.set(xlabel=f"stock of {first} (units){lots}", ylabel=f"stock of {second} (units)")
    if others:
        _label_panels(plant, panels, axes)


def _panels(plant: Plant) -> list[tuple[int, ...]]:
    """The stocks of the items after the second: empty, partly full and full."""
    capacities = [item.capacity for item in plant.items[2:]]
    levels = (tuple(round(share * top) for top in capacities) for share in (0, 0.4, 1))
    return list(dict.fromkeys(levels))


def _kind(lot: tuple[int, ...]) -> int:
    """The place of a lot in the legend."""
    made = np.flatnonzero(lot)
    if len(made) != 1:
        return 3 if len(made) else 0
    return int(made[0]) + 1 if made[0] < 2 else 4


def _label_panels(plant: Plant, panels: list[tuple[int, ...]], axes: "Axes") -> None:
    width, height = plant.shape[:2]
    ticks = range(0, width, max(width // 5, 1))
    places = [panel * (width + 1) + tick for panel in range(len(panels)) for tick in ticks]
    axes.set_xticks(places, [str(tick) for tick in ticks] * len(panels))
    for panel, rest in enumerate(panels):
        stocks = ", ".join(f"{n} {name}" for name, n in zip(plant.names[2:], rest, strict=True))
        middle = panel * (width + 1) + (width - 1) / 2
        axes.text(middle, 1.01 * height - 0.5, f"with {stocks}", ha="center", va="bottom")
    axes.set_ylim(-0.5, 1.08 * height - 0.5)
