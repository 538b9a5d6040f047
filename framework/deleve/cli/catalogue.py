"""The commands that show what is installed: models and example."""

import inspect
import shutil
import textwrap
from pathlib import Path
from typing import Any

import attrs
import click

from deleve import registry
from deleve.cli.common import (
    Command,
    json_option,
    print_json,
    working,
)
from deleve.cli.printing import say
from deleve.errors import DeleveError
from deleve.feedback import collecting_remarks
from deleve.files.writing import replacing, writing
from deleve.model.criterion import CRITERIA
from deleve.output.formats import in_columns
from deleve.routes.support import criteria_of
from deleve.runs import examples
from deleve.runs.problem import methods_of
from deleve.spec.describing import describe_parameters


@click.command(cls=Command)
@click.argument("name", required=False)
@json_option
def models(name: str | None, as_json: bool) -> None:
    """List the models, or show the parameters of one."""
    with working(), collecting_remarks():
        data = _model(name) if name else {"models": list(map(_listing, registry.installed()))}
    if as_json:
        print_json(data)
    elif name:
        say(_model_as_text(data))
    else:
        say(in_columns([(row["name"], _in_a_line(row)) for row in data["models"]], indent=""))


@click.command(cls=Command)
@click.argument("name", required=False)
@click.option(
    "-o",
    "--output",
    "folder",
    metavar="FOLDER",
    default=".",
    help="Write here, not in this folder.",
)
def example(name: str | None, folder: str) -> None:
    """Write an example spec and its data, ready to edit. Without NAME, list the examples."""
    if name is None:
        rows = [(e.name, e.model, e.title or "") for e in examples.examples().values()]
        say(in_columns([("example", "model", "title"), *sorted(rows)], indent=""))
        return
    found = examples.example(name)
    copies = {Path(folder, file): (found.folder / file).read_bytes() for file in found.files}
    for path, content in copies.items():
        with writing(path):
            if path.exists() and path.read_bytes() != content:
                raise DeleveError(f"{path} exists and differs. Move it, or give -o FOLDER.")
    for path, content in copies.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(content)
    say(f"Wrote {' and '.join(map(str, copies))}. Next: deleve solve {next(iter(copies))}")


def _listing(name: str) -> dict[str, Any]:
    packages = [entry.distribution for entry in registry.installed()[name]]
    listing: dict[str, Any] = {"name": name, "distributions": packages}
    try:
        return listing | {"summary": _about(registry.entry_for(name).load()).partition("\n")[0]}
    except DeleveError as error:
        return listing | {"broken": " ".join(str(error).split())}


def _in_a_line(listing: dict[str, Any]) -> str:
    if "broken" in listing:
        return f"BROKEN: {listing['broken']}"
    first, *overridden = listing["distributions"]
    origin = f" (from {first}{''.join(f', in place of that in {o}' for o in overridden)})"
    return str(listing["summary"]) + (origin if first != registry.BUNDLE else "")


def _about(cls: type) -> str:
    return inspect.cleandoc(cls.__doc__ or "")


def _model(name: str) -> dict[str, Any]:
    cls = registry.entry_for(name).load()
    return {
        "name": name,
        "description": _about(cls),
        "parameters": [attrs.asdict(parameter) for parameter in describe_parameters(cls)],
        "methods": methods_of(cls),
        "criteria": criteria_of(cls),
        "examples": [e.name for e in examples.examples().values() if e.model == name],
    }


def _model_as_text(model: dict[str, Any]) -> str:
    width = min(shutil.get_terminal_size().columns, 100)
    lines = [f"{model['name']}: {model['description']}", "", "[parameters]"]
    for parameter in model["parameters"]:
        default = parameter["default"]
        default = default if default in ("required", "optional") else f"default {default}"
        lines.append(f"  {parameter['name']} ({default})")
        for text in filter(None, (parameter["help"], f"Give {parameter['kind']}.")):
            lines.append(textwrap.indent(textwrap.fill(text, max(width - 6, 30)), " " * 6))
    lines += ["", f"[solver] method: {', '.join(model['methods'])}"]
    others = (CRITERIA[name] for name in model["criteria"] if name in CRITERIA)
    lines.append(f"Objectives: {', '.join(['the average cost', *others])}")
    if model["examples"]:
        lines.append(f"Examples (deleve example NAME): {', '.join(model['examples'])}")
    return "\n".join(lines)
