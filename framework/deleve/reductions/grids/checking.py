"""What a continuous model and a strategy for it must satisfy before any grid is laid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from deleve.errors import DeleveError, did_you_mean
from deleve.model import Band, ContinuousModel, Jump, Mode, Move
from deleve.model.amounts import amounts_of
from deleve.model.steps import named
from deleve.probability import Distribution


def check_model(model: ContinuousModel) -> None:
    """Refuse a model that is not well formed, with all its faults."""
    if not (_holds(model.modes, Mapping, Mode) and model.modes):
        raise DeleveError('a ContinuousModel needs modes by name: {"name": Mode(...)}.')
    problems = [fault for name, mode in model.modes.items() for fault in _form(name, mode)]
    problems = problems or [fault for name in model.modes for fault in _content(name, model)]
    if problems:
        raise DeleveError(*dict.fromkeys(problems))


def checked_strategy(model: ContinuousModel, bands: Sequence[Band]) -> list[Band]:
    """The bands, followed by those that do the one thing possible where one must intervene."""
    if problems := [fault for band in bands for fault in _band_faults(model, band)]:
        raise DeleveError(*dict.fromkeys(problems))
    forced = [
        Band(name, low, high, label)
        for name, mode in model.modes.items()
        for label, move in mode.interventions.items()
        if len(mode.interventions) == 1 and move.choose is None
        for low, high in mode.must_intervene
        if low < math.inf
        and not any(band.mode == name and band.low <= low and high <= band.high for band in bands)
    ]
    return [*bands, *forced]


def _holds(collection: Any, container: type, kind: type) -> bool:
    if not isinstance(collection, container):
        return False
    members: Any = collection.values() if isinstance(collection, Mapping) else collection
    return all(isinstance(member, kind) for member in members)


def _is_interval(pair: Any) -> bool:
    return _holds(pair, Sequence, Real) and len(pair) == 2 and pair[0] <= pair[1]


def _form(name: str, mode: Mode) -> Iterator[str]:
    if not isinstance(name, str):
        yield f"the mode {name!r} must have a text as its name."
    if not (_is_interval((mode.low, mode.high)) and math.isfinite(mode.low)):
        yield f'"{name}" runs from {mode.low} to {mode.high}. Give a finite low, and a high above.'
    if not _holds(mode.jumps, Sequence, Jump):
        yield f'the jumps of "{name}" must be a list: [Jump(...)].'
    if not _holds(mode.interventions, Mapping, Move):
        yield f'the interventions of "{name}" must be named: {{"name": Move(...)}}.'
    forced = mode.must_intervene
    if not (isinstance(forced, Sequence) and all(map(_is_interval, forced))):
        yield f'must_intervene of "{name}" must be a list of intervals: [(low, high)].'


def _content(name: str, model: ContinuousModel) -> Iterator[str]:
    mode = model.modes[name]
    if mode.high == math.inf and all(jump.lifetime is None for jump in mode.jumps):
        yield f'"{name}" has no upper end. Give it a finite high, or a jump with a lifetime.'
    for jump in mode.jumps:
        yield from (f'a jump in "{name}" {fault}' for fault in _jump_faults(jump, model))
    for label, move in mode.interventions.items():
        yield from (f'"{label}" in "{name}" {fault}' for fault in _move_faults(move, name, model))
    for what, amount, *_ in amounts_of(name, mode):
        if not (callable(amount) or _is_finite(amount)):
            yield f"{what} is {amount!r}. It must be a finite number or a function of the position."
        elif not callable(amount) and amount < 0 and what.startswith(("the rate", "the time")):
            yield f"{what} is {amount:g}. It must be at least 0."


def _is_finite(amount: Any) -> bool:
    return isinstance(amount, Real) and math.isfinite(amount)


def _jump_faults(jump: Jump, model: ContinuousModel) -> Iterator[str]:
    yield from _unknown_target(jump.to, model)
    if (jump.rate is None) == (jump.lifetime is None):
        yield "needs either a rate or a lifetime."
    if sum(way is not None for way in (jump.down, jump.up, jump.point)) > 1:
        yield "has more than one of down, up and point. Keep one."
    for field in ("lifetime", "down", "up"):
        if not isinstance(law := getattr(jump, field), Distribution | None):
            yield f"has {field}={law!r}. Give a deleve.distribution(...)."
        elif law is not None and law.low < 0:
            yield f"has {field}={law}, which can be negative. Give one that cannot."
    overshoot = [*named(jump.overshoot_cost).values(), *named(jump.overshoot_measures).values()]
    if not all(map(_is_finite, overshoot)):
        yield "has an overshoot cost or measure that is not a finite number."


def _move_faults(move: Move, name: str, model: ContinuousModel) -> Iterator[str]:
    yield from _unknown_target(move.to, model)
    if move.point is not None and move.choose is not None:
        yield "has both a point and an interval to choose from. Keep one."
    for field, on in (("where", name), ("choose", move.to or name)):
        if (interval := getattr(move, field)) is None or on not in model.modes:
            continue
        if not _is_interval(interval):
            yield f"has {field}={interval!r}. Give an interval: (low, high)."
        elif interval[0] > model.modes[on].high or interval[1] < model.modes[on].low:
            yield f'has {field}={interval!r}, which lies outside the range of "{on}".'


def _unknown_target(to: str | None, model: ContinuousModel) -> Iterator[str]:
    if to is not None and to not in model.modes:
        yield f'leads to "{to}", which is not a mode.{did_you_mean(str(to), model.modes)}'


def _band_faults(model: ContinuousModel, band: Band) -> Iterator[str]:
    if (mode := model.modes.get(band.mode)) is None:
        hint = did_you_mean(str(band.mode), model.modes)
        yield f'the strategy names "{band.mode}", which is not a mode.{hint}'
        return
    place = f'in "{band.mode}" from {model.variable} {band.low:g} to {band.high:g}'
    if not band.low <= band.high:
        yield f"the strategy has a band {place}. Put the lower end first."
    if band.intervention is None:
        return
    start = f'the strategy\'s decision "{band.intervention}" {place}'
    if (move := mode.interventions.get(band.intervention)) is None:
        hint = did_you_mean(band.intervention, mode.interventions) or " One can only wait."
        yield f"{start} is not an intervention there.{hint}"
    elif move.choose is None:
        if band.point is not None:
            yield f"{start} has a point, but there is none to choose. Leave it out."
    else:
        target = model.modes[move.to or band.mode]
        low, high = max(move.choose[0], target.low), min(move.choose[1], target.high)
        if band.point is None or not low <= band.point <= high:
            yield f"{start} needs a point from {low:g} to {high:g}."
