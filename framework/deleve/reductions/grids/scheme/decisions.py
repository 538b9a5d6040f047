"""A strategy's bands as a decision in each node.

A decision is a number: from 0 upwards one of the mode's interventions, and from `WAIT` downwards
one of its regimes. So an array with a line for each has the interventions first, and the regimes
from the end.
"""

from collections.abc import Sequence

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.errors import DeleveError
from deleve.model import Band
from deleve.model.dynamics import arrivals
from deleve.reductions.grids.scheme.layout import Layout

WAIT = -1


def names_of(layout: Layout, name: str) -> list[str | None]:
    """The label or the control of each decision in a mode."""
    return [*layout.model.modes[name].interventions, *reversed(layout.regimes[name])]


def decisions_of(layout: Layout, name: str, bands: Sequence[Band]) -> tuple[Ints, Floats]:
    """The decision in each node of a mode, and where it leads. It must be feasible."""
    positions, controls = layout.positions[name], list(layout.regimes[name])
    may_wait = np.array([layout.may_wait(name, control) for control in controls])
    decisions, ends = WAIT - may_wait.argmax(axis=0), positions.copy()
    is_forced = ~np.logical_or.reduce(may_wait)
    holding = layout.holding(name, bands)
    for number in np.unique(holding[holding >= 0]):
        band, nodes = bands[number], np.flatnonzero(holding == number)
        if band.intervention is not None:
            ends[nodes] = _ends(layout, band, nodes)
            nodes = nodes[~_is_void(layout, band, nodes, ends[nodes]) | is_forced[nodes]]
            decisions[nodes] = names_of(layout, name).index(band.intervention)
        elif band.control is not None:
            decisions[nodes] = WAIT - controls.index(band.control)
            offered = may_wait[controls.index(band.control)] | is_forced
            _require(layout, band, nodes[~offered[nodes]])
    if len(idle := np.flatnonzero((decisions < 0) & is_forced)):
        moves = ", ".join(layout.model.modes[name].interventions)
        raise DeleveError(
            f'the strategy waits in state "{layout.state_name(name, idle[0])}", where one must '
            f"intervene. Choose from: {moves or 'nothing, as the model has none'}."
        )
    return decisions, ends


def _ends(layout: Layout, band: Band, nodes: Ints) -> Floats:
    label = str(band.intervention)
    _require(layout, band, nodes[~layout.feasible(band.mode, label)[nodes]])
    move = layout.model.modes[band.mode].interventions[label]
    span = layout.axis.ranges[move.to or band.mode]
    return arrivals(move, band, layout.positions[band.mode][nodes], span)


def _is_void(layout: Layout, band: Band, nodes: Ints, ends: Floats) -> Bools:
    """Where a move would choose the state that it is in. A band that ends there is a barrier."""
    move = layout.model.modes[band.mode].interventions[str(band.intervention)]
    is_instant_choice = band.point is not None and move.to in (None, band.mode) and not move.time
    distance = np.abs(ends - layout.positions[band.mode][nodes])
    return is_instant_choice & (distance < layout.axis.resolution(ends) / 2)


def _require(layout: Layout, band: Band, infeasible: Ints) -> None:
    if len(infeasible):
        raise DeleveError(
            f'the strategy\'s decision "{band.intervention or band.control}" is used from '
            f"{layout.model.variable} {band.low:g} to {band.high:g}, but is not feasible in state "
            f'"{layout.state_name(band.mode, infeasible[0])}". Narrow the band.'
        )
