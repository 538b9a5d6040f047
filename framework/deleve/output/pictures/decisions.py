"""Names on an axis and in a legend, and decisions as colours, for the general pictures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from deleve.arrays import Ints
from deleve.model.spaces import name_of
from deleve.output.formats import number
from deleve.values import is_number

WAIT = "wait"
WAIT_COLOUR = "0.88"
MOST_COLOURS = 7
MOST_NAMES = 24
LONGEST_NAME = 28


def paint(cells: Ints, labels: list[Any], extent: Any, axes: Axes) -> None:
    """Colour each cell by its decision: -1 is no state, 0 waits, and n is `labels[n - 1]`."""
    layout: dict[str, Any] = {"extent": extent, "origin": "lower", "aspect": "auto"}
    names = [WAIT, *map(name_of, labels)]
    is_scale = len(labels) > MOST_COLOURS and all(map(is_number, labels))
    if len(labels) > MOST_COLOURS:
        names[1 if is_scale else MOST_COLOURS + 1 :] = [] if is_scale else ["any other"]
    colours = [WAIT_COLOUR, *(f"C{code}" for code in range(len(names) - 1))]
    patches = [Patch(color=colour) for colour in colours]
    palette = ListedColormap([patch.get_facecolor() for patch in patches])
    shown = np.ma.masked_less(np.minimum(cells, len(names) - 1), 0)
    axes.imshow(shown, palette, vmin=-0.5, vmax=len(names) - 0.5, interpolation="nearest", **layout)
    if is_scale:
        amounts = np.array([np.nan, *labels], dtype=float)[cells.clip(0)]
        scale = axes.imshow(amounts, interpolation="nearest", **layout)
        axes.figure.colorbar(scale, ax=axes, label="decision")
    used = np.unique(shown.compressed()).tolist()
    add_legend([patches[code] for code in used], [names[code] for code in used], axes)


def name_ticks(axis: Any, names: list[str]) -> None:
    """Name the places 0, 1, ... on an axis, or as many of them as there is room for."""
    steps = (step * 10**power for power in range(9) for step in (1, 2, 5))
    step = next(step for step in steps if len(names) <= step * MOST_NAMES)
    shown = list(map(short_name, names[::step]))
    is_crowded = axis.axis_name == "x" and len(shown) * max(map(len, shown)) > 72
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(range(0, len(names), step), shown, **slant)


def short_name(value: Any) -> str:
    name = number(value, 4) if isinstance(value, float) else name_of(value)
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"


def add_legend(handles: list[Any], names: list[str], axes: Axes) -> None:
    if names:
        shown = list(map(short_name, names))
        columns = max(1, 80 // (6 + max(map(len, shown))))
        axes.legend(handles, shown, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)
