"""A model's numbers and functions, computed on arrays of positions and checked."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.model.continuous import Amount, Amounts, Interval, Mode
from deleve.model.steps import named

Parts = dict[str, Floats]


def computed(amount: Amount, positions: Floats, what: str, *, least: float = -np.inf) -> Floats:
    """`amount` at each position. `what` names it in an error."""
    if not callable(amount):
        return np.full(positions.shape, float(amount))
    values = _called(amount, positions, what)
    if values.shape not in ((), positions.shape):
        raise DeleveError(
            f"{what} gave {values.size} values for {positions.size} positions. "
            "It must be `def f(x: Floats) -> Floats`, with one value for each position."
        )
    values = np.broadcast_to(values, positions.shape)
    if (wrong := ~np.isfinite(values) | (values < least)).any():
        rule = "finite" if least == -np.inf else f"finite and at least {least:g}"
        raise DeleveError(
            f"{what} is {values[wrong][0]:g} at {positions[wrong][0]:g}. It must be {rule}."
        )
    return values


def computed_parts(amounts: Amounts, positions: Floats, what: str) -> Parts:
    """Each named part at each position."""
    return {name: computed(amount, positions, what) for name, amount in named(amounts).items()}


def add_parts(totals: Parts, parts: Mapping[str, Any], weight: Floats | float = 1.0) -> None:
    """Add `weight` times each part to the total of its name."""
    for name, part in parts.items():
        totals[name] = totals.get(name, 0.0) + weight * part


def amounts_of(name: str, mode: Mode) -> Iterator[tuple[str, Any, str, Interval | None]]:
    """Each amount of a mode in words, with the mode and any interval that it is a function on."""
    owners: list[tuple[str, Any]] = [(f'in "{name}"', mode)]
    owners += [(f'of a jump in "{name}"', jump) for jump in mode.jumps]
    owners += [(f'of "{label}" in "{name}"', move) for label, move in mode.interventions.items()]
    for place, owner in owners:
        for field in ("drift", "cost_rate", "rate", "point", "cost", "time", "measures"):
            if (amounts := getattr(owner, field, None)) is not None:
                for amount in named(amounts).values():
                    yield f"the {field} {place}", amount, name, getattr(owner, "where", None)
        for amount in named(getattr(owner, "arrival_cost", {})).values():
            yield f"the arrival_cost {place}", amount, owner.to or name, owner.choose


def functions_of(
    name: str, mode: Mode, ranges: Mapping[str, Interval]
) -> Iterator[tuple[str, Amount, Interval]]:
    """The amounts of a mode that depend on the position, each with the interval that it is on."""
    for what, amount, on, interval in amounts_of(name, mode):
        if callable(amount):
            low, high = np.clip(interval or ranges[on], *ranges[on])
            yield what, amount, (low, high)


def _called(function: Callable[[Floats], Any], positions: Floats, what: str) -> Floats:
    if not positions.size:
        return positions
    with np.errstate(all="ignore"):
        try:
            return np.asarray(function(positions), float)
        except (TypeError, ValueError):
            pass  # It may be written for one number, with `if` or `math.exp`.
        try:
            return np.asarray(np.vectorize(function, otypes=[float])(positions))
        except (TypeError, ValueError, ArithmeticError) as error:
            raise DeleveError(
                f"{what} failed: {error}. It must be a number or `def f(x: Floats) -> Floats`."
            ) from error
