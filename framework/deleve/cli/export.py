"""The command export."""

import sys
from contextlib import redirect_stdout
from typing import Any

import click

from deleve.cli.common import progress, say, set_option, spec_argument
from deleve.runs.export import export_problem
from deleve.runs.problem import load


@click.command("export")
@spec_argument
@set_option
@click.option("-o", "--output", metavar="FILE", required=True, help="The file to write (umb).")
def command(spec: str, overrides: Any, output: str) -> None:
    """Write a finite model as a UMB file, for Storm or PRISM."""
    with progress(), redirect_stdout(sys.stderr):
        remarks = export_problem(load(spec, overrides=overrides), output)
    say("\n".join(remarks))
