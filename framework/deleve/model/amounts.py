"""A continuous model's numbers and functions, computed on arrays of positions and checked."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.model.steps import named

Parts = dict[str, Floats]


def computed(
    amount: Any,
    positions: Floats,
    what: str,
    *,
    least: float = -np.inf,
    second: Floats | None = None,
) -> Floats:
    """`amount` at each position, with any `second` argument. `what` names it in an error."""
    if not callable(amount):
        return np.full(positions.shape, float(amount))
    arguments = (positions,) if second is None else (positions, second)
    values = _called(amount, arguments, what)
    if values.shape not in ((), positions.shape):
        raise DeleveError(
            f"{what} gave {values.size} values for {positions.size} positions. "
            f"It must be {_signature(arguments)}, with one value for each position."
        )
    values = np.broadcast_to(values, positions.shape)
    if (wrong := ~np.isfinite(values) | (values < least)).any():
        rule = "finite" if least == -np.inf else f"finite and at least {least:g}"
        at = " and ".join(f"{argument[wrong][0]:g}" for argument in arguments)
        raise DeleveError(f"{what} is {values[wrong][0]:g} at {at}. It must be {rule}.")
    return values


def computed_parts(
    amounts: Any, positions: Floats, what: str, second: Floats | None = None
) -> Parts:
    """Each named part at each position."""
    parts = named(amounts).items()
    return {name: computed(amount, positions, what, second=second) for name, amount in parts}


def add_parts(totals: Parts, parts: Mapping[str, Any], weight: Floats | float = 1.0) -> None:
    """Add `weight` times each part to the total of its name."""
    for name, part in parts.items():
        totals[name] = totals.get(name, 0.0) + weight * part


def _called(function: Callable[..., Any], arguments: tuple[Floats, ...], what: str) -> Floats:
    if not arguments[0].size:
        return arguments[0]
    with np.errstate(all="ignore"):
        try:
            return np.asarray(function(*arguments), float)
        except (TypeError, ValueError):
            pass  # It may be written for one number, with `if` or `math.exp`.
        try:
            return np.asarray(np.vectorize(function, otypes=[float])(*arguments))
        except (TypeError, ValueError, ArithmeticError) as error:
            raise DeleveError(
                f"{what} failed: {error}. It must be a number or {_signature(arguments)}."
            ) from error


def _signature(arguments: tuple[Floats, ...]) -> str:
    return f"`def f({', '.join(f'{name}: Floats' for name in 'xy'[: len(arguments)])}) -> Floats`"
