"""A strategy as arrays by state, and the labels by which the framework knows its decisions."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve import Bools, Floats, Ints

from .actions import Action
from .moves import Cases, Effort, options
from .system import System
from .variables import Columns, States, distinct

WAIT = -1


class Decision(str):
    """An intervention with what was chosen. As text it compares fast, and reads well."""

    intervention: str
    chosen: dict[str, float]


def decisions_for(action: Action, columns: Columns) -> NDArray[np.object_]:
    """The label of `action` for each row of choices in `columns`."""
    size = len(next(iter(columns.values())))
    examples, kinds = distinct([columns[name] for name in action.choices], size)
    labels = np.empty(len(examples), dtype=object)
    for kind, row in enumerate(examples):
        chosen = {name: float(columns[name][row]) for name in action.choices}
        values = (
            f"{name} = {typed_choice(action, name, columns[name][[row]])[0]}" for name in chosen
        )
        labels[kind] = Decision(f"{action.name} ({', '.join(values)})" if chosen else action.name)
        labels[kind].intervention, labels[kind].chosen = action.name, chosen
    return labels[kinds]


def typed_choice(action: Action, name: str, numbers: Floats) -> list[Any]:
    """The values of one choice, as they would be typed."""
    listed = action.choices[name].listed
    return listed.typed(numbers) if listed else list(numbers.astype(np.int64).tolist())


@attrs.frozen(eq=False)
class Plan:
    """For each state the number of its intervention, or WAIT, and what is `chosen` with it."""

    system: System
    states: States
    intervention: Ints
    chosen: Columns

    @classmethod
    def waiting(cls, system: System, states: States) -> "Plan":
        names = {name for action in system.interventions for name in action.choices}
        chosen = {name: np.zeros(len(states)) for name in sorted(names)}
        return cls(system, states, np.full(len(states), WAIT), chosen)

    @classmethod
    def from_labels(cls, system: System, states: States, labels: NDArray[np.object_]) -> "Plan":
        plan, listed = cls.waiting(system, states), labels.tolist()
        known = {label: kind for kind, label in enumerate(dict.fromkeys(listed))}
        kinds = np.fromiter(map(known.__getitem__, listed), dtype=np.intp, count=len(listed))
        numbers = {action.name: number for number, action in enumerate(system.interventions)}
        by_kind = [WAIT if label is None else numbers[label.intervention] for label in known]
        plan.intervention[:] = np.array(by_kind)[kinds]
        for name, column in plan.chosen.items():
            values = [0.0 if label is None else label.chosen.get(name, 0.0) for label in known]
            column[:] = np.array(values)[kinds]
        return plan

    def labels(self) -> NDArray[np.object_]:
        labels = np.full(len(self.states), None)
        for action, where in self.uses():
            labels[where] = decisions_for(action, self.columns(action, where))
        return labels

    def uses(self) -> Iterator[tuple[Action, Ints]]:
        """Each intervention that is used, with its states."""
        for number, action in enumerate(self.system.interventions):
            if len(where := np.flatnonzero(self.intervention == number)):
                yield action, where

    def columns(self, action: Action, where: Ints) -> Columns:
        """The states `where`, with what is chosen there for `action`."""
        return self.states.columns(where) | {n: self.chosen[n][where] for n in action.choices}

    def within(self, kept: Bools) -> "Plan":
        """A copy that waits in all other states."""
        chosen = {name: column * kept for name, column in self.chosen.items()}
        return Plan(self.system, self.states, np.where(kept, self.intervention, WAIT), chosen)

    def differences(self, other: "Plan") -> int:
        """The number of states in which `other` decides otherwise."""
        return int(np.count_nonzero(self.labels() != other.labels()))

    def cut_short(self) -> None:
        """Go in one step where the plan takes several to the same state at the same cost.

        Opening two desks ties with opening one twice, and the solver may take either. Only the
        first makes a rule that one can read.
        """
        for action, where in self.uses():
            if action.choices and not action.draws and not action.measures:
                self._cut_short(action, where)

    def _cut_short(self, action: Action, where: Ints) -> None:
        grid, columns = self.states.grid, self.columns(action, where)
        ends, totals = np.arange(len(self.states)), np.zeros(len(self.states))
        ends[where] = self.states.find(action.targets(columns, grid))
        totals[where] = action.cost(columns)
        detours = np.flatnonzero(ends[ends] != ends)
        if not len(detours):
            return
        for _ in range(len(where).bit_length()):
            totals, ends = totals + totals[ends], ends[ends]
        for cases in options(action, Cases.of(self.states.columns(detours)), Effort()):
            origins = detours[cases.origin]
            is_direct = self.states.find(action.targets(cases.columns, grid)) == ends[origins]
            is_direct &= np.isclose(action.cost(cases.columns), totals[origins], rtol=1e-13, atol=0)
            for name in action.choices:
                self.chosen[name][origins[is_direct]] = cases.columns[name][is_direct]
