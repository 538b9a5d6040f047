"""The commands that run one spec: solve, evaluate, simulate and check."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any, TypeVar

import attrs
import click

from deleve.cli.common import (
    INTERRUPTED,
    NOT_CONVERGED,
    json_option,
    print_json,
    progress,
    say,
    set_option,
    spec_argument,
)
from deleve.errors import InterruptedRun
from deleve.files.writing import check_not_read, check_writable
from deleve.output.saving import PAGE_SUFFIXES, PICTURE_SUFFIXES, TABLE_SUFFIXES
from deleve.output.text import warning_lines
from deleve.results import Simulation, Solution
from deleve.runs import commands
from deleve.runs.problem import Problem, load

T = TypeVar("T")

_SUFFIXES = {"plot": PICTURE_SUFFIXES, "report": PAGE_SUFFIXES, "output": TABLE_SUFFIXES}

strategy_option = click.option(
    "--strategy",
    metavar="FILE",
    help="Use the strategy of a saved result, or of another spec, for the spec's own.",
)


def _file_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option("--plot", metavar="FILE", help="Draw the strategy (png, svg or pdf)."),
        click.option("--report", metavar="FILE", help="Write a self-contained HTML page."),
        click.option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save the strategy as a table (csv or xlsx), or the whole result (json).",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@spec_argument
@set_option
@json_option
@strategy_option
@click.option("--trace", is_flag=True, help="Show each iteration in the method's symbols.")
@_file_options
def solve(
    spec: str, overrides: Any, as_json: bool, strategy: str | None, trace: bool, **files: str | None
) -> None:
    """Find the strategy with the least cost."""
    work = partial(commands.solve_problem, trace=trace)
    _answer(work, spec, overrides, strategy, as_json, files)


@click.command()
@spec_argument
@set_option
@json_option
@strategy_option
@_file_options
def evaluate(
    spec: str, overrides: Any, as_json: bool, strategy: str | None, **files: str | None
) -> None:
    """Price the spec's [strategy]."""
    _answer(commands.evaluate_problem, spec, overrides, strategy, as_json, files)


@click.command()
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
    work = partial(commands.simulate_problem, seed=seed, precision=precision)
    _show(_run(work, spec, overrides, strategy), as_json)


@click.command()
@spec_argument
@set_option
@json_option
def check(spec: str, overrides: Any, as_json: bool) -> None:
    """Check a spec and its data without solving."""
    name, remarks = _run(lambda p: (p.name, commands.check_problem(p)), spec, overrides, None)
    if as_json:
        print_json({"model": name, "valid": True, **attrs.asdict(remarks)})
    else:
        lines = [f"{spec} is a valid {name} spec.", *remarks.notes]
        say("\n".join([*lines, *warning_lines(remarks.warnings)]))


def _run(work: Callable[[Problem], T], spec: str, overrides: Any, strategy: str | None) -> T:
    # What a plugin prints must not end up in the answer.
    with progress(), redirect_stdout(sys.stderr):
        return work(load(spec, strategy=strategy, overrides=overrides))


def _answer(
    work: Callable[[Problem], Solution],
    spec: str,
    overrides: Any,
    strategy: str | None,
    as_json: bool,
    files: dict[str, str | None],
) -> None:
    paths = {kind: path for kind, path in files.items() if path is not None}
    for kind, path in paths.items():
        check_writable(path, _SUFFIXES[kind])

    def sparing_the_data(problem: Problem) -> Solution:
        for path in paths.values():
            check_not_read(path, problem.spec.data_files())
        return work(problem)

    try:
        solution = _run(sparing_the_data, spec, overrides, strategy)
    except InterruptedRun as run:
        _print(run.best, as_json)
        sys.exit(INTERRUPTED)
    try:
        with redirect_stdout(sys.stderr):
            for path in paths.values():
                solution.save(path)
    finally:
        # The answer may have taken long, so it is shown even if a file could not be written.
        _print(solution, as_json)
    _end(solution)


def _show(result: Solution | Simulation, as_json: bool) -> None:
    _print(result, as_json)
    _end(result)


def _print(result: Solution | Simulation, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        say(str(result))


def _end(result: Solution | Simulation) -> None:
    if not result.converged:
        sys.exit(NOT_CONVERGED)
