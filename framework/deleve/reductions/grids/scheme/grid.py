"""A continuous model on a grid, as a decision table for the engine."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.table import NO_ROW, DecisionTable
from deleve.errors import DeleveError
from deleve.limits import check_size
from deleve.model import Band, Model, Steps
from deleve.model.dynamics import end_points
from deleve.reductions.finite.tabulate import tabulate
from deleve.reductions.grids.mesh.axis import SAME, nearest
from deleve.reductions.grids.scheme.decisions import WAIT, decisions_of, names_of
from deleve.reductions.grids.scheme.flow import Flow, flow_of
from deleve.reductions.grids.scheme.layout import START, Layout
from deleve.reductions.grids.scheme.steps import (
    across_breaks,
    by_way_of_choice,
    moving,
    stacked,
    waiting,
    without_details,
)


@attrs.frozen(eq=False)
class PairedRows:
    """The rows of a paired move (see `Layout`) and their `ends`, with a line for each start.

    The columns are the nodes to go to, and after those the two ends of the start's own range.
    """

    rows: Ints
    ends: Floats


class Grid:
    """The table with every feasible decision in every node. The first `waits` rows wait.

    `rows[mode]` has a column for each node and a line for each decision. For a move with a
    choice, `choice_rows[mode, label]` has the row that chooses each node, or else `pairs` has all
    its rows. They hold NO_ROW where there is none. `flows[mode]` is by decision too.
    """

    def __init__(self, layout: Layout) -> None:
        check_size(len(layout), layout.count_transitions())
        self.layout = layout
        self.flows = {
            name: [flow_of(layout, name, regime) for regime in reversed(regimes.values())]
            for name, regimes in layout.regimes.items()
        }
        self.rows = {
            name: np.full((len(names_of(layout, name)), len(positions)), NO_ROW)
            for name, positions in layout.positions.items()
        }
        self.choice_rows: dict[tuple[str, str], Ints] = {}
        self.pairs: dict[tuple[str, str], PairedRows] = {}
        self._count = 0
        natural = [self._wait(name, WAIT) for name in self.rows]
        others = [
            self._wait(name, decision)
            for name, flows in self.flows.items()
            for decision in range(-len(flows), WAIT)
        ]
        self.waits = self._count
        others += [steps for name, label, _ in layout.moves() for steps in self._offer(name, label)]
        self.table = _tabulated(layout, natural, others, in_detail=False)

    def rows_for(self, bands: Sequence[Band]) -> Ints:
        """The strategy `bands` on the nodes."""
        layout = self.layout
        # A stated start is state 0, and has the table's last row.
        chosen = [np.full(1 if layout.model.start else 0, self._count)]
        for name, offered in self.rows.items():
            decisions, ends = decisions_of(layout, name, bands)
            rows = offered[decisions, np.arange(len(decisions))]
            for decision in np.unique(decisions[decisions >= 0]):
                if pairs := self.pairs.get((name, str(names_of(layout, name)[decision]))):
                    nodes = np.flatnonzero(decisions == decision)
                    misses = np.abs(pairs.ends[nodes] - ends[nodes, None])
                    misses[pairs.rows[nodes] == NO_ROW] = np.inf
                    rows[nodes] = pairs.rows[nodes, misses.argmin(axis=1)]
            chosen.append(np.where(rows == NO_ROW, offered.max(axis=0), rows))
        points = {(b.mode, b.intervention): b.point for b in bands if b.point is not None}
        for key, rows in self.choice_rows.items():
            offered = layout.positions[layout.target(*key)][rows != NO_ROW]
            chosen.append(rows[rows != NO_ROW][nearest(offered, [points.get(key, offered[0])])])
        return np.concatenate(chosen)

    def decisions(self, name: str, rows: Ints) -> Ints:
        """The decision in each node of a mode under the strategy `rows`."""
        # A decision's rows are numbered in one run, and `self.rows` has each node's first.
        offered, own = self.rows[name], self.layout.of_mode(rows, name)
        lines: Ints = np.where(offered <= own, offered, NO_ROW).argmax(axis=0)
        return np.where(own < self.waits, lines - len(offered), lines)

    def _numbered(self, rows: Ints, offered: Bools) -> tuple[Ints, ...]:
        """Give the next row numbers to the `offered` places of `rows`, and return those places."""
        places = np.nonzero(offered)
        rows[places] = self._count + np.arange(len(places[0]))
        self._count += len(places[0])
        return places

    def _wait(self, name: str, decision: int) -> Steps:
        layout, control = self.layout, names_of(self.layout, name)[decision]
        allowed = layout.may_wait(name, control)
        if _is_ruinous(layout, name, control):
            allowed[-1] = False
            labels = layout.model.modes[name].interventions
            if not any(layout.feasible(name, label)[-1] for label in labels):
                raise _infinite_cost(layout, name)
        (nodes,) = self._numbered(self.rows[name][decision], allowed)
        return _waits(layout, name, {control: (self.flows[name][decision], nodes)})

    def _offer(self, name: str, label: str) -> list[Steps]:
        layout = self.layout
        move, target = layout.model.modes[name].interventions[label], layout.target(name, label)
        line = self.rows[name][names_of(layout, name).index(label)]
        if (name, label) in layout.paired:
            return [self._pair(name, label, line)]
        (nodes,) = self._numbered(line, layout.feasible(name, label))
        starts, points = layout.positions[name][nodes], layout.positions[target]
        if move.choose is None:
            ends = end_points(move, starts, f'"{label}" in "{name}"')
            return [moving(layout, name, label, nodes, ends.clip(*layout.axis.ranges[target]))]
        line = self.choice_rows[name, label] = np.full(len(points), NO_ROW)
        span: Any = move.choose
        (chosen,) = self._numbered(line, layout.axis.within(points, span))
        return by_way_of_choice(layout, name, label, nodes, chosen)

    def _pair(self, name: str, label: str, line: Ints) -> Steps:
        layout, target = self.layout, self.layout.target(name, label)
        starts, points = layout.positions[name], layout.positions[target]
        feasible = layout.feasible(name, label)
        limits = np.full((2, len(starts)), np.nan)
        limits[:, feasible] = layout.choice_range(name, label, starts[feasible])
        slack = SAME * layout.axis.resolution(points)
        inside = (points >= limits[0, :, None] - slack) & (points <= limits[1, :, None] + slack)
        misses = np.abs(points[nearest(points, limits)] - limits)
        off_nodes = misses > SAME * layout.axis.resolution(limits)
        inside &= layout.on_offer(name, label)
        ends = np.column_stack([np.broadcast_to(points, inside.shape), limits.T])
        offered = np.column_stack([inside, off_nodes.T])
        if target == name and not layout.model.modes[name].interventions[label].time:
            np.fill_diagonal(offered, False)
        pairs = self.pairs[name, label] = PairedRows(np.full(ends.shape, NO_ROW), ends)
        nodes, columns = self._numbered(pairs.rows, offered)
        line[:] = pairs.rows[np.arange(len(starts)), offered.argmax(axis=1)]
        return moving(layout, name, label, nodes, ends[nodes, columns])


def strategy_table(
    layout: Layout, bands: Sequence[Band], *, in_detail: bool = False
) -> tuple[DecisionTable, Ints]:
    """The table with only the decisions of `bands`, and its row for each state.

    Only `in_detail` does it have the parts of the cost and the measures, which take time.
    """
    check_size(len(layout), layout.count_transitions())
    waits, moves, ruinous = [], [], []
    for name, regimes in layout.regimes.items():
        (decisions, ends), names = decisions_of(layout, name, bands), names_of(layout, name)
        ways = {}
        for decision in np.union1d(decisions, [WAIT]):
            nodes, label = np.flatnonzero(decisions == decision), names[decision]
            if decision < 0:
                ways[label] = flow_of(layout, name, regimes[label]), nodes
            else:
                moves.append(moving(layout, name, str(label), nodes, ends[nodes]))
        waits.append(_waits(layout, name, ways))
        if decisions[-1] < 0 and _is_ruinous(layout, name, names[decisions[-1]]):
            ruinous.append(name)
    table = _tabulated(layout, waits, moves, in_detail=in_detail)
    rows = np.argsort(table.state)
    for name in ruinous:
        if layout.of_mode(reached_states(table, rows), name)[-1]:
            raise _infinite_cost(layout, name)
    return table, rows


def reached_states(table: DecisionTable, rows: Ints) -> Bools:
    """The states that the strategy `rows` reaches from the start."""
    reached = breadth_first_order(table.kernel.take(rows).away, 0, return_predecessors=False)
    return np.bincount(reached, minlength=table.size) > 0


def _waits(layout: Layout, name: str, ways: Mapping[str | None, tuple[Flow, Ints]]) -> Steps:
    """The waits of a mode, from each control's flow and the nodes that use it."""
    waits = stacked([waiting(layout, name, control, *way) for control, way in ways.items()])
    diffuses = np.concatenate([flow.diffuses[nodes] for flow, nodes in ways.values()])
    return across_breaks(layout, name, waits, diffuses) if diffuses.any() else waits


def _tabulated(
    layout: Layout, waits: list[Steps], others: list[Steps], *, in_detail: bool
) -> DecisionTable:
    natural = stacked(waits)
    if not in_detail:
        natural, *others = map(without_details, [natural, *others])
    if start := layout.model.start:
        entry = Steps([0], layout.onto(start[0], np.array([start[1]], float)), decision=START)
        others = [*others, entry]
    return tabulate(Model(layout, natural, others))


def _is_ruinous(layout: Layout, name: str, control: str | None) -> bool:
    """Whether waiting in the last node has an infinite cost."""
    tail = layout.axis.tails.get((name, control))
    return tail is not None and not tail.is_finite


def _infinite_cost(layout: Layout, name: str) -> DeleveError:
    variable = layout.model.variable
    return DeleveError(
        f'the cost is infinite: in "{name}" it grows with the {variable} faster than the chance '
        f"to get that far falls. Intervene at some {variable}, or let the cost level off."
    )
