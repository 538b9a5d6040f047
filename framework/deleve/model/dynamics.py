"""What the pieces of a continuous model mean, for the grids and the simulator alike."""

from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.model.amounts import Parts, add_parts, computed, computed_parts
from deleve.model.continuous import (
    Amount,
    Amounts,
    Band,
    ContinuousModel,
    Control,
    Interval,
    Jump,
    Mode,
    Move,
)
from deleve.model.steps import named


def start_of(model: ContinuousModel) -> tuple[str, float]:
    """The mode and the position from which the cost counts."""
    name, mode = next(iter(model.modes.items()))
    return model.start or (name, mode.low)


def intervals(where: Any) -> list[Interval]:
    """One interval, several, or None for everywhere, as a list."""
    if where is None:
        return [(-np.inf, np.inf)]
    return [where] if len(where) and isinstance(where[0], Real) else list(where)


def jumps_of(mode: Mode) -> Iterator[Jump]:
    """The jumps of a mode and of all its controls."""
    yield from mode.jumps
    for control in mode.controls.values():
        yield from control.jumps


def regimes_of(mode: Mode) -> dict[str | None, Control]:
    """Each way to wait, whole: the mode with one of its controls, or under None without any."""
    own = Control(
        drift=mode.drift,
        volatility=mode.volatility,
        cost_rate=mode.cost_rate,
        measures=mode.measures,
        jumps=mode.jumps,
    )
    if not mode.controls:
        return {None: own}
    return {name: _combined(own, control) for name, control in mode.controls.items()}


def diffuses(mode: Mode) -> bool:
    """Whether a mode has volatility anywhere, under any control."""
    owners: list[Mode | Control] = [mode, *mode.controls.values()]
    return any(callable(owner.volatility) or owner.volatility for owner in owners)


def depends_on_start(move: Move) -> bool:
    """Whether the best point of a move's choice may differ from start to start."""
    if move.choose is None:
        return False
    return any(map(callable, move.choose)) or bool(move.joint_cost or move.joint_measures)


def choice_range(move: Move, starts: Floats, span: Interval, what: str) -> tuple[Floats, Floats]:
    """The ends between which a move chooses, cut to the range `span`. They may cross."""
    low, high = (
        computed(end, starts, f"the range of {what}") if callable(end) else 0 * starts + end
        for end in move.choose or span
    )
    return np.maximum(low, span[0]), np.minimum(high, span[1])


def end_points(step: Jump | Move, starts: Floats, what: str, sizes: Floats | None = None) -> Floats:
    """The positions after a step that has no choice, before any `down` or `up`."""
    if step.point is None:
        return starts
    return computed(step.point, starts, f"the point of {what}", second=sizes)


def arrivals(move: Move, band: Band, starts: Floats, span: Interval) -> Floats:
    """The positions in the range `span` to which the move of a band leads."""
    what = f'"{band.intervention}" in "{band.mode}"'
    if band.point is None:
        return end_points(move, starts, what).clip(*span)
    return np.clip(band.point + band.slope * starts, *choice_range(move, starts, span, what))


def amounts_of_move(move: Move, starts: Floats, ends: Floats, what: str) -> tuple[Parts, Parts]:
    """The costs and the measures of a move between these positions."""
    costs = computed_parts(move.arrival_cost, ends, f"the arrival_cost of {what}")
    add_parts(costs, computed_parts(move.cost, starts, f"the cost of {what}"))
    add_parts(costs, computed_parts(move.joint_cost, starts, f"the joint_cost of {what}", ends))
    measures = computed_parts(move.measures, starts, f"a measure of {what}")
    add_parts(measures, computed_parts(move.joint_measures, starts, f"a measure of {what}", ends))
    return costs, measures


def _combined(own: Control, control: Control) -> Control:
    return attrs.evolve(
        control,
        drift=_joined(np.add, own.drift, control.drift),
        volatility=_joined(np.hypot, own.volatility, control.volatility),
        cost_rate=_added(own.cost_rate, control.cost_rate),
        measures=_added(own.measures, control.measures),
        jumps=[*own.jumps, *control.jumps],
    )


def _added(first: Amounts, second: Amounts) -> dict[str, Amount]:
    parts = dict(named(first))
    for name, amount in named(second).items():
        parts[name] = _joined(np.add, parts.get(name, 0.0), amount)
    return parts


def _joined(join: Callable[[Any, Any], Any], first: Amount, second: Amount) -> Amount:
    if not (callable(first) or callable(second)):
        return float(join(first, second))
    what = "an amount of a mode or its control"
    return lambda x: join(computed(first, x, what), computed(second, x, what))
