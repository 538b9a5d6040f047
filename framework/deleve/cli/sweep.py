"""The command `deleve sweep`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

import click

from deleve.cli.common import (
    INTERRUPTED,
    NOT_CONVERGED,
    ROWS_FAILED,
    json_option,
    print_json,
    progress,
    say,
    set_option,
    spec_argument,
)
from deleve.errors import DeleveError, InterruptedRun
from deleve.files.writing import check_writable
from deleve.output.saving import PICTURE_SUFFIXES, TABLE_SUFFIXES
from deleve.results import Sweep
from deleve.runs.sweep import sweep
from deleve.spec.overrides import parse_vary


def _grid(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, list[Any]]:
    grid = {}
    for key, values in map(parse_vary, texts):
        if key in grid:
            raise DeleveError(f"--vary names {key} twice. Give all its values at once.")
        grid[key] = values
    return grid


@click.command("sweep")
@spec_argument
@click.option(
    "--vary",
    metavar="KEY=VALUES",
    multiple=True,
    required=True,
    callback=_grid,
    help="A list such as order_cost=10,20,40, or a range FROM:TO:COUNT such as "
    "lead_time=0.5:3:11. May be given for two keys.",
)
@set_option
@json_option
@click.option("--plot", metavar="FILE", help="Draw the costs (png, svg or pdf).")
@click.option("-o", "--output", metavar="FILE", help="Save the table (csv, xlsx or json).")
def command(
    spec: str, vary: Any, overrides: Any, as_json: bool, plot: str | None, output: str | None
) -> None:
    """See what happens if a figure is off.

    For each value this shows the optimum, and what it would cost to keep the strategy that is
    optimal for the spec as written.
    """
    for path, suffixes in ((plot, PICTURE_SUFFIXES), (output, TABLE_SUFFIXES)):
        if path is not None:
            check_writable(path, suffixes)
    try:
        with progress(), redirect_stdout(sys.stderr):
            result = sweep(spec, vary, overrides=overrides)
    except InterruptedRun as run:
        _print(run.best, as_json)
        sys.exit(INTERRUPTED)
    try:
        for path in filter(None, (plot, output)):
            result.save(path)
    finally:
        # The answer may have taken long, so it is shown even if a file could not be written.
        _print(result, as_json)
    if result.failures or not result.converged:
        sys.exit(ROWS_FAILED if result.failures else NOT_CONVERGED)


def _print(result: Sweep, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        say(str(result))
