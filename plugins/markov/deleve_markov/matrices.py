"""Arrays as people hand them over: nested lists, NumPy's arrays and SciPy's sparse ones."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from deleve import DeleveError, Floats, check_size, plural

from .names import quoted, shortened

TO_OMIT = "mask its cost with numpy.ma, or list only the other pairs with s_indices and a_indices"


def is_stack(value: Any) -> bool:
    """Whether this is a sequence of matrices."""
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return _depth(value) == 3
    return getattr(value, "ndim", 0) == 3


def _depth(value: Any) -> int:
    """The number of axes, judged by the first item on each."""
    is_nested = isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    )
    if is_nested:
        return 1 + (_depth(value[0]) if len(value) else 0)
    return len(getattr(value, "shape", ()))


def dense(value: Any, key: str) -> Floats:
    """An array of finite numbers. It is the caller's own if that needs no conversion."""
    array = _floats(value.toarray() if sparse.issparse(value) else value, key)
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0])
        raise _not_finite(key, place, array[place])
    return array


def matrix(value: Any, key: str) -> Any:
    """A CSR matrix of floats, which may share its memory with the caller's."""
    if not sparse.issparse(value):
        value = _floats(value, key)
    if value.ndim != 2 or not min(value.shape):
        raise DeleveError(f"{key} has the shape {value.shape}, but it must be a matrix.")
    _require_real(value, key)
    entries = value.nnz if sparse.issparse(value) else np.count_nonzero(value)
    check_size(states=value.shape[1], transitions=int(entries))
    return sparse.csr_array(value, dtype=float)


def finite_matrix(value: Any, key: str) -> Any:
    """As `matrix`, with every entry finite."""
    result = matrix(value, key)
    if not np.isfinite(result.data).all():
        entries = result.tocoo()
        first = np.isfinite(entries.data).argmin()
        raise _not_finite(key, (entries.row[first], entries.col[first]), entries.data[first])
    return result


def place_in_words(key: str, place: tuple[Any, ...]) -> str:
    """An entry of an array, for a message."""
    return key + "".join(f"[{index}]" for index in place)


def _not_finite(key: str, place: tuple[Any, ...], value: float) -> DeleveError:
    advice = f" To forbid an action, leave it out: {TO_OMIT}." if np.isinf(value) else ""
    return DeleveError(
        f"{place_in_words(key, place)} is {value}, but it must be a finite number.{advice}"
    )


def _floats(value: Any, key: str) -> Floats:
    if np.ma.is_masked(value):
        raise DeleveError(
            f"{place_in_words(key, tuple(np.argwhere(value.mask)[0]))} is masked, but it must be a "
            "number. A mask leaves an action out only in costs or rewards by state and action."
        )
    array: Any = value if isinstance(value, list | tuple) else np.asarray(value)
    if not isinstance(array, np.ndarray) or array.dtype == object:
        # NumPy would take true for 1 and "2" for 2, and would not say which row is short.
        array = array.tolist() if isinstance(array, np.ndarray) else array
        _shape_of_lists(array, key)
    else:
        _require_real(array, key)
    try:
        return np.asarray(array, dtype=float)
    except (OverflowError, ValueError):
        raise DeleveError(f"{key} is too large or too deep to be an array of numbers.") from None


def _require_real(array: Any, key: str) -> None:
    if array.dtype.kind not in "fiu":
        if not array.ndim:
            raise _no_number(key, array.item())
        kind = {"b": "true and false", "U": "text"}.get(array.dtype.kind, array.dtype.name)
        raise DeleveError(f"{key} holds {kind}, but it must hold real numbers.")


def _shape_of_lists(value: Any, key: str) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return _floats(value, key).shape
    if not isinstance(value, list | tuple):
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            raise _no_number(key, value)
        return ()
    if set(map(type, value)) <= {int, float}:
        return (len(value),)
    shapes = [_shape_of_lists(item, f"{key}[{i}]") for i, item in enumerate(value)]
    for i, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise DeleveError(
                f"{key}[{i}] has {_size(shape)}, but {key}[0] has {_size(shapes[0])}. "
                "Make all rows equally long."
            )
    return (len(value), *shapes[0])


def _size(shape: tuple[int, ...]) -> str:
    if not shape:
        return "a single number"
    return f"{' × '.join(map(str, shape))} {plural('number', math.prod(shape))}"


def _no_number(key: str, value: Any) -> DeleveError:
    shown = quoted(value) if isinstance(value, str) else shortened(repr(value))
    shown = shown.lower() if isinstance(value, bool) else shown
    return DeleveError(f"{key} is {shown}, but it must be a number.")
