"""An item's sales, period by period."""

from typing import TYPE_CHECKING

import numpy as np

from deleve.arrays import Floats
from deleve.inventory.sales.history import History
from deleve.inventory.sales.periods import Moments

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_HEIGHT = 7.0


def draw_history(below: "Axes", history: History, by_period: bool, expected: float) -> None:
    """Above a picture: each period's demand, and the mean that is `expected` of those to come."""
    from matplotlib.figure import Figure

    if isinstance(figure := below.figure, Figure) and len(figure.axes) == 1:
        figure.set_figheight(max(figure.get_figheight(), _HEIGHT))
    axes = below.inset_axes((0, 1.12, 1, 0.25))
    totals, edges = history.demands(by_period), history.periods.edges
    draw_sales(axes, edges, np.nan_to_num(totals), history.periods.name)
    ahead = np.array([edges[-1], edges[-1] + (edges[-1] - edges[0]) // 12])
    axes.plot(ahead, [expected] * 2, color="C1", label="forecast")
    if np.isnan(totals).any():
        unknown = np.isnan(totals) * np.nanmax(totals)
        axes.stairs(unknown, edges, fill=True, color="0.93", label="unknown")
    axes.set_ylim(0, 1.45 * max(np.nanmax(totals), expected))  # Leaves room for the legend.
    axes.legend(loc="upper right", ncols=3, frameon=False, borderpad=0)
    axes.set_title(" ", fontsize=4)  # Keeps the picture's own title clear of this chart.


def draw_sales(axes: "Axes", edges: Moments, totals: Floats, period: str) -> None:
    """A bar for each period, over an axis of dates."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes.stairs(totals, edges, fill=True, color="0.6", label="sales")
    axes.set_ylabel(f"sales a {period}")
    axes.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
