"""The public results: records that can show and save themselves.

Each kind of output loads a large library of its own, so it is imported where it is used.
"""

from collections.abc import Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from deleve import records
from deleve.files.writing import StrPath
from deleve.output.saving import save
from deleve.output.text import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _in_notebook(record: records.SolutionRecord | records.SimulationRecord) -> str:
    from deleve.output.page import render

    return render("notebook.html", record)


def _report(solution: records.SolutionRecord) -> str:
    from deleve.output.report import report_page

    return report_page(solution)


def _data_files(*solutions: records.SolutionRecord) -> Iterator[Path]:
    return (path for found in solutions if found.spec for path in found.spec.data_files())


def preformatted(result: object) -> str:
    """A result's text, for a notebook."""
    return f"<pre>{escape(str(result))}</pre>"


@attrs.frozen(kw_only=True)
class Solution(records.SolutionRecord):
    """A strategy with its cost and the evidence for it.

    It has an `average_cost`, or under another `criterion` a `total_cost`; `objective` has either.
    `bounds` hold the least cost, or after `evaluate` the cost of the given strategy.
    `evidence` says whether they are proved, or rest on an estimate of a grid's error. `costs` are
    the named parts of the cost. `present_cost` is that of the spec's own `[strategy]`. `details`
    is plain data that only this model has. `warnings` are reasons to doubt that the answer fits
    the real problem. `optimal_among` names the form of the strategies that were searched, such as
    "(s, S) rules", where another might be cheaper: the bounds are then about the best of that form.

    A total comes with its `reckoning` in words and with `total_cost_by_state`, and in a model of
    rewards with `total_reward`. `objective.cost` is the cost under any criterion, and
    `objective.name` and `objective.value` are what is printed. `constraints` has by name the
    limits, the value reached and the price, and `cost_without_lots` is the cost of the best
    strategy found that draws none. `without_variations` leaves the plugin's own terms alone in the
    strategy.
    """

    __str__ = as_text
    _repr_html_ = _in_notebook

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the strategy on `axes`, or on a new figure."""
        from deleve.output.pictures.solution import plot_solution

        return plot_solution(self, axes)

    def save(self, path: StrPath) -> None:
        """Write the result (.json), its strategy (.csv, .xlsx), a report (.html) or a picture."""
        from deleve.output.strategy_table import strategy_table

        table, page = partial(strategy_table, self), partial(_report, self)
        save(self, path, made_from=_data_files(self), table=table, page=page)


@attrs.frozen(kw_only=True)
class Simulation(records.SimulationRecord):
    """A strategy's simulated cost. Half widths are those of 95% confidence intervals.

    `computed_cost` is what the solver gives for the same strategy.

    Under a `criterion` that is a total, `total_cost` is the mean of so many `runs` from the start.
    That, `total_reward`, `reckoning`, `objective` and `warnings` are as for a `Solution`.
    """

    __str__ = as_text
    _repr_html_ = _in_notebook


@attrs.frozen(kw_only=True)
class WhatIf(Solution, records.WhatIfRecord):
    """The solution where the varied keys have these `values`.

    `kept_cost` is what the strategy that is optimal for the spec as written costs there, and
    `regret` is how much more that is than the optimum. Both are None where it is not feasible.
    """


@attrs.frozen(kw_only=True)
class Sweep(records.SweepRecord[Solution, WhatIf]):
    """A result for each value of the `keys`, or each pair with the last key changing fastest.

    `base` solves the spec as written, in which the keys have the values `written`, where it
    gives them. `failures` say which points could not be solved, and why. `warnings` are those on
    the spec as written, and each row has its own.
    """

    _repr_html_ = preformatted

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        from deleve.output.sweep import sweep_data

        return sweep_data(self)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the costs against the values on `axes`, or on a new figure."""
        from deleve.output.pictures.sweep import plot_sweep

        return plot_sweep(self, axes)

    def save(self, path: StrPath) -> None:
        """Write the result (.json), its table (.csv, .xlsx) or its picture (.png, .svg, .pdf)."""
        from deleve.output.sweep import sweep_table

        made_from = _data_files(self.base, *self.rows)
        save(self, path, made_from=made_from, table=partial(sweep_table, self))

    def __str__(self) -> str:
        from deleve.output.sweep import sweep_text

        return sweep_text(self)


@attrs.frozen(kw_only=True)
class Batch(records.BatchRecord):
    """How a batch went.

    `rows` has a dict for each item, with the columns of the output. It is empty if the rows went
    to the file `output`. `resumed` rows were solved by an earlier run. `saving` is the sum, over
    the `compared` rows that have a present rule, of its cost less the optimum's; `present_cost`
    is the sum of those rules' costs. `failures` are the messages of the first rows that failed.
    `skipped` rows had nothing to solve, such as items without sales. `warnings` are doubts about
    the batch as a whole.
    """

    _repr_html_ = preformatted

    def __str__(self) -> str:
        from deleve.output.batch import batch_text

        return batch_text(self)
