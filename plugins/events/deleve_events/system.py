"""From the tables of a spec to a checked system, with all faults reported at once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

import attrs
import numpy as np

from deleve import DeleveError, Function, did_you_mean

from .actions import Action, Choice
from .draws import bind_draw
from .formulas import Formula, Scope, bind_text, listed_variable
from .parameters import Assigned, Event, Intervention, Listed, Range, StateRange
from .variables import OUTSIDE, Grid, Variable

if TYPE_CHECKING:
    from .plugin import Events

# Formulas compute on floats, which hold every whole number up to here.
LARGEST_VALUE = 10**15
MOST_COMBINATIONS = 2**62
MOST_VARIABLES = 60
# A strategy's rows have these keys beside the names of the choices.
ROW_KEYS = ("state", "when", "intervention")


@attrs.frozen(eq=False, kw_only=True)
class System:
    """A spec whose names all resolve. `start` is a number on the grid."""

    grid: Grid
    scope: Scope
    start: int | None
    must_intervene: Formula
    cost_rates: Mapping[str, Formula]
    measures: Mapping[str, Formula]
    events: tuple[Action, ...]
    interventions: tuple[Action, ...]


class _Faults:
    """Gathers the problems of independent parts."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except DeleveError as error:
            self.problems += error.problems

    def bind(self, function: Function, scope: Scope) -> Formula:
        with self.noted():
            return scope.bind(function)
        return Formula(function, {})

    def bind_all(self, functions: Mapping[str, Function], scope: Scope) -> dict[str, Formula]:
        return {name: self.bind(function, scope) for name, function in functions.items()}

    def report(self) -> None:
        if self.problems:
            raise DeleveError(*self.problems)


def compile_system(spec: "Events") -> System:
    """Resolve every name of `spec`."""
    faults = _Faults()
    scope = Scope(_codes(spec))
    for name, function in spec.constants.items():
        scope = scope.with_constant(name, function.key, scope.number(function))
    variables = {}
    for name, values in spec.state.items():
        with faults.noted():
            key = f"parameters.state.{name}"
            variables[name] = _variable(name, key, values, scope)
            scope = scope.with_variable(name, key, variables[name])
    faults.report()
    grid = _grid(variables)
    if not spec.events:
        faults.problems.append("parameters.events is empty. Give at least one event with a rate.")
    start = None
    if spec.start is not None:
        with faults.noted():
            start = _start(spec.start, grid, scope)
    system = System(
        grid=grid,
        scope=scope,
        start=start,
        must_intervene=faults.bind(spec.must_intervene, scope),
        cost_rates=faults.bind_all(spec.cost_rates, scope),
        measures=faults.bind_all(spec.measures, scope),
        events=tuple(_actions("events", spec.events, grid, scope, faults)),
        interventions=tuple(_actions("interventions", spec.interventions, grid, scope, faults)),
    )
    faults.report()
    return system


def _codes(spec: "Events") -> dict[str, float]:
    choices = (values for act in spec.interventions.values() for values in act.choose.values())
    lists = (values for values in (*spec.state.values(), *choices) if isinstance(values, tuple))
    names = dict.fromkeys(value for values in lists for value in values if isinstance(value, str))
    return {name: float(code) for code, name in enumerate(names)}


def _variable(name: str, key: str, values: StateRange | Listed, scope: Scope) -> Variable:
    if isinstance(values, tuple):
        return listed_variable(name, key, values, scope)
    low, high = scope.number(values.min), scope.number(values.max)
    if max(-low, high) > LARGEST_VALUE:
        raise DeleveError(f"{key} runs from {low:g} to {high:g}. Keep it within ±1e15.")
    if low > high:
        raise DeleveError(f"{key} has min = {low:.0f} above max = {high:.0f}. Swap them.")
    return Variable(name, range(int(low), int(high) + 1))


def _grid(variables: Mapping[str, Variable]) -> Grid:
    if not 1 <= len(variables) <= MOST_VARIABLES:
        raise DeleveError(
            f"parameters.state has {len(variables)} variables. Give from 1 to {MOST_VARIABLES}, "
            "such as queue = { min = 0, max = 50 }."
        )
    grid = Grid(variables)
    if grid.size > MOST_COMBINATIONS:
        raise DeleveError(
            f"parameters.state has more combinations of values than the limit of "
            f"{MOST_COMBINATIONS:.1e}. Narrow the ranges."
        )
    return grid


def _start(given: Mapping[str, Assigned], grid: Grid, scope: Scope) -> int:
    places = dict.fromkeys(grid.variables, 0)
    constants_only = attrs.evolve(scope, variables={})
    for name, value in given.items():
        key = f"parameters.start.{name}"
        number = _assignment(name, key, value, grid, constants_only)({})
        variable = grid.variables[name]
        places[name] = int(variable.places(np.atleast_1d(number))[0])
        if places[name] == OUTSIDE:
            found = scope.show(float(number), variable)
            raise DeleveError(f"{key} is {found}, but it must be {variable.extent}.")
    return int(grid.numbers(list(places.values())))


def _assignment(name: str, key: str, value: Assigned, grid: Grid, scope: Scope) -> Formula:
    if name not in grid.variables:
        raise DeleveError(
            f"{key}: {name} is no state variable.{did_you_mean(name, grid.variables)}"
        )
    if isinstance(value, str):
        return bind_text(value, key, scope, grid.variables[name])
    return scope.bind(value, grid.variables[name])


def _actions(
    table: str,
    changes: Mapping[str, Event | Intervention],
    grid: Grid,
    scope: Scope,
    faults: _Faults,
) -> Iterator[Action]:
    for name, change in changes.items():
        with faults.noted():
            yield _action(name, f"parameters.{table}.{name}", change, grid, scope, faults)


def _action(
    name: str, key: str, change: Event | Intervention, grid: Grid, scope: Scope, faults: _Faults
) -> Action:
    """Each part sees the names before it: the state, then the choices, then the draws."""
    rate = faults.bind(change.rate, scope) if isinstance(change, Event) else None
    choices, draws, then = {}, {}, {}
    for chosen, values in change.choose.items() if isinstance(change, Intervention) else ():
        choices[chosen] = _choice(chosen, f"{key}.choose.{chosen}", values, scope)
        scope = scope.with_variable(chosen, f"{key}.choose.{chosen}", choices[chosen].listed)
    when = faults.bind(change.when, scope)
    for drawn, quantity in change.draw.items():
        draws[drawn] = bind_draw(quantity, f"{key}.draw.{drawn}", scope)
        scope = scope.with_variable(drawn, f"{key}.draw.{drawn}")
    for changed, value in change.then.items():
        with faults.noted():
            then[changed] = _assignment(changed, f"{key}.then.{changed}", value, grid, scope)
    if rate is None and not change.then:
        raise DeleveError(f"{key}.then is missing. Say which state variables it changes.")
    return Action(
        name=name,
        key=key,
        scope=scope,
        when=when,
        rate=rate,
        choices=choices,
        draws=draws,
        then=then,
        cost=faults.bind(change.cost, scope),
        measures=faults.bind_all(change.measures, scope),
    )


def _choice(name: str, key: str, values: Range | Listed, scope: Scope) -> Choice:
    if name in ROW_KEYS:
        raise DeleveError(f"{key}: a strategy's rows use the name {name}. Choose another.")
    if isinstance(values, Range):
        return Choice(scope.bind(values.min), scope.bind(values.max))
    low, high = (scope.bind(Function.read(place)) for place in (0, len(values) - 1))
    return Choice(low, high, listed_variable(name, key, values, scope))
