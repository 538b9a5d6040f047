"""The command `deleve replay`."""

import sys
from typing import Any

import click

from deleve.cli.batch import items_options, items_table, working
from deleve.cli.common import (
    NOT_CONVERGED,
    ROWS_FAILED,
    json_option,
    print_json,
    say,
    set_option,
    spec_argument,
)
from deleve.files.writing import check_writable
from deleve.inventory.replay.run import replay
from deleve.output.saving import PICTURE_SUFFIXES, TABLE_SUFFIXES


@click.command("replay")
@spec_argument
@click.argument("items", required=False)
@click.option("--split", metavar="DATE", help="Find the rule before this day, and try it after.")
@click.option("--every", metavar="N", type=int, help="Find it again every N periods.")
@set_option
@json_option
@click.option("--plot", metavar="FILE", help="Draw the costs and the stock (png, svg or pdf).")
@click.option("-o", "--output", metavar="FILE", help="Save a row an item (csv, xlsx), or json.")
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
    for path, suffixes in ((plot, PICTURE_SUFFIXES), (output, TABLE_SUFFIXES + PICTURE_SUFFIXES)):
        if path is not None:
            check_writable(path, suffixes)
    table = items_table(items, reading)
    with working(scheduler):
        result = replay(
            spec,
            table,
            split=split,
            every=every,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
        )
    try:
        for path in filter(None, (plot, output)):
            result.save(path)
    finally:
        # The answer may have taken long, so it is shown even if a file could not be written.
        print_json(result.to_dict()) if as_json else say(str(result))
    if result.failed or result.unconverged:
        sys.exit(ROWS_FAILED if result.failed else NOT_CONVERGED)
