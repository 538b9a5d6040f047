"""The command `deleve sweep`."""

from collections.abc import Sequence
from typing import Any

import click

from deleve.cli.common import (
    Command,
    deliver,
    end,
    file_option,
    json_option,
    set_option,
    showing_the_best_on_ctrl_c,
    spec_argument,
    working,
)
from deleve.errors import DeleveError
from deleve.output.saving import PICTURE_SUFFIXES, TABLE_SUFFIXES
from deleve.runs.sweep import sweep
from deleve.spec.overrides import parse_vary


def _grid(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, list[Any]]:
    grid = {}
    for key, values in map(parse_vary, texts):
        if key in grid:
            raise DeleveError(f"--vary names {key} twice. Give all its values at once.")
        grid[key] = values
    return grid


@click.command("sweep", cls=Command)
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
@file_option("--plot", suffixes=PICTURE_SUFFIXES, help="Draw the costs (png, svg or pdf).")
@file_option("-o", "--output", suffixes=TABLE_SUFFIXES, help="Save the table (csv, xlsx or json).")
def command(
    spec: str, vary: Any, overrides: Any, as_json: bool, plot: str | None, output: str | None
) -> None:
    """See what happens if a figure is off.

    For each value this shows the optimum, and what it would cost to keep the strategy that is
    optimal for the spec as written.
    """
    with showing_the_best_on_ctrl_c(as_json), working():
        result = sweep(spec, vary, overrides=overrides)
    deliver(result, as_json, plot, output)
    end(failed=bool(result.failures), converged=result.converged)
