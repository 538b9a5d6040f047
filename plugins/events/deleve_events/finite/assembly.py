"""The system's actions, put together as the framework's `Model`."""

from typing import Any

import attrs
import numpy as np

from deleve import Bools, DeleveError, Model, ProductSpace, Steps

from ..language.actions import Action, by_kind
from ..language.system import EventSystem
from ..language.variables import Columns, States
from .cases import SAMPLE, Cases, Effort, options, sample_of
from .effects import mean_amounts, transitions
from .plans import labels_for
from .waiting import waiting_steps


@attrs.frozen(eq=False)
class ActionSteps:
    """The `steps` of one action, with what is `chosen` in each."""

    action: Action
    steps: Steps
    chosen: Columns

    @classmethod
    def of(cls, action: Action, steps: Steps, cases: Cases) -> "ActionSteps":
        if action.name or action.choices:
            steps = attrs.evolve(steps, decision=labels_for(action, cases.columns))
        return cls(action, steps, {name: cases.columns[name] for name in action.choices})


@attrs.frozen(eq=False)
class Assembly:
    """A `model`, its `blocks`, and the share of its costs by which the clocks' sums may be off."""

    model: Model[Any]
    blocks: list[ActionSteps]
    error: float


def assemble(system: EventSystem, states: States) -> Assembly:
    """The model, with every decision that is allowed."""
    if len(states) > 10 * SAMPLE:
        sample, rehearsal = sample_of(states)
        for action in system.decisions:
            options(action, sample, rehearsal)
    every, effort = Cases.of(states.columns()), Effort(len(states))
    blocks, error = [], 0.0
    if len(waits := options(system.waiting, every, effort)):
        steps, error = waiting_steps(system, states, waits)
        blocks.append(ActionSteps.of(system.waiting, steps, waits))
    for action in system.interventions:
        if len(cases := options(action, every, effort)):
            blocks.append(ActionSteps.of(action, _intervention(action, cases, states), cases))
    goal = None if system.goal is None else system.goal(**every.columns) != 0
    _require_a_way_on(system, states, [block.steps for block in blocks], goal)
    model = Model(
        space_of(states),
        next((block.steps for block in blocks if block.steps.decision is None), None),
        [block.steps for block in blocks if block.steps.decision is not None],
        in_rewards=system.in_rewards,
        expenses=system.expenses,
        firm=True,
        goal=goal,
        final_cost=system.final_cost(**every.columns) if system.final_cost else None,
    )
    # A long-run share or a total is a ratio of sums of products with one chance from each state
    # (the Markov chain tree theorem), so each state adds the error twice. Costs and times add it
    # once more.
    return Assembly(model, blocks, 2 * (len(states) + 1) * error)


def space_of(states: States) -> ProductSpace:
    """The states as the framework knows them."""
    values = {name: variable.values for name, variable in states.grid.variables.items()}
    return ProductSpace(values, only=None if states.fills_grid else states.numbers)


def _intervention(action: Action, cases: Cases, states: States) -> Steps:
    chances = transitions(action, cases.columns, states)[:]
    return Steps(cases.origin, chances, **by_kind(mean_amounts(action, cases.columns)))


def _require_a_way_on(
    system: EventSystem, states: States, steps: list[Steps], goal: Bools | None
) -> None:
    is_stuck = np.ones(len(states), dtype=bool) if goal is None else ~goal
    for part in steps:
        is_stuck[np.asarray(part.states)] = False
    if not is_stuck.any():
        return
    columns = states.columns(np.flatnonzero(is_stuck)[:1])
    state = system.scope.describe(columns)
    if system.must_intervene(**columns).any():
        raise DeleveError(
            f"parameters.must_intervene holds when {state}, but no intervention is allowed there. "
            "Allow one, or narrow must_intervene."
        )
    too = ", and that when holds for some choice" if system.in_periods else ""
    raise DeleveError(
        f"{system.waiting.key} allows no choice when {state}. See that min is at most max "
        f"there{too}."
    )
