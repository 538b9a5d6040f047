"""A strategy as rows, both ways.

The solver writes a row for each `state` in which it intervenes. A person may also write rows with
a condition, `when`, which serve the remaining states in their order.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from deleve import DeleveError, Function, Ints, did_you_mean, note, parameter, structure

from .actions import Action, select
from .formulas import bind_text
from .moves import Cases, Effort, options
from .plans import WAIT, Plan, typed_choice
from .system import System
from .variables import OUTSIDE, Columns, States, Variable, shown

Row = Mapping[str, Any]


@attrs.frozen
class _Terms:
    rows: Any = parameter("rows of state or when, intervention, and what is chosen")


def write_rows(plan: Plan) -> list[Row]:
    """A row for each state in which `plan` intervenes, in the order of the states."""
    variables = plan.states.grid.variables
    rows = np.full(len(plan.states), None)
    for action, where in plan.uses():
        columns = plan.columns(action, where)
        states = zip(*(v.typed(columns[name]) for name, v in variables.items()), strict=True)
        written = [
            {"state": dict(zip(variables, state, strict=True)), "intervention": action.name}
            for state in states
        ]
        for name in action.choices:
            for row, value in zip(written, typed_choice(action, name, columns[name]), strict=True):
                row[name] = value
        rows[where] = written
    return list(rows[plan.intervention != WAIT])


def read_rows(terms: Mapping[str, Any], system: System, states: States) -> Plan:
    """The plan that a `[strategy]` describes."""
    rows = structure(_Terms, terms, "strategy").rows
    if not isinstance(rows, list | tuple):
        raise DeleveError("strategy.rows must be a list. Begin each row with [[strategy.rows]].")
    numbers = _interventions(rows, system)
    plan = Plan.waiting(system, states)
    by_state = np.array(["state" in row for row in rows], dtype=bool)
    places = np.flatnonzero(by_state)
    where = _states(rows, places, states)
    places, where = places[where != OUTSIDE], where[where != OUTSIDE]
    plan.intervention[where] = numbers[places]
    for number, action in enumerate(system.interventions):
        its = numbers[places] == number
        for name in action.choices:
            plan.chosen[name][where[its]] = _chosen(rows, places[its], action, name)
        _require_allowed(action, plan.columns(action, where[its]), places[its])
    for place in np.flatnonzero(~by_state):
        _apply_rule(rows[place], int(place), int(numbers[place]), plan)
    return plan


def _key(place: int) -> str:
    return f"strategy.rows[{place}]"


def _interventions(rows: Sequence[Any], system: System) -> Ints:
    """The number of each row's intervention, once the row is known to have the right keys."""
    forms = {
        action.name: (number, [{k, "intervention", *action.choices} for k in ("state", "when")])
        for number, action in enumerate(system.interventions)
    }
    numbers = []
    for place, row in enumerate(rows):
        name = row.get("intervention") if isinstance(row, dict | Mapping) else None
        if not isinstance(name, str):
            raise DeleveError(f'{_key(place)} must be a table of keys with intervention = "NAME".')
        if name not in forms:
            hint = did_you_mean(name, forms)
            raise DeleveError(f'{_key(place)}: there is no intervention "{name}".{hint}')
        number, keys = forms[name]
        if row.keys() not in keys:
            wanted = ", ".join(["intervention", *system.interventions[number].choices])
            raise DeleveError(
                f"{_key(place)} has the keys {', '.join(map(str, row))}, but it must have "
                f"{wanted}, and either state or when."
            )
        numbers.append(number)
    return np.array(numbers, dtype=np.intp)


def _states(rows: Sequence[Row], places: Ints, states: States) -> Ints:
    """The state of each of these rows, and OUTSIDE for one that the start does not lead to."""
    variables = states.grid.variables
    given = [rows[place]["state"] for place in places.tolist()]
    for place, state in zip(places.tolist(), given, strict=True):
        if not isinstance(state, dict | Mapping) or state.keys() != variables.keys():
            raise DeleveError(
                f"{_key(place)}.state must give a value for each of {', '.join(variables)}, and "
                'no other. For many states at once, write when = "CONDITION" in its place.'
            )
    numbers = states.grid.numbers(
        [
            _places([state[name] for state in given], variable, places, f"state.{name}")
            for name, variable in variables.items()
        ]
    )
    order = np.argsort(numbers, kind="stable")
    if len(twice := np.flatnonzero(np.diff(numbers[order]) == 0)):
        first, second = places[order[twice[0] : twice[0] + 2]]
        raise DeleveError(f"{_key(first)} and {_key(second)} have the same state. Leave one out.")
    found = states.find(numbers)
    if count := np.count_nonzero(found == OUTSIDE):
        note(f"The start never leads to the states of {count:,} of the strategy's rows.")
    return found


def _places(values: list[Any], variable: Variable, rows: Ints, key: str) -> Ints:
    places = np.fromiter(map(variable.place_of, values), dtype=np.intp, count=len(values))
    if len(wrong := np.flatnonzero(places == OUTSIDE)):
        value = values[wrong[0]]
        found = f'"{value}"' if isinstance(value, str) else shown(value)
        raise DeleveError(f"{_key(rows[wrong[0]])}.{key} is {found}, not {variable.extent}.")
    return places


def _chosen(rows: Sequence[Row], places: Ints, action: Action, name: str) -> Any:
    # The true range may depend on the state, and is checked with the intervention's `when`.
    variable = action.choices[name].listed or Variable(name, range(-(10**15), 10**15 + 1))
    values = [rows[place][name] for place in places.tolist()]
    return variable.at(_places(values, variable, places, name))


def _apply_rule(row: Row, place: int, number: int, plan: Plan) -> None:
    """A row with `when` serves the undecided states in which its intervention is allowed."""
    scope, action = plan.system.scope, plan.system.interventions[number]
    when = scope.bind(Function.read(row["when"], f"{_key(place)}.when"))
    where = np.flatnonzero((when(plan.states.columns()) != 0) & (plan.intervention == WAIT))
    is_possible = np.zeros(len(where), dtype=bool)
    for cases in options(action, Cases.of(plan.states.columns(where)), Effort()):
        is_possible[cases.origin] = True
    where = where[is_possible]
    if not len(where):
        note(f'{_key(place)} never applies: "{action.name}" is not allowed where its when holds.')
        return
    state, columns = plan.states.columns(where), {}
    for name, choice in action.choices.items():
        key, value = f"{_key(place)}.{name}", row[name]
        if isinstance(value, str) and choice.listed:
            columns[name] = bind_text(value, key, scope, choice.listed)(state)
        else:
            columns[name] = scope.bind(Function.read(value, key), choice.listed)(state)
    columns = state | columns
    # A choice that is in place already, such as five desks where five are open, needs no step.
    is_needed = ~_changes_nothing(action, columns)
    _require_allowed(action, select(columns, is_needed), np.full(len(where), place))
    plan.intervention[where[is_needed]] = number
    for name, choice in action.choices.items():
        values = columns[name][is_needed]
        exact = choice.listed.at(choice.listed.places(values)) if choice.listed else values
        plan.chosen[name][where[is_needed]] = exact


def _changes_nothing(action: Action, columns: Columns) -> Any:
    if action.draws:
        return np.zeros(len(next(iter(columns.values()))), dtype=bool)
    return np.all([then(columns) == columns[name] for name, then in action.then.items()], axis=0)


def _require_allowed(action: Action, columns: Columns, places: Ints) -> None:
    if len(wrong := np.flatnonzero(~action.allows(columns))):
        raise DeleveError(
            f'{_key(places[wrong[0]])}: "{action.name}" is not feasible when '
            f"{action.scope.describe(columns, int(wrong[0]))}. See when and choose in {action.key}."
        )
