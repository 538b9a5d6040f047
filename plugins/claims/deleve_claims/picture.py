"""The thresholds through the year, with the classes side by side as in the book's Figure 5.4."""

from typing import TYPE_CHECKING

import numpy as np

from .ladder import ClaimRule, finite
from .question import Question

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLAIMS = ("first claim", "second claim", "third claim", "fourth claim")
_DASHES = ("-", "--", "-.", ":")
MOST_TICKS = 15


def draw(rule: ClaimRule, deductible: float, question: Question | None, axes: "Axes") -> None:
    """Class c has its year from c to c + 1. "Never" runs along the top."""
    classes = rule.thresholds.shape[1]
    asked = (question and question.damage) or 0
    top = 1.12 * max(finite(rule.thresholds).max(), deductible, asked) or 1.0
    # A gap after each year keeps the classes' curves apart.
    times = (np.arange(classes)[:, None] + np.append(rule.times, np.nan)).ravel()
    for claims, (label, dashes) in enumerate(zip(_CLAIMS, _DASHES, strict=True)):
        levels = rule.thresholds[:, :, claims : claims + 1].reshape(len(rule.times), -1).T
        if claims and not (levels > deductible).any():
            continue
        curve = np.pad(np.minimum(levels, top), ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        axes.plot(times, curve, dashes, color=f"C{claims}", label=f"threshold for a {label}")
        if not claims:
            axes.fill_between(times, curve, color="C0", alpha=0.14, lw=0, label="pay it yourself")
    axes.axhline(deductible, color="0.35", lw=1, ls=":", label="deductible")
    if question and question.damage is not None:
        time = question.class_ + question.part_of_year()
        axes.plot(time, question.damage, "k*", markersize=11, label="your damage", clip_on=False)
    if np.isinf(rule.thresholds).any():
        axes.text(1.01, top, "never", transform=axes.get_yaxis_transform(), va="center")
    _lay_out_classes(classes, axes)
    axes.set(ylim=(0, top), ylabel="damage (money)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def _lay_out_classes(classes: int, axes: "Axes") -> None:
    named = np.arange(0, classes, -(-classes // MOST_TICKS))
    axes.set_xticks(named + 0.5, [str(number) for number in named])
    axes.tick_params(axis="x", length=0)
    axes.grid(visible=False, axis="x")
    for boundary in range(1, classes):
        axes.axvline(boundary, color="0.8", lw=0.6, zorder=0)
    axes.set(xlim=(0, classes), xlabel="class, each from the start of its year to the end")
