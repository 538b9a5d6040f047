"""Checks of what people are shown: the words, the picture and the files."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from deleve.model.offers import offers
from deleve.testing.subject import Subject, only_if, require

# The rule as it is printed may cost this share more than the answer says.
_AS_PRINTED = 1e-3
_NUMERAL = re.compile(r"-?\d+(?:,\d{3})*(?:\.(\d+))?(?:e([+-]?\d+))?")


def words_follow_the_strategy(subject: Subject) -> None:
    only_if(subject.problem.strategy is not None, "the spec has no [strategy] to put in words.")
    present = subject.priced(subject.problem.strategy)
    differs = abs(present.objective.cost - subject.cost) > _AS_PRINTED * subject.size
    only_if(differs, "the spec's [strategy] is as good as the optimum.")
    require(
        present.summary != subject.solution.summary,
        f"the spec's [strategy] and the optimum get the same words: {present.summary}",
    )


def printed_figures_cost_the_same(subject: Subject) -> None:
    """Rounding may carry a figure across a step in the cost."""
    solution = subject.solution
    strategy = solution.to_dict()["strategy"]
    as_printed = _rounded(strategy, list(_numerals(solution.summary)))
    only_if(as_printed != strategy, "the words round no figure of the strategy.")
    cost = subject.priced(as_printed).objective.cost
    require(
        abs(cost - subject.cost) <= _AS_PRINTED * subject.size + subject.slack,
        f"with the figures as they are printed the strategy costs {cost}, not {subject.cost}.",
    )


def _numerals(words: str) -> Iterator[tuple[float, float]]:
    """Each number in the words, with the worth of its last digit."""
    for found in _NUMERAL.finditer(words):
        power = int(found[2] or 0) - len(found[1] or "")
        yield float(found[0].replace(",", "")), 10.0**power


def _rounded(value: Any, numerals: list[tuple[float, float]]) -> Any:
    """The strategy with each fraction as the words have it, where they have it."""
    if isinstance(value, dict):
        return {key: _rounded(part, numerals) for key, part in value.items()}
    if isinstance(value, list):
        return [_rounded(part, numerals) for part in value]
    if not isinstance(value, float) or value.is_integer():
        return value
    # A numeral of one digit, such as that of "level 1" for 0.99, is about something else.
    near = [n for n, digit in numerals if abs(n - value) < digit <= abs(n) / 10]
    return min(near, key=lambda numeral: abs(numeral - value), default=value)


def remarks_are_sentences(subject: Subject) -> None:
    solution = subject.solution
    only_if(solution.notes or solution.warnings, "the answer has no note and no warning.")
    for remark in (*solution.notes, *solution.warnings):
        is_sentence = isinstance(remark, str) and len(remark.split()) > 1
        require(is_sentence, f"{remark!r} is no sentence. Give a tuple of sentences.")


def answer_can_be_shown_and_saved(subject: Subject) -> None:
    """The report holds the picture and the strategy's rows."""
    solution = subject.solution
    require(solution.summary.strip(), "the answer has no words.")
    require(str(solution) and solution._repr_html_(), "the answer cannot be printed.")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("report.html", "strategy.csv", "result.json"):
            solution.save(Path(folder, name))


def plot_names_its_axes(subject: Subject) -> None:
    only_if(offers(plugin := subject.problem.plugin, "plot"), "the plugin has no plot.")
    from matplotlib.figure import Figure

    axes = Figure().add_subplot()
    plugin.plot(subject.solution, axes)
    panels = [panel for panel in (axes, *axes.child_axes) if panel.axison]
    for name, sides in ("x", [p.xaxis for p in panels]), ("y", [p.yaxis for p in panels]):
        has_scale = any(len(side.get_ticklocs()) for side in sides)
        is_named = any(side.get_label_text() for side in sides)
        require(is_named or not has_scale, f"the plot's {name} axis has no label.")


CHECKS = (
    words_follow_the_strategy,
    printed_figures_cost_the_same,
    remarks_are_sentences,
    answer_can_be_shown_and_saved,
    plot_names_its_axes,
)
