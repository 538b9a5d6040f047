"""A finite system as the framework sees it: a model, terms for its strategies, and answers."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve import Model, Solution, Strategy, Stretch, Task

from .doubts import interruptible, with_doubts
from .finite.assembly import Assembly, assemble
from .finite.cases import Cases, Effort, occasions, options
from .finite.exploration import states_of
from .finite.following import Follower, Unwritten
from .finite.plans import Plan
from .finite.room import Room, Strides
from .finite.rows import read_rows, write_rows
from .finite.simulation import EventSimulator
from .language.system import EventSystem
from .language.variables import States
from .limits import Limit, StateLimit, suspect_limits, with_gauges, without_gauges
from .pictures import draw
from .words.rules import rules_of
from .words.summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AMONG_CLOCKS = "strategies with no decision while a clock runs"
BEYOND_CLOCKS = (
    "Decisions are taken only while no clock runs, and as one ends. To allow them at any moment, "
    "split the clock's time into phases that each have a rate."
)


@attrs.define(eq=False, slots=False)
class FiniteProblem:
    """A system whose variables are all whole or listed."""

    system: EventSystem
    # The last rows that were written in the run under way, which spares reading them back.
    _written: tuple[Any, Strategy[Any]] | None = None
    _drawn: tuple[Any, Plan] | None = None

    @cached_property
    def states(self) -> States:
        return states_of(self.system)

    @cached_property
    def limits(self) -> list[Limit]:
        return suspect_limits(self.system, Strides(self.system, self.states))

    def build(self) -> Model[Any]:
        return self._assemble().model

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        if not (strategy.lots or strategy.changes or self.system.clocks):
            (plan := self._plan(strategy)).cut_short()
            strategy = Strategy(strategy.states, plan.labels())
        self._written = write_rows(strategy, self.system, self.states), strategy
        return {"rows": self._written[0]}

    def read_strategy(self, terms: Mapping[str, Any]) -> Strategy[Any]:
        if self._written and terms.get("rows") is self._written[0]:
            return self._written[1]
        return read_rows(terms, self.system, self.states)

    def solve(self, task: Task) -> Solution:
        assembly = self._assemble()
        with interruptible(self.limits):
            solution = attrs.evolve(task, plugin=self).iterate(assembly.model)
        if self._could_decide_under_a_clock:
            solution = attrs.evolve(
                solution, optimal_among=AMONG_CLOCKS, notes=(*solution.notes, BEYOND_CLOCKS)
            )
        room = Room(self.system, self.states, solution.objective.cost, partial(_least_cost, task))
        with interruptible(self.limits, solution):
            solution = with_doubts(solution, self.system, self.limits, room)
            return self._finished(solution, assembly, task, is_optimal=True)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        assembly = self._assemble()
        solution = attrs.evolve(task, plugin=self).price(assembly.model, terms)
        of_state = [limit for limit in self.limits if isinstance(limit, StateLimit)]
        solution = with_doubts(solution, self.system, of_state)
        solution = attrs.evolve(solution, measures=without_gauges(solution.measures, self.limits))
        return self._finished(solution, assembly, task, is_optimal=False)

    def describe(self, solution: Solution) -> str:
        """Words for a solution that has none yet, as one that was interrupted."""
        return str(rules_of(self._plan(self.read_strategy(solution.strategy))))

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        simulator = EventSimulator(self.system, self.states, self.read_strategy(terms), rng)
        return simulator.runs() if self.system.criterion.is_total else simulator.stretches()

    def plot(self, solution: Solution, axes: "Axes") -> None:
        strategy = self.read_strategy(solution.strategy)
        is_known = self._drawn is not None and self._drawn[0] is solution.strategy
        draw(self._drawn[1] if self._drawn and is_known else self._plan(strategy), strategy, axes)

    @property
    def _could_decide_under_a_clock(self) -> bool:
        if not self.system.clocks or self.system.waiting.choices:
            return bool(self.system.clocks)
        every = Cases.of(self.states.columns())
        running = (every[occasions(clock, every)[0]] for clock in self.system.clocks)
        pairs = product(running, self.system.interventions)
        return any(len(options(action, states, Effort())) for states, action in pairs)

    def _assemble(self) -> Assembly:
        return assemble(with_gauges(self.system, self.limits), self.states)

    def _plan(self, strategy: Strategy[Any]) -> Plan:
        return Plan.from_labels(self.system, self.states, strategy.decisions)

    def _finished(
        self, solution: Solution, assembly: Assembly, task: Task, is_optimal: bool
    ) -> Solution:
        """The solution with its words, and with room in its bounds for the clocks' sums."""
        strategy = self.read_strategy(solution.strategy)
        self._written, follower = None, Follower(assembly, task)
        summary = summarise(
            strategy, self._plan(strategy), solution, self.limits, follower, is_optimal
        )
        self._drawn = solution.strategy, summary.plan
        error = assembly.error * sum(map(abs, solution.costs.values()))
        details = {} if summary.short_cost is None else {"short_rule_cost": summary.short_cost}
        return attrs.evolve(
            solution,
            summary=summary.text,
            converged=solution.converged and assembly.error <= task.settings.tolerance / 4,
            bounds=(solution.bounds[0] - error, solution.bounds[1] + error),
            details=solution.details | details,
        )


def _least_cost(task: Task, model: Model[Any]) -> float:
    quiet = attrs.evolve(task, plugin=Unwritten(), start=None, trace=False)
    return quiet.iterate(model).objective.cost
