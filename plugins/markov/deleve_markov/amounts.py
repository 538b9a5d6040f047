"""The costs and times that go with matrices of chances, in each shape that they may have."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from deleve import Bools, DeleveError, Floats, Ints

from .labels import by_labels
from .matrices import dense, finite_matrix, is_stack, place_in_words

TIMES = "parameters.times"


def unmasked(money: Any, shape: tuple[int, ...]) -> tuple[Any, Bools]:
    """The costs, and whether each action is on offer. A masked one is not."""
    if np.ma.isMaskedArray(money) and money.shape == shape:
        return money.filled(0), ~np.ma.getmaskarray(money)
    return money, np.ones(shape, dtype=bool)


def taken(by_row: Any, rows: Ints) -> Any:
    """These rows, with no copy where they are all, or where one number stands for all."""
    return by_row if by_row.shape[:1] in ((), (len(rows),)) else by_row[rows]


def for_each_action(
    given: Any, key: str, chances: list[Any], rows: list[Ints], axes: tuple[Sequence[Any], ...]
) -> list[Floats]:
    """The expected cost or time of each action, in the states that are its `rows`."""
    size, count = chances[0].shape[1], len(chances)
    if is_stack(given):
        parts = by_transition(given, key, rows, axes[0])
        return [to.multiply(part) @ np.ones(size) for to, part in zip(chances, parts, strict=True)]
    fitting = ((), (size,), (size, count))
    # A sparse matrix of the wrong shape is refused before it is made dense.
    if (shape := getattr(given, "shape", ())) in fitting:
        amounts = _amounts(by_labels(given, key, *axes), key)
        if (shape := amounts.shape) in fitting:
            by_action = np.ascontiguousarray(amounts.T) if amounts.ndim == 2 else [amounts] * count
            return list(map(taken, by_action, rows))
    advice = " Transpose it." if shape == (count, size) else ""
    raise DeleveError(
        f"{key} is {' × '.join(map(str, shape))}, but {_wanted(size, count)}.{advice}"
    )


def by_transition(given: Any, key: str, rows: list[Ints], states: Sequence[Any]) -> list[Any]:
    """A matrix of amounts for each action, with only its `rows`."""
    size, count = len(states), len(rows)
    parts = [
        finite_matrix(by_labels(part, f"{key}[{number}]", states, states), f"{key}[{number}]")
        for number, part in enumerate(given)
    ]
    if [part.shape for part in parts] != [(size, size)] * count:
        raise DeleveError(
            f"{key} has {len(parts)} matrices that do not fit: {_wanted(size, count)}."
        )
    if key == TIMES and any((part.data < 0).any() for part in parts):
        raise DeleveError(f"{key} holds a negative time. Every time must be at least 0.")
    return list(map(taken, parts, rows))


def for_each_pair(given: Any, key: str, count: int) -> Floats:
    """One number for all rows, or one for each."""
    if (shape := getattr(given, "shape", ())) in ((), (count,)):
        amounts = _amounts(given, key)
        if (shape := amounts.shape) in ((), (count,)):
            return amounts
    raise DeleveError(
        f"{key} has the shape {shape}, but it must have {count:,} numbers, one for each row of "
        "transitions."
    )


def _amounts(given: Any, key: str) -> Floats:
    amounts = dense(1.0 if given is None else given, key)
    if key == TIMES and (amounts < 0).any():
        place = tuple(np.argwhere(amounts < 0)[0])
        raise DeleveError(
            f"{place_in_words(key, place)} is {amounts[place]:g}, but it must be at least 0."
        )
    return amounts


def _wanted(size: int, count: int) -> str:
    return (
        f"it must be {size} × {count} (states × actions), or have a number for each state, or a "
        f"{size} × {size} matrix for each action"
    )
