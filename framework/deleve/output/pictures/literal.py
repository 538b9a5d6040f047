"""Keeping a picture as it was drawn: its texts as typed, and its colours whatever the style."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FuncFormatter

from deleve.output.formats import safe


@contextmanager
def kept_as_drawn(axes: Axes) -> Iterator[None]:
    """Make what is drawn inside independent of the style, and its texts literal.

    Matplotlib looks up a colour such as "C0", and reads $x$ as mathematics, only when the figure
    is shown. What the caller had put on the figure is left alone.
    """
    figure = axes.figure
    before = {artist: _wording(artist) for artist in figure.findobj()}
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
