"""A simulator for any continuous model: many runs at once, from event to event.

Positions are real numbers, and sizes are drawn from their distributions. Only the integrals along
the drift (time, hazard and running costs) are read from a fine table, so that one draw finds the
next jump however the rates vary on the way.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.model import Band, ContinuousModel, Jump, Move
from deleve.model.amounts import computed, computed_parts
from deleve.model.offers import Stretch
from deleve.model.steps import named
from deleve.reductions.grids.axis import Axis, nearest
from deleve.reductions.grids.flow import course, hazard
from deleve.reductions.grids.layout import WAIT, Layout, end_points

RUNS = 128
EVENTS_IN_A_STRETCH = 100
TABLE_CELLS = 20_000
# Nothing outlasts this much hazard, and the sums along the drift keep their digits.
FATAL = 50.0


class _Track:
    """One mode under one strategy: what accrues along the drift, and where the drift must stop."""

    def __init__(self, layout: Layout, name: str, bands: Sequence[Band]) -> None:
        mode, x = layout.model.modes[name], layout.positions[name]
        self.positions, self.deciding = x, layout.deciding(name, bands)
        onward, crossing = course(layout, name)
        nodes = np.arange(len(x))
        self.steps = onward - nodes
        hazards = [hazard(layout, name, jump, onward, crossing) for jump in mode.jumps]
        self.hazards = np.reshape(hazards, (len(hazards), len(x)))
        middles = (x + x[onward]) / 2
        rates = {("time", ""): np.ones(len(x))}
        for kind, amounts in (("costs", mode.cost_rate), ("measures", mode.measures)):
            parts = computed_parts(amounts, middles, f'one of the {kind} in "{name}"')
            rates |= {(kind, key): part for key, part in parts.items()}
        self.worn = self._summed(np.minimum(self.hazards.sum(axis=0), FATAL))
        self.accrued = {key: self._summed(rate * crossing) for key, rate in rates.items()}
        acts = self.deciding != WAIT
        above = np.where(acts | (self.steps <= 0), nodes, len(x))
        below = np.where(acts | (self.steps >= 0), nodes, 0)
        self.stops = np.where(
            self.steps > 0, np.minimum.accumulate(above[::-1])[::-1], np.maximum.accumulate(below)
        )

    def drift(self, starts: Floats, nodes: Ints, lives: Floats) -> tuple[Floats, Bools, Ints]:
        """Drift until `lives` of hazard are used up or the drift must stop.

        Gives the new positions, and for those that jump the node whose cell they jump in.
        """
        x, steps, stops = self.positions, self.steps[nodes], self.stops[nodes]
        fatal = np.interp(starts, x, self.worn) + steps * lives
        jumps = steps * (self.worn[stops] - fatal) > 0
        ends = np.where(jumps, np.interp(fatal, self.worn, x), x[stops])
        cells = np.searchsorted(self.worn, fatal).clip(1, len(x) - 1) - (steps > 0)
        return ends, jumps, cells

    def _summed(self, by_node: Floats) -> Floats:
        by_cell = np.where(self.steps[:-1] > 0, by_node[:-1], by_node[1:] * (self.steps[1:] < 0))
        return np.append(0.0, np.cumsum(by_cell))


class Paths:
    """A `Sampler` of runs that start in the first mode's lowest position."""

    def __init__(
        self, model: ContinuousModel, axis: Axis, bands: Sequence[Band], rng: np.random.Generator
    ) -> None:
        nodes = axis.nodes(2, bands, exact=True)
        layout = Layout(model, axis, axis.divided(nodes, -(-TABLE_CELLS // len(nodes))))
        self.model, self.ranges, self.bands, self.rng = model, axis.ranges, bands, rng
        self.names = list(model.modes)
        self.tracks = {name: _Track(layout, name, bands) for name in self.names}
        self.modes = np.zeros(RUNS, dtype=int)
        self.positions = np.full(RUNS, axis.ranges[self.names[0]][0])
        self.totals: dict[tuple[str, str], Floats] = {}

    def __call__(self) -> list[Stretch]:
        self.totals = defaultdict(lambda: np.zeros(RUNS))
        for _ in range(EVENTS_IN_A_STRETCH):
            modes = self.modes.copy()
            for number in np.unique(modes):
                self._advance(self.names[number], np.flatnonzero(modes == number))

        def of(kind: str, run: int) -> dict[str, float]:
            return {key: sums[run] for (own, key), sums in self.totals.items() if own == kind}

        time = self.totals["time", ""]
        return [Stretch(time[run], of("costs", run), of("measures", run)) for run in range(RUNS)]

    def _advance(self, name: str, runs: Ints) -> None:
        """One event in each of these runs, which are all in the mode `name`."""
        track = self.tracks[name]
        nodes = nearest(track.positions, self.positions[runs])
        deciding = track.deciding[nodes]
        for number in np.unique(deciding[deciding != WAIT]):
            self._intervene(self.bands[number], runs[deciding == number])
        rests = track.steps[nodes] == 0
        for wait, chosen in ((self._rest, rests), (self._drift, ~rests)):
            if (chosen := chosen & (deciding == WAIT)).any():
                wait(name, runs[chosen], nodes[chosen])

    def _intervene(self, band: Band, runs: Ints) -> None:
        move = self.model.modes[band.mode].interventions[str(band.intervention)]
        what, starts = f'"{band.intervention}" in "{band.mode}"', self.positions[runs]
        ends = end_points(move, starts, what) if band.point is None else 0 * starts + band.point
        self._step(move, what, runs, move.to or band.mode, ends)
        parts = computed_parts(move.arrival_cost, self.positions[runs], f"the cost of {what}")
        self._add("costs", parts, runs)

    def _rest(self, name: str, runs: Ints, nodes: Ints) -> None:
        mode, starts = self.model.modes[name], self.positions[runs]
        rates = self.tracks[name].hazards[:, nodes]
        total = rates.sum(axis=0)
        jumps = total > 0
        time = np.ones(len(runs))
        time[jumps] = self.rng.exponential(1 / total[jumps])
        self._add("time", {"": 1.0}, runs, time)
        for kind, amounts in (("costs", mode.cost_rate), ("measures", mode.measures)):
            self._add(kind, computed_parts(amounts, starts, f'a rate in "{name}"'), runs, time)
        self._jump(name, runs[jumps], rates[:, jumps])

    def _drift(self, name: str, runs: Ints, nodes: Ints) -> None:
        track, starts = self.tracks[name], self.positions[runs]
        ends, jumps, cells = track.drift(starts, nodes, self.rng.exponential(size=len(runs)))
        for key, sums in track.accrued.items():
            before, after = np.interp([starts, ends], track.positions, sums)
            self.totals[key][runs] += track.steps[nodes] * (after - before)
        self.positions[runs] = ends
        self._jump(name, runs[jumps], track.hazards[:, cells[jumps]])

    def _jump(self, name: str, runs: Ints, rates: Floats) -> None:
        """Let each run make one of the mode's jumps, drawn in proportion to its column of rates."""
        kinds = (rates.cumsum(axis=0) < rates.sum(axis=0) * self.rng.random(len(runs))).sum(axis=0)
        for kind in np.unique(kinds):
            jump, own = self.model.modes[name].jumps[kind], runs[kinds == kind]
            what, target = f'a jump in "{name}"', jump.to or name
            ends = end_points(jump, self.positions[own], what)
            if (size := jump.down or jump.up) is not None:
                ends = ends + (1 if jump.down is None else -1) * size.sample(self.rng, len(own))
                low, high = self.ranges[target]
                beyond = (ends - high if jump.down is None else low - ends).clip(0)
                self._add("costs", named(jump.overshoot_cost), own, beyond)
                self._add("measures", jump.overshoot_measures, own, beyond)
            self._step(jump, what, own, target, ends)

    def _step(self, step: Jump | Move, what: str, runs: Ints, target: str, ends: Floats) -> None:
        starts = self.positions[runs]
        self._add("time", {"": computed(step.time, starts, f"the time of {what}")}, runs)
        self._add("costs", computed_parts(step.cost, starts, f"the cost of {what}"), runs)
        self._add("measures", computed_parts(step.measures, starts, f"a measure of {what}"), runs)
        self.modes[runs] = self.names.index(target)
        self.positions[runs] = ends.clip(*self.ranges[target])

    def _add(self, kind: str, parts: Mapping[str, Any], runs: Ints, weight: Any = 1.0) -> None:
        for key, part in parts.items():
            self.totals[kind, key][runs] += weight * part
