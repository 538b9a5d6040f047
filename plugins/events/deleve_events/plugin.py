"""The plugin's parameters, and its offers to the framework."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from deleve import Function, Model, Solution, Strategy, Stretch, parameter

from .assembly import assemble, space_of
from .exploration import states_of
from .fringes import readable
from .limits import Limit, shares_at, suspect_limits, warn_of_limits
from .parameters import Assigned, Event, Intervention, Listed, StateRange
from .picture import draw
from .plans import Plan
from .simulation import Simulator
from .system import System, compile_system
from .terms import read_rows, write_rows
from .variables import States

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True)
class Events:
    """Your own problem with no code: state variables, random events and interventions.

    Events come at their rates and change the state. Between events, any number of interventions
    may change it too. The answer says in which states to use which.
    """

    constants: dict[str, Function] = parameter(
        "numbers for the formulas, or formulas in the constants before them", default={}, of=...
    )
    state: dict[str, StateRange | Listed] = parameter(
        "the variables: each a range of whole numbers, or a list of names or numbers"
    )
    start: dict[str, Assigned] | None = parameter(
        "the first state; only what can be reached from it is kept", default=None, of=...
    )
    must_intervene: Function = parameter("where waiting is not allowed", default=0, of=...)
    cost_rates: dict[str, Function] = parameter("costs per unit of time", default={}, of=...)
    measures: dict[str, Function] = parameter(
        "other amounts to average over time", default={}, of=...
    )
    events: dict[str, Event] = parameter("what happens by itself")
    interventions: dict[str, Intervention] = parameter("what one may do", default={})

    def check(self) -> None:
        _ = self._system

    def build(self) -> Model[Any]:
        return assemble(self._system, self._states, shares_at(self._limits, self._states))

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        plan = Plan.from_labels(self._system, self._states, strategy.decisions)
        plan.cut_short()
        return {"rows": write_rows(plan)}

    def read_strategy(self, terms: Mapping[str, Any]) -> Strategy[Any]:
        return Strategy(space_of(self._states), self._plan(terms).labels())

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        return warn_of_limits(self._limits, averages)

    def describe(self, solution: Solution) -> str:
        exact = self._plan(solution.strategy)
        plan, rules = readable(exact, self._limits, solution)
        if plan is exact or not (count := plan.differences(exact)):
            return str(rules)
        states = "1 state" if count == 1 else f"{count:,} states"
        return f"{rules}\nThe full table differs in {states} towards a limit, at the same cost."

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        return Simulator(self._plan(terms), rng).run()

    def plot(self, solution: Solution, axes: "Axes") -> None:
        draw(readable(self._plan(solution.strategy), self._limits, solution)[0], axes)

    def _plan(self, terms: Mapping[str, Any]) -> Plan:
        return read_rows(terms, self._system, self._states)

    @cached_property
    def _system(self) -> System:
        return compile_system(self)

    @cached_property
    def _states(self) -> States:
        return states_of(self._system)

    @cached_property
    def _limits(self) -> list[Limit]:
        return list(suspect_limits(self._system, self.state))
