"""Single values in a spec: how they are recognised, held to limits and shown in messages."""

import json
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeGuard

import attrs
import numpy as np

from deleve.errors import DeleveError, did_you_mean

_SHOWN_CHARACTERS = 80
_SHOWN_ITEMS = 6
_UNEQUAL_IF_MISSING = (float, int, str, np.floating, np.datetime64)


def show(value: object, depth: int = 0) -> str:
    """A value as it would be typed in a spec, cut short and with control characters escaped."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str):
        return json.dumps(shorten(value), ensure_ascii=False)
    if isinstance(value, numbers.Integral):
        return str(value) if abs(int(value)) < 10**30 else "a number of more than 30 digits"
    if isinstance(value, float | np.floating | Decimal):
        return f"{value:.15g}"
    if isinstance(value, list | tuple):
        shown = value[:_SHOWN_ITEMS] if depth < 2 else []
        items = [show(item, depth + 1) for item in shown] + ["..."] * (len(shown) < len(value))
        return f"[{', '.join(items)}]"
    if is_keys(value):
        return "a table of keys"
    if type(value).__name__ == "MaskedConstant":
        return "masked"
    return shorten(" ".join(str(value).split()))


def shorten(text: str) -> str:
    """Text cut to a length that suits a message."""
    return text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 3] + "..."


def subkey(where: str, name: object) -> str:
    """The dotted key of `name` inside `where`, quoted where TOML would need quotes."""
    text = str(name)
    if not text.isidentifier() and not re.fullmatch(r"[\w-]+", text):
        text = show(text)
    return f"{where}.{shorten(text)}" if where else shorten(text)


def unknown_key(where: str, name: object, known: Iterable[str]) -> str:
    """The message for a key that is not one of `known`."""
    return f"unknown key {subkey(where, name)}.{did_you_mean(shorten(str(name)), known)}"


def is_number(value: object) -> bool:
    """Whether this is a real number of Python or NumPy, or a Decimal. Truth values are not."""
    kind = type(value)
    if kind is float or kind is int:
        return True
    return kind is not bool and isinstance(value, numbers.Real | Decimal)


def is_missing(value: Any) -> bool:
    """Whether this is one of the marks that Python's libraries have for an empty cell."""
    if isinstance(value, _UNEQUAL_IF_MISSING):
        return bool(value != value)
    if isinstance(value, Decimal):
        return value.is_nan()
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def is_list(value: object) -> bool:
    """Whether this is a list, or something that stands for one in Python."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple | range) or _is_series(value)


def _is_series(value: object) -> bool:
    """Whether this is a Series of pandas or of polars, or the like."""
    return hasattr(type(value), "to_list") and hasattr(type(value), "dtype")


def index_of(value: Any) -> Any:
    """The index of a pandas Series or DataFrame. None for anything else."""
    return value.index if hasattr(type(value), "iloc") else None


def items_of(value: Any) -> list[Any]:
    """The items of what `is_list` as Python's own objects, whatever its index."""
    if _is_series(value):
        if not (isinstance(value.dtype, np.dtype) and value.dtype.kind == "M"):
            return list(value.to_list())
        value = value.to_numpy()
    if not isinstance(value, np.ndarray):
        return list(value)
    return list((value.astype("datetime64[us]") if value.dtype.kind == "M" else value).tolist())


def as_list(value: Any, key: str) -> Any:
    """What `is_list`, by the places 0, 1, 2, ... A Series must have just these for its index."""
    if not _is_series(value) and not np.ma.isMaskedArray(value):
        return value
    items, index = items_of(value), index_of(value)
    if index is None:
        return items
    places = index.tolist()
    if not _are_places(index):
        raise DeleveError(
            f"{key} is a Series with the index {show(places)}, but it must be a list, whose places "
            "are 0, 1, 2, ... To take its values in their order, give .tolist()."
        )
    return [items[at] for at in np.argsort(places)]


def is_keys(value: object) -> TypeGuard[Mapping[Any, Any]]:
    """Whether this is a table of keys. One of SciPy's sparse matrices is a dict too, but is not."""
    return isinstance(value, Mapping) and not hasattr(value, "shape")


def has_named_items(value: object) -> bool:
    """Whether this is a table of keys, or a Series whose index is not just its places."""
    index = index_of(value) if _is_series(value) else None
    return is_keys(value) or (index is not None and index.is_unique and not _are_places(index))


def _are_places(index: Any) -> bool:
    return set(index.tolist()) == set(range(len(index)))


def wrong_kind(key: str, value: object, kind: str) -> DeleveError:
    """The error for a value that is not what `kind` describes."""
    hint = ""
    if isinstance(value, str) and "number" in kind:
        if re.fullmatch(r"-?[0-9]+,[0-9]+", value):
            hint = f" For a decimal, write {shorten(value).replace(',', '.')}."
        elif re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
            hint = " Leave out the quotes."
    return DeleveError(f"{key} is {show(value)}, but it must be {kind}.{hint}")


def finite_number(value: Any, key: str) -> float:
    """`value` as a float, which is neither infinite nor NaN."""
    if not is_number(value):
        raise wrong_kind(key, value, "a number")
    try:
        number = float(value)
    except (OverflowError, ValueError):
        number = math.inf
    if not math.isfinite(number):
        raise wrong_kind(key, value, "a finite number")
    return number


@attrs.frozen
class Limits:
    """The range that a parameter's numbers must lie in."""

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    whole: bool = False

    def broken_by(self, values: Any) -> Any:
        """Whether a number, or each in an array, lies outside the range."""
        broken = values % 1 != 0 if self.whole else False
        if self.at_least is not None:
            broken = broken | (values < self.at_least)
        if self.above is not None:
            broken = broken | (values <= self.above)
        if self.at_most is not None:
            broken = broken | (values > self.at_most)
        if self.below is not None:
            broken = broken | (values >= self.below)
        return broken

    def check(self, value: float, key: str) -> None:
        """Refuse a number outside the range."""
        if self.broken_by(value):
            raise DeleveError(f"{key} is {show(value)}, but it must be {self}.")

    def __str__(self) -> str:
        ends = {
            "at least": self.at_least,
            "above": self.above,
            "at most": self.at_most,
            "below": self.below,
        }
        rules = [f"{words} {show(end)}" for words, end in ends.items() if end is not None]
        return " and ".join(["whole"] * self.whole + rules)


NO_LIMITS = Limits()
