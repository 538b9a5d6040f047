"""Finding the command that was asked for, and ending with the right status."""

import importlib
import sys
import traceback
from typing import Any

import click

from deleve.cli.common import BAD_INPUT, FAULT, INTERRUPTED, Command, saying
from deleve.cli.printing import complain
from deleve.errors import DeleveError, did_you_mean

# Each command's module and name, imported only when it is used.
COMMANDS = {
    "solve": ("solving", "solve"),
    "evaluate": ("solving", "evaluate"),
    "simulate": ("solving", "simulate"),
    "check": ("solving", "check"),
    "sweep": ("sweep", "command"),
    "batch": ("batch", "command"),
    "replay": ("replay", "command"),
    "export": ("export", "command"),
    "models": ("catalogue", "models"),
    "schema": ("schema", "command"),
    "example": ("catalogue", "example"),
    "new-plugin": ("new_plugin", "command"),
}


class _Shell(Command, click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            advice = did_you_mean(cmd_name, COMMANDS)
            if cmd_name.endswith(".toml"):
                advice = f" Try: deleve solve {cmd_name}"
            ctx.fail(f"No such command {cmd_name!r}.{advice}")
        module, name = COMMANDS[cmd_name]
        command: click.Command = getattr(importlib.import_module(f"deleve.cli.{module}"), name)
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().main(*args, **kwargs)
        except DeleveError as error:  # From --help or --version, which come before `invoke`.
            complain(str(error))
            sys.exit(BAD_INPUT)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except KeyboardInterrupt:
            complain("Interrupted.")
            sys.exit(INTERRUPTED)
        except Exception as error:
            if ctx.params["debug"]:
                raise
            message, status = _explained(error)
            complain(message)
            sys.exit(status)


def _version(_: click.Context) -> str:
    from importlib import metadata

    return f"deleve, version {metadata.version('deleve')}"


def _explained(error: Exception) -> tuple[str, int]:
    if isinstance(error, DeleveError):
        return str(error), BAD_INPUT
    if isinstance(error, MemoryError):
        return "The model needs more memory than there is here. Make it smaller.", BAD_INPUT
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{place.filename}, line {place.lineno}, in {place.name}: {type(error).__name__}: {error}\n"
        "This is a fault in the model's code or in deleve. `deleve --debug ...` shows more."
    ), FAULT


@click.group(cls=_Shell, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=saying(_version),
    help="Show the version and exit.",
)
@click.option("--debug", is_flag=True, help="Show a traceback for any error.")
def main(debug: bool) -> None:
    """When to step in, and with what, so that the cost is least.

    To begin: `deleve example backorders`, then `deleve solve backorders.toml`.

    Exit status: 0 done, 2 bad input, 3 tolerance not reached, 4 some rows of a batch failed.
    """
