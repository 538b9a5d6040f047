"""A replay as a picture: the sales, the stock under each rule, and the costs as they mount."""

from typing import TYPE_CHECKING

import numpy as np

from deleve.inventory.replay.record import (
    FOUND,
    LABELS,
    PRESENT,
    PROMISED,
    SPREADSHEET,
    ReplayRecord,
)
from deleve.inventory.sales.picture import draw_sales

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {FOUND: "C0-", PROMISED: "C0:", PRESENT: "C1-", SPREADSHEET: "C2-"}


def draw_replay(replay: ReplayRecord, axes: "Axes") -> None:
    """Three charts, one above the other, in the place of `axes`."""
    rows = replay.by_period
    edges = np.array([*(row["from"] for row in rows), replay.last_day], "datetime64[D]")
    edges[-1] += 1
    axes.set_axis_off()
    sales = axes.inset_axes((0, 0, 1, 0.2))
    stocks = axes.inset_axes((0, 0.25, 1, 0.28), sharex=sales)
    costs = axes.inset_axes((0, 0.58, 1, 0.42), sharex=sales)
    draw_sales(sales, edges, np.array([row["demand"] for row in rows]), replay.period)
    for name, figures in replay.rules.items():
        if figures["items"] == replay.replayed:
            spent = np.cumsum([0, *(row[f"{name}.cost"] for row in rows)])
            costs.plot(edges, spent, _STYLES[name], label=LABELS[name])
            stocks.plot(edges[1:], [row[f"{name}.stock"] for row in rows], _STYLES[name], lw=1.2)
    for chart, label in ((costs, "cost so far"), (stocks, "stock (units)")):
        chart.set(ylabel=label, ylim=(0, None))
        chart.tick_params(labelbottom=False)
    costs.legend(loc="upper left")
