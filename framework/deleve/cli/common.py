"""What the commands share: their options, and how they work, show a result and end."""

import json
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TypeVar

import click

from deleve.cli.printing import say
from deleve.errors import InterruptedRun
from deleve.feedback import watching_progress
from deleve.files.writing import check_writable
from deleve.spec.overrides import parse_set

FAULT = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
ROWS_FAILED = 4
INTERRUPTED = 130

Decorated = TypeVar("Decorated", bound=Callable[..., Any])


class Command(click.Command):
    """A command whose help goes through `say`, like all else that it prints."""

    def get_help_option(self, ctx: click.Context) -> click.Option | None:
        if option := super().get_help_option(ctx):
            option.callback = saying(click.Context.get_help)
        return option


def saying(text_of: Callable[[click.Context], str]) -> Callable[..., None]:
    """The callback of a flag that prints a text in place of running the command."""

    def callback(ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
        if is_given and not ctx.resilient_parsing:
            say(text_of(ctx))
            ctx.exit()

    return callback


def _overrides(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, Any]:
    return dict(map(parse_set, texts))


spec_argument = click.argument("spec")
set_option = click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_overrides,
    help="Override a parameter, or another key such as objective.horizon. May be repeated.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def file_option(
    *flags: str, suffixes: Collection[str], help: str, **more: Any
) -> Callable[[Decorated], Decorated]:
    """An option that names a file to write. One that cannot be is refused before the work."""

    def checked(ctx: click.Context, _: click.Parameter, path: str | None) -> str | None:
        if path is not None and not ctx.resilient_parsing:
            check_writable(path, suffixes)
        return path

    return click.option(*flags, metavar="FILE", callback=checked, help=help, **more)


@contextmanager
def working() -> Iterator[None]:
    """Show a bar on a terminal during long work, and keep what plugins print out of the answer."""
    with ExitStack() as stack:
        if sys.stderr and sys.stderr.isatty():
            from deleve.cli.bar import Bar

            stack.enter_context(watching_progress(stack.enter_context(Bar()).update))
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


@contextmanager
def showing_the_best_on_ctrl_c(as_json: bool) -> Iterator[None]:
    """End with the best result so far, if the work inside has one when it is interrupted."""
    try:
        yield
    except InterruptedRun as run:
        deliver(run.best, as_json)
        sys.exit(INTERRUPTED)


def deliver(result: Any, as_json: bool, *paths: str | None) -> None:
    """Save a result to those paths that were given, and print it."""
    try:
        with redirect_stdout(sys.stderr):
            for path in filter(None, paths):
                result.save(path)
    finally:
        # The answer may have taken long, so it is shown even if a file could not be written.
        if as_json:
            print_json(result.to_dict())
        else:
            say(str(result))


def print_json(data: Any) -> None:
    """Print strict JSON."""
    say(json.dumps(data, allow_nan=False))


def end(*, failed: bool = False, converged: bool) -> None:
    """Exit with the status that says what fell short, if anything did."""
    if failed or not converged:
        sys.exit(ROWS_FAILED if failed else NOT_CONVERGED)
