"""A solution as a picture: the plugin's own or a general one, in one style, with text as typed."""

import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FuncFormatter

from deleve.feedback import note
from deleve.files.writing import StrPath, replacing
from deleve.model.offers import offers
from deleve.model.spaces import name_of
from deleve.model.variations import BY_CHANCE, BY_PERIOD
from deleve.output.formats import safe
from deleve.output.general_picture import draw_strategy
from deleve.output.period_picture import draw_periods
from deleve.records import SolutionRecord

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
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot_solution(solution: SolutionRecord, axes: Axes | None = None) -> Axes:
    """Draw the strategy on `axes`, or on a new pyplot figure with the solution's title."""
    with drawing(axes, solution.title) as axes:
        horizon = solution.spec and solution.spec.criterion.horizon
        if isinstance(horizon, int) and (changes := solution.strategy.get(BY_PERIOD)):
            draw_periods(changes, horizon, axes)
        elif offers(solution.problem, "plot"):
            solution.problem.plot(solution.without_variations(), axes)
        else:
            draw_strategy(solution.without_variations(), axes)
        if lots := solution.strategy.get(BY_CHANCE):
            _mention_lots(lots, axes)
    return axes


@contextmanager
def drawing(axes: Axes | None, title: str | None = None) -> Iterator[Axes]:
    """`axes`, or those of a new pyplot figure with this title, to draw on in the house style."""
    with mpl.rc_context(STYLE):
        if axes is None:
            from matplotlib import pyplot

            figure, axes = pyplot.subplots()
            _add_title(figure, title)
        with _kept_as_drawn(axes):
            yield axes


def save_plot(solution: SolutionRecord, path: StrPath) -> None:
    """Save the picture as .png, .svg or .pdf."""
    with saved_figure(path, solution.title) as axes:
        plot_solution(solution, axes)


@contextmanager
def saved_figure(path: StrPath, title: str | None = None) -> Iterator[Axes]:
    """Axes in the house style to draw on, which are then saved as `path`'s suffix says."""
    with mpl.rc_context(STYLE):
        figure = Figure()
        _add_title(figure, title)
        with _kept_as_drawn(axes := figure.subplots()):
            yield axes
        picture = _rendered(figure, Path(path).suffix.lower().removeprefix("."))
    with replacing(path) as draft:
        draft.write_bytes(picture)


def as_image(solution: SolutionRecord, kind: str) -> bytes:
    """The picture without title or margins, as the bytes of a "png", "svg" or "pdf" file."""
    with mpl.rc_context(STYLE):
        figure = Figure()
        plot_solution(solution, figure.subplots())
        return _rendered(figure, kind, bbox_inches="tight")


def _mention_lots(lots: Any, axes: Axes) -> None:
    states = "; ".join(dict.fromkeys(name_of(row["state"]) for row in lots))
    text = f"Where lots are drawn, the likeliest decision is shown: in state {states}"
    axes.set_xlabel(f"{axes.get_xlabel()}\n{textwrap.shorten(text, 100, placeholder=' ...')}")


def _add_title(figure: Figure, title: str | None) -> None:
    if title:
        lines = textwrap.fill(safe(title), 76, max_lines=3, placeholder=" ...")
        figure.suptitle(lines, x=0.01, ha="left", size=12, weight="bold", parse_math=False)


def _rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    picture = BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(
            picture, format=kind, dpi=DOTS_PER_INCH, metadata=_NO_DATE.get(kind), **options
        )
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        note("The picture's font lacks some letters. An .svg shows them in the viewer's fonts.")
    return picture.getvalue()


@contextmanager
def _kept_as_drawn(axes: Axes) -> Iterator[None]:
    """Make what is drawn inside independent of the style, and its texts literal.

    Matplotlib looks up a colour such as "C0", and reads $x$ as mathematics, only when the figure
    is shown. What the caller had put on the figure is left alone.
    """
    figure = axes.figure
    before = {artist: _wording(artist) for artist in figure.findobj()}
    axes.set_prop_cycle(color=COLOURS)
    yield
    artists = figure.findobj()
    ticks = {part for axis in artists if isinstance(axis, Axis) for part in _tick_labels(axis)}
    for artist in artists:
        if artist in ticks or (artist in before and before[artist] == _wording(artist)):
            continue
        if isinstance(artist, Text):
            artist.set(text=safe(artist.get_text()), parse_math=False)
        elif isinstance(artist, Axis):
            _make_names_literal(artist)
        _fix_colours(artist)


def _wording(artist: Any) -> Any:
    if isinstance(artist, Axis):
        return artist.get_major_formatter()
    return artist.get_text() if isinstance(artist, Text) else None


def _tick_labels(axis: Axis) -> list[Text]:
    """The texts that a formatter writes anew each time, with mathematics on a log scale."""
    ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
    return [axis.get_offset_text(), *(text for t in ticks for text in (t.label1, t.label2))]


def _make_names_literal(axis: Axis) -> None:
    names = axis.get_major_formatter()
    if not isinstance(names, FixedFormatter | FuncFormatter | StrCategoryFormatter):
        return

    def literal(value: float, position: int | None) -> str:
        return re.sub(r"(?<!\\)\$", r"\\$", safe(str(names(value, position))))

    axis.set_major_formatter(FuncFormatter(literal))


def _fix_colours(artist: Any) -> None:
    if isinstance(artist, Collection):
        artist.update_scalarmappable()
    elif isinstance(artist, Line2D | Text):
        parts = ("color", "markerfacecolor", "markeredgecolor")
        for part in parts if isinstance(artist, Line2D) else parts[:1]:
            colour = getattr(artist, f"get_{part}")()
            if isinstance(colour, str) and re.fullmatch(r"C\d+", colour):
                artist.set(**{part: to_rgba(colour)})
