"""A first look at a model: its ranges, its breaks, and where its cells must be fine."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.model import ContinuousModel, Jump, Mode, Move
from deleve.model.amounts import computed, functions_of
from deleve.model.continuous import Interval
from deleve.probability import Distribution
from deleve.reductions.grids.axis import NARROWEST, RESOLUTION, Axis
from deleve.reductions.grids.checking import check_model
from deleve.reductions.grids.kinks import find_breaks

CELLS = 32
# A range without end is cut where a life lasts longer with this chance.
LAST_SURVIVORS = 1e-15
MOST_PERIODS = 64
MOST_ATOMS_AS_BREAKS = 32
MOST_FOUND_BREAKS = 2000
MOST_SEARCHES = 12


def axis_of(model: ContinuousModel) -> Axis:
    """The axis of a model, which is checked first."""
    check_model(model)
    ranges = {name: (float(mode.low), _top(mode)) for name, mode in model.modes.items()}
    meshes = [mesh for name, mode in model.modes.items() for mesh in _meshes(mode, ranges[name])]
    ends = np.unique(list(ranges.values()))
    edges = np.unique(np.concatenate([ends, *meshes]))
    sizes = sizes_of(model)
    period = _period(sizes, ends)
    unit = _unit(edges, sizes, period)
    density = _density(edges, meshes, unit)
    axis = Axis(ranges=ranges, edges=edges, density=density, unit=unit, breaks=ends, period=period)
    declared = [b for name, mode in model.modes.items() for b in _declared(name, mode, ranges)]
    axis = attrs.evolve(axis, breaks=axis.joined(ends, np.array(declared, float), 4))
    for name, mode in model.modes.items():
        for function, domain in _functions(name, mode, ranges):
            axis = _with_breaks_of(function, domain, axis)
    return attrs.evolve(axis, breaks=axis.joined(axis.breaks, axis.repeated(axis.breaks), 4))


def sizes_of(model: ContinuousModel) -> list[Distribution]:
    """The random sizes by which the position jumps."""
    jumps = (jump for mode in model.modes.values() for jump in mode.jumps)
    return [size for jump in jumps if (size := jump.down or jump.up) and size.mean > 0]


def _lifetimes(mode: Mode) -> list[Distribution]:
    return [jump.lifetime for jump in mode.jumps if jump.lifetime is not None]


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


def _unit(edges: Floats, sizes: list[Distribution], period: float | None) -> float:
    largest = float(np.abs(edges).max()) or 1.0
    if period:
        return largest
    if sizes:
        return min(largest, 30 * min(size.mean for size in sizes))
    return max(1e-3 * float(np.diff(edges).min(initial=largest)), 1e-100 * largest)


def _density(edges: Floats, meshes: list[Floats], unit: float) -> Floats:
    """At each place, that of the finest mesh."""
    middles = (edges[:-1] + edges[1:]) / 2
    widths = np.full(len(middles), np.ptp(edges))
    for mesh in map(np.unique, meshes):
        own = np.diff(mesh, prepend=-np.inf, append=np.inf)
        widths = np.minimum(widths, own[np.searchsorted(mesh, middles)])
    return 1 / np.maximum(widths, NARROWEST * RESOLUTION * np.maximum(np.abs(middles), unit))


def _period(sizes: list[Distribution], ends: Floats) -> float | None:
    """The greatest length of which all sizes are multiples, unless it is tiny beside the range."""
    if not sizes or not all(size.is_discrete for size in sizes):
        return None
    length = ends[-1] - ends[0]
    values = np.concatenate([size.atoms[0] for size in sizes])
    values = values[(values > 0) & (values <= length)]
    if not len(values):
        return None
    for parts in range(1, int(MOST_PERIODS * values.min() / length + 1e-9) + 1):
        period = float(values.min() / parts)
        if (np.abs(values - period * np.round(values / period)) < RESOLUTION / 100 * length).all():
            return period
    return None


def _declared(name: str, mode: Mode, ranges: Mapping[str, Interval]) -> Iterator[float]:
    """The breaks that can be read off a mode."""
    yield from mode.breaks
    for interval in mode.must_intervene:
        yield from interval
    for move in mode.interventions.values():
        yield from (*(move.where or ()), *(move.choose or ()))
    steps: list[Jump | Move] = [*mode.jumps, *mode.interventions.values()]
    yield from (s.point for s in steps if s.point is not None and not callable(s.point))
    for life in _lifetimes(mode):
        yield from (life.low, life.high, *life.atoms[0])
    for jump in mode.jumps:
        if (size := jump.down or jump.up) is not None:
            low, high = ranges[jump.to or name]
            atoms = size.atoms[0] if len(size.atoms[0]) <= MOST_ATOMS_AS_BREAKS else ()
            for length in (size.low, size.high, *atoms):
                yield from (low + length, high - length)


def _functions(
    name: str, mode: Mode, ranges: Mapping[str, Interval]
) -> Iterator[tuple[Callable[[Floats], Floats], Interval]]:
    for what, amount, domain in functions_of(name, mode, ranges):
        yield partial(computed, amount, what=what), domain
    if callable(mode.drift):
        yield lambda x: np.sign(computed(mode.drift, x, f'the drift in "{name}"')), ranges[name]


def _with_breaks_of(function: Callable[[Floats], Floats], domain: Interval, axis: Axis) -> Axis:
    """A search finds one break in each cell, so it is repeated until it finds no new one."""
    for _ in range(MOST_SEARCHES):
        mesh = axis.joined(axis.breaks, axis.edges, NARROWEST)
        mesh = mesh[axis.within(mesh, domain)]
        found = find_breaks(function, mesh, np.isin(mesh, axis.breaks) * axis.resolution(mesh))
        breaks = axis.joined(axis.breaks, np.array(found), 100)
        if len(breaks) == len(axis.breaks) or len(breaks) > MOST_FOUND_BREAKS:
            break
        axis = attrs.evolve(axis, breaks=breaks)
    return axis
