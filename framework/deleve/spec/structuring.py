"""From a spec's raw values to a checked attrs instance, with all errors reported at once.

Each annotation is turned once into a `Reader`, which is handed the key of every value it reads.
That key goes into messages, and into functions, whose faults show only when they are called.
"""

import datetime
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs
import numpy as np

from deleve.errors import DeleveError, did_you_mean
from deleve.files.rows import READING_KEYS
from deleve.files.table import TABLE_KIND, Table, is_table, read_table
from deleve.model.criterion import Criterion
from deleve.probability import Distribution
from deleve.spec.fields import Declaration, declaration_of, key_of
from deleve.spec.function import FUNCTION_KIND, Function, read_function
from deleve.spec.model_file import MODEL_FILE_KIND, ModelFile, is_model_file
from deleve.spec.quantities import (
    DISTRIBUTION_KIND,
    RandomFunction,
    read_distribution,
    read_random_function,
)
from deleve.values import (
    as_list,
    finite_number,
    has_named_items,
    is_keys,
    is_list,
    is_number,
    shorten,
    show,
    subkey,
    unknown_key,
    wrong_kind,
)

T = TypeVar("T")
Read = Callable[[Any, str, Path | None], Any]

MAX_PROBLEMS = 50
_LARGEST_WHOLE_NUMBER = 2**63 - 1


@attrs.frozen
class Reader:
    """Reads the values of one annotation."""

    kind: str
    """What it accepts, in words."""
    fits: Callable[[Any], bool]
    """Whether a value has the right shape, which is what picks the arm of a union."""
    convert: Read

    def __call__(self, value: Any, key: str, folder: Path | None) -> Any:
        if not self.fits(value):
            raise wrong_kind(key, value, self.kind)
        return self.convert(value, key, folder)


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
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return next((key_of(f) for f in fields if f.init and key_of(f) not in readers_of(cls)), None)


def _read_all(
    jobs: Iterable[tuple[Read, Any, str]], folder: Path | None, problems: Sequence[str] = ()
) -> list[Any]:
    """Read every value, and only then raise what went wrong."""
    results, problems = [], list(problems)
    for read, value, key in jobs:
        try:
            results.append(read(value, key, folder))
        except DeleveError as error:
            problems += error.problems
            if len(problems) > MAX_PROBLEMS:
                break
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"Only the first {MAX_PROBLEMS} problems are shown."]
    if problems:
        raise DeleveError(*problems)
    return results


@cache
def readers_of(cls: type) -> dict[str, tuple["attrs.Attribute[Any]", Any, Reader]]:
    """The field, annotation and reader for each key of an attrs class."""
    if not attrs.has(cls):
        raise DeleveError(f"{cls.__name__} is not an attrs class. Put @attrs.frozen above it.")
    try:
        hints = typing.get_type_hints(cls)
    except NameError as error:
        raise DeleveError(f"the annotations of {cls.__name__} cannot be read: {error}.") from error
    typed = ((field, hints.get(field.name, Any)) for field in attrs.fields(cls) if field.init)
    return {
        key_of(field): (
            field,
            hint,
            _reader(Any if field.converter else hint, declaration_of(field)),
        )
        for field, hint in typed
        if hint is not Criterion
    }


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
        key = f"{where}.{name}" if where else name
        value = given[name] if name in given else _default(field)
        if value is not attrs.NOTHING:
            unset = value is None and field.default is None
            jobs[field.alias or field.name] = (_ANY if unset else reader, value, key)
        elif field.default is attrs.NOTHING and not _offered(name, problems):
            about = declaration_of(field).help.rstrip(".")
            problems.append(f"{key} is missing. Give {reader.kind}{about and ': '}{about}.")
    values = _read_all(jobs.values(), folder, problems)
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


_ANY = Reader("any value", lambda _: True, lambda value, *_: value)
_NONE = Reader("left out", lambda value: value is None, _ANY.convert)
_TEXT = Reader("text in quotes", lambda value: isinstance(value, str), lambda value, *_: str(value))
_BOOL = Reader("true or false", lambda v: isinstance(v, bool | np.bool_), lambda v, *_: bool(v))
_PLAIN = {
    Any: _ANY,
    object: _ANY,
    type(None): _NONE,
    str: _TEXT,
    bool: _BOOL,
    datetime.date: Reader("a date", lambda v: isinstance(v, datetime.date), _ANY.convert),
    Table: Reader(TABLE_KIND, is_table, read_table),
    ModelFile: Reader(MODEL_FILE_KIND, is_model_file, ModelFile.read),
}


def _reader(hint: Any, declared: Declaration) -> Reader:
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin is Literal:
        return _choice_reader(arguments)
    if origin in (typing.Union, types.UnionType):
        return _union_reader([_reader(arm, declared) for arm in arguments])
    if origin in (tuple, list, Sequence):
        return _list_reader(origin, arguments, declared)
    if origin in (dict, Mapping):
        return _mapping_reader(_reader(arguments[1] if arguments else Any, declared))
    if origin in (int, float):
        return _number_reader(origin, declared)
    if origin in (Function, Distribution, RandomFunction):
        return _quantity_reader(origin, declared)
    if origin in _PLAIN:
        return _PLAIN[origin]
    if attrs.has(origin):
        return _class_reader(origin)
    if isinstance(origin, type):
        return Reader(f"a Python {origin.__name__}", lambda v: isinstance(v, origin), _ANY.convert)
    return _ANY


def _number_reader(kind: type, declared: Declaration) -> Reader:
    def convert(value: Any, key: str, _: Path | None) -> float:
        number = finite_number(value, key)
        if kind is int and not number.is_integer():
            raise wrong_kind(key, value, "a whole number")
        if kind is int and abs(number) > _LARGEST_WHOLE_NUMBER:
            raise wrong_kind(key, value, f"a whole number within ±{_LARGEST_WHOLE_NUMBER:.3g}")
        declared.limits.check(number, key)
        return int(value) if kind is int else number

    return Reader("a whole number" if kind is int else "a number", is_number, convert)


def _quantity_reader(kind: type, declared: Declaration) -> Reader:
    limits, variables = declared.limits, declared.variables
    formula = f" in {', '.join(variables)}" if variables else ""
    if kind is Function:
        return Reader(
            FUNCTION_KIND + formula,
            lambda v: is_number(v) or is_list(v) or isinstance(v, str) or callable(v),
            lambda value, key, _: read_function(value, key, limits, variables),
        )
    if kind is Distribution:
        return Reader(
            DISTRIBUTION_KIND,
            lambda v: v is not None and not isinstance(v, str | bool),
            lambda value, key, folder: read_distribution(value, key, limits, folder),
        )
    return Reader(
        f"a number, a distribution or a formula{formula}",
        lambda v: v is not None and not isinstance(v, bool),
        lambda value, key, folder: read_random_function(value, key, limits, variables, folder),
    )


def _choice_reader(choices: tuple[Any, ...]) -> Reader:
    kind = " or ".join(map(show, choices))

    def convert(value: Any, key: str, _: Path | None) -> Any:
        if value not in choices:
            hint = did_you_mean(shorten(str(value)), map(str, choices))
            hint = hint if hint.endswith("?") else ""
            raise DeleveError(f"{key} is {show(value)}, but it must be {kind}.{hint}")
        return choices[choices.index(value)]

    def fits(value: Any) -> bool:
        plain = value.item() if isinstance(value, np.generic) else value
        return any(type(plain) is type(choice) for choice in choices)

    return Reader(kind, fits, convert)


def _union_reader(arms: list[Reader]) -> Reader:
    def convert(value: Any, key: str, folder: Path | None) -> Any:
        errors = []
        for arm in arms:
            if arm is not _ANY and arm.fits(value):
                try:
                    return arm.convert(value, key, folder)
                except DeleveError as error:
                    errors.append(error)
        if errors:
            raise errors[0]
        return value  # Only the arm `Any` is left.

    kinds = [arm.kind for arm in arms if arm not in (_NONE, _ANY)]
    # What only a program can give is of no help to whoever writes a spec.
    kinds = [kind for kind in kinds if not kind.startswith("a Python")] or kinds
    kind = ", or ".join(kinds) or _ANY.kind
    return Reader(kind, lambda value: any(arm.fits(value) for arm in arms), convert)


def _list_reader(origin: type, arguments: tuple[Any, ...], declared: Declaration) -> Reader:
    is_fixed = origin is tuple and bool(arguments) and arguments[-1] is not ...
    items = [_reader(hint, declared) for hint in (arguments if is_fixed else arguments[:1])]
    items = items or [_ANY]
    kind = f"a list of {len(items)} values" if is_fixed else f"a list, each item {items[0].kind}"

    def convert(value: Any, key: str, folder: Path | None) -> Any:
        value = as_list(value, key)
        if is_fixed and len(value) != len(items):
            raise wrong_kind(key, value, kind)
        jobs = ((items[i if is_fixed else 0], item, f"{key}[{i}]") for i, item in enumerate(value))
        results = _read_all(jobs, folder)
        return results if origin is list else tuple(results)

    return Reader(kind, is_list, convert)


def _mapping_reader(item: Reader) -> Reader:
    def read(value: Any, key: str, folder: Path | None) -> Any:
        if is_keys(value) and not item.fits(value):
            raise DeleveError(
                f'{wrong_kind(key, value, item.kind)} Put a name with a dot in quotes: "1.5" = ...'
            )
        return item(value, key, folder)

    def convert(given: Mapping[Any, Any], key: str, folder: Path | None) -> dict[str, Any]:
        jobs = ((read, value, subkey(key, name)) for name, value in given.items())
        return dict(zip(map(str, given.keys()), _read_all(jobs, folder), strict=True))

    return Reader(f"a table of names, each {item.kind}", has_named_items, convert)
