"""`objective.until` and `objective.final_cost` for a model that does not read them itself."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from deleve.arrays import Bools, Floats
from deleve.errors import DeleveError, did_you_mean
from deleve.model import ProductSpace
from deleve.model.spaces import name_of, plain
from deleve.reductions.finite.tabulate import LARGEST_AMOUNT, column_of
from deleve.spec.function import Function
from deleve.values import (
    as_list,
    finite_number,
    has_named_items,
    is_list,
    is_number,
    show,
    subkey,
    wrong_kind,
)

UNTIL, FINAL_COST = "objective.until", "objective.final_cost"


def goal_test(until: Any) -> Callable[[Any], bool] | None:
    """Whether a state is a goal, if that can be told before all states are known."""
    if isinstance(until, list | tuple | range | set | frozenset):
        names = set(map(name_of, until))
        return lambda state: name_of(state) in names
    return until if callable(until) and not isinstance(until, Function) else None


def goal_of(until: Any, states: Any) -> Bools:
    """The goal as a mask, from a mask, a test, the names of states or a formula."""
    goal: Bools
    if isinstance(until, np.ndarray) and until.dtype == bool:
        goal = column_of(until, len(states), "goal") != 0
    elif is_list(until) or isinstance(until, set | frozenset):
        goal = np.zeros(len(states), dtype=bool)
        goal[_numbers(until, states, UNTIL)] = True
    elif isinstance(until, str) and until in map(name_of, states):
        return goal_of([until], states)
    elif isinstance(until, str) or callable(until):
        goal = _by_state(until, states, UNTIL) != 0
    else:
        raise wrong_kind(UNTIL, until, "a list of states, or a condition on the state")
    if not goal.any():
        raise DeleveError(f"{UNTIL} holds in no state that can be reached. Name a goal.")
    return goal


def final_cost_of(given: Any, states: Any) -> Floats:
    """The cost by state, from a number, a list, a table by name, a function or a formula."""
    if given is None:
        return np.zeros(len(states))
    if has_named_items(given):
        given = dict(given.items())
        costs = np.zeros(len(states))
        amounts = [finite_number(cost, subkey(FINAL_COST, name)) for name, cost in given.items()]
        costs[_numbers(given, states, FINAL_COST)] = amounts
    elif is_number(given) or is_list(given):
        costs = np.array(column_of(as_list(given, FINAL_COST), len(states), "final_cost"))
    elif isinstance(given, str) or callable(given):
        costs = _by_state(given, states, FINAL_COST)
    else:
        raise wrong_kind(FINAL_COST, given, "a number, a formula, or a table by state")
    if not (fits := np.abs(costs) <= LARGEST_AMOUNT).all():
        state = int(fits.argmin())
        raise DeleveError(
            f'{FINAL_COST} is {costs[state]:g} in state "{name_of(states[state])}". '
            f"It must be a number of at most {LARGEST_AMOUNT:g} in size."
        )
    return costs


def _numbers(wanted: Iterable[Any], states: Any, key: str) -> list[int]:
    numbers = {name_of(state): number for number, state in enumerate(states)}
    names = list(map(name_of, wanted))
    if unknown := [name for name in names if name not in numbers][:10]:
        raise DeleveError(
            *(
                f"{key}: {show(name)} is not a state.{did_you_mean(name, numbers)}"
                for name in unknown
            )
        )
    return [numbers[name] for name in names]


def _by_state(rule: Any, states: Any, key: str) -> Floats:
    """The values of a function of the state, or of a formula in its variables."""
    if isinstance(rule, str | Function):
        return Function.read(rule, key)(**_variables(states, key))
    try:
        return np.array([rule(state) for state in states], dtype=float)
    except (TypeError, ValueError) as error:
        raise DeleveError(f"{key} must take a state and give a number: {error}.") from error


def _variables(states: Any, key: str) -> dict[str, Any]:
    """The parts of the state that are numbers, by name. A state that is one is called `state`."""
    if isinstance(states, ProductSpace):
        columns = states.columns()
    else:
        parts = [p if isinstance(p := plain(state), Mapping) else {"state": p} for state in states]
        columns = {
            name: np.array([part[name] for part in parts])
            for name in parts[0]
            if all(isinstance(part.get(name), int | float) for part in parts)
        }
    if variables := {name: c for name, c in columns.items() if c.dtype.kind in "biuf"}:
        return variables
    form = '["NAME", ...]' if key == UNTIL else "{ NAME = cost, ... }"
    raise DeleveError(
        f"{key} is read as a formula, but this model's states have no numbers in them. "
        f'Name the states, as in {form}; the first is "{name_of(states[0])}".'
    )
