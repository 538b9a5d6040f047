"""A continuous model on a grid, as a decision table for the engine."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats, Ints
from deleve.engine.table import NO_ROW, DecisionTable
from deleve.limits import check_size
from deleve.model import Band, Model, Steps
from deleve.model.amounts import add_parts, computed, computed_parts
from deleve.reductions.finite.tabulate import tabulate
from deleve.reductions.grids.axis import nearest
from deleve.reductions.grids.flow import flow_of, waiting
from deleve.reductions.grids.layout import WAIT, Layout, end_points

ROUNDING = 4e-15


class Grid:
    """The table with every feasible decision in every node.

    `rows[mode]` has a column for each node, and a line for each of the mode's interventions and a
    last one for waiting. `choice_rows[mode, intervention]` has the row that chooses each node.
    Both hold NO_ROW where there is no such row.
    """

    def __init__(self, layout: Layout) -> None:
        check_size(len(layout), layout.count_transitions())
        self.layout = layout
        self.flows = {name: flow_of(layout, name) for name in layout.positions}
        self.rows = {
            name: np.full((len(mode.interventions) + 1, len(layout.positions[name])), NO_ROW)
            for name, mode in layout.model.modes.items()
        }
        self.choice_rows: dict[tuple[str, str], Ints] = {}
        self._count = 0
        waits = [
            waiting(
                layout, name, flow, self._numbered(self.rows[name][WAIT], layout.may_wait(name))
            )
            for name, flow in self.flows.items()
        ]
        moves = [steps for name, label, _ in layout.moves() for steps in self._offer(name, label)]
        self.table = tabulate(Model(layout, _stacked(waits), moves))

    def labels(self, name: str) -> list[str]:
        """The interventions of a mode, in the order of its `rows`."""
        return list(self.layout.model.modes[name].interventions)

    def rows_for(self, bands: Sequence[Band]) -> Ints:
        """The strategy `bands` on the nodes."""
        chosen = []
        for name, rows in self.rows.items():
            lines = {label: line for line, label in enumerate(self.labels(name))}
            by_band = np.array([*(lines.get(str(band.intervention), WAIT) for band in bands), WAIT])
            chosen.append(
                rows[by_band[self.layout.deciding(name, bands)], np.arange(rows.shape[1])]
            )
        points = {(b.mode, b.intervention): b.point for b in bands if b.point is not None}
        for (name, label), rows in self.choice_rows.items():
            target = self.layout.model.modes[name].interventions[label].to or name
            offered = self.layout.positions[target][rows != NO_ROW]
            node = nearest(offered, [points.get((name, label), offered[0])])
            chosen.append(rows[rows != NO_ROW][node])
        return np.concatenate(chosen)

    def _numbered(self, line: Ints, offered: Any) -> Ints:
        """Give the next row numbers to the `offered` nodes of a line, and return those nodes."""
        nodes = np.flatnonzero(offered)
        line[nodes] = self._count + np.arange(len(nodes))
        self._count += len(nodes)
        return nodes

    def _offer(self, name: str, label: str) -> list[Steps]:
        layout = self.layout
        move = layout.model.modes[name].interventions[label]
        line = self.rows[name][self.labels(name).index(label)]
        nodes = self._numbered(line, layout.feasible(name, move))
        if move.choose is None:
            return [_moving(layout, name, label, nodes)]
        target, choosing = move.to or name, layout.choosing[name, label]
        line = self.choice_rows[name, label] = np.full(len(layout.positions[target]), NO_ROW)
        ends = self._numbered(line, layout.axis.within(layout.positions[target], move.choose))
        cost = _arriving(layout, name, label, layout.positions[target][ends])
        return [
            _leaving(layout, name, label, nodes, choosing),
            Steps(
                np.full(len(ends), choosing), layout.first[target] + ends, cost=cost, decision=label
            ),
        ]


def strategy_table(layout: Layout, bands: Sequence[Band]) -> tuple[DecisionTable, Ints]:
    """The table with only the decisions of `bands`, and its row for each state."""
    check_size(len(layout), layout.count_transitions())
    waits, moves = [], []
    for name in layout.positions:
        deciding = layout.deciding(name, bands)
        waits.append(waiting(layout, name, flow_of(layout, name), np.flatnonzero(deciding == WAIT)))
        for number in np.unique(deciding[deciding != WAIT]):
            band, nodes = bands[number], np.flatnonzero(deciding == number)
            moves.append(_moving(layout, name, str(band.intervention), nodes, band.point))
    table = tabulate(Model(layout, _stacked(waits), moves))
    return table, np.argsort(table.state)


def _moving(
    layout: Layout, name: str, label: str, nodes: Ints, point: float | None = None
) -> Steps:
    """A move from these nodes to its own end points, or to a `point` that was chosen."""
    move, starts = layout.model.modes[name].interventions[label], layout.positions[name][nodes]
    target = move.to or name
    ends = (
        end_points(move, starts, f'"{label}" in "{name}"') if point is None else 0 * starts + point
    )
    ends = ends.clip(*layout.axis.ranges[target])
    nearby = nearest(layout.positions[target], ends)
    is_on_nodes = (layout.positions[target][nearby] == ends).all()
    to = layout.first[target] + nearby if is_on_nodes else layout.onto(target, ends)
    steps = _leaving(layout, name, label, nodes, to)
    cost = _arriving(layout, name, label, ends)
    add_parts(cost, steps.cost)  # type: ignore[arg-type]
    return attrs.evolve(steps, cost=cost)


def _leaving(layout: Layout, name: str, label: str, nodes: Ints, to: Any) -> Steps:
    move, starts = layout.model.modes[name].interventions[label], layout.positions[name][nodes]
    of = f'of "{label}" in "{name}"'
    return Steps(
        layout.first[name] + nodes,
        to,
        time=computed(move.time, starts, f"the time {of}", least=0),
        cost=_rounded_up(computed_parts(move.cost, starts, f"the cost {of}")),
        measures=computed_parts(move.measures, starts, f"a measure {of}"),
        decision=label,
    )


def _arriving(layout: Layout, name: str, label: str, ends: Floats) -> dict[str, Floats]:
    cost = layout.model.modes[name].interventions[label].arrival_cost
    return _rounded_up(computed_parts(cost, ends, f'the arrival_cost of "{label}" in "{name}"'))


def _rounded_up(costs: dict[str, Floats]) -> dict[str, Floats]:
    """Where a price and a refund cancel, rounding would make a round of one thin cell free."""
    return {name: cost + ROUNDING * np.abs(cost) for name, cost in costs.items()}


def _stacked(parts: Sequence[Any]) -> Steps:
    """The waits of all modes as one block."""

    def columns(kind: str) -> dict[str, Floats]:
        names = dict.fromkeys(name for part in parts for name in getattr(part, kind))
        return {
            name: np.concatenate([getattr(p, kind).get(name, 0 * p.time) for p in parts])
            for name in names
        }

    return Steps(
        np.concatenate([part.states for part in parts]),
        sparse.vstack([part.to for part in parts], format="csr"),
        time=np.concatenate([part.time for part in parts]),
        cost=columns("cost"),
        measures=columns("measures"),
    )
