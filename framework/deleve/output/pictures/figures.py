"""Axes to draw on in the house style, and the files that they become."""

import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from deleve.feedback import note
from deleve.output.formats import safe
from deleve.output.pictures.literal import kept_as_drawn

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442", "#444444")
STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "0.45",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.figsize": (8, 5.2),
    "font.size": 10,
    "grid.color": "0.92",
    "image.cmap": "viridis",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "pdf.fonttype": 42,
    # Text stays text in an SVG, and the same picture gives the same file.
    "svg.fonttype": "none",
    "svg.hashsalt": "deleve",
    "text.usetex": False,
    "xtick.color": "0.3",
    "ytick.color": "0.3",
}
DOTS_PER_INCH = 150
# In inches, what the title, a legend and the labels need above and below flat axes.
MARGINS = 1.4
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def drawing(axes: Axes | None, title: str | None = None) -> Iterator[Axes]:
    """`axes`, or those of a new pyplot figure with this title, to draw on in the house style."""
    with mpl.rc_context(STYLE):
        is_new = axes is None
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.figure().subplots()
        axes.set_prop_cycle(color=COLOURS)
        with kept_as_drawn(axes):
            yield axes
        if is_new:
            _frame(axes, title)


def as_image(plot: Callable[[Axes], object], kind: str, title: str | None = None) -> bytes:
    """What `plot` draws, as the bytes of a "png", "svg" or "pdf" file."""
    with mpl.rc_context(STYLE):
        figure = Figure()
        plot(axes := figure.subplots())
        _frame(axes, title)
        return _rendered(figure, kind)


def _frame(axes: Axes, title: str | None) -> None:
    """Give a figure of our own its title, and no more height than its axes fill."""
    figure: Any = axes.figure
    if title:
        lines = textwrap.fill(safe(title), 76, max_lines=3, placeholder=" ...")
        figure.suptitle(lines, x=0.01, ha="left", size=12, weight="bold", parse_math=False)
    if aspect := axes.get_box_aspect():
        width, height = figure.get_size_inches()
        figure.set_figheight(min(height, aspect * width + MARGINS))


def _rendered(figure: Figure, kind: str) -> bytes:
    picture = BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(picture, format=kind, dpi=DOTS_PER_INCH, metadata=_NO_DATE.get(kind))
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        note("The picture's font lacks some letters. An .svg shows them in the viewer's fonts.")
    return picture.getvalue()
