"""The plugin's offers to the framework, which it hands on to a finite or a real problem."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from deleve import ContinuousModel, Model, Solution, Stretch, Task

from .finite_problem import FiniteProblem
from .language.compiler import compile_system
from .language.parameters import Parameters
from .language.rows import RowTerms
from .limits import without_gauges
from .real_problem import RealProblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True)
class Events(Parameters):
    """Your own problem with no code: state variables, events or periods, and interventions.

    Events come at their rates or when their clocks end, and change the state. Between events, any
    number of interventions may change it too. The answer says what to do in which states.
    """

    criteria: ClassVar[tuple[str, ...]] = ("discounted", "horizon", "until", "constraints")
    strategy_type: ClassVar[Any] = RowTerms | dict[str, float | str]

    def check(self) -> None:
        _ = self._problem

    def build(self) -> Model[Any] | ContinuousModel:
        return self._problem.build()

    def solve(self, task: Task) -> Solution:
        return self._problem.solve(task)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        return self._problem.evaluate(terms, task)

    def write_strategy(self, strategy: Any) -> dict[str, Any]:
        return self._problem.write_strategy(strategy)

    def read_strategy(self, terms: Mapping[str, Any]) -> Any:
        return self._problem.read_strategy(terms)

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        return without_gauges(averages, self._problem.limits)

    def describe(self, solution: Solution) -> str:
        return solution.summary or self._problem.describe(solution)

    def simulate(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch] | None:
        problem = self._problem
        return problem.simulate(terms, rng) if isinstance(problem, FiniteProblem) else None

    def simulate_total(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch] | None:
        return self.simulate(terms, rng)

    def plot(self, solution: Solution, axes: "Axes") -> None:
        # A real problem has no picture of its own, and so gets the general one.
        attrs.evolve(solution, problem=self._problem).plot(axes)

    @cached_property
    def _problem(self) -> FiniteProblem | RealProblem:
        system = compile_system(self)
        return RealProblem(system) if system.real else FiniteProblem(system)
