"""The model of a UMB file, with its chances checked and its labels as goals."""

from typing import Any

import attrs
import numpy as np

from deleve import Criterion, DeleveError, Model, ModelFile, Steps, did_you_mean

from .chances import checked_chances
from .names import goal_names, pair_in_words, quoted


def model_from_file(file: ModelFile, criterion: Criterion) -> Model[Any]:
    """`objective.until` may name labels. Then a state that has any of them is a goal."""
    blocks: Any = file.model.interventions
    checked = [_checked(steps, file) for steps in blocks]
    return attrs.evolve(file.model, interventions=checked, goal=_goal(file, criterion))


def _checked(steps: Steps, file: ModelFile) -> Steps:
    states: Any = file.model.states
    state = np.asarray(steps.states)

    def about(row: int) -> str:
        action = np.broadcast_to(steps.decision, len(state))[row]
        return f"{file.name}: the chances of {pair_in_words(states[state[row]], action)}"

    return attrs.evolve(steps, to=checked_chances(steps.to, about, "export no such choice"))


def _goal(file: ModelFile, criterion: Criterion) -> Any:
    names = goal_names(criterion)
    if all(name.isdecimal() and name not in file.labels for name in names):
        return None
    if unknown := [name for name in names if name not in file.labels]:
        raise DeleveError(
            f"objective.until: {file.name} has no label {quoted(unknown[0])}."
            f"{did_you_mean(unknown[0], file.labels)} Give either labels or numbers of states."
        )
    return np.any([file.labels[name] for name in names], axis=0)
