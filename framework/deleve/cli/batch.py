"""The command `deleve batch`."""

import logging
import sys
from collections.abc import Callable
from typing import Any

import click

from deleve.batches.run import batch
from deleve.cli.common import (
    INTERRUPTED,
    Command,
    deliver,
    end,
    json_option,
    set_option,
    spec_argument,
    working,
)
from deleve.cli.printing import complain
from deleve.errors import DeleveError


def _silence_dask(ctx: click.Context, _: click.Parameter, scheduler: str | None) -> str | None:
    """Dask logs a traceback for each fault that the batch retries, or reports in one line."""
    if scheduler is not None:
        logging.disable()
        ctx.find_root().call_on_close(lambda: logging.disable(logging.NOTSET))
    return scheduler


_OPTIONS = (
    click.option("--workers", type=int, help="How many processes to use.  [default: one a core]"),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        callback=_silence_dask,
        help="Run on this Dask cluster instead.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of ITEMS to read."),
    click.option("--decimal", metavar="MARK", help='The decimal mark in ITEMS: "." or ",".'),
    click.option("--delimiter", metavar="MARK", help="What separates the cells of ITEMS."),
    click.option("--encoding", metavar="NAME", help="The encoding of ITEMS, such as cp1250."),
    click.option("--header-line", type=int, help="The line of ITEMS that names the columns."),
)


def items_options(function: Callable[..., None]) -> Callable[..., None]:
    """The options of a command that has workers go through a table of items."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def items_table(items: str | None, reading: dict[str, Any]) -> dict[str, Any] | None:
    """ITEMS with the options on how to read them, as a spec would name such a table."""
    if items is not None:
        is_tab = reading["delimiter"] == r"\t"  # A shell does not turn this into a tab.
        return {"data": items, **reading, **({"delimiter": "\t"} if is_tab else {})}
    if key := next((key for key, value in reading.items() if value is not None), None):
        raise DeleveError(
            f"--{key.replace('_', '-')} is about ITEMS, and there are none. For a table that the "
            f"spec names, give the key {key} beside its data."
        )
    return None


@click.command("batch", cls=Command)
@spec_argument
@click.argument("items", required=False)
@click.option("-o", "--output", metavar="OUT", required=True, help="The results (csv or xlsx).")
@set_option
@json_option
@items_options
def command(
    spec: str,
    items: str | None,
    output: str,
    overrides: Any,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    **reading: Any,
) -> None:
    """Solve for each item of a table, or of the spec's records.

    ITEMS is a CSV or xlsx file. A column named after a parameter (order_cost, demand.mean,
    strategy.reorder_point) overrides it, an empty cell keeps the spec's value, and other columns
    are carried over. A spec with sales records needs no ITEMS: if given, they pick its items and
    bring their costs. After Ctrl-C or a kill, the same command goes on where it stopped.
    """
    table = items_table(items, reading)
    try:
        with working():
            result = batch(
                spec, table, output, overrides=overrides, workers=workers, scheduler=scheduler
            )
    except KeyboardInterrupt:
        complain("Interrupted. The same command goes on where this one stopped.")
        sys.exit(INTERRUPTED)
    deliver(result, as_json)
    end(failed=bool(result.failed), converged=not result.unconverged)
