"""A system with a real variable as the framework sees it: a model, terms, and answers."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

from deleve import Band, ContinuousModel, Solution, Task

from .doubts import with_doubts
from .language.system import System
from .limits import Limit, suspect_limits, with_gauges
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
        return self._finished(attrs.evolve(task, plugin=self).iterate(self.build()))

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        return self._finished(attrs.evolve(task, plugin=self).price(self.build(), terms))

    def describe(self, solution: Solution) -> str:
        return in_words(solution.details.get("rounded", solution.strategy)["rows"], self._modes)

    def _finished(self, solution: Solution) -> Solution:
        if self.system.in_rewards:
            reward = {f"{solution.objective.kind}_reward": 0.0 - solution.objective.cost}
            solution = attrs.evolve(solution, **reward)  # type: ignore[arg-type]
        return with_doubts(solution, self.system, self.limits)

    def _stride(self, variables: Sequence[str], sign: int) -> int | None:
        """1 for variables that count, as opposed to those that are only set."""
        changes = (a.then[n] for a in self.system.actions() for n in variables if n in a.then)
        return 1 if any(not formula.names.isdisjoint(variables) for formula in changes) else None

    @cached_property
    def _modes(self) -> Modes:
        return Modes(with_gauges(self.system, self.limits))
