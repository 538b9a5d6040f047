"""The command schema."""

import json

import click

from deleve import registry
from deleve.cli.common import (
    Command,
    file_option,
    working,
)
from deleve.cli.printing import complain, say
from deleve.errors import DeleveError
from deleve.files.writing import replacing
from deleve.runs.schema import spec_schema


@click.command("schema", cls=Command)
@click.argument("name", required=False)
@file_option("-o", "--output", suffixes=[".json"], help="Write it to this file (json).")
def command(name: str | None, output: str | None) -> None:
    """Print a JSON Schema for specs.

    With it an editor completes and checks their keys.
    It covers all installed models, or the one that is named.
    """
    with working():
        plugins = {name: registry.entry_for(name).load()} if name else _all_that_load()
    text = json.dumps(spec_schema(plugins), indent=1)
    if output:
        with replacing(output) as draft:
            draft.write_text(text + "\n", "utf-8")
    say(f"Wrote {output}. Begin a spec with the line: #:schema {output}" if output else text)


def _all_that_load() -> dict[str, type]:
    plugins = {}
    for name in registry.installed():
        try:
            plugins[name] = registry.entry_for(name).load()
        except DeleveError as error:
            complain(f"The model {name} is left out: {error}")
    return plugins
