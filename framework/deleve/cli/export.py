"""The command export."""

from typing import Any

import click

from deleve.cli.common import Command, set_option, spec_argument, working
from deleve.cli.printing import say
from deleve.runs.export import export_problem
from deleve.runs.problem import load


@click.command("export", cls=Command)
@spec_argument
@set_option
@click.option("-o", "--output", metavar="FILE", required=True, help="The file to write (umb).")
def command(spec: str, overrides: Any, output: str) -> None:
    """Write a finite model as a UMB file, for Storm or PRISM."""
    with working():
        remarks = export_problem(load(spec, overrides=overrides), output)
    say("\n".join(remarks))
