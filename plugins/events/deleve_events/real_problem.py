"""A system with a real variable as the framework sees it: a model, terms, and answers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from deleve import Band, ContinuousModel, DeleveError, Solution, Task

from .doubts import Trial, with_doubts
from .language.system import System
from .limits import ChoiceLimit, Limit, suspect_limits, with_gauges, with_room
from .real.modes import Modes
from .real.rows import in_words, read_rows, write_rows


@attrs.frozen(eq=False, slots=False)
class RealProblem:
    """The framework lays the grids, simulates and draws it, and watches the real ends."""

    system: System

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
        solution = attrs.evolve(task, plugin=self).iterate(self.build())
        met = {limit.count_gauge: 1.0 for limit in self.limits if self._is_chosen(limit, solution)}
        solution = attrs.evolve(solution, measures=solution.measures | met)
        return self._finished(solution, partial(self._with_room, task, solution.objective.cost))

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        return self._finished(attrs.evolve(task, plugin=self).price(self.build(), terms))

    def describe(self, solution: Solution) -> str:
        return in_words(solution.details.get("rounded", solution.strategy)["rows"], self._modes)

    def _finished(self, solution: Solution, trial: Trial | None = None) -> Solution:
        if self.system.in_rewards:
            reward = {f"{solution.objective.kind}_reward": 0.0 - solution.objective.cost}
            solution = attrs.evolve(solution, **reward)  # type: ignore[arg-type]
        return with_doubts(solution, self.system, self.limits, trial)

    def _is_chosen(self, limit: Limit, solution: Solution) -> bool:
        """Whether some band of the strategy takes a real choice to this limit."""
        for band in self.read_strategy(solution.strategy):
            offer = self._modes.offers[band.mode].moves.get(band.intervention or "")
            if offer and (aim := offer.aim) and aim.choice == limit.name and band.point is not None:
                columns = offer.section.columns(ends := np.array([band.low, band.high]))
                chosen = aim.chosen(ends, band.point + band.slope * ends)
                gaps = limit.sign * (offer.range_of_choice(columns)[limit.sign > 0] - chosen)
                if (
                    limit.key == offer.action.choices[limit.name].key
                    and gaps.min() < 1e-6 * limit.width
                ):
                    return True
        return False

    def _with_room(
        self, task: Task, cost: float, limits: Sequence[Limit]
    ) -> tuple[float, float] | None:
        """The least cost with wider choices, as far as the variables' ranges allow."""
        if not all(isinstance(limit, ChoiceLimit) for limit in limits):
            return None
        for room in (1, 0):
            with suppress(DeleveError):
                problem = RealProblem(with_room(self.system, limits, room))
                quiet = attrs.evolve(task, plugin=problem, start=None, trace=False)
                return room, quiet.iterate(problem.build()).objective.cost
        return 0, cost

    def _stride(self, variables: Sequence[str], sign: int) -> int | None:
        """1 for variables that count, as opposed to those that are only set."""
        changes = (a.then[n] for a in self.system.actions() for n in variables if n in a.then)
        return 1 if any(not formula.names.isdisjoint(variables) for formula in changes) else None

    @cached_property
    def _modes(self) -> Modes:
        return Modes(with_gauges(self.system, self.limits))
