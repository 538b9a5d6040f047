"""The commands that run one spec: solve, evaluate, simulate and check."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import click

from deleve.cli.common import (
    Command,
    deliver,
    end,
    file_option,
    json_option,
    print_json,
    set_option,
    showing_the_best_on_ctrl_c,
    spec_argument,
    working,
)
from deleve.cli.printing import say
from deleve.files.writing import check_not_read
from deleve.output.saving import PAGE_SUFFIXES, PICTURE_SUFFIXES, TABLE_SUFFIXES
from deleve.output.text import warning_lines
from deleve.results import Solution
from deleve.runs import commands
from deleve.runs.problem import Problem, load

strategy_option = click.option(
    "--strategy",
    metavar="FILE",
    help="Use the strategy of a saved result, or of another spec, for the spec's own.",
)
plot_option = file_option(
    "--plot", suffixes=PICTURE_SUFFIXES, help="Draw the strategy (png, svg or pdf)."
)
report_option = file_option(
    "--report", suffixes=PAGE_SUFFIXES, help="Write a self-contained HTML page."
)
output_option = file_option(
    "-o",
    "--output",
    suffixes=TABLE_SUFFIXES,
    help="Save the strategy as a table (csv or xlsx), or the whole result (json).",
)


@click.command(cls=Command)
@spec_argument
@set_option
@json_option
@strategy_option
@click.option("--trace", is_flag=True, help="Show each iteration in the method's symbols.")
@plot_option
@report_option
@output_option
def solve(
    spec: str, overrides: Any, as_json: bool, strategy: str | None, trace: bool, **files: str | None
) -> None:
    """Find the strategy with the least cost."""
    work = partial(commands.solve_problem, trace=trace)
    _answer(work, spec, overrides, strategy, as_json, files)


@click.command(cls=Command)
@spec_argument
@set_option
@json_option
@strategy_option
@plot_option
@report_option
@output_option
def evaluate(
    spec: str, overrides: Any, as_json: bool, strategy: str | None, **files: str | None
) -> None:
    """Price the spec's [strategy]."""
    _answer(commands.evaluate_problem, spec, overrides, strategy, as_json, files)


@click.command(cls=Command)
@spec_argument
@set_option
@json_option
@strategy_option
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same run.")
@click.option(
    "--precision",
    default=0.01,
    show_default=True,
    help="Run until the 95% half width is this share of the cost.",
)
def simulate(
    spec: str, overrides: Any, as_json: bool, strategy: str | None, seed: int, precision: float
) -> None:
    """Simulate the spec's [strategy], or else the optimal one."""
    with working():
        problem = load(spec, strategy=strategy, overrides=overrides)
        run = commands.simulate_problem(problem, seed=seed, precision=precision)
    deliver(run, as_json)
    end(converged=run.converged)


@click.command(cls=Command)
@spec_argument
@set_option
@json_option
def check(spec: str, overrides: Any, as_json: bool) -> None:
    """Check a spec and its data without solving."""
    with working():
        problem = load(spec, overrides=overrides)
        remarks = commands.check_problem(problem)
    if as_json:
        print_json({"model": problem.name, "valid": True, **attrs.asdict(remarks)})
    else:
        lines = [f"{spec} is a valid {problem.name} spec.", *remarks.notes]
        say("\n".join([*lines, *warning_lines(remarks.warnings)]))


def _answer(
    work: Callable[[Problem], Solution],
    spec: str,
    overrides: Any,
    strategy: str | None,
    as_json: bool,
    files: dict[str, str | None],
) -> None:
    paths = list(filter(None, files.values()))
    with showing_the_best_on_ctrl_c(as_json), working():
        problem = load(spec, strategy=strategy, overrides=overrides)
        for path in paths:
            check_not_read(path, problem.spec.data_files())
        solution = work(problem)
    deliver(solution, as_json, *paths)
    end(converged=solution.converged)
