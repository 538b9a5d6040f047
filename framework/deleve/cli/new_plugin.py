"""The command new-plugin."""

import shlex
from pathlib import Path

import click

from deleve.cli.common import (
    Command,
)
from deleve.cli.printing import say
from deleve.scaffold import write_project


@click.command("new-plugin", cls=Command)
@click.argument("name")
def command(name: str) -> None:
    """Write the folder NAME with a working plugin to start from."""
    folder = Path(name)
    spec = write_project(folder)
    # Without a slash, pip would look for a package of that name.
    project = shlex.quote(str(folder) if folder.is_absolute() else f"./{folder.as_posix()}")
    say(f"Wrote {folder}. Next:")
    say(f"  pip install -e {project}\n  deleve solve {shlex.quote(str(spec))}")
