"""A solution as a picture: the plugin's own, or a general one."""

import textwrap
from typing import Any

from matplotlib.axes import Axes

from deleve.model.offers import offers
from deleve.model.spaces import name_of
from deleve.model.variations import BY_CHANCE, BY_PERIOD
from deleve.output.pictures.figures import drawing
from deleve.output.pictures.general import draw_strategy
from deleve.output.pictures.periods import draw_periods
from deleve.records import SolutionRecord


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


def _mention_lots(lots: Any, axes: Axes) -> None:
    states = "; ".join(dict.fromkeys(name_of(row["state"]) for row in lots))
    text = f"Where lots are drawn, the likeliest decision is shown: in state {states}"
    axes.set_xlabel(f"{axes.get_xlabel()}\n{textwrap.shorten(text, 100, placeholder=' ...')}")
