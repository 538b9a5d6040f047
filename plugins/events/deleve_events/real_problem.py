"""A system with a real variable as the framework sees it: a model, terms, and answers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import product
from typing import Any

import attrs
import numpy as np

from deleve import Band, ContinuousModel, DeleveError, Solution, Task

from .doubts import Trial, interruptible, with_doubts
from .language.system import EventSystem
from .limits import ChoiceLimit, Limit, suspect_limits, with_gauges, with_room
from .real.modes import Modes
from .real.rows import read_rows, write_rows
from .real.words import in_words


@attrs.frozen(eq=False, slots=False)
class RealProblem:
    """The framework lays the grids, simulates and draws it, and watches the real ends."""

    system: EventSystem

    @cached_property
    def limits(self) -> list[Limit]:
        return suspect_limits(self.system, self._stride)

    def build(self) -> ContinuousModel:
        return self._modes.model

    def write_strategy(self, strategy: Sequence[Band]) -> dict[str, Any]:
        return {"rows": write_rows(strategy, self._modes)}

    def read_strategy(self, terms: Mapping[str, Any]) -> list[Band]:
        return read_rows(terms, self._modes)

    def solve(self, task: Task) -> Solution:
        with interruptible(self.limits):
            solution = attrs.evolve(task, plugin=self).iterate(self.build())
        met = {limit.count_gauge: 1.0 for limit in self.limits if self._is_chosen(limit, solution)}
        solution = attrs.evolve(solution, measures=solution.measures | met)
        with interruptible(self.limits, solution):
            return self._finished(solution, partial(self._with_room, task, solution.objective.cost))

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        return self._finished(attrs.evolve(task, plugin=self).price(self.build(), terms))

    def describe(self, solution: Solution) -> str:
        return in_words(solution.details.get("rounded", solution.strategy)["rows"], self.system)

    def _finished(self, solution: Solution, trial: Trial | None = None) -> Solution:
        if self.system.in_rewards:
            reward = {f"{solution.objective.kind}_reward": 0.0 - solution.objective.cost}
            solution = attrs.evolve(solution, **reward)  # type: ignore[arg-type]
        return with_doubts(solution, self.system, self.limits, trial)

    def _is_chosen(self, limit: Limit, solution: Solution) -> bool:
        """Whether some band of the strategy takes a real choice to this limit."""
        if not isinstance(limit, ChoiceLimit):
            return False
        for band in self.read_strategy(solution.strategy):
            offer = self._modes.offers[band.mode].moves.get(band.intervention or "")
            if not (offer and offer.aim and band.point is not None):
                continue
            if (offer.action.name, offer.aim.choice) == (limit.action, limit.name):
                columns = offer.section.columns(starts := np.array([band.low, band.high]))
                chosen = offer.aim.chosen(starts, band.point + band.slope * starts)
                end, wide = (f(**columns) for f in limit.ends(offer.action.choices[limit.name]))
                is_at_the_end = limit.sign * (end - chosen) < 1e-6 * limit.width
                if (is_at_the_end & (limit.sign * (wide - end) > 0)).any():
                    return True
        return False

    def _with_room(
        self, task: Task, cost: float, limits: Sequence[Limit]
    ) -> tuple[float, float] | None:
        """The least cost with wider choices, as far as firm ranges allow."""
        if not all(isinstance(limit, ChoiceLimit) for limit in limits):
            return None
        for room, system in product((1, 0), (self.system, *self._with_longer_range(limits))):
            with suppress(DeleveError):
                problem = RealProblem(with_room(system, limits, room))
                quiet = attrs.evolve(task, plugin=problem, start=None, trace=False)
                return room, quiet.iterate(problem.build()).objective.cost
        return 0, cost

    def _with_longer_range(self, limits: Sequence[Limit]) -> Iterator[EventSystem]:
        """The system in which the real variable can follow wider choices, unless it is firm."""
        real = self._modes.real
        if not real.firm:
            more = sum(limit.width + 1 for limit in limits)
            low = real.low - more * (real.low < 0)
            yield attrs.evolve(self.system, real=attrs.evolve(real, low=low, high=real.high + more))

    def _stride(self, variables: Sequence[str], sign: int) -> int | None:
        """1 for variables that count, as opposed to those that are only set."""
        changes = (a.then[n] for a in self.system.actions() for n in variables if n in a.then)
        return 1 if any(not formula.names.isdisjoint(variables) for formula in changes) else None

    @cached_property
    def _modes(self) -> Modes:
        return Modes(with_gauges(self.system, self.limits))
