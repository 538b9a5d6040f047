"""A strategy with the fewest digits that keep its cost, for the words.

To the nearest is mostly right. Beside a step in a cost or a failure age it can be ruinous, and
there a figure is rounded to the side of the step that it acts on. The cost decides: each candidate
is priced, on a grid that it shares with the strategy itself.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN
from itertools import chain
from typing import Literal

import attrs
import numpy as np

from deleve.errors import DeleveError
from deleve.model import Band, ContinuousModel
from deleve.reductions.grids.mesh.axis import NARROWEST, Axis, nearest
from deleve.reductions.grids.pricing import cost_on
from deleve.reductions.grids.scheme.layout import Layout
from deleve.reductions.grids.terms import RoundTrip
from deleve.wording import to_digits

# Half of what the words may cost more, since the grid that judges it is coarse.
ALLOWED = 5e-4
DIGITS = (3, 4, 5, 6, 8, 11)
MOST_TYPED_DIGITS = 6
# So many bands in a row, each narrower than this share of a cell, may be left unsaid.
FEWEST_IN_A_FLICKER, NARROW = 3, 0.2
# A short figure that can move to neither side of its step need not keep the others long.
AS_IT_IS = "as it is"
SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


def rounded(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band], round_trip: RoundTrip
) -> Sequence[Band]:
    """`bands` as they may be printed. `round_trip` takes bands through the user's terms."""
    figures = [x for band in bands for x in (band.low, band.high, band.point or 0, band.slope)]
    ends = {end for mode in model.modes.values() for end in (mode.low, mode.high)}
    beside_zero = NARROWEST * axis.resolution(0)
    if all(x in ends or (_is_typed(x) and not 0 < abs(x) <= beside_zero) for x in figures):
        return bands
    seen: list[Sequence[Band]] = []
    plainer = _up_to_the_ends(axis, _without_flicker(axis, bands))
    first = _candidates(model, axis, plainer, DIGITS[:2]) if plainer != list(bands) else ()
    for candidate in chain(first, _candidates(model, axis, bands, DIGITS)):
        if candidate in seen:
            continue
        seen.append(candidate)
        try:
            typed = round_trip(candidate)
            layout = Layout(model, axis, axis.nodes(-1, [*bands, *typed], exact=True))
            cost, other = cost_on(layout, bands), cost_on(layout, typed)
        except DeleveError:
            continue  # Rounding has made it infeasible.
        if abs(other - cost) <= ALLOWED * abs(cost):
            return candidate
    return bands


def _without_flicker(axis: Axis, bands: Sequence[Band]) -> list[Band]:
    """One boundary for each run of narrow bands, as decisions give that all but tie."""
    moved: dict[tuple[str, float], float] = {}
    for name, (low, high) in axis.ranges.items():
        own = [band for band in bands if band.mode == name and not band.slope]
        ends = np.unique([end for band in own for end in (band.low, band.high) if low < end < high])
        is_wide = np.diff(ends) > NARROW * axis.cell_width(ends[1:])
        for run in np.split(ends, np.flatnonzero(is_wide) + 1):
            if (~axis.is_thin(run)).sum() >= FEWEST_IN_A_FLICKER:
                moved |= {(name, end): float(run.mean()) for end in run.tolist()}
    return [
        attrs.evolve(
            b, low=moved.get((b.mode, b.low), b.low), high=moved.get((b.mode, b.high), b.high)
        )
        for b in bands
        if moved.get((b.mode, b.low), np.nan) != moved.get((b.mode, b.high), np.nan)
    ]


def _up_to_the_ends(axis: Axis, bands: list[Band]) -> list[Band]:
    """Without the sliver at a range's end where a diffusion is left to be reflected for free."""

    def stretched(band: Band) -> Band:
        ends = axis.ranges[band.mode]
        reach = NARROW * axis.cell_width(ends)
        if band.high - band.low <= reach.sum():
            return band
        low, high = (
            end if abs(own - end) < near and own != band.point else own
            for own, end, near in zip((band.low, band.high), ends, reach, strict=True)
        )
        return attrs.evolve(band, low=low, high=high)

    def is_covered(band: Band, moves: list[Band]) -> bool:
        return any(m.mode == band.mode and m.low <= band.low and band.high <= m.high for m in moves)

    if not axis.diffuses:
        return bands
    moves = [stretched(band) for band in bands if band.intervention]
    return moves + [band for band in bands if not band.intervention and not is_covered(band, moves)]


def _candidates(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band], precisions: Sequence[int]
) -> Iterator[list[Band]]:
    """With more and more digits: on a step to the nearest, then with wider bands, or narrower."""
    for digits in precisions:
        for down, up in (
            (ROUND_HALF_EVEN, ROUND_HALF_EVEN),
            (ROUND_FLOOR, ROUND_CEILING),
            (ROUND_CEILING, ROUND_FLOOR),
            (AS_IT_IS, AS_IT_IS),
        ):
            candidate = [_rounded(model, axis, band, digits, down, up) for band in bands]
            ordered = [
                attrs.evolve(b, low=min(b.low, b.high), high=max(b.low, b.high)) for b in candidate
            ]
            merged = _merged(ordered)
            if all(
                new.low < new.high or _is_point(axis, old) or kept not in merged
                for new, old, kept in zip(candidate, bands, ordered, strict=True)
            ):
                yield merged


def _merged(bands: Sequence[Band]) -> list[Band]:
    """One band for neighbours that have come to say the same."""
    merged: list[Band] = []
    for band in dict.fromkeys(bands):
        if merged and _goes_on(merged[-1], band):
            merged[-1] = attrs.evolve(merged[-1], high=band.high)
        else:
            merged.append(band)
    return merged


def _goes_on(band: Band, later: Band) -> bool:
    is_alike = band == attrs.evolve(later, low=band.low, high=band.high)
    return is_alike and band.low <= later.low <= band.high <= later.high


def _is_point(axis: Axis, band: Band) -> bool:
    return bool(band.high - band.low <= NARROWEST * axis.resolution(band.low))


def _rounded(
    model: ContinuousModel, axis: Axis, band: Band, digits: int, down: str, up: str
) -> Band:
    mode = model.modes[band.mode]
    low, high = (
        end if end in (mode.low, mode.high) else _figure(axis, end, digits, way)
        for end, way in ((band.low, down), (band.high, up))
    )
    point = band.point
    if point in (band.low, band.high):
        point = low if point == band.low else high
    elif point is not None:
        point = _figure(axis, point, digits, down)
    return attrs.evolve(band, low=low, high=high, point=point, slope=to_digits(band.slope, digits))


def _figure(axis: Axis, position: float, digits: int, on_a_step: str) -> float:
    """A position that stays on its own side of each break. On one, it goes the way given."""
    if not math.isfinite(position) or not len(axis.density):
        return position
    # Near 0 the digits count from the width of a cell, since nothing finer is known.
    size = max(abs(position), float(axis.cell_width(position)))
    step = float(axis.breaks[nearest(axis.breaks, position)])
    if axis.is_beside(position, step):
        if on_a_step == AS_IT_IS:
            return position if _is_typed(position) else to_digits(position, digits, size=size)
        is_as_typed = on_a_step == ROUND_HALF_EVEN and _is_typed(step)
        return step if is_as_typed else to_digits(position, digits, on_a_step, size)
    side = np.searchsorted(axis.breaks, position)
    ways = (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)
    figures = [to_digits(position, digits, way, size) for way in ways]
    fitting = (f for f in figures if side in (np.searchsorted(axis.breaks, f, s) for s in SIDES))
    return next(fitting, figures[0])


def _is_typed(number: float) -> bool:
    """Whether a number is so short that someone must have written it that way."""
    return float(f"{number:.{MOST_TYPED_DIGITS}g}") == number
