"""Help on a class's parameters, from their annotations and declarations."""

import typing
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from deleve.files.table import Table
from deleve.probability import Distribution
from deleve.spec.fields import declaration_of
from deleve.spec.function import Function
from deleve.spec.model_file import ModelFile
from deleve.spec.quantities import RandomFunction
from deleve.spec.structuring import readers_of
from deleve.values import show


@attrs.frozen
class ParameterHelp:
    """One key of a spec. In `name`, NAME stands for a name of the user's choice."""

    name: str
    kind: str
    default: str
    """The default as it would be typed, or "required", or "optional"."""
    help: str


def describe_parameters(cls: type) -> list[ParameterHelp]:
    """Help on every key of an attrs class, nested ones included, in the order declared."""
    return list(_describe(cls, "", (cls,)))


def _describe(cls: type, prefix: str, outer: tuple[type, ...]) -> Iterator[ParameterHelp]:
    for name, (field, hint, reader) in readers_of(cls).items():
        declared = declaration_of(field)
        kind = f"{reader.kind}; {limits}" if (limits := str(declared.limits)) else reader.kind
        yield ParameterHelp(prefix + name, kind, _default_in_words(field.default), declared.help)
        for key, nested in _nested_classes(hint, prefix + name):
            if nested not in outer:
                yield from _describe(nested, f"{key}.", (*outer, nested))


def _nested_classes(hint: Any, key: str) -> Iterator[tuple[str, type]]:
    if hint in (Function, RandomFunction, Distribution, Table, ModelFile):
        return
    if isinstance(hint, type) and attrs.has(hint):
        yield key, hint
    is_named = typing.get_origin(hint) in (dict, Mapping)
    for argument in typing.get_args(hint):
        yield from _nested_classes(argument, f"{key}.NAME" if is_named else key)


def _default_in_words(default: Any) -> str:
    if default is attrs.NOTHING:
        return "required"
    is_plain = isinstance(default, str | int | float | list | tuple)
    return show(default) if is_plain and default not in ((), []) else "optional"
