"""From decisions in nodes to bands, with each boundary where both sides are equally good.

Mostly the two decisions' values cross between two nodes. But where the drift or a diffusion
carries the state into a band they only touch (smooth pasting), and it is a slope that changes sign.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.table import Values
from deleve.model import Band
from deleve.model.dynamics import diffuses
from deleve.reductions.grids.boundaries.minima import lowest_point, zero_of_line
from deleve.reductions.grids.boundaries.solved import SolvedGrid
from deleve.reductions.grids.boundaries.targets import in_pieces
from deleve.reductions.grids.mesh.axis import NARROWEST, middles_of
from deleve.reductions.grids.scheme.decisions import names_of
from deleve.reductions.grids.scheme.grid import Grid
from deleve.reductions.grids.scheme.layout import Layout

# The best points of a move in a mode, from some of its nodes.
Points = Callable[[str, str, Ints], Floats]


@attrs.frozen
class _Change:
    """Where one decision ends and the next begins.

    `enters` is the drift's sign into a band. `pushes` is the sign in which a band holds a
    diffusion back at this very point, as a reflecting barrier.
    """

    end: float
    start: float
    enters: int = 0
    pushes: int = 0


def between_nodes(grid: Grid, rows: Ints, values: Values) -> list[Band]:
    """The bands of the strategy `rows`, whose boundaries may lie between the nodes."""
    solved, layout = SolvedGrid(grid, rows, values), grid.layout
    changes = {
        name: {gap: _change(solved, name, gap) for gap in np.flatnonzero(np.diff(line)).tolist()}
        for name, line in solved.decisions.items()
    }
    _untangle(layout, solved.decisions, changes)
    bands = [
        band
        for name, decisions in solved.decisions.items()
        for band in _bands(layout, name, decisions, changes[name], solved.points)
    ]
    # Where a move is free, the best wait after it is ever shorter. The nodes keep it above zero.
    return on_nodes(grid, rows) if any(_repeats(layout, band) for band in bands) else bands


def on_nodes(grid: Grid, rows: Ints) -> list[Band]:
    """The bands of the strategy `rows`, from the first node of each to its last."""
    layout = grid.layout

    def points(name: str, label: str, nodes: Ints) -> Floats:
        if pairs := grid.pairs.get((name, label)):
            is_taken = pairs.rows[nodes] == layout.of_mode(rows, name)[nodes, None]
            return np.asarray(pairs.ends[nodes, is_taken.argmax(axis=1)])
        is_chosen = grid.choice_rows[name, label] == rows[layout.choosing[name, label]]
        return np.repeat(layout.positions[layout.target(name, label)][is_chosen], len(nodes))

    bands: list[Band] = []
    for name, x in layout.positions.items():
        decisions = grid.decisions(name, rows)
        gaps = np.flatnonzero(np.diff(decisions)).tolist()
        changes = {gap: _Change(x[gap], x[gap + 1]) for gap in gaps}
        bands += _bands(layout, name, decisions, changes, points)
    return bands


def _change(solved: SolvedGrid, name: str, gap: int) -> _Change:
    """The boundary between the node `gap` and the next."""
    x, decisions = solved.layout.positions[name], solved.decisions[name]
    is_thin = solved.layout.axis.is_thin(x[gap : gap + 2])[0]
    for waiting, acting in ((gap, gap + 1), (gap + 1, gap)):
        if decisions[waiting] < 0 <= decisions[acting]:
            flow = solved.grid.flows[name][decisions[waiting]]
            if flow.direction[waiting] == acting - waiting:
                position = _drifting_in(solved, name, waiting, acting)
                return _Change(position, position, enters=acting - waiting)
            if flow.diffuses[waiting] and not is_thin:
                return _diffusing_in(solved, name, waiting, acting)
            if flow.diffuses[waiting] and _is_barrier(solved, name, waiting, acting):
                return _Change(x[acting], x[acting], pushes=waiting - acting)
    if is_thin:
        return _Change(x[gap], x[gap + 1])
    pair, at = decisions[[gap, gap + 1]], x[gap : gap + 2]
    tests = solved.tests[solved.offers[name][pair, gap : gap + 2]]
    if pair.max() < 0:
        # Controls compete per unit of time, and a wait speaks for the cell that it crosses.
        flows = [solved.grid.flows[name][decision] for decision in pair]
        tests = tests / [flow.time[gap : gap + 2] for flow in flows]
        at = np.mean([flow.mean(x)[gap : gap + 2] for flow in flows], axis=0)
    lead, lag = tests[1, 0] - tests[0, 0], tests[0, 1] - tests[1, 1]
    share = np.clip(lead / (lead + lag), 0, 1) if lead + lag > 0 else 0.5
    position = at[0] + share * (at[1] - at[0])
    return _Change(position, position)


def _drifting_in(solved: SolvedGrid, name: str, waiting: int, acting: int) -> float:
    """Where the drift should meet a band: there the gain of waiting a little longer ends."""
    grid, layout, decisions = solved.grid, solved.layout, solved.decisions[name]
    away, x = grid.table.kernel.away, layout.positions[name]
    flow, sign = grid.flows[name][decisions[waiting]], acting - waiting
    waits, rows = solved.offers[name][decisions[[waiting, acting]]]
    moving = solved.tests[rows]
    if solved.waits[away[rows[[acting]]].indices].all():
        # Beside the band a free move may be undone at once. Let it be followed by a wait.
        moving = moving + away[rows] @ solved.waiting_tests
    delay = solved.tests[waits] + flow.passing.sum(axis=0) * moving[flow.onward] - moving
    delay[flow.direction != sign] = np.nan
    cells = slice(None, -1) if sign > 0 else slice(1, None)
    rises, noise = sign * delay[cells], layout.of_mode(solved.noise, name)
    slopes = rises / flow.time[cells]
    return lowest_point(layout.axis, x, acting, rises, slopes, flow.mean(x)[cells], noise)


def _diffusing_in(solved: SolvedGrid, name: str, waiting: int, acting: int) -> _Change:
    """Where a diffusion should meet a band: at the vertex of what the move would lose.

    A barrier belongs where waiting, with the move's price for a slope, neither gains nor loses.
    """
    layout, decisions = solved.layout, solved.decisions[name]
    x, outwards = layout.positions[name], waiting - acting
    inner, outer = np.clip([acting - outwards, waiting + outwards], 0, len(x) - 1)
    is_barrier = _is_barrier(solved, name, waiting, acting)
    with np.errstate(all="ignore"):
        if is_barrier:
            flow = solved.grid.flows[name][decisions[waiting]]
            # A wait speaks for where it spends its time, which is off its node if cells differ.
            at = flow.mean(x)[[inner, acting]]
            by_node = solved.tests[solved.offers[name][decisions[waiting]]] / flow.time
            slopes = by_node[[inner, acting]]
        else:
            nodes = [acting, waiting, outer]
            at = middles_of(x[nodes])
            losses = solved.tests[solved.offers[name][decisions[acting], nodes]]
            slopes = np.diff(losses) / np.diff(x[nodes])
        root = zero_of_line(at, slopes)
    span = sorted(x[[inner if decisions[inner] == decisions[acting] else acting, waiting]])
    position = float(np.clip(root if np.isfinite(root) else x[acting], *span))
    return _Change(position, position, pushes=outwards * is_barrier)


def _is_barrier(solved: SolvedGrid, name: str, waiting: int, acting: int) -> bool:
    """Whether the move from the node `acting` chooses to go only as far as the next."""
    layout = solved.layout
    label = str(names_of(layout, name)[solved.decisions[name][acting]])
    chooses = layout.model.modes[name].interventions[label].choose is not None
    stays = layout.target(name, label) == name
    return chooses and stays and solved.chosen_node(name, label, acting) == waiting


def _repeats(layout: Layout, band: Band) -> bool:
    """Whether a band that no diffusion leaves chooses a point of its own, or all but."""
    if band.point is None or band.slope or diffuses(layout.model.modes[band.mode]):
        return False
    margin = NARROWEST * float(layout.axis.resolution(band.point))
    stays = layout.target(band.mode, str(band.intervention)) == band.mode
    return stays and band.low - margin <= band.point <= band.high + margin


def _untangle(
    layout: Layout, decisions: dict[str, Ints], changes: dict[str, dict[int, _Change]]
) -> None:
    """Where two modes hand over to each other within one cell, all change at one position.

    Otherwise their bands could overlap, and send the state to and fro in no time.
    """
    by_cell: dict[float, dict[str, int]] = defaultdict(dict)
    for name, x in layout.positions.items():
        for gap in changes[name]:
            by_cell[x[gap]][name] = gap
    for gaps in by_cell.values():
        leads = {
            (name, layout.target(name, str(names_of(layout, name)[decision])))
            for name, gap in gaps.items()
            for decision in decisions[name][gap : gap + 2]
            if decision >= 0
        }
        if tangled := sorted(a for a, b in leads if a != b and (b, a) in leads):
            leader = max((changes[n][gaps[n]] for n in tangled), key=lambda c: abs(c.enters))
            if leader.end == leader.start:
                width = float(layout.axis.resolution(leader.end))
                end = leader.end - width * (leader.enters > 0)
                leader = _Change(end, leader.start + width * (leader.enters <= 0))
            for name, gap in gaps.items():
                changes[name][gap] = leader


def _bands(
    layout: Layout, name: str, decisions: Ints, changes: dict[int, _Change], points: Points
) -> Iterator[Band]:
    mode, names = layout.model.modes[name], names_of(layout, name)
    edges = [_Change(mode.low, mode.low), *changes.values(), _Change(mode.high, mode.high)]
    runs = np.split(np.arange(len(decisions)), [gap + 1 for gap in changes])
    controlled = []
    for nodes, before, after in zip(runs, edges, edges[1:], strict=False):
        low, high = sorted((float(before.start), float(after.end)))
        if (label := names[decisions[nodes[0]]]) is None:
            continue
        if decisions[nodes[0]] < 0:
            controlled.append(Band(name, low, high, None, control=label))
        elif mode.interventions[label].choose is None:
            yield Band(name, low, high, label)
        elif after.pushes > 0 or before.pushes < 0:
            yield Band(name, low, high, label, high if after.pushes > 0 else low)
        else:
            starts, band = layout.positions[name][nodes], Band(name, low, high, label)
            yield from in_pieces(layout, band, starts, points(name, label, nodes))
    # These come last, so that an end which two bands share belongs to the move.
    yield from controlled
