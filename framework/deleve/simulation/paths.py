"""A simulator for any continuous model: many runs at once, from event to event.

Positions are real numbers, and sizes are drawn from their distributions. It takes no figure from
the grids, and so is a second route to their answers.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deleve.arrays import Floats, Ints
from deleve.model import Band, ContinuousModel, Jump, Move
from deleve.model.amounts import computed, computed_parts
from deleve.model.dynamics import amounts_of_move, arrivals, diffuses, end_points, start_of
from deleve.model.offers import Stretch
from deleve.model.steps import named
from deleve.simulation.motions import Diffusing, Drifting, Wait
from deleve.simulation.side_by_side import RUNS_WITH_SEVERAL_SETS, EqualShares, stretches_of
from deleve.simulation.tracks import NO_BAND, Key, Track

RUNS = 512
STRETCHES = 128
EVENTS_IN_A_STRETCH = 100
# Brownian steps are so much shorter than other events.
STEPS_IN_AN_EVENT = 2
# A discounted run ends when its costs count this little.
NEGLIGIBLE = 1e-5


class Paths:
    """A `Sampler` of runs from the model's start.

    Under a discount each call makes new runs, and a stretch is the total of one. Without one,
    `has_several_sets` says that chance settles in which ergodic set a run ends.
    """

    def __init__(
        self,
        model: ContinuousModel,
        bands: Sequence[Band],
        rng: np.random.Generator,
        discount_rate: float,
        *,
        has_several_sets: bool,
    ) -> None:
        self.model, self.rng, self.discount_rate = model, rng, discount_rate
        self.names = list(model.modes)
        self.tracks = {name: Track(model, name, bands) for name in self.names}
        brownian = {n for n, t in self.tracks.items() if diffuses(t.mode) and len(t.nodes) > 1}
        self.motions = {
            name: (Diffusing if name in brownian else Drifting)(track, discount_rate, rng)
            for name, track in self.tracks.items()
        }
        self.length = EVENTS_IN_A_STRETCH * (STEPS_IN_AN_EVENT if brownian else 1)
        self.shares = EqualShares() if has_several_sets else None
        self.runs = RUNS_WITH_SEVERAL_SETS if has_several_sets else RUNS
        self.totals: dict[Key, Floats] = {}
        self.modes: Ints
        self.positions: Floats
        self.time: Floats
        self.weights: Floats
        self._set_out()

    def __call__(self) -> list[Stretch]:
        self.totals = defaultdict(lambda: np.zeros(self.runs))
        if self.discount_rate:
            self._set_out()
            while len(runs := np.flatnonzero(self.weights > NEGLIGIBLE)):
                self._advance(runs)
        else:
            self.time = np.zeros(self.runs)
            for _ in range(self.length):
                self._advance(np.arange(self.runs))
        # Runs that go on alike may be added up, which saves the statistics their time.
        count = self.runs if self.discount_rate or self.shares else STRETCHES
        weights = self.shares.weights(self.time) if self.shares else 1.0

        def summed(by_run: Floats) -> Floats:
            return np.asarray((weights * by_run).reshape(count, -1).sum(axis=1))

        costs, measures = (
            {key: summed(by_run) for (own, key), by_run in self.totals.items() if own == kind}
            for kind in ("costs", "measures")
        )
        return stretches_of(summed(self.time), costs, measures)

    def _set_out(self) -> None:
        name, position = start_of(self.model)
        self.modes = np.full(self.runs, self.names.index(name))
        self.positions = np.full(self.runs, float(position))
        self.time, self.weights = np.zeros(self.runs), np.ones(self.runs)

    def _advance(self, runs: Ints) -> None:
        """One event in each of these runs."""
        modes = self.modes[runs]
        for number in np.unique(modes):
            name, own = self.names[number], runs[modes == number]
            acting = self.tracks[name].acting(self.positions[own])
            for band in np.unique(acting[acting != NO_BAND]):
                self._intervene(self.tracks[name].bands[band], own[acting == band])
            if len(waiting := own[acting == NO_BAND]):
                for chosen, wait in self.motions[name](self.positions[waiting]):
                    self._wait(name, waiting[chosen], wait)

    def _intervene(self, band: Band, runs: Ints) -> None:
        move = self.model.modes[band.mode].interventions[str(band.intervention)]
        what, starts = f'"{band.intervention}" in "{band.mode}"', self.positions[runs]
        target = move.to or band.mode
        ends = arrivals(move, band, starts, self.tracks[target].span)
        costs, measures = amounts_of_move(move, starts, ends, what)
        self._add("costs", costs, runs)
        self._add("measures", measures, runs)
        self._arrive(move, what, runs, target, ends)

    def _wait(self, name: str, runs: Ints, wait: Wait) -> None:
        """Book a wait, and make the jump that ends it, drawn in proportion to the rates."""
        for key, amount in wait.accrued.items():
            self.totals[key][runs] += self.weights[runs] * amount
        self.positions[runs] = wait.ends
        self._pass(runs, wait.time)
        jumps = wait.rates.any(axis=0)
        runs, rates = runs[jumps], wait.rates[:, jumps]
        kinds = (rates.cumsum(axis=0) < rates.sum(axis=0) * self.rng.random(len(runs))).sum(axis=0)
        for kind in np.unique(kinds):
            self._jump(name, self.tracks[name].jumps[kind], runs[kinds == kind])

    def _jump(self, name: str, jump: Jump, runs: Ints) -> None:
        what, target, starts = f'a jump in "{name}"', jump.to or name, self.positions[runs]
        drawn = None if jump.size is None else jump.size.sample(self.rng, len(runs))
        ends = end_points(jump, starts, what, drawn)
        if (size := jump.down or jump.up) is not None:
            ends = ends + (1 if jump.down is None else -1) * size.sample(self.rng, len(runs))
            low, high = self.tracks[target].span
            beyond = (ends - high if jump.down is None else low - ends).clip(0)
            self._add("costs", named(jump.overshoot_cost), runs, beyond)
            self._add("measures", jump.overshoot_measures, runs, beyond)
        self._add("costs", computed_parts(jump.cost, starts, f"the cost of {what}"), runs)
        self._add("measures", computed_parts(jump.measures, starts, f"a measure of {what}"), runs)
        self._arrive(jump, what, runs, target, ends)

    def _arrive(self, step: Jump | Move, what: str, runs: Ints, target: str, ends: Floats) -> None:
        time = computed(step.time, self.positions[runs], f"the time of {what}")
        if step.law == "exponential":
            time = self.rng.exponential(time)
        elif step.law is not None and not isinstance(step.law, str):
            time = time * step.law.sample(self.rng, len(runs)) / step.law.mean
        self._pass(runs, time)
        self.modes[runs] = self.names.index(target)
        self.positions[runs] = ends.clip(*self.tracks[target].span)

    def _pass(self, runs: Ints, time: Floats) -> None:
        self.time[runs] += time
        if self.discount_rate:
            self.weights[runs] *= np.exp(-self.discount_rate * time)

    def _add(self, kind: str, parts: Mapping[str, Any], runs: Ints, times: Any = 1.0) -> None:
        for key, part in parts.items():
            self.totals[kind, key][runs] += self.weights[runs] * times * part
