"""The labels of pandas, which count for more than the order of its rows and columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deleve import DeleveError

from .names import as_name, quoted, shortened


def has_labels(value: Any) -> bool:
    """Whether this is a Series or a DataFrame of pandas."""
    return hasattr(type(value), "iloc")


def by_labels(value: Any, key: str, *axes: Sequence[Any]) -> Any:
    """A pandas object in the order of the names along each axis, where its labels are those."""
    if not has_labels(value):
        return value
    places = [_places(own, names, key) for own, names in zip(value.axes, axes, strict=False)]
    return value.iloc[places[0] if len(places) == 1 else tuple(places)]


def labels_of(value: Any, axis: int) -> list[str] | None:
    """The words along an axis of a pandas object, if it has any."""
    if not has_labels(value) or value.ndim <= axis or value.axes[axis].dtype.kind in "iu":
        return None
    return list(map(as_name, value.axes[axis]))


def _places(labels: Any, names: Sequence[Any], key: str) -> Any:
    places = {as_name(label): place for place, label in enumerate(labels)}
    if not len(labels) == len(places) == len(names):
        return slice(None)
    if not (absent := [name for name in map(str, names) if name not in places]):
        return [places[name] for name in map(str, names)]
    # Mere row numbers, and words that are none of the names, say nothing about the order.
    is_numbered = labels.dtype.kind in "iu"
    if (np.diff(labels) == 1).all() if is_numbered else len(absent) == len(names):
        return slice(None)
    raise DeleveError(
        f"{key} has the labels {shortened(', '.join(places))}, and none for {quoted(absent[0])}. "
        "Give it the same names as the model, or to take it in its order, give .to_numpy()."
    )


def require_one_index(given: dict[str, Any]) -> None:
    """Refuse parameters with a row for each pair, if their rows do not line up."""
    indexed = [(key, value.index) for key, value in given.items() if has_labels(value)]
    for key, index in indexed[1:]:
        first, own = indexed[0]
        if not index.equals(own) and set(index) == set(own):
            raise DeleveError(
                f"parameters.{first} and parameters.{key} have the same index in different orders. "
                "Sort them alike."
            )
