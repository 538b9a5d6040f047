"""The rows of a `[strategy]`: which keys they have, and their formulas.

A row has a `state` or a condition `when`, an `intervention` unless it is about waiting, and a
value for each choice.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from deleve import DeleveError, Function, Ints, did_you_mean, parameter, structure

from .actions import Action
from .phrases import shown
from .scope import Scope
from .system import EventSystem
from .variables import OUTSIDE, StateGrid, Variable

Row: TypeAlias = Mapping[str, Any]


@attrs.frozen
class RowTerms:
    """The usual form of a `[strategy]`. `actions_of` checks its rows, which may be millions."""

    rows: list[Any] = parameter("rows of state or when, intervention, and what is chosen")


def row_key(place: int) -> str:
    return f"strategy.rows[{place}]"


def rows_in(terms: Mapping[str, Any], system: EventSystem) -> Sequence[Row]:
    """The rows of `terms`. A formula for each choice of waiting is a strategy too."""
    if "rows" not in terms and not system.waiting.choices.keys().isdisjoint(terms):
        return [terms]
    rows = terms.get("rows", [])
    if not isinstance(rows, list | tuple):
        raise DeleveError("strategy.rows must be a list. Begin each row with [[strategy.rows]].")
    structure(RowTerms, {key: [] for key in terms}, "strategy")  # Only the keys.
    return rows


def actions_of(
    rows: Sequence[Any], system: EventSystem, extra: Collection[str] = ()
) -> list[Action]:
    """Each row's action, once the row has the right keys. One with a state may have `extra`."""
    known: dict[Any, Action] = {}
    actions = []
    for place, row in enumerate(rows):
        name = row.get("intervention", "") if isinstance(row, dict | Mapping) else None
        if not isinstance(name, str):
            raise _no_table(place)
        if (form := (name, *row)) not in known:
            known[form] = _action_of(row, place, system, extra)
        actions.append(known[form])
    return actions


def _action_of(row: Row, place: int, system: EventSystem, extra: Collection[str]) -> Action:
    named = {action.name: action for action in system.interventions}
    if "intervention" not in row:
        if not system.waiting.choices and row.keys().isdisjoint(extra):
            raise _no_table(place)
        action, wanted = system.waiting, [*system.waiting.choices]
    elif (name := row["intervention"]) in named:
        action, wanted = named[name], ["intervention", *named[name].choices]
    else:
        hint = did_you_mean(name, named) if named else " Leave this key out."
        raise DeleveError(f'{row_key(place)}: there is no intervention "{name}".{hint}')
    others = row.keys() - wanted - (set(extra) if "state" in row else set())
    is_placed = others in ({"state"}, {"when"}) or not (others or action.name)
    if not (is_placed and row.keys() >= set(wanted)):
        raise DeleveError(
            f"{row_key(place)} has the keys {', '.join(map(str, row))}, but it must have "
            f"{', '.join(wanted)}, and either state or when."
        )
    return action


def _no_table(place: int) -> DeleveError:
    return DeleveError(f'{row_key(place)} must be a table of keys with intervention = "NAME".')


def formulas_of(
    row: Row, place: int, action: Action, scope: Scope
) -> tuple[Function, dict[str, Function]]:
    """A row's condition, and the formula for each of its choices."""
    key = row_key(place)
    when = scope.bind_value(_as_formula(row.get("when", 1)), f"{key}.when", None)
    choices = action.choices.items()
    return when, {n: scope.bind_value(row[n], f"{key}.{n}", c.listed) for n, c in choices}


def _as_formula(condition: object) -> object:
    """A condition may be typed as the answer prints it: "queue = 0 and mode is slow or off"."""
    if not isinstance(condition, str):
        return condition
    tests = re.sub(r"(?<![<>=!])=(?!=)(?=[^']*(?:'[^']*'[^']*)*$)", "==", condition).split(" and ")
    for place, test in enumerate(tests):
        if test.strip() == "it is allowed":
            tests[place] = "true"
        elif named := re.fullmatch(r" *(\w+) is ([^'\"()=<>≤≥]+)", test):
            values = (value.strip() for value in named[2].split(" or "))
            tests[place] = f"({' or '.join(f'{named[1]} == {value!r}' for value in values)})"
    return " and ".join(tests)


def not_feasible(place: int, action: Action, state: str) -> DeleveError:
    """The error for a row whose decision is not allowed in `state`."""
    what = f'"{action.name}"' if action.name else "this choice"
    return DeleveError(
        f"{row_key(place)}: {what} is not feasible when {state}. See what {action.key} allows, "
        "and keep a formula within that with min() or max()."
    )


def state_places(given: Sequence[Any], rows: Ints, grid: StateGrid, real: str = "") -> list[Ints]:
    """For each variable of the grid, its places in the `state`s that these `rows` have."""
    names = {*grid.typed_names, real} - {""}
    for row, state in zip(rows.tolist(), given, strict=True):
        if not isinstance(state, dict | Mapping) or state.keys() != names:
            raise DeleveError(
                f"{row_key(row)}.state must give a value for each of "
                f"{', '.join([*grid.typed_names, real]).rstrip(', ')}, and no other. "
                'For many states at once, write when = "CONDITION" in its place.'
            )
    values = {name: [state[name] for state in given] for name in grid.typed_names}
    for name, elements in grid.vectors.items():
        for row, vector in zip(rows.tolist(), values[name], strict=True):
            if not isinstance(vector, list | tuple) or len(vector) != len(elements):
                raise DeleveError(f"{row_key(row)}.state.{name} must list {len(elements)} numbers.")
        values |= {e: [vector[i] for vector in values[name]] for i, e in enumerate(elements)}
    return [places_of(values[n], v, rows, f"state.{n}") for n, v in grid.variables.items()]


def places_of(values: list[Any], variable: Variable, rows: Ints, key: str) -> Ints:
    """The places of the values that these `rows` have under `key`."""
    places = np.fromiter(map(variable.place_of, values), dtype=np.intp, count=len(values))
    if len(wrong := np.flatnonzero(places == OUTSIDE)):
        value = values[wrong[0]]
        found = f'"{value}"' if isinstance(value, str) else shown(value)
        raise DeleveError(f"{row_key(rows[wrong[0]])}.{key} is {found}, not {variable.extent}.")
    return places
