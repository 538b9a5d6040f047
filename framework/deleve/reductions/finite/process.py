"""A model and a criterion together, as the engine needs them."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Bools, Floats
from deleve.engine.policy import restricted
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError
from deleve.model import Model, Steps
from deleve.model.criterion import Criterion
from deleve.model.spaces import name_of
from deleve.reductions.finite.discounting import as_exponential
from deleve.reductions.finite.enumeration import in_arrays
from deleve.reductions.finite.goals import final_cost_of, goal_of, goal_test
from deleve.reductions.finite.tabulate import column_of, tabulate


@attrs.frozen(eq=False)
class DecisionProcess:
    """The table, with its steps in the form that a discount needs, and a goal's one free row.

    `goal` and `final` are by state. They are all False and all 0 where the criterion has none.
    """

    table: DecisionTable
    criterion: Criterion
    goal: Bools
    final: Floats


def process_of(model: Model[Any], criterion: Criterion) -> DecisionProcess:
    """The checked table of `model` under `criterion`."""
    until = criterion.until
    if until is not None and model.goal is not None:
        until = model.goal if callable(model.goal) else np.asarray(model.goal) != 0
    model = in_arrays(_ending_at(model, goal_test(until)))
    states: Any = model.states
    goal = np.zeros(len(states), dtype=bool) if until is None else goal_of(until, states)
    final = np.zeros(len(states))
    if criterion.horizon is not None:
        model = _changed(model, _in_periods)
        given = criterion.final_cost if model.final_cost is None else model.final_cost
        final = np.where(goal, 0.0, final_cost_of(given, states))
    if rate := criterion.discount_rate:
        model = _changed(model, lambda steps, name: as_exponential(steps, rate, len(states), name))
    return DecisionProcess(_tabulated(model, goal), criterion, goal, final)


def _ending_at(model: Model[Any], is_goal: Callable[[Any], bool] | None) -> Model[Any]:
    """The model whose functions are not asked what comes after a goal."""
    if is_goal is None:
        return model
    natural, acts = model.natural, model.interventions
    if callable(natural):
        model = attrs.evolve(model, natural=lambda s: None if is_goal(s) else natural(s))
    if callable(acts):
        model = attrs.evolve(model, interventions=lambda s: {} if is_goal(s) else acts(s))
    return model


def _blocks(model: Model[Any]) -> list[Steps]:
    acts: Any = model.interventions
    return [acts] if isinstance(acts, Steps) else list(acts)


def _changed(model: Model[Any], change: Callable[[Steps, Callable[[int], str]], Steps]) -> Any:
    """The model with each of its `Steps` changed, given a way to name their rows."""

    def changed(steps: Steps) -> Steps:
        def row_name(row: int) -> str:
            states: Any = model.states
            state = states[int(np.atleast_1d(steps.states)[row])]
            label = (
                steps.decision[row] if isinstance(steps.decision, np.ndarray) else steps.decision
            )
            what = "waiting" if label is None else f'"{name_of(label)}"'
            return f'{what} in state "{name_of(state)}"'

        return change(steps, row_name) if np.size(steps.states) else steps

    natural = changed(model.natural) if isinstance(model.natural, Steps) else None
    acts = list(map(changed, _blocks(model)))
    return attrs.evolve(model, natural=natural, interventions=acts, walks=None)


def _in_periods(steps: Steps, row_name: Callable[[int], str]) -> Steps:
    time = column_of(steps.time, np.size(steps.states), "time")
    laws = steps.law.tolist() if isinstance(steps.law, np.ndarray) else [steps.law]
    is_random = np.array([law is not None and law != "fixed" for law in laws])
    if (wrong := (time != 0) & ((time != 1) | is_random)).any():
        row = int(wrong.argmax())
        takes = "a random time" if is_random[row % len(laws)] else f"the time {time[row]:g}"
        raise DeleveError(
            f"objective.horizon needs a model in periods, in which each step takes one period or "
            f"no time, but {row_name(row)} takes {takes}. Remove the horizon, or use a discount."
        )
    return steps


def _tabulated(model: Model[Any], goal: Bools) -> DecisionTable:
    """The table in which each goal has one row, on which it stays for nothing."""
    if not len(goals := np.flatnonzero(goal)):
        return tabulate(model)
    staying = Steps(goals, goals, time=1.0, decision=np.full(len(goals), None))
    table = tabulate(attrs.evolve(model, interventions=[*_blocks(model), staying]))
    kept = ~goal[table.state]
    kept[-len(goals) :] = True
    return table if kept.all() else restricted(table, np.flatnonzero(kept))
