"""The rows of a grid's table: waits and moves from nodes, as `Steps`."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Bools, Floats, Ints, Sparse
from deleve.model import Jump, Steps
from deleve.model.amounts import Parts, add_parts, computed_parts
from deleve.model.dynamics import amounts_of_move
from deleve.model.steps import named
from deleve.reductions.grids.mesh.axis import nearest
from deleve.reductions.grids.scheme.flow import Flow
from deleve.reductions.grids.scheme.layout import Layout
from deleve.reductions.grids.scheme.restarts import duration

ROUNDING = 4e-15


def waiting(layout: Layout, name: str, control: str | None, flow: Flow, nodes: Ints) -> Steps:
    """The steps that wait in these nodes of a mode, under one of its regimes."""
    regime, positions = layout.regimes[name][control], layout.positions[name]
    costs: Parts = {}
    measures: Parts = {}
    time = flow.time

    def accrue(totals: Parts, parts: Parts, weight: Floats) -> None:
        add_parts(totals, {key: flow.mean(part) for key, part in parts.items()}, weight)

    accrue(costs, computed_parts(regime.cost_rate, positions, f'the cost in "{name}"'), time)
    accrue(measures, computed_parts(regime.measures, positions, f'a measure in "{name}"'), time)
    rests = np.where(flow.passing.any(axis=0) | flow.jumps.any(axis=0), 0.0, 1.0)
    to = layout.as_states(name, _around(flow.passing, rests, nodes))
    for jump, chance in zip(regime.jumps, flow.jumps, strict=True):
        what = f'a jump in "{name}"'
        lasting, cut_short = duration(layout.model, jump, positions, what)
        origins = _around(chance * flow.shares, chance * (1 - flow.shares.sum(axis=0)), nodes)
        to = to + origins @ _restarted(layout.landing(name, jump), cut_short)
        time = time + chance * flow.mean(lasting)
        accrue(costs, computed_parts(jump.cost, positions, f"the cost of {what}"), chance)
        accrue(measures, computed_parts(jump.measures, positions, f"a measure of {what}"), chance)
        if jump.overshoot_cost or jump.overshoot_measures:
            beyond = flow.mean(_overshoot(jump, positions, *layout.axis.ranges[jump.to or name]))
            add_parts(costs, named(jump.overshoot_cost), chance * beyond)
            add_parts(measures, jump.overshoot_measures, chance * beyond)
    if tail := layout.axis.tails.get((name, control)):
        for totals, beyond_the_last in ((costs, tail.costs), (measures, tail.measures)):
            for key, amount in beyond_the_last.items():
                totals[key][-1] = amount
    return Steps(
        layout.first[name] + nodes,
        to,
        time=time[nodes],
        cost={key: part[nodes] for key, part in costs.items()},
        measures={key: part[nodes] for key, part in measures.items()},
        decision=control,
    )


def across_breaks(layout: Layout, name: str, waits: Any, diffuses: Bools) -> Steps:
    """The `waits` of a mode, with each from a break going on through the thin cells beside it.

    A diffusion would cross those some 1e9 times before it got away, and leave no digits to tell
    decisions apart. `diffuses` is by row.
    """
    positions, first = layout.positions[name], layout.first[name]
    rows = np.full(len(positions) + 2, -1)
    rows[waits.states[diffuses] - first + 1] = np.flatnonzero(diffuses)
    is_thin = np.concatenate([[True], layout.axis.is_thin(positions), [True]])
    is_break = is_thin[:-1] & is_thin[1:] & (rows[1:-1] >= 0)
    breaks = 1 + np.flatnonzero(is_break & ~np.append(False, is_break[:-1]))
    centres, sides = np.tile(rows[breaks], 2), rows[np.append(breaks - 1, breaks + 1)]
    centres, sides = centres[sides >= 0], sides[sides >= 0]
    if not len(centres):
        return waits  # type: ignore[no-any-return]

    def links(starts: Ints, ends: Ints) -> Sparse:
        entries = (waits.to[starts, waits.states[ends]], (starts, waits.states[ends]))
        return sparse.csr_array(entries, shape=waits.to.shape)

    out, back = links(centres, sides), links(sides, centres)
    through = sparse.eye_array(len(diffuses)) + out[:, waits.states]
    to = through @ (waits.to - out - back) + back
    scale = sparse.diags_array(1 / to.sum(axis=1))
    through = scale @ through
    return Steps(
        waits.states,
        scale @ to,
        time=through @ waits.time,
        cost={key: through @ part for key, part in waits.cost.items()},
        measures={key: through @ part for key, part in waits.measures.items()},
        decision=waits.decision,
    )


def moving(layout: Layout, name: str, label: str, nodes: Ints, ends: Floats) -> Steps:
    """A move from these nodes, each to its own one of `ends`."""
    move, starts = layout.model.modes[name].interventions[label], layout.positions[name][nodes]
    target, what = move.to or name, f'"{label}" in "{name}"'
    time, cut_short = duration(layout.model, move, starts, what)
    nearby = nearest(layout.positions[target], ends)
    to: Any = layout.first[target] + nearby
    if cut_short.any() or (layout.positions[target][nearby] != ends).any():
        to = _restarted(layout.onto(target, ends), cut_short)
    costs, measures = amounts_of_move(move, starts, ends, what)
    # A price and a refund may cancel, and rounding would make a round of one thin cell look free.
    arrival = computed_parts(move.arrival_cost, ends, what)
    for key, cost in costs.items():
        costs[key] = cost + ROUNDING * (np.abs(cost) + 2 * np.abs(arrival.get(key, 0.0)))
    return Steps(
        layout.first[name] + nodes, to, time=time, cost=costs, measures=measures, decision=label
    )


def by_way_of_choice(layout: Layout, name: str, label: str, nodes: Ints, ends: Ints) -> list[Steps]:
    """A move in two steps: from `nodes` to its own state, and from there to the nodes `ends`."""
    move, starts = layout.model.modes[name].interventions[label], layout.positions[name][nodes]
    target, what, choosing = move.to or name, f'"{label}" in "{name}"', layout.choosing[name, label]
    leaving = Steps(
        layout.first[name] + nodes,
        choosing,
        time=duration(layout.model, move, starts, what)[0],
        cost=_rounded_up(computed_parts(move.cost, starts, f"the cost of {what}")),
        measures=computed_parts(move.measures, starts, f"a measure of {what}"),
        decision=label,
    )
    points = layout.positions[target][ends]
    cost = _rounded_up(computed_parts(move.arrival_cost, points, f"the arrival_cost of {what}"))
    arriving = Steps(
        np.full(len(ends), choosing), layout.first[target] + ends, cost=cost, decision=label
    )
    return [leaving, arriving]


def without_details(steps: Steps) -> Steps:
    """The same steps with their costs added up, and no measures."""
    return attrs.evolve(steps, cost=sum(named(steps.cost).values(), 0.0), measures={})


def stacked(parts: Sequence[Any]) -> Steps:
    """Several blocks of waits as one."""
    if len(parts) == 1:
        return parts[0]  # type: ignore[no-any-return]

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


def _around(beside: Floats, own: Floats, nodes: Ints) -> Sparse:
    """A row for each of `nodes`, with chances for itself and for the nodes `beside` it."""
    chances = np.column_stack([beside[0], own, beside[1]])[nodes]
    is_entry = chances > 0
    columns = (nodes[:, None] + np.arange(-1, 2))[is_entry]
    entries = (chances[is_entry], columns, np.append(0, np.cumsum(is_entry.sum(axis=1))))
    return sparse.csr_array(entries, shape=(len(nodes), len(own)))


def _restarted(to: Sparse, chance: Floats) -> Sparse:
    """The chances `to`, unless a restart comes first. The start is state 0."""
    if not chance.any():
        return to
    entries = (chance, np.zeros(len(chance), int), np.arange(len(chance) + 1))
    return sparse.diags_array(1 - chance) @ to + sparse.csr_array(entries, shape=to.shape)


def _overshoot(jump: Jump, starts: Floats, low: float, high: float) -> Floats:
    """By how much a jump is expected to pass the end of the range from `low` to `high`."""
    if jump.down is not None:
        return jump.down.excess(starts - low)
    return np.zeros(len(starts)) if jump.up is None else jump.up.excess(high - starts)


def _rounded_up(costs: Parts) -> Parts:
    return {name: cost + ROUNDING * np.abs(cost) for name, cost in costs.items()}
