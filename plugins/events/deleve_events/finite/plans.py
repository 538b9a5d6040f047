"""A strategy as arrays by state, and the labels by which the framework knows its decisions."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from deleve import Bools, Floats, Ints, distinct_rows

from ..language.actions import Action
from ..language.phrases import decision_words
from ..language.system import EventSystem
from ..language.variables import Columns, States, size_of
from .cases import Cases, Effort, options

Labels: TypeAlias = NDArray[np.object_]

# The action of a state that has no label: one waits there, with nothing to choose.
WAIT = -1


class Decision(str):
    """An action's name with what was `chosen`, and both as in a `row` of a strategy.

    As text it compares fast, and reads well.
    """

    action: str
    chosen: dict[str, float]
    row: dict[str, Any]


def labels_for(action: Action, columns: Columns) -> Labels:
    """The label of `action` for each row of choices in `columns`."""
    examples, kinds = distinct_rows([columns[name] for name in action.choices], size_of(columns))
    typed = {name: c.typed(columns[name][examples]) for name, c in action.choices.items()}
    labels = np.empty(len(examples), dtype=object)
    for kind, row in enumerate(examples):
        values = {name: column[kind] for name, column in typed.items()}
        labels[kind] = label = Decision(decision_words(action.name, values))
        label.action, label.chosen = action.name, {n: float(columns[n][row]) for n in typed}
        label.row = {"intervention": action.name} | values if action.name else values
    return labels[kinds]


@attrs.frozen(eq=False)
class Plan:
    """For each state its `action`, a place in `system.decisions` or WAIT, and what is `chosen`."""

    system: EventSystem
    states: States
    action: Ints
    chosen: Columns

    @classmethod
    def blank(cls, system: EventSystem, states: States) -> "Plan":
        names = {name for action in system.decisions for name in action.choices}
        chosen = {name: np.zeros(len(states)) for name in sorted(names)}
        return cls(system, states, np.full(len(states), WAIT), chosen)

    @classmethod
    def from_labels(cls, system: EventSystem, states: States, labels: Labels) -> "Plan":
        plan, listed = cls.blank(system, states), labels.tolist()
        known = {label: kind for kind, label in enumerate(dict.fromkeys(listed))}
        kinds = np.fromiter(map(known.__getitem__, listed), dtype=np.intp, count=len(listed))
        numbers = {action.name: number for number, action in enumerate(system.decisions)}
        by_kind = [WAIT if label is None else numbers[label.action] for label in known]
        plan.action[:] = np.array(by_kind)[kinds]
        for name, column in plan.chosen.items():
            values = [0.0 if label is None else label.chosen.get(name, 0.0) for label in known]
            column[:] = np.array(values)[kinds]
        return plan

    def labels(self) -> Labels:
        labels = np.full(len(self.states), None)
        for action, where in self.uses():
            labels[where] = labels_for(action, self.columns(action, where))
        return labels

    def takes(self, action: Action) -> Bools:
        """Whether `action` is taken, by state."""
        return np.asarray(self.action == self._number_of(action))

    def where(self, action: Action) -> Ints:
        """The states in which `action` is taken."""
        return np.flatnonzero(self.takes(action))

    def _number_of(self, action: Action) -> int:
        # By name, since the model is built from copies of the actions, with gauges.
        names = [decision.name for decision in self.system.decisions]
        return names.index(action.name) if action.name in names else WAIT

    def uses(self) -> Iterator[tuple[Action, Ints]]:
        """Each of the system's decisions that is used, with its states."""
        for action in self.system.decisions:
            if len(where := self.where(action)):
                yield action, where

    def columns(self, action: Action, where: Ints) -> Columns:
        """The states `where`, with what is chosen there for `action`."""
        return self.states.columns(where) | {n: self.chosen[n][where] for n in action.choices}

    def take(self, action: Action, where: Ints, chosen: Columns) -> None:
        """Decide on `action` in these states."""
        self.action[where] = self._number_of(action)
        for name, column in self.chosen.items():
            column[where] = chosen[name] if name in action.choices else 0.0

    def within(self, kept: Bools | bool = True) -> "Plan":
        """A copy that is blank in all other states."""
        chosen = {name: column * kept for name, column in self.chosen.items()}
        return Plan(self.system, self.states, np.where(kept, self.action, WAIT), chosen)

    def differs_from(self, other: "Plan") -> Bools:
        """The states in which `other` decides otherwise."""
        pairs = [
            (self.action, other.action),
            *((c, other.chosen[n]) for n, c in self.chosen.items()),
        ]
        return np.asarray(np.any([one != another for one, another in pairs], axis=0))

    def cut_short(self) -> None:
        """Go in one step where the plan takes several to the same state at the same cost.

        Opening two desks ties with opening one twice, and the solver may take either. Only the
        first makes a rule that one can read.
        """
        for action, where in self.uses():
            is_simple = [amount.account[0] for amount in action.amounts] in ([], ["cost"])
            if action.name and action.choices and not action.draws and is_simple:
                self._cut_short(action, where)

    def _cut_short(self, action: Action, where: Ints) -> None:
        def cost(columns: Columns) -> Floats | float:
            return sum((amount(columns) for amount in action.amounts), np.zeros(1))

        grid, columns = self.states.grid, self.columns(action, where)
        ends, totals = np.arange(len(self.states)), np.zeros(len(self.states))
        ends[where] = self.states.find(action.targets(columns, grid))
        totals[where] = cost(columns)
        detours = np.flatnonzero(ends[ends] != ends)
        if not len(detours):
            return
        for _ in range(len(where).bit_length()):
            totals, ends = totals + totals[ends], ends[ends]
        cases = options(action, Cases(self.states.columns(detours), detours), Effort())
        is_direct = self.states.find(action.targets(cases.columns, grid)) == ends[cases.origin]
        is_direct &= np.isclose(cost(cases.columns), totals[cases.origin], rtol=1e-13, atol=0)
        self.take(action, cases.origin[is_direct], cases[is_direct].columns)
