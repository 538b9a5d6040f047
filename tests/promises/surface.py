"""All that programs may rely on, a line for each fact. Run this to add new ones to surface.txt.

A name is promised by choice: it is in a module's `__all__`, and a member is if its class's
docstring names it. Arguments, flags and JSON keys are promised with what they belong to. So are a
protocol's members, and a class's constructor unless the docstring says what else "makes one".
"""

import importlib
import inspect
import json
import re
import tempfile
from functools import cache
from pathlib import Path

import attrs
from click.testing import CliRunner

from deleve.cli import main

HERE = Path(__file__).parent
SNAPSHOT = HERE / "surface.txt"
SPEC = HERE / "format_1/backorders.toml"
PLUGINS = sorted(path.name for path in HERE.parents[1].glob("plugins/*/deleve_*"))
MADE = re.compile(r"makes one[.,]")
MODULES = ["deleve", "deleve.plugin", "deleve.inventory", "deleve.testing", *PLUGINS]


def calls(name, function):
    """A line with the arguments that must be given, and a line for each that may be."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return
    required = []
    for place, given in enumerate(parameters):
        kind = "by name" if given.kind is given.KEYWORD_ONLY else f"at {place}"
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            yield f"{name} takes {str(given).split(':')[0]}"
        elif given.default is given.empty:
            required.append(f"{given.name} {kind}")
        else:
            is_plain = isinstance(given.default, str | int | float | tuple | None)
            yield f"{name} takes {given.name} {kind}" + f" = {given.default!r}" * is_plain
    yield f"{name} needs {', '.join(required) or 'nothing'}"


def is_protocol(value):
    return getattr(value, "_is_protocol", False)


def members(name, cls, chosen):
    fields = {field.name for field in attrs.fields(cls)} if attrs.has(cls) else set()
    own = (base for base in cls.__mro__ if base.__module__.startswith("deleve"))
    documented = " ".join(base.__doc__ or "" for base in cls.__mro__)
    for member in sorted(fields.union(*map(vars, own))):
        if chosen and not (is_protocol(cls) or re.search(rf"`{member}\b", documented)):
            continue
        if not member.startswith("_") or member in ("__call__", "__getitem__", "__matmul__"):
            value = inspect.getattr_static(cls, member, None)
            if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                yield from calls(f"{name}.{member}", getattr(cls, member))
            else:
                yield f"{name}.{member}"


def names(chosen):
    for module in map(importlib.import_module, MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            is_ours = getattr(value, "__module__", "").startswith("deleve")
            is_made = chosen and inspect.isclass(value) and MADE.search(value.__doc__ or "")
            if is_ours and not (is_protocol(value) or is_made):
                yield from calls(name, value)
            if is_ours and inspect.isclass(value):
                yield from members(name, value, chosen)
            yield name


def flags():
    context = main.make_context("deleve", ["solve"])
    for name in main.list_commands(context):
        command = main.get_command(context, name)
        for option in command.params:
            yield from (f"deleve {name} {flag}" for flag in option.opts)
        required = (option.name for option in command.params if option.required)
        yield f"deleve {name} needs {', '.join(required) or 'nothing'}"


def key_paths(data, path=""):
    if isinstance(data, list):
        for part in data:
            yield from key_paths(part, f"{path}[]")
    elif isinstance(data, dict):
        for key, part in data.items():
            yield f"{path}.{key}"
            yield from key_paths(part, f"{path}.{key}")


def printed(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@cache
def json_keys():
    return frozenset(printed_keys())


def printed_keys():
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.csv")
        for command, *arguments in [
            ("solve", SPEC),
            ("solve", SPEC.with_name("lot_production.toml"), "--trace"),
            ("evaluate", SPEC),
            ("simulate", SPEC),
            ("check", SPEC),
            ("sweep", SPEC, "--vary", "order_cost=10,40"),
            ("batch", SPEC, SPEC.parent / "data/items.csv", "-o", out, "--workers", 1),
            ("solve", SPEC.with_name("discounted_replacement.toml")),
            ("replay", HERE.parents[1] / "specs/shop.toml", "--split", "2024-07-01"),
            ("models",),
            ("models", "backorders"),
        ]:
            yield from key_paths(printed(command, *arguments), f"deleve {command} prints ")
        header = out.read_text("utf-8-sig").splitlines()[0]
    yield from (f"deleve batch writes {column}" for column in header.split(","))


def promised():
    return set(SNAPSHOT.read_text("utf-8").splitlines())


def surface(*, chosen):
    """All that there is, or only what someone has chosen to promise."""
    return {*names(chosen), *flags(), *json_keys()}


def holds(line, now):
    """Whether a promise is kept. An argument that was needed may have become optional."""
    name, needs, needed = line.partition(" needs ")
    if line in now or not needs:
        return line in now
    still = next((fact for fact in now if fact.startswith(name + needs)), None)
    if still is None:
        return False
    before, after = (
        set(text.split(", ")) - {"nothing"} for text in (needed, still.split(needs)[1])
    )
    optional = {fact.partition(" = ")[0] for fact in now}
    return after <= before and all(
        f"{name} takes {argument}" in optional or f"{name} {argument}" in optional
        for argument in before - after
    )


if __name__ == "__main__":
    SNAPSHOT.write_text(
        "".join(f"{line}\n" for line in sorted(promised() | surface(chosen=True))), "utf-8"
    )
