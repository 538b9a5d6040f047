"""A first look at a model: its ranges, its breaks, and where its cells must be fine."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.model import ContinuousModel, Control, Jump, Mode, Move
from deleve.model.amounts import computed
from deleve.model.continuous import Interval
from deleve.model.dynamics import choice_range, diffuses, intervals, jumps_of, regimes_of, start_of
from deleve.probability import Distribution
from deleve.reductions.grids.mesh.amounts import amounts_of
from deleve.reductions.grids.mesh.axis import (
    DISTINCT,
    MOST_PERIODS,
    NARROWEST,
    RESOLUTION,
    Axis,
    middles_of,
)
from deleve.reductions.grids.mesh.kinks import find_breaks, find_humps, find_zeros
from deleve.reductions.grids.mesh.tails import Tail, tail_of

CELLS = 32
# A range without end is cut where a life lasts longer with this chance.
LAST_SURVIVORS = 1e-15
MOST_ATOMS_AS_BREAKS = 32
MOST_FOUND_BREAKS = 2000
MOST_SEARCHES = 12


def axis_of(model: ContinuousModel) -> Axis:
    """The axis of a model."""
    ranges = {name: (float(mode.low), _top(mode)) for name, mode in model.modes.items()}
    meshes = [mesh for name, mode in model.modes.items() for mesh in _meshes(mode, ranges[name])]
    ends = np.unique(list(ranges.values()))
    edges = np.unique(np.concatenate([ends, *meshes]))
    sizes = sizes_of(model)
    period = _period(sizes, ends)
    is_brownian = any(map(diffuses, model.modes.values()))
    unit = _unit(edges, sizes, bool(period) or is_brownian)
    density = _density(edges, meshes, unit)
    axis = Axis(ranges=ranges, edges=edges, density=density, unit=unit, breaks=ends, period=period)
    declared = [b for name, mode in model.modes.items() for b in _declared(name, mode, ranges)]
    axis = axis.with_breaks([*declared, start_of(model)[1]])
    for name, mode in model.modes.items():
        for function, domain in _functions(name, mode, ranges):
            axis = _with_breaks_of(function, domain, axis)
            axis = _with_cells_for(function, domain, axis)
        axis = axis.with_breaks(_stops(name, mode, axis))
    jumps = list(map(mean_length, sizes))
    axis = attrs.evolve(
        axis,
        jump=min(jumps, default=None),
        layer=min([*jumps, *_layers(model, axis)], default=None),
        diffuses=is_brownian,
        tails=_tails(model, ranges),
    )
    is_periodic = period and np.ptp(ends) <= MOST_PERIODS * period
    return axis.periodic(ends[0], ends[-1]) if is_periodic else axis


def sizes_of(model: ContinuousModel) -> list[Distribution]:
    """The random sizes by which the position jumps."""
    jumps = (jump for mode in model.modes.values() for jump in jumps_of(mode))
    return [size for jump in jumps if (size := jump.down or jump.up) and mean_length(size) > 0]


def mean_length(size: Distribution) -> float:
    """The mean length of a jump, which may go either way."""
    return size.mean if size.low >= 0 else float(size.excess(0.0) + size.leftover(0.0))


def _lifetimes(mode: Mode) -> list[Distribution]:
    return [jump.lifetime for jump in jumps_of(mode) if jump.lifetime is not None]


def _top(mode: Mode) -> float:
    if mode.high < np.inf:
        return float(mode.high)
    return max(float(mode.low), min(float(life.isf(LAST_SURVIVORS)) for life in _lifetimes(mode)))


def _meshes(mode: Mode, span: Interval) -> Iterator[Floats]:
    """Equal cells over the range, and for a lifetime cells that halve each tail's chance."""
    yield np.linspace(*span, CELLS + 1)
    for life in _lifetimes(mode):
        if not life.is_discrete:
            halves = 0.5 ** np.arange(1, 51)
            yield np.concatenate([life.quantile(halves[:30]), life.isf(halves)]).clip(*span)
            yield np.linspace(span[0], np.clip(life.isf(0.01), *span), CELLS + 1)


def _unit(edges: Floats, sizes: list[Distribution], is_uniform: bool) -> float:
    """The axis's unit. Only a position that merely drifts, such as an age, needs digits near 0."""
    largest = float(np.abs(edges).max()) or 1.0
    if is_uniform:
        return largest
    if sizes:
        return min(largest, 30 * min(map(mean_length, sizes)))
    return max(1e-3 * float(np.diff(edges).min(initial=largest)), 1e-100 * largest)


def _density(edges: Floats, meshes: list[Floats], unit: float) -> Floats:
    """At each place, that of the finest mesh."""
    middles = middles_of(edges)
    widths = np.full(len(middles), np.ptp(edges))
    for mesh in map(np.unique, meshes):
        own = np.diff(mesh, prepend=-np.inf, append=np.inf)
        widths = np.minimum(widths, own[np.searchsorted(mesh, middles)])
    return 1 / np.maximum(widths, NARROWEST * RESOLUTION * np.maximum(np.abs(middles), unit))


def _period(sizes: list[Distribution], ends: Floats) -> float | None:
    """The greatest length of which all sizes are multiples, unless it is tiny beside them."""
    if not sizes or not all(size.is_discrete for size in sizes):
        return None
    length = ends[-1] - ends[0]
    values = np.abs(np.concatenate([size.atoms[0] for size in sizes]))
    values = values[(values > 0) & (values <= length)]
    if not len(values):
        return None
    for parts in range(1, MOST_PERIODS + 1):
        period = float(values.min() / parts)
        if (np.abs(values - period * np.round(values / period)) < RESOLUTION / 100 * length).all():
            return period
    return None


def _declared(name: str, mode: Mode, ranges: Mapping[str, Interval]) -> Iterator[float]:
    """The breaks that can be read off a mode."""
    yield from mode.breaks
    owners: list[Move | Control] = [*mode.interventions.values(), *mode.controls.values()]
    for where in (mode.must_intervene, *(owner.where for owner in owners)):
        yield from (end for interval in intervals(where) for end in interval)
    for move in mode.interventions.values():
        yield from (end for end in move.choose or () if not callable(end))
    steps: list[Jump | Move] = [*jumps_of(mode), *mode.interventions.values()]
    yield from (s.point for s in steps if s.point is not None and not callable(s.point))
    for life in _lifetimes(mode):
        yield from life.breaks
    for jump in jumps_of(mode):
        if (size := jump.down or jump.up) is not None:
            low, high = ranges[jump.to or name]
            atoms = size.atoms[0] if len(size.atoms[0]) <= MOST_ATOMS_AS_BREAKS else ()
            for length in (size.low, size.high, *atoms):
                yield from (low + length, high - length)


def _functions(
    name: str, mode: Mode, ranges: Mapping[str, Interval]
) -> Iterator[tuple[Callable[[Floats], Floats], Interval]]:
    """The functions whose breaks are the model's, each with an interval that it is on."""
    for stated in amounts_of(name, mode):
        for interval in stated.where if callable(stated.amount) else ():
            low, high = np.clip(interval, *ranges[stated.on])
            yield partial(computed, stated.amount, what=stated.what), (low, high)
    for regime in regimes_of(mode).values():
        for interval in intervals(regime.where) if callable(regime.drift) else ():
            low, high = np.clip(interval, *ranges[name])
            yield partial(_heading, regime, name), (low, high)
    for label, move in mode.interventions.items():
        for interval in intervals(move.where) if any(map(callable, move.choose or ())) else ():
            low, high = np.clip(interval, *ranges[name])
            what = f'"{label}" in "{name}"'
            yield partial(_has_room, move, ranges[move.to or name], what), (low, high)


def _heading(regime: Control, name: str, positions: Floats) -> Floats:
    return np.sign(computed(regime.drift, positions, f'the drift in "{name}"'))


def _has_room(move: Move, span: Interval, what: str, starts: Floats) -> Floats:
    low, high = choice_range(move, starts, span, what)
    return (low <= high).astype(float)


def _stops(name: str, mode: Mode, axis: Axis) -> Floats:
    """Where a drift or a volatility touches 0. Smooth as it is there, nothing gets past."""
    mesh = axis.edges[axis.within(axis.edges, axis.ranges[name])]
    amounts = (a for regime in regimes_of(mode).values() for a in (regime.drift, regime.volatility))
    what = f'the drift or the volatility in "{name}"'
    functions = (partial(computed, a, what=what) for a in amounts if callable(a))
    return np.array([zero for function in functions for zero in find_zeros(function, mesh)])


def _layers(model: ContinuousModel, axis: Axis) -> Iterator[float]:
    """For each diffusion, about how far it gets against its drift."""
    for name, mode in model.modes.items():
        for regime in regimes_of(mode).values() if diffuses(mode) else ():
            low, high = np.clip(intervals(regime.where)[0], *axis.ranges[name])
            x, what = np.linspace(low, high, CELLS), f'the drift or the volatility in "{name}"'
            drift, volatility = (computed(a, x, what) for a in (regime.drift, regime.volatility))
            if (both := (drift != 0) & (volatility != 0)).any():
                yield float(np.median(volatility[both] ** 2 / np.abs(drift[both])))


def _tails(
    model: ContinuousModel, ranges: Mapping[str, Interval]
) -> dict[tuple[str, str | None], Tail]:
    return {
        (name, control): tail
        for name, mode in model.modes.items()
        for control, regime in regimes_of(mode).items()
        if mode.high == np.inf and (tail := tail_of(regime, ranges[name][1], name))
    }


def _with_breaks_of(function: Callable[[Floats], Floats], domain: Interval, axis: Axis) -> Axis:
    """A search finds one break in each cell, so it is repeated until it finds no new one."""
    for _ in range(MOST_SEARCHES):
        more = axis.with_breaks(find_breaks(function, *_mesh_on(domain, axis)), DISTINCT)
        if not len(axis.breaks) < len(more.breaks) <= MOST_FOUND_BREAKS:
            break
        axis = more
    return axis


def _with_cells_for(function: Callable[[Floats], Floats], domain: Interval, axis: Axis) -> Axis:
    """The axis with finer cells where a function changes within one."""
    mesh, known = _mesh_on(domain, axis)
    if len(mesh) < 2:
        return axis
    finer = axis.joined(mesh, find_humps(function, mesh, known), NARROWEST)
    if len(finer) == len(mesh):
        return axis
    edges = axis.joined(axis.edges, finer, DISTINCT)
    density = axis.density[np.searchsorted(axis.edges, middles_of(edges)) - 1]
    density = np.maximum(density, _density(edges, [finer], axis.unit))
    return attrs.evolve(axis, edges=edges, density=density)


def _mesh_on(domain: Interval, axis: Axis) -> tuple[Floats, Floats]:
    """The edges and the breaks in an interval, and how far to keep from each."""
    mesh = axis.joined(axis.breaks, axis.edges, NARROWEST)
    mesh = mesh[axis.within(mesh, domain)]
    return mesh, np.isin(mesh, axis.breaks) * axis.resolution(mesh)
