"""From decisions in nodes to bands, with each boundary where both sides are equally good.

Mostly the two decisions' values cross between two nodes. But where the drift carries the state
into a band they only touch. There the gain of waiting a little longer changes sign, and so does
the slope of the value at the best point of a choice. Both are found from slopes in mid-cell.
"""

from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.table import Values
from deleve.model import Band
from deleve.reductions.grids.axis import NARROWEST, nearest
from deleve.reductions.grids.grid import Grid
from deleve.reductions.grids.layout import WAIT

# Decisions tie if they differ by less than this share of the values, as they do across a thin cell.
TIE = 1e-9


@attrs.frozen
class _Change:
    """Where one decision ends and the next begins. `enters` is the drift's sign into a band."""

    end: float
    start: float
    enters: int = 0


def between_nodes(grid: Grid, rows: Ints, values: Values) -> list[Band]:
    """The bands of the strategy `rows`, whose boundaries may lie between the nodes."""
    reader = _Reader(grid, rows, values)
    lines = {name: reader.lines(name) for name in grid.rows}
    changes = {
        name: {
            int(gap): reader.change(name, line, int(gap)) for gap in np.flatnonzero(np.diff(line))
        }
        for name, line in lines.items()
    }
    _untangle(grid, lines, changes)
    points = {key: reader.point(key, lines) for key in grid.choice_rows}
    bands = [
        band for name in lines for band in _bands(grid, name, lines[name], changes[name], points)
    ]
    # Where a move is free, the best wait after it is ever shorter. The nodes keep it above zero.
    return on_nodes(grid, rows) if any(_repeats(grid, band) for band in bands) else bands


def on_nodes(grid: Grid, rows: Ints) -> list[Band]:
    """The bands of the strategy `rows`, from the first node of each to its last."""
    points = {key: float(_offered(grid, key)[_chosen(grid, rows, key)]) for key in grid.choice_rows}
    bands: list[Band] = []
    for name, x in grid.layout.positions.items():
        line = _lines(grid, rows, name)
        changes = {int(gap): _Change(x[gap], x[gap + 1]) for gap in np.flatnonzero(np.diff(line))}
        bands += _bands(grid, name, line, changes, points)
    return bands


class _Reader:
    """A solved grid, with what each row would change in the value of its state."""

    def __init__(self, grid: Grid, rows: Ints, values: Values) -> None:
        self.grid, self.rows, self.layout = grid, rows, grid.layout
        table = grid.table
        tests = table.tests(values)
        # A row that leads to a higher average cost is no alternative at all.
        worse = table.kernel.change(values.gain) > TIE * np.abs(values.gain).max()
        self.tests = np.append(np.where(worse, np.nan, tests), np.nan)
        magnitude = np.abs(values.bias)
        self.noise = TIE * (magnitude + np.median(magnitude))
        self.waits = rows == table.wait_row

    def lines(self, name: str) -> Ints:
        """The decision in each node, with ties settled in favour of the plainest strategy."""
        rows, line = self.grid.rows[name], _lines(self.grid, self.rows, name)
        ties = np.abs(self.tests[rows]) <= self._of_mode(self.noise, name)
        nodes = np.arange(len(line))
        # Go straight to a state that waits, where a chain of moves is no cheaper.
        leads_on = self.grid.table.kernel.away @ ~self.waits
        is_direct = ties & (leads_on[rows] == 0)
        is_direct[WAIT] = False
        mended = (line != WAIT) & ~is_direct[line, nodes] & is_direct.any(axis=0)
        line[mended] = is_direct.argmax(axis=0)[mended]
        # Don't wait just to cross a thin cell.
        onward = self.grid.flows[name].onward
        for _ in range(2):
            filled = self._brief(name) & (line == WAIT) & ties[line[onward], nodes]
            line[filled] = line[onward][filled]
        return line

    def change(self, name: str, line: Ints, gap: int) -> _Change:
        """The boundary between the node `gap` and the next."""
        x, onward = self.layout.positions[name], self.grid.flows[name].onward
        for waiting, acting in ((gap, gap + 1), (gap + 1, gap)):
            if line[waiting] == WAIT and onward[waiting] == acting:
                position = self._entry(name, line[acting], acting)
                return _Change(position, position, acting - waiting)
        before, after = self.tests[self.grid.rows[name][line[[gap, gap + 1]], gap : gap + 2]]
        lead, lag = after[0] - before[0], before[1] - after[1]
        if self.layout.axis.is_thin(x[gap : gap + 2])[0]:
            return _Change(x[gap], x[gap + 1])
        share = np.clip(lead / (lead + lag), 0, 1) if lead + lag > 0 else 0.5
        position = x[gap] + share * (x[gap + 1] - x[gap])
        return _Change(position, position)

    def point(self, key: tuple[str, str], lines: dict[str, Ints]) -> float:
        """The best point for a move that has a choice."""
        x, node = _offered(self.grid, key), _chosen(self.grid, self.rows, key)
        target = _target(self.grid, *key)
        tests = np.where(lines[target] == WAIT, self.tests[self.grid.choice_rows[key]], np.nan)
        if (
            tests[first := int(np.isfinite(tests).argmax())]
            <= self._of_mode(self.noise, target)[node]
        ):
            node = first  # Where all points are as good, rounding shall not pick one.
        rises = np.diff(tests)
        return self._lowest(target, node, rises, rises / np.diff(x), (x[:-1] + x[1:]) / 2)

    def _entry(self, name: str, decision: int, node: int) -> float:
        """Where the drift should meet the band of `decision`, whose first node is `node`."""
        table, flow, x = self.grid.table, self.grid.flows[name], self.layout.positions[name]
        rows, waits = self.grid.rows[name][[decision, WAIT]]
        moving = self.tests[rows]
        after = table.kernel.away[rows[[node]]]
        if self.waits[after.indices].all():
            # Beside the band a free move may be undone at once. Let it be followed by a wait.
            moving = moving + table.kernel.away[rows] @ np.nan_to_num(self.tests[table.wait_row])
        delay = self.tests[waits] + flow.passing * moving[flow.onward] - moving
        sign = 1 if node > 0 and flow.onward[node - 1] == node else -1
        delay[flow.onward - np.arange(len(x)) != sign] = np.nan
        cells = slice(None, -1) if sign > 0 else slice(1, None)
        rises = sign * delay[cells]
        return self._lowest(name, node, rises, rises / flow.time[cells], flow.mean(x)[cells])

    def _lowest(self, name: str, node: int, rises: Floats, slopes: Floats, at: Floats) -> float:
        """The minimum near `node` of a function with these rises and slopes, by cell."""
        x, axis = self.layout.positions[name], self.layout.axis
        is_thin = np.append(axis.is_thin(x), False)
        is_smooth = is_thin & np.append(
            np.abs(rises) <= 10 * self._of_mode(self.noise, name)[1:], False
        )
        low = high = node
        while is_smooth[low - 1]:
            low -= 1
        while is_smooth[high]:
            high += 1
        usable = np.flatnonzero(~is_thin[:-1] & np.isfinite(slopes))
        centre = float(axis.breaks[nearest(axis.breaks, x[node])])
        if not x[low] <= centre <= x[high]:
            centre = float(x[node])
        # Across a break the slope may step, so each side is continued by itself.
        pairs = [(low - 1, high)]
        if is_thin[node - 1] or is_thin[node]:
            pairs = [(low - 2, low - 1), (high, high + 1)]
        for side, (a, b) in enumerate(pairs):
            if np.isin([a, b], usable).all() and slopes[a] < slopes[b]:
                root = at[a] - slopes[a] * (at[b] - at[a]) / (slopes[b] - slopes[a])
                ends = (
                    (at[a], at[b]) if len(pairs) == 1 else ((at[b], x[low]), (x[high], at[a]))[side]
                )
                if ends[0] <= root <= ends[1]:
                    return float(root)
        return centre

    def _brief(self, name: str) -> Bools:
        x = self.layout.positions[name]
        return np.abs(x[self.grid.flows[name].onward] - x) < 4 * self.layout.axis.resolution(x)

    def _of_mode(self, by_state: Floats, name: str) -> Floats:
        return by_state[self.layout.first[name] :][: len(self.layout.positions[name])]


def _lines(grid: Grid, rows: Ints, name: str) -> Ints:
    """For each node of a mode, the number of its intervention, or WAIT."""
    offered = grid.rows[name]
    line: Ints = (offered == rows[grid.layout.first[name] :][: offered.shape[1]]).argmax(axis=0)
    return np.where(line == len(offered) - 1, WAIT, line)


def _target(grid: Grid, name: str, label: str) -> str:
    return grid.layout.model.modes[name].interventions[label].to or name


def _repeats(grid: Grid, band: Band) -> bool:
    """Whether a band chooses a point of its own, or all but."""
    if band.point is None or _target(grid, band.mode, str(band.intervention)) != band.mode:
        return False
    margin = NARROWEST * float(grid.layout.axis.resolution(band.point))
    return band.low - margin <= band.point <= band.high + margin


def _offered(grid: Grid, key: tuple[str, str]) -> Floats:
    return grid.layout.positions[_target(grid, *key)]


def _chosen(grid: Grid, rows: Ints, key: tuple[str, str]) -> int:
    return int(np.argmax(grid.choice_rows[key] == rows[grid.layout.choosing[key]]))


def _untangle(grid: Grid, lines: dict[str, Ints], changes: dict[str, dict[int, _Change]]) -> None:
    """Where two modes hand over to each other within one cell, all change at one position.

    Otherwise their bands could overlap, and send the state to and fro in no time.
    """
    by_cell: dict[float, dict[str, int]] = defaultdict(dict)
    for name, x in grid.layout.positions.items():
        for gap in changes[name]:
            by_cell[x[gap]][name] = gap
    for gaps in by_cell.values():
        leads = {
            (name, _target(grid, name, grid.labels(name)[line]))
            for name, gap in gaps.items()
            for line in lines[name][gap : gap + 2]
            if line != WAIT
        }
        if tangled := sorted(a for a, b in leads if a != b and (b, a) in leads):
            leader = max((changes[n][gaps[n]] for n in tangled), key=lambda c: abs(c.enters))
            if leader.end == leader.start:
                width = float(grid.layout.axis.resolution(leader.end))
                end = leader.end - width * (leader.enters > 0)
                leader = _Change(end, leader.start + width * (leader.enters <= 0))
            for name, gap in gaps.items():
                changes[name][gap] = leader


def _bands(
    grid: Grid,
    name: str,
    line: Ints,
    changes: dict[int, _Change],
    points: dict[tuple[str, str], float],
) -> Iterator[Band]:
    mode = grid.layout.model.modes[name]
    lows = [mode.low, *(change.start for change in changes.values())]
    highs = [*(change.end for change in changes.values()), mode.high]
    for decision, low, high in zip(line[[*changes, -1]], lows, highs, strict=True):
        if decision != WAIT:
            label = grid.labels(name)[decision]
            low, high = sorted((float(low), float(high)))
            yield Band(name, low, high, label, points.get((name, label)))
