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
from deleve.reductions.grids.axis import NARROWEST
from deleve.reductions.grids.decisions import names_of
from deleve.reductions.grids.grid import Grid
from deleve.reductions.grids.layout import Layout
from deleve.reductions.grids.minima import lowest_point
from deleve.reductions.grids.reading import Reading
from deleve.reductions.grids.targets import in_pieces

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
    reading, layout = Reading(grid, rows, values), grid.layout
    changes = {
        name: {gap: _change(reading, name, gap) for gap in np.flatnonzero(np.diff(line)).tolist()}
        for name, line in reading.decisions.items()
    }
    _untangle(layout, reading.decisions, changes)
    bands = [
        band
        for name, decisions in reading.decisions.items()
        for band in _bands(layout, name, decisions, changes[name], reading.points)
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


def _change(reading: Reading, name: str, gap: int) -> _Change:
    """The boundary between the node `gap` and the next."""
    x, decisions = reading.layout.positions[name], reading.decisions[name]
    is_thin = reading.layout.axis.is_thin(x[gap : gap + 2])[0]
    for waiting, acting in ((gap, gap + 1), (gap + 1, gap)):
        if decisions[waiting] < 0 <= decisions[acting]:
            flow = reading.grid.flows[name][decisions[waiting]]
            if flow.direction[waiting] == acting - waiting:
                position = _drifting_in(reading, name, waiting, acting)
                return _Change(position, position, enters=acting - waiting)
            if flow.diffuses[waiting] and not is_thin:
                return _diffusing_in(reading, name, waiting, acting)
            if flow.diffuses[waiting] and _is_barrier(reading, name, waiting, acting):
                return _Change(x[acting], x[acting], pushes=waiting - acting)
    if is_thin:
        return _Change(x[gap], x[gap + 1])
    pair, at = decisions[[gap, gap + 1]], x[gap : gap + 2]
    tests = reading.tests[reading.offers[name][pair, gap : gap + 2]]
    if pair.max() < 0:
        # Controls compete per unit of time, and a wait speaks for the cell that it crosses.
        flows = [reading.grid.flows[name][decision] for decision in pair]
        tests = tests / [flow.time[gap : gap + 2] for flow in flows]
        at = np.mean([flow.mean(x)[gap : gap + 2] for flow in flows], axis=0)
    lead, lag = tests[1, 0] - tests[0, 0], tests[0, 1] - tests[1, 1]
    share = np.clip(lead / (lead + lag), 0, 1) if lead + lag > 0 else 0.5
    position = at[0] + share * (at[1] - at[0])
    return _Change(position, position)


def _drifting_in(reading: Reading, name: str, waiting: int, acting: int) -> float:
    """Where the drift should meet a band: there the gain of waiting a little longer ends."""
    grid, layout, decisions = reading.grid, reading.layout, reading.decisions[name]
    away, x = grid.table.kernel.away, layout.positions[name]
    flow, sign = grid.flows[name][decisions[waiting]], acting - waiting
    waits, rows = reading.offers[name][decisions[[waiting, acting]]]
    moving = reading.tests[rows]
    if reading.waits[away[rows[[acting]]].indices].all():
        # Beside the band a free move may be undone at once. Let it be followed by a wait.
        moving = moving + away[rows] @ reading.waiting_tests
    delay = reading.tests[waits] + flow.passing.sum(axis=0) * moving[flow.onward] - moving
    delay[flow.direction != sign] = np.nan
    cells = slice(None, -1) if sign > 0 else slice(1, None)
    rises, noise = sign * delay[cells], layout.of_mode(reading.noise, name)
    slopes = rises / flow.time[cells]
    return lowest_point(layout.axis, x, acting, rises, slopes, flow.mean(x)[cells], noise)


def _diffusing_in(reading: Reading, name: str, waiting: int, acting: int) -> _Change:
    """Where a diffusion should meet a band: at the vertex of what the move would lose.

    A barrier belongs where waiting, with the move's price for a slope, neither gains nor loses.
    """
    layout, decisions = reading.layout, reading.decisions[name]
    x, outwards = layout.positions[name], waiting - acting
    inner, outer = np.clip([acting - outwards, waiting + outwards], 0, len(x) - 1)
    is_barrier = _is_barrier(reading, name, waiting, acting)
    with np.errstate(all="ignore"):
        if is_barrier:
            flow = reading.grid.flows[name][decisions[waiting]]
            # A wait speaks for where it spends its time, which is off its node if cells differ.
            at = flow.mean(x)[[inner, acting]]
            by_node = reading.tests[reading.offers[name][decisions[waiting]]] / flow.time
            slopes = by_node[[inner, acting]]
        else:
            nodes = [acting, waiting, outer]
            at = (x[nodes][:-1] + x[nodes][1:]) / 2
            losses = reading.tests[reading.offers[name][decisions[acting], nodes]]
            slopes = np.diff(losses) / np.diff(x[nodes])
        root = at[0] - slopes[0] * (at[1] - at[0]) / (slopes[1] - slopes[0])
    span = sorted(x[[inner if decisions[inner] == decisions[acting] else acting, waiting]])
    position = float(np.clip(root if np.isfinite(root) else x[acting], *span))
    return _Change(position, position, pushes=outwards * is_barrier)


def _is_barrier(reading: Reading, name: str, waiting: int, acting: int) -> bool:
    """Whether the move from the node `acting` chooses to go only as far as the next."""
    layout = reading.layout
    label = str(names_of(layout, name)[reading.decisions[name][acting]])
    chooses = layout.model.modes[name].interventions[label].choose is not None
    stays = layout.target(name, label) == name
    return chooses and stays and reading.chosen_node(name, label, acting) == waiting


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
