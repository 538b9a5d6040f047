"""The switching bands of each level, in words and as a picture."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .switching import Rows, spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALETTE = 7


def in_words(switch: Sequence[Rows], outputs: Sequence[float]) -> str:
    """A line for each level."""
    if switch[0][0][1] == 0:
        return "Never produce: once the store is empty, buy in every order."
    lines = ["Switch by the present level and the stock. A full store always stops production."]
    for level, rows in enumerate(switch):
        steps = [("stay" if to == level else f"go to {to}", f"{stock:.15g}") for stock, to in rows]
        parts = [f"{step} up to {stock}" for step, stock in steps[:-1]]
        parts.append(f"{steps[-1][0]} {'above that' if parts else 'at any stock'}")
        lines.append(f"  At level {level} (output {outputs[level]:g}): {', '.join(parts)}.")
    return "\n".join(lines)


def draw(switch: Sequence[Rows], outputs: Sequence[float], axes: "Axes") -> None:
    """A bar for each level, coloured by the level to go to, and pale where it stays."""
    from matplotlib.patches import Patch

    right = min(switch[0][-1][0], 1.5 * _highest_boundary(switch))
    for level, rows in enumerate(switch):
        for low, high, to in spans(rows):
            width = min(high, right) - low
            axes.barh(level, width, 0.56, low, **_style(to, len(switch), stays=to == level))
            if width > right / 30:
                word = str(to) if to != level else "stay" * (width > right / 15)
                box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.75}
                axes.text(low + width / 2, level, word, ha="center", va="center", bbox=box)
            if high < right and width > right / 20:
                axes.text(high, level + 0.3, f"{high:.3g}", ha="center", va="bottom", size=8)
    names = [f"{level} (output {output:g})" for level, output in enumerate(outputs)]
    axes.set_yticks(range(len(switch)), names)
    axes.grid(visible=False, axis="y")
    axes.set(xlim=(0, right), ylim=(-0.5, len(switch) - 0.4))
    axes.set(xlabel="stock (units)", ylabel="present level")
    used = sorted({to for level, rows in enumerate(switch) for _, to in rows if to != level})
    keys = [Patch(label=f"go to {to}", **_style(to, len(switch), stays=False)) for to in used]
    keys.append(Patch(label="stay", **_style(0, 1, stays=True)))
    axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False)


def _style(level: int, levels: int, *, stays: bool) -> dict[str, Any]:
    from matplotlib import colormaps

    colour = f"C{level}" if levels <= PALETTE else colormaps["viridis"](level / (levels - 1))
    return {"facecolor": "0.92" if stays else colour, "edgecolor": "white"}


def _highest_boundary(switch: Sequence[Rows]) -> float:
    """The capacity, unless the store is far larger than the strategy needs."""
    if any(rows[-1][1] == level for level, rows in enumerate(switch) if level):
        return switch[0][-1][0]
    return max((stock for rows in switch for stock, _ in rows[:-1]), default=0) or switch[0][-1][0]
