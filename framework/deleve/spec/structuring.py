"""From a spec's raw values to a checked attrs instance, with all errors reported at once.

Each annotation is turned once into a `Reader`, which is handed the key of every value it reads.
That key goes into messages, and into functions, whose faults show only when they are called.
"""

import types
import typing
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs

from deleve.errors import DeleveError
from deleve.files.rows import READING_KEYS
from deleve.files.table import Table
from deleve.model.criterion import Criterion
from deleve.probability import Distribution
from deleve.spec.fields import Declaration, declaration_of, key_of
from deleve.spec.function import Function
from deleve.spec.quantities import RandomFunction
from deleve.spec.readers import (
    ANY,
    MAX_PROBLEMS,
    PLAIN,
    Reader,
    choice_reader,
    list_reader,
    mapping_reader,
    number_reader,
    quantity_reader,
    read_all,
    union_reader,
)
from deleve.values import is_keys, subkey, unknown_key

T = TypeVar("T")


def structure(
    cls: type[T], mapping: Any, where: str = "parameters", folder: Path | None = None
) -> T:
    """A checked instance of the attrs class `cls`, from a mapping or from an instance of it.

    `where` is the mapping's key in the spec, and `folder` is where relative paths start. One
    `DeleveError` reports every problem. When all fields are right, the instance's `check()`
    is called, if it has one.
    """
    kind: type = cls
    instance: T = _class_reader(kind)(mapping, where, folder)
    return instance


def structure_plugin(cls: type[T], mapping: Any, folder: Path | None, criterion: Criterion) -> T:
    """As `structure`, for a plugin, which is handed the criterion if it has a field for it."""
    field = criterion_field(cls)
    plugin: T = _build(cls, mapping, "parameters", folder, **{field: criterion} if field else {})
    return plugin


def criterion_field(cls: type) -> str | None:
    """The name of the field that is annotated `Criterion`, if there is one."""
    if not attrs.has(cls):
        return None
    read = {field.name for field, _, _ in readers_of(cls).values()}
    return next((key_of(f) for f in attrs.fields(cls) if f.init and f.name not in read), None)


@cache
def readers_of(cls: type) -> dict[str, tuple["attrs.Attribute[Any]", Any, Reader]]:
    """The field, annotation and reader for each key of an attrs class."""
    if not attrs.has(cls):
        raise DeleveError(f"{cls.__name__} is not an attrs class. Put @attrs.frozen above it.")
    try:
        hints = typing.get_type_hints(cls)
    except NameError as error:
        raise DeleveError(f"the annotations of {cls.__name__} cannot be read: {error}.") from error
    fields = sorted(attrs.fields(cls), key=_place_in_listings)
    typed = ((field, hints.get(field.name, Any)) for field in fields if field.init)
    return {
        key_of(field): (
            field,
            hint,
            _reader(Any if field.converter else hint, declaration_of(field)),
        )
        for field, hint in typed
        if hint is not Criterion
    }


def _place_in_listings(field: "attrs.Attribute[Any]") -> tuple[bool, bool]:
    """The options of a base class come after a plugin's own keys, and those to opt in to last."""
    is_inherited = field.inherited  # type: ignore[attr-defined]  # The stubs of attrs lack it.
    return declaration_of(field).opt_in, is_inherited and field.default is not attrs.NOTHING


def reads_a_file(cls: type) -> bool:
    """Whether it has the table `data`. The keys that say how to read that then stand beside it."""
    readers = readers_of(cls)
    return "data" in readers and readers["data"][1] is Table


@cache
def _class_reader(cls: type) -> Reader:
    return Reader(
        "a table of keys", lambda v: is_keys(v) or isinstance(v, cls), partial(_build, cls)
    )


def _build(cls: type, given: Any, where: str, folder: Path | None, /, **ready: Any) -> Any:
    readers = readers_of(cls)
    if isinstance(given, cls):
        given = {name: getattr(given, field.name) for name, (field, _, _) in readers.items()}
    elif "data" in given and reads_a_file(cls):
        source = {k: given[k] for k in ("data", *READING_KEYS) if k in given and k not in readers}
        rest = {k: v for k, v in given.items() if k not in source}
        given = rest | {"data": source | {"data": given["data"]}} if source else given
    unknown = [name for name in given if name not in readers][: MAX_PROBLEMS + 1]
    problems = [unknown_key(where, name, readers) for name in unknown]
    jobs = {}
    for name, (field, _, reader) in readers.items():
        if field.default is None and given.get(name) is None:
            continue
        key = f"{where}.{name}" if where else name
        value = given[name] if name in given else _default(field)
        if value is not attrs.NOTHING:
            jobs[field.alias or field.name] = (reader, value, key)
        elif field.default is attrs.NOTHING and not _offered(name, problems):
            about = declaration_of(field).help.rstrip(".")
            problems.append(f"{key} is missing. Give {reader.kind}{about and ': '}{about}.")
    values = read_all(jobs.values(), folder, problems)
    return _instantiate(cls, dict(zip(jobs, values, strict=True)) | ready, where)


def _default(field: "attrs.Attribute[Any]") -> Any:
    default: Any = field.default
    if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        return attrs.NOTHING if default.takes_self else default.factory()
    return default


def _offered(name: str, problems: list[str]) -> bool:
    """Whether a missing key has already been offered as the mend for a misspelt one."""
    return any(problem.endswith(f"Did you mean {name}?") for problem in problems)


def _instantiate(cls: type, values: dict[str, Any], where: str) -> Any:
    try:
        instance = cls(**values)
    except (ValueError, TypeError) as error:
        # Some validators of attrs put the field and the value after their message.
        message = str(error.args[0] if error.args else error).rstrip(".")
        field = next((a for a in error.args if isinstance(a, attrs.Attribute)), None)
        raise DeleveError(
            f"{subkey(where, key_of(field)) if field else where}: {message}."
        ) from error
    if callable(check := getattr(instance, "check", None)):
        check()
    return instance


def _reader(hint: Any, declared: Declaration) -> Reader:
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin is Literal:
        return choice_reader(arguments)
    if origin in (typing.Union, types.UnionType):
        return union_reader([_reader(arm, declared) for arm in arguments])
    if origin in (tuple, list, Sequence):
        is_fixed = origin is tuple and bool(arguments) and arguments[-1] is not ...
        items = [_reader(hint, declared) for hint in (arguments if is_fixed else arguments[:1])]
        return list_reader(items or [ANY], origin, is_fixed)
    if origin in (dict, Mapping):
        return mapping_reader(_reader(arguments[1] if arguments else Any, declared))
    if origin in (int, float):
        return number_reader(origin, declared)
    if origin in (Function, Distribution, RandomFunction):
        return quantity_reader(origin, declared)
    if origin in PLAIN:
        return PLAIN[origin]
    if attrs.has(origin):
        return _class_reader(origin)
    if isinstance(origin, type):
        return Reader(f"a Python {origin.__name__}", lambda v: isinstance(v, origin), ANY.convert)
    return ANY
