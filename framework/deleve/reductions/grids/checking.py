"""What a continuous model must satisfy before any grid is laid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from deleve.errors import DeleveError, did_you_mean
from deleve.model import ContinuousModel, Control, Jump, Mode, Move
from deleve.model.dynamics import diffuses, intervals, jumps_of
from deleve.model.steps import named
from deleve.probability import Distribution
from deleve.reductions.grids.mesh.amounts import amounts_of

LAWS = (None, "fixed", "exponential")


def check_model(model: ContinuousModel) -> None:
    """Refuse a model that is not well formed, with all its faults."""
    if not (_holds(model.modes, Mapping, Mode) and model.modes):
        raise DeleveError('a ContinuousModel needs modes by name: {"name": Mode(...)}.')
    # Each kind of check relies on those before it.
    problems = (
        [fault for name, mode in model.modes.items() for fault in _form_faults(name, mode)]
        or [fault for name in model.modes for fault in _content_faults(name, model)]
        or [fault for name, mode in model.modes.items() for fault in _amount_faults(name, mode)]
        or list(_start_faults(model))
    )
    if problems:
        raise DeleveError(*dict.fromkeys(problems))


def require_laws(model: ContinuousModel) -> None:
    """Refuse to discount a move or a jump that gives only its mean time."""
    steps: list[tuple[str, Jump | Move]] = []
    for name, mode in model.modes.items():
        steps += [(f'a jump in "{name}"', jump) for jump in jumps_of(mode)]
        steps += [(f'"{label}" in "{name}"', move) for label, move in mode.interventions.items()]
    problems = [
        f"{what} gives only its mean time, so it can't be discounted. "
        'Give it law="fixed", "exponential" or a distribution.'
        for what, step in steps
        if step.time and step.law is None
    ]
    if problems:
        raise DeleveError(*dict.fromkeys(problems))


def _holds(collection: Any, container: type, kind: type) -> bool:
    if not isinstance(collection, container):
        return False
    members: Any = collection.values() if isinstance(collection, Mapping) else collection
    return all(isinstance(member, kind) for member in members)


def _is_interval(pair: Any) -> bool:
    return _holds(pair, Sequence, Real) and len(pair) == 2 and pair[0] <= pair[1]


def _are_intervals(where: Any) -> bool:
    is_listed = isinstance(where, Sequence) and all(map(_is_interval, where))
    return where is None or _is_interval(where) or is_listed


def _start_faults(model: ContinuousModel) -> Iterator[str]:
    if (start := model.start) is None:
        return
    if not (isinstance(start, Sequence) and len(start) == 2 and _is_finite(start[1])):
        yield f'the start is {start!r}. Give a mode and a position: ("name", 0).'
    elif (mode := model.modes.get(start[0])) is None:
        yield from (f"the start {fault}" for fault in _unknown_target(start[0], model))
    elif not mode.low <= start[1] <= mode.high:
        yield f'the start is at {start[1]:g}, but "{start[0]}" runs from {mode.low} to {mode.high}.'


def _form_faults(name: str, mode: Mode) -> Iterator[str]:
    if not isinstance(name, str):
        yield f"the mode {name!r} must have a text as its name."
    if not (_is_interval((mode.low, mode.high)) and math.isfinite(mode.low)):
        yield f'"{name}" runs from {mode.low} to {mode.high}. Give a finite low, and a high above.'
    if not _holds(mode.jumps, Sequence, Jump):
        yield f'the jumps of "{name}" must be a list: [Jump(...)].'
    if not _holds(mode.interventions, Mapping, Move):
        yield f'the interventions of "{name}" must be named: {{"name": Move(...)}}.'
    if not _holds(mode.controls, Mapping, Control):
        yield f'the controls of "{name}" must be named: {{"name": Control(...)}}.'
    elif not all(_holds(control.jumps, Sequence, Jump) for control in mode.controls.values()):
        yield f'the jumps of a control in "{name}" must be a list: [Jump(...)].'
    if not (
        isinstance(mode.firm, bool) or (_holds(mode.firm, Sequence, bool) and len(mode.firm) == 2)
    ):
        yield f'firm of "{name}" must be True, False, or one of those for each end: (True, False).'
    forced = mode.must_intervene
    if not (isinstance(forced, Sequence) and all(map(_is_interval, forced))):
        yield f'must_intervene of "{name}" must be a list of intervals: [(low, high)].'


def _content_faults(name: str, model: ContinuousModel) -> Iterator[str]:
    mode = model.modes[name]
    if mode.high == math.inf and all(jump.lifetime is None for jump in mode.jumps):
        yield f'"{name}" has no upper end. Give it a finite high, or a jump with a lifetime.'
    if diffuses(mode) and any(jump.lifetime for jump in jumps_of(mode)):
        yield f'"{name}" has both a volatility and a lifetime. Give the jump a rate instead.'
    for label, control in mode.controls.items():
        if not _are_intervals(control.where):
            yield f'"{label}" in "{name}" has where={control.where!r}. Give (low, high).'
    for jump in jumps_of(mode):
        yield from (f'a jump in "{name}" {fault}' for fault in _jump_faults(jump, model))
    for label, move in mode.interventions.items():
        yield from (f'"{label}" in "{name}" {fault}' for fault in _move_faults(move, name, model))


def _amount_faults(name: str, mode: Mode) -> Iterator[str]:
    for stated in amounts_of(name, mode):
        what, amount = stated.what, stated.amount
        if not (callable(amount) or _is_finite(amount)):
            yield f"{what} is {amount!r}. It must be a finite number or a function of the position."
        elif not (stated.is_signed or callable(amount)) and amount < 0:
            yield f"{what} is {amount:g}. It must be at least 0."


def _is_finite(amount: Any) -> bool:
    return isinstance(amount, Real) and math.isfinite(amount)


def _jump_faults(jump: Jump, model: ContinuousModel) -> Iterator[str]:
    yield from _unknown_target(jump.to, model)
    if (jump.rate is None) == (jump.lifetime is None):
        yield "needs either a rate or a lifetime."
    if sum(way is not None for way in (jump.down, jump.up, jump.point)) > 1:
        yield "has more than one of down, up and point. Keep one."
    if jump.size is not None and not callable(jump.point):
        yield "has a size, and so needs a point: `def point(x: Floats, size: Floats) -> Floats`."
    yield from _law_faults(jump.law)
    for field in ("lifetime", "down", "up", "size"):
        if not isinstance(law := getattr(jump, field), Distribution | None):
            yield f"has {field}={law!r}. Give a deleve.distribution(...)."
        elif law is not None and field == "lifetime" and law.low < 0:
            yield f"has {field}={law}, which can be negative. Give one that cannot."
    overshoot = [*named(jump.overshoot_cost).values(), *named(jump.overshoot_measures).values()]
    if not all(map(_is_finite, overshoot)):
        yield "has an overshoot cost or measure that is not a finite number."


def _move_faults(move: Move, name: str, model: ContinuousModel) -> Iterator[str]:
    yield from _unknown_target(move.to, model)
    if move.point is not None and move.choose is not None:
        yield "has both a point and an interval to choose from. Keep one."
    yield from _law_faults(move.law)
    if not all(map(callable, (*named(move.joint_cost).values(), *move.joint_measures.values()))):
        yield "has a joint cost or measure that is not `def f(start: Floats, arrival: Floats)`."
    if not _are_intervals(move.where):
        yield f"has where={move.where!r}. Give an interval: (low, high)."
    elif move.where and not _meet(move.where, model.modes[name]):
        yield f'has where={move.where!r}, which lies outside the range of "{name}".'
    if move.choose is None or (target := model.modes.get(move.to or name)) is None:
        return
    if not (isinstance(move.choose, Sequence) and _is_interval(span := widest_range(move.choose))):
        yield f"has choose={move.choose!r}. Give an interval: (low, high)."
    elif not _meet(span, target):
        yield f'has choose={move.choose!r}, which lies outside the range of "{move.to or name}".'


def widest_range(choose: Sequence[Any]) -> tuple[Any, ...]:
    """The range of a choice, without the ends that depend on the start."""
    return tuple(
        (math.inf if place else -math.inf) if callable(end) else end
        for place, end in enumerate(choose)
    )


def _meet(where: Any, mode: Mode) -> bool:
    return any(low <= mode.high and high >= mode.low for low, high in intervals(where))


def _law_faults(law: Any) -> Iterator[str]:
    is_sound = law.low >= 0 and law.mean > 0 if isinstance(law, Distribution) else law in LAWS
    if not is_sound:
        yield f'has law={law!r}. Give "fixed", "exponential" or the distribution of a time.'


def _unknown_target(to: str | None, model: ContinuousModel) -> Iterator[str]:
    if to is not None and to not in model.modes:
        yield f'leads to "{to}", which is not a mode.{did_you_mean(str(to), model.modes)}'
