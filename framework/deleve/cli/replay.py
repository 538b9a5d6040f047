"""The command `deleve replay`."""

from typing import Any

import click

from deleve.cli.batch import items_options, items_table
from deleve.cli.common import (
    Command,
    deliver,
    end,
    file_option,
    json_option,
    set_option,
    spec_argument,
    working,
)
from deleve.inventory.replay.run import replay
from deleve.output.saving import PICTURE_SUFFIXES, TABLE_SUFFIXES


@click.command("replay", cls=Command)
@spec_argument
@click.argument("items", required=False)
@click.option("--split", metavar="DATE", help="Find the rule before this day, and try it after.")
@click.option("--every", metavar="N", type=int, help="Find it again every N periods.")
@set_option
@json_option
@file_option(
    "--plot", suffixes=PICTURE_SUFFIXES, help="Draw the costs and the stock (png, svg or pdf)."
)
@file_option(
    "-o",
    "--output",
    suffixes=TABLE_SUFFIXES + PICTURE_SUFFIXES,
    help="Save a row an item (csv, xlsx), or json.",
)
@items_options
def command(
    spec: str,
    items: str | None,
    split: str | None,
    every: int | None,
    overrides: Any,
    as_json: bool,
    plot: str | None,
    output: str | None,
    workers: int | None,
    scheduler: str | None,
    **reading: Any,
) -> None:
    """Try the rule on the sales as they really came.

    It gives the cost, the fill rate and the stock beside what the model promised, your present
    rule and the usual spreadsheet rule. The items are the one that sales.only picks, or else all,
    or those of the table ITEMS, as for a batch.
    """
    table = items_table(items, reading)
    with working():
        result = replay(
            spec,
            table,
            split=split,
            every=every,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
        )
    deliver(result, as_json, plot, output)
    end(failed=bool(result.failed), converged=not result.unconverged)
