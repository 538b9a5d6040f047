"""The table `state` as variables, and the values that `start` and `then` give them."""

from collections.abc import Mapping

import attrs
import numpy as np

from deleve import DeleveError, Function, did_you_mean

from .parameters import Assigned, Listed, StateRange
from .phrases import shown
from .scope import Scope, listed_variable
from .system import RealVariable
from .variables import OUTSIDE, StateGrid, Variable

# Formulas compute on floats, which hold every whole number up to here.
LARGEST_VALUE = 10**15
MOST_COMBINATIONS = 2**62
MOST_VARIABLES = 60


@attrs.frozen(eq=False)
class Declared:
    """The state's variables. The formulas of the `real` one are not yet bound."""

    grid: StateGrid
    scope: Scope
    real: RealVariable | None


def declare_state(given: Mapping[str, StateRange | Listed], constants: Scope) -> Declared:
    """The variables of `given`, whose ranges may use the `constants`."""
    scope, vectors, reals = constants, {}, []
    problems: list[str] = []
    for name, values in given.items():
        key = f"parameters.state.{name}"
        try:
            if isinstance(values, tuple):
                scope = scope.with_variable(name, key, listed_variable(name, key, values, scope))
            elif values.drift or values.volatility:
                reals.append(_real(name, key, values, constants))
                scope = scope.with_variable(name, key)
            elif values.length:
                elements = _elements(name, key, values, values.length, constants)
                scope = scope.with_vector(name, key, elements)
                vectors[name] = [element.name for element in elements]
            else:
                scope = scope.with_variable(name, key, _whole(name, key, values, constants))
        except DeleveError as error:
            problems += error.problems
    if len(reals) > 1:
        problems.append(
            f"parameters.state: both {reals[0].name} and {reals[1].name} have a drift or a "
            "volatility, but only one variable can be a real number. Count the other in whole "
            "steps."
        )
    if problems:
        raise DeleveError(*problems)
    grid = StateGrid({name: v for name, v in scope.variables.items() if v}, vectors)
    _check_size(grid, len(scope.variables))
    return Declared(grid, scope, reals[0] if reals else None)


def _ends(key: str, values: StateRange, constants: Scope) -> tuple[float, float]:
    low, high = constants.number(values.min), constants.number(values.max)
    if max(-low, high) > LARGEST_VALUE:
        raise DeleveError(f"{key} runs from {low:g} to {high:g}. Keep it within ±1e15.")
    if low > high:
        raise DeleveError(f"{key} has min = {shown(low)} above max = {shown(high)}. Swap them.")
    return low, high


def _real(name: str, key: str, values: StateRange, constants: Scope) -> RealVariable:
    if values.length:
        raise DeleveError(f"{key} is a vector, which cannot have a drift or a volatility.")
    low, high = _ends(key, values, constants)
    if low == high:
        raise DeleveError(f"{key} is a real number, so its max must be above its min.")
    zero = Function.read(0)
    drift, volatility = values.drift or zero, values.volatility or zero
    return RealVariable(name, low, high, values.firm, drift, volatility, start=low)


def _whole(name: str, key: str, values: StateRange, constants: Scope) -> Variable:
    low, high = _ends(key, values, constants)
    for word, end in (("min", low), ("max", high)):
        if not end.is_integer():
            raise DeleveError(
                f"{key}.{word} is {shown(end)}, but it must be a whole number. For a real number, "
                "give the variable a drift, which may be 0."
            )
    return Variable(name, range(int(low), int(high) + 1), firm=values.firm)


def _elements(
    name: str, key: str, values: StateRange, given: Function, scope: Scope
) -> list[Variable]:
    if (length := int(scope.number(given))) > MOST_VARIABLES:
        raise DeleveError(f"{key}.length is {length:,}, and the limit is {MOST_VARIABLES}.")
    element = _whole(name, key, values, scope)
    return [attrs.evolve(element, name=f"{name}[{place}]") for place in range(length)]


def _check_size(grid: StateGrid, count: int) -> None:
    if not 1 <= count <= MOST_VARIABLES:
        raise DeleveError(
            f"parameters.state has {count} variables. Give from 1 to {MOST_VARIABLES}, "
            "such as queue = { min = 0, max = 50 }."
        )
    if grid.size > MOST_COMBINATIONS:
        raise DeleveError(
            f"parameters.state has more combinations of values than the limit of "
            f"{MOST_COMBINATIONS:.1e}. Narrow the ranges."
        )


def assignments(
    name: str, key: str, value: Assigned, state: Declared, scope: Scope
) -> dict[str, Function]:
    """The formula for the new value of a variable, or one for each element of a vector."""
    if name in state.scope.variables and not isinstance(value, tuple):
        return {name: scope.bind_value(value, key, state.scope.variables[name])}
    if name in state.scope.variables:
        raise DeleveError(
            f"{key} is a list of formulas, but {name} is no vector. Give one formula."
        )
    if (elements := state.grid.vectors.get(name)) is None:
        known = [*state.grid.vectors, *state.scope.variables]
        raise DeleveError(f"{key}: {name} is no state variable.{did_you_mean(name, known)}")
    if not isinstance(value, tuple):
        formulas = scope.bind_vector(Function.read(value, key, vectors=True), len(elements))
    elif len(formulas := [scope.bind(part) for part in value]) != len(elements):
        raise DeleveError(f"{key} lists {len(value)} formulas, but needs {len(elements)}.")
    return dict(zip(elements, formulas, strict=True))


def first_state(
    given: Mapping[str, Assigned] | None, state: Declared, constants: Scope
) -> tuple[int | None, float]:
    """The number of `start` on the grid, if there is one, and the real variable's first value."""
    real = state.real
    low, high = (real.low, real.high) if real else (0.0, 0.0)
    if given is None:
        return None, low
    places, position = dict.fromkeys(state.grid.variables, 0), low
    for typed, value in given.items():
        key = f"parameters.start.{typed}"
        for name, formula in assignments(typed, key, value, state, constants).items():
            number, variable = float(formula()), state.scope.variables[name]
            if variable:
                places[name] = int(variable.places(np.array([number]))[0])
            else:
                position = number
            if places.get(name) == OUTSIDE or not low <= position <= high:
                extent = variable.extent if variable else f"from {low:g} to {high:g}"
                found = constants.show(number, variable)
                raise DeleveError(f"{key} is {found}, but it must be {extent}.")
    return int(state.grid.numbers(list(places.values()))) if places else 0, position
