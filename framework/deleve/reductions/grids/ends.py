"""Whether an end of a mode's range binds, measured by solving again with more room.

Both problems are solved on one coarse grid, so that its error cancels in their difference.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from deleve.engine.average import optimise as engine
from deleve.errors import DeleveError
from deleve.feedback import collecting_remarks, warn
from deleve.model import Band, ContinuousModel, Mode
from deleve.model.dynamics import intervals, jumps_of, start_of
from deleve.reductions.grids.mesh.axis import SAME, Axis
from deleve.reductions.grids.mesh.initial import axis_of
from deleve.reductions.grids.pricing import cost_on
from deleve.reductions.grids.scheme.grid import Grid
from deleve.reductions.grids.scheme.layout import Layout

LEAST_SHARE_OF_THE_COST = 1e-3


def warn_of_binding_ends(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band], *, optimal: bool
) -> None:
    """Compare the cost of `bands`, or the least if they are `optimal`, with twice the room."""
    for side, end in _doubtful_ends(model):
        further = end + (2 * side - 1) * float(np.ptp(axis.edges))
        if end * further < 0:  # A position that keeps one sign may mean nothing with the other.
            further = 0.0
        try:
            with collecting_remarks():
                cost, roomier = _costs(model, axis, bands, _Widening(side, end, further), optimal)
        except DeleveError:
            continue  # The model means nothing beyond that end, which is therefore real.
        if abs(roomier - cost) > LEAST_SHARE_OF_THE_COST * abs(cost):
            warn(
                f"The {('lower', 'upper')[side]} limit of {model.variable}, {end:g}, binds: with "
                f"room to {further:g} the cost is {_change(cost, roomier)}. "
                "Widen the range, or mark it as firm if that limit is real."
            )


def _change(cost: float, other: float) -> str:
    way = "higher" if other > cost else "lower"
    if abs(other - cost) >= 0.95 * abs(cost):
        return f"much {way}"
    return f"about {100 * abs(other / cost - 1):.2g}% {way}"


def _doubtful_ends(model: ContinuousModel) -> list[tuple[int, float]]:
    """The ends that no mode shows to be real."""
    ends = [end for mode in model.modes.values() for end in _ends_of(mode)]
    real = {(side, end) for side, end, is_real in ends if is_real}
    return sorted({(side, end) for side, end, _ in ends} - real)


def _ends_of(mode: Mode) -> Iterator[tuple[int, float, bool]]:
    """An end is plainly real if it is 0, if one must act there, or if passing it has a price."""
    firm = (mode.firm, mode.firm) if isinstance(mode.firm, bool) else mode.firm
    for side, end in enumerate((mode.low, mode.high) if mode.low < mode.high else ()):
        is_forced = any(low <= end <= high for low, high in mode.must_intervene)
        passing = (jump for jump in jumps_of(mode) if (jump.down, jump.up)[side] is not None)
        is_priced = any(jump.overshoot_cost or jump.overshoot_measures for jump in passing)
        yield side, end, firm[side] or end in (0, np.inf) or is_forced or is_priced


@attrs.frozen
class _Widening:
    """Moving the `end` on one `side` to `further`, in every interval that has it."""

    side: int
    end: float
    further: float

    def interval(self, ends: Any) -> Any:
        moved = list(ends)
        if not callable(ends[self.side]) and ends[self.side] == self.end:
            moved[self.side] = self.further
        return tuple(moved)

    def piece(self, piece: Any) -> Any:
        """A move or a control."""
        changes = {"where": piece.where and list(map(self.interval, intervals(piece.where)))}
        if getattr(piece, "choose", None):
            changes["choose"] = self.interval(piece.choose)
        return attrs.evolve(piece, **changes)

    def mode(self, mode: Mode) -> Mode:
        low, high = mode.low, mode.high
        if low < high:
            low, high = self.interval((low, high))
        return attrs.evolve(
            mode,
            low=low,
            high=high,
            interventions={label: self.piece(move) for label, move in mode.interventions.items()},
            controls={label: self.piece(control) for label, control in mode.controls.items()},
        )

    def band(self, band: Band) -> Band:
        low, high = self.interval((band.low, band.high))
        return attrs.evolve(band, low=low, high=high)


def _costs(
    model: ContinuousModel, axis: Axis, bands: Sequence[Band], widening: _Widening, optimal: bool
) -> tuple[float, float]:
    modes = {name: widening.mode(mode) for name, mode in model.modes.items()}
    wide = attrs.evolve(model, modes=modes, start=start_of(model))
    wide_axis, nodes = axis_of(wide), axis.nodes(0, bands, exact=not optimal)
    # The new cells start as fine as the old, and grow.
    finest = np.diff(nodes)[~axis.is_thin(nodes)][-widening.side]
    reach = widening.further - widening.end
    added = widening.end + np.sign(reach) * np.geomspace(min(finest, abs(reach)), abs(reach), 32)
    outer = wide_axis.nodes(0)
    beyond = np.append(outer[(outer - widening.end) * reach > 0], added)
    nodes = wide_axis.joined(nodes, beyond, SAME)
    if optimal:
        grids = [
            Grid(Layout(*case, nodes, choices=bands)) for case in ((model, axis), (wide, wide_axis))
        ]
        cost, roomier = (
            engine.optimise(grid.table, tolerance=1e-4).values.gain[0] for grid in grids
        )
        return float(cost), float(roomier)
    roomier = cost_on(Layout(wide, wide_axis, nodes), list(map(widening.band, bands)))
    return cost_on(Layout(model, axis, nodes), bands), roomier
