"""A `Reader` for each kind of value in a spec: numbers, choices, lists, functions and files."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from deleve.errors import DeleveError, suggestion
from deleve.files.dates import date_readings
from deleve.files.table import TABLE_KIND, Table, is_table, read_table
from deleve.probability import Distribution
from deleve.spec.fields import Declaration
from deleve.spec.function import FUNCTION_KIND, Function, read_function
from deleve.spec.model_file import MODEL_FILE_KIND, ModelFile, is_model_file
from deleve.spec.observations.reading import read_observed
from deleve.spec.quantities import (
    DISTRIBUTION_KIND,
    Observe,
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
    wrong_kind,
)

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


def read_all(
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


def _read_date(value: Any, key: str, _: Path | None) -> datetime.date:
    """A date, or text that a table would take for the same day whatever its order of dates."""
    # The day is that of the place where it was written, whatever the time zone.
    text = re.sub(r"(?<=[0-9]{4}-[0-9]{2}-[0-9]{2})[T ].*", "", str(value))
    days = {moment.date() for moment in date_readings(text).values()}
    if len(days) != 1:
        raise wrong_kind(key, value, "a date written as year-month-day, such as 2026-06-01")
    return days.pop()


ANY = Reader("any value", lambda _: True, lambda value, *_: value)
_NONE = Reader("left out", lambda value: value is None, ANY.convert)
_TEXT = Reader("text in quotes", lambda value: isinstance(value, str), lambda value, *_: str(value))
_BOOL = Reader("true or false", lambda v: isinstance(v, bool | np.bool_), lambda v, *_: bool(v))
PLAIN = {
    Any: ANY,
    object: ANY,
    type(None): _NONE,
    str: _TEXT,
    bool: _BOOL,
    datetime.date: Reader("a date", lambda v: isinstance(v, datetime.date | str), _read_date),
    Table: Reader(TABLE_KIND, is_table, read_table),
    ModelFile: Reader(MODEL_FILE_KIND, is_model_file, ModelFile.read),
}


def number_reader(kind: type, declared: Declaration) -> Reader:
    def convert(value: Any, key: str, _: Path | None) -> float:
        number = finite_number(value, key)
        if kind is int and not number.is_integer():
            raise wrong_kind(key, value, "a whole number")
        if kind is int and abs(number) > _LARGEST_WHOLE_NUMBER:
            raise wrong_kind(key, value, f"a whole number within ±{_LARGEST_WHOLE_NUMBER:.3g}")
        declared.limits.check(number, key)
        return int(value) if kind is int else number

    return Reader("a whole number" if kind is int else "a number", is_number, convert)


def quantity_reader(kind: type, declared: Declaration) -> Reader:
    limits, variables = declared.limits, declared.variables
    formula = f" in {', '.join(variables)}" if variables else ""

    def observe(folder: Path | None) -> Observe:
        return partial(read_observed, folder=folder, observed=declared.observed)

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
            lambda value, key, folder: read_distribution(value, key, limits, observe(folder)),
        )
    return Reader(
        f"a number, a distribution or a formula{formula}",
        lambda v: v is not None and not isinstance(v, bool),
        lambda v, key, folder: read_random_function(v, key, limits, variables, observe(folder)),
    )


def choice_reader(choices: tuple[Any, ...]) -> Reader:
    kind = " or ".join(map(show, choices))

    def convert(value: Any, key: str, _: Path | None) -> Any:
        if value not in choices:
            hint = suggestion(shorten(str(value)), map(str, choices))
            raise DeleveError(f"{key} is {show(value)}, but it must be {kind}.{hint}")
        return choices[choices.index(value)]

    def fits(value: Any) -> bool:
        plain = value.item() if isinstance(value, np.generic) else value
        return any(type(plain) is type(choice) for choice in choices)

    return Reader(kind, fits, convert)


def union_reader(arms: list[Reader]) -> Reader:
    def convert(value: Any, key: str, folder: Path | None) -> Any:
        errors = []
        for arm in arms:
            if arm is not ANY and arm.fits(value):
                try:
                    return arm.convert(value, key, folder)
                except DeleveError as error:
                    errors.append(error)
        if errors:
            raise errors[0]
        return value  # Only the arm `Any` is left.

    kinds = [arm.kind for arm in arms if arm not in (_NONE, ANY)]
    # What only a program can give is of no help to whoever writes a spec.
    kinds = [kind for kind in kinds if not kind.startswith("a Python")] or kinds
    # "a number" goes without saying beside "a number, a list or a formula".
    kinds = [kind for kind in kinds if not any(other.startswith(f"{kind}, ") for other in kinds)]
    kind = ", or ".join(kinds) or ANY.kind
    return Reader(kind, lambda value: any(arm.fits(value) for arm in arms), convert)


def list_reader(items: list[Reader], origin: type, is_fixed: bool) -> Reader:
    kind = f"a list of {len(items)} values" if is_fixed else f"a list, each item {items[0].kind}"

    def convert(value: Any, key: str, folder: Path | None) -> Any:
        value = as_list(value, key)
        if is_fixed and len(value) != len(items):
            raise wrong_kind(key, value, kind)
        jobs = ((items[i if is_fixed else 0], item, f"{key}[{i}]") for i, item in enumerate(value))
        results = read_all(jobs, folder)
        return results if origin is list else tuple(results)

    return Reader(kind, is_list, convert)


def mapping_reader(item: Reader) -> Reader:
    def read(value: Any, key: str, folder: Path | None) -> Any:
        if is_keys(value) and not item.fits(value):
            raise DeleveError(
                f'{wrong_kind(key, value, item.kind)} Put a name with a dot in quotes: "1.5" = ...'
            )
        return item(value, key, folder)

    def convert(given: Mapping[Any, Any], key: str, folder: Path | None) -> dict[str, Any]:
        jobs = ((read, value, subkey(key, name)) for name, value in given.items())
        return dict(zip(map(str, given.keys()), read_all(jobs, folder), strict=True))

    return Reader(f"a table of names, each {item.kind}", has_named_items, convert)
