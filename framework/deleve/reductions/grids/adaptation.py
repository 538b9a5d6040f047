"""Spending nodes well: finer cells where the process stays, and no grid that is too large."""

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.average.evaluation import Chain
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError
from deleve.limits import check_size
from deleve.model.dynamics import diffuses
from deleve.reductions.grids.axis import NARROWEST, Axis
from deleve.reductions.grids.flow import course
from deleve.reductions.grids.landing import typical
from deleve.reductions.grids.layout import Layout
from deleve.reductions.grids.meshing import sizes_of

MOST_ADAPTATIONS = 30
# A cell is crowded if it has this share of the time, or the second and is wider than a jump.
CROWDED, VISITED = 1 / 8, 1e-3
MOST_ADAPTED_NODES = 1000
# These keep a solve within seconds and a few hundred megabytes.
MOST_STATES = 200_000
MOST_TRANSITIONS = 5_000_000
# Where jumps land between nodes, elimination fills in all that they span.
MOST_FILL = 12_000_000


def adapted(layout: Layout, table: DecisionTable, rows: Ints, level: int) -> Axis | None:
    """A finer axis, if the strategy `rows` keeps to a few cells of this one."""
    nodes, axis = layout.nodes, layout.axis
    if not 1 < len(nodes) < MOST_ADAPTED_NODES:
        return None
    jump = min((typical(size) for size in sizes_of(layout.model)), default=None)
    shares = _time_by_cell(layout, table, rows, resting=jump is not None) * 2.0**level
    widths = np.diff(nodes) * 2.0**level
    crowded = shares > CROWDED
    if jump is not None:
        crowded = (crowded & (widths > jump / 4)) | ((shares > VISITED) & (widths > jump))
    crowded &= widths > 4 * NARROWEST * axis.resolution(nodes[1:])
    return axis.denser(nodes, crowded, 4 if crowded.sum() < 8 else 2) if crowded.any() else None


def is_affordable(layout: Layout) -> bool:
    """Whether refinement may go on to this grid."""
    states, transitions = len(layout), layout.count_transitions()
    try:
        check_size(states, transitions)
    except DeleveError:
        return False
    if states > MOST_STATES or transitions > MOST_TRANSITIONS:
        return False
    sizes, nodes = sizes_of(layout.model), layout.nodes
    if not sizes or layout.axis.period is not None:
        return True
    reach = max(float(size.isf(1e-17)) for size in sizes)
    spanned = np.arange(len(nodes)) - np.searchsorted(nodes, nodes - reach)
    return bool(states * spanned.mean() <= MOST_FILL)


def _time_by_cell(layout: Layout, table: DecisionTable, rows: Ints, *, resting: bool) -> Floats:
    """The long-run share of the time in each cell. A node at rest counts on both its sides."""
    chain = Chain(table, rows)
    visits = chain.visits()
    time = visits * table.time[rows] / np.where(chain.kernel.leave > 0, chain.kernel.leave, 1.0)
    wide = np.flatnonzero(~layout.axis.is_thin(layout.nodes))
    shares = np.zeros(len(layout.nodes) - 1)
    for name, positions in layout.positions.items():
        mode = layout.model.modes[name]
        spreads = bool(mode.controls) or diffuses(mode)
        steps = 0 if spreads else course(layout, name, layout.regimes[name][None])[0]
        above = np.searchsorted(
            layout.nodes[wide], positions - 4 * layout.axis.resolution(positions)
        )
        own = layout.of_mode(time, name)
        for step, cells in ((1, above), (-1, above - 1)):
            weight = (steps == step) + 0.5 * (steps == 0) * (
                (resting or spreads) and len(positions) > 1
            )
            np.add.at(shares, wide[cells.clip(0, len(wide) - 1)], own * weight)
    return np.asarray(shares / time.sum())
