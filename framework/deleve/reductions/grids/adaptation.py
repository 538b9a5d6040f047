"""Spending nodes well: finer cells where the process stays, and no grid that is too large."""

from collections.abc import Sequence

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.average.evaluation import Chain
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError
from deleve.limits import check_size
from deleve.model import Band
from deleve.reductions.grids.mesh.axis import NARROWEST, THIN, Axis
from deleve.reductions.grids.mesh.initial import sizes_of
from deleve.reductions.grids.scheme.decisions import WAIT, decisions_of
from deleve.reductions.grids.scheme.flow import flow_of
from deleve.reductions.grids.scheme.grid import reached_states
from deleve.reductions.grids.scheme.landing import NEGLIGIBLE
from deleve.reductions.grids.scheme.layout import Layout

MOST_ADAPTATIONS = 30
# A cell is crowded if it has this share of the time, or has the second and is wider than a jump,
# or than the way from one jump to the next.
CROWDED, VISITED = 1 / 8, 1e-3
NEVER = 1e-13
MOST_ADAPTED_NODES = 1000
# These keep a solve within seconds and a few hundred megabytes.
MOST_STATES = 400_000
MOST_TRANSITIONS = 5_000_000
MOST_PAIRS = 40_000_000
# Where jumps land between nodes, elimination fills in all that they span.
MOST_FILL = 12_000_000


def adapted(
    layout: Layout, table: DecisionTable, rows: Ints, bands: Sequence[Band], level: int
) -> Axis | None:
    """A finer axis, if the strategy `rows`, or `bands`, keeps to a few cells of this one."""
    nodes, axis = layout.nodes, layout.axis
    if not 1 < len(nodes) < MOST_ADAPTED_NODES:
        return None
    jump = axis.jump
    shares, hazards = _by_cell(layout, bands, _time_shares(table, rows), resting=jump is not None)
    # All three are scaled to what they would be in the cells of level 0.
    shares, hazards, widths = shares * 2.0**level, hazards * 4.0**level, np.diff(nodes) * 2.0**level
    crowded = shares > CROWDED
    if jump is None:
        crowded |= (shares > VISITED) & (hazards > shares)
    else:
        crowded = (crowded & (widths > jump / 4)) | ((shares > VISITED) & (widths > jump))
    crowded &= widths > 4 * NARROWEST * axis.resolution(nodes[1:])
    return axis.denser(nodes, crowded, 4 if crowded.sum() < 8 else 2) if crowded.any() else None


def reached_cells(layout: Layout, table: DecisionTable, rows: Ints) -> Bools:
    """The cells from the lowest to the highest that the strategy `rows` reaches from the start."""
    return _spanned(layout, reached_states(table, rows))


def _spanned(layout: Layout, is_reached: Bools) -> Bools:
    reached = np.concatenate(
        [x[layout.of_mode(is_reached, n)] for n, x in layout.positions.items()]
    )
    slack, nodes = THIN * layout.axis.resolution(reached), layout.nodes
    low, high = float((reached - slack).min()), float((reached + slack).max())
    return (nodes[1:] >= low) & (nodes[:-1] <= high)


def on_lattice(layout: Layout, table: DecisionTable, rows: Ints, most_periods: int) -> Axis:
    """The axis with nodes that repeat where the strategy `rows` stays, if that is not too wide."""
    axis = layout.axis
    if axis.period is None or axis.lattice is not None:
        return axis
    cells = np.flatnonzero(_spanned(layout, _time_shares(table, rows) > NEVER))
    low, high = layout.nodes[[cells[0], cells[-1] + 1]]
    if high - low > most_periods * axis.period:
        return axis
    margin = min((high - low) / 4, most_periods * axis.period / 8)
    return axis.periodic(low - margin, high + margin)


def is_affordable(layout: Layout) -> bool:
    """Whether refinement may go on to this grid."""
    states, transitions = len(layout), layout.count_transitions()
    try:
        check_size(states, transitions)
    except DeleveError:
        return False
    pairs = sum(
        len(layout.positions[name]) * len(layout.positions[layout.target(name, label)])
        for name, label in layout.paired
    )
    if states > MOST_STATES or transitions > MOST_TRANSITIONS or pairs > MOST_PAIRS:
        return False
    sizes, nodes = sizes_of(layout.model), layout.nodes
    if not sizes or layout.axis.lattice is not None:
        return True
    reach = max(float(size.isf(NEGLIGIBLE)) for size in sizes)
    spanned = np.arange(len(nodes)) - np.searchsorted(nodes, nodes - reach)
    return bool(states * spanned.mean() <= MOST_FILL)


def _time_shares(table: DecisionTable, rows: Ints) -> Floats:
    """The long-run share of the time in each state."""
    chain = Chain(table, rows)
    leave = np.where(chain.kernel.leave > 0, chain.kernel.leave, 1.0)
    time = chain.visits() * table.time[rows] / leave
    return np.asarray(time / time.sum())


def _by_cell(layout: Layout, bands: Sequence[Band], time: Floats, *, resting: bool) -> Floats:
    """Each cell's share of the `time`, and that times the hazard of crossing it.

    A node that diffuses counts on both its sides, and so does one at rest if `resting`.
    """
    wide = np.flatnonzero(~layout.axis.is_thin(layout.nodes))
    by_cell = np.zeros((2, len(layout.nodes) - 1))
    for name, x in layout.positions.items():
        decisions, direction = decisions_of(layout, name, bands)[0], np.zeros(len(x), int)
        spreads, passing = np.zeros(len(x), bool), np.ones(len(x))
        for number, regime in enumerate(layout.regimes[name].values()):
            if (used := decisions == WAIT - number).any():
                flow = flow_of(layout, name, regime)
                direction[used], spreads[used] = flow.direction[used], flow.diffuses[used]
                passing[used] = flow.passing.sum(axis=0)[used]
        # Where two drifts point at each other, no cell is ever narrow enough to spread the time.
        direction[direction[np.arange(len(x)) + direction] == -direction] = 0
        spreads |= (direction == 0) & resting & (len(x) > 1)
        hazard = -np.log(passing.clip(1e-300)) * (passing > 0)
        above = np.searchsorted(layout.nodes[wide], x - THIN * layout.axis.resolution(x))
        for step, cells in ((1, above), (-1, above - 1)):
            share = layout.of_mode(time, name) * ((direction == step) + spreads / 2)
            for line, amount in zip(by_cell, (share, share * hazard), strict=True):
                np.add.at(line, wide[cells.clip(0, len(wide) - 1)], amount)
    return by_cell
