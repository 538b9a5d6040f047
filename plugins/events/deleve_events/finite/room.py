"""How far the variables move in one step, and the least cost if some limits had more room."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import attrs
import numpy as np

from deleve import DeleveError, Model

from ..language.actions import Action
from ..language.system import EventSystem
from ..language.variables import Columns, StateGrid, States
from ..limits import ChoiceLimit, Limit, StateLimit, with_room
from .assembly import assemble
from .cases import SAMPLE, cases_of, sample_of
from .effects import entries, outcomes
from .exploration import states_of

# The room that is tried, in widths of the range, until the cost has settled.
ROOMS = (1, 3, 7, 15)
SETTLED = 1e-5
# Trials are cheap up to this many states.
MOST_STATES = 60_000
# A clock with a long tail joins all states to all, so that twice the room is eight times the work.
MOST_ADDED_UNDER_CLOCKS = 300


class Strides:
    """The steps by which the actions move the variables, seen in a sample of the states."""

    def __init__(self, system: EventSystem, states: States) -> None:
        self.system, self.states = system, states
        self._changes = cache(self._changes_by)

    def __call__(self, variables: Sequence[str], sign: int) -> int | None:
        """The longest of the actions' shortest steps in this direction. See `limits.Strides`."""
        moves = [
            (action, name)
            for action in self.system.actions()
            for name in variables
            if name in action.then and action.then[name].names
        ]
        counting = [(action, name) for action, name in moves if name in action.then[name].names]
        if stride := max((self._shortest(*move, sign) for move in counting), default=0):
            return stride
        # A sample may miss the few states from which a variable moves that way.
        is_unsure = len(self.states) > SAMPLE
        return 0 if any(is_unsure or self._shortest(*move, sign) for move in moves) else None

    def _shortest(self, action: Action, name: str, sign: int) -> int:
        """The shortest step of a variable in this direction, or 0 if there is none."""
        if len(action.draws) > 1:  # Too many moves to list, and they seldom all skip values.
            return 1
        steps = sign * self._changes(action)[name]
        return int(steps[steps > 0].min()) if (steps > 0).any() else 0

    def _changes_by(self, action: Action) -> Columns:
        """The change of each variable, in each move that `action` can make from the sample."""
        grid, cases = self.states.grid, cases_of(action, self.system, *sample_of(self.states))
        if not len(cases):
            return dict.fromkeys(action.then, np.zeros(0))
        chances, numbers = outcomes(action, cases.columns, grid)
        (rows, ends), after = entries(chances, len(numbers)), grid.columns(numbers)
        return {name: after[name][ends] - cases.columns[name][rows] for name in action.then}


@attrs.frozen(eq=False)
class Room:
    """Solves `system` again with wider limits. `cost` is its least cost as it stands."""

    system: EventSystem
    states: States
    cost: float
    least_cost: Callable[[Model[object]], float]

    def __call__(self, limits: Sequence[Limit]) -> tuple[float, float] | None:
        """The most room that was tried and the cost with it, or None if nothing was learnt."""
        if 2 * len(self.states) > MOST_STATES:
            return None
        found = None
        for room in ROOMS:
            if (cost := self._cost_with(limits, room)) is None:
                break
            if math.isclose(cost, found[1] if found else self.cost, rel_tol=SETTLED):
                return found or (room, cost)
            found = room, cost
            if self.system.clocks and room * len(self.states) > MOST_ADDED_UNDER_CLOCKS:
                break
        if found is None and (cost := self._cost_with(limits, 0)) is not None:
            return 0, cost
        is_held = found is None and all(map(self._is_held_by_a_firm_limit, limits))
        return (0, self.cost) if is_held else found

    def _cost_with(self, limits: Sequence[Limit], room: float) -> float | None:
        """The least cost with so many widths of room, or with 0, with one more value."""
        try:
            system = self._unbounded(with_room(self.system, limits, room))
            states = states_of(system, MOST_STATES)
            if not any(self._has_room(limit, states) for limit in limits):
                return None
            return self.least_cost(assemble(system, states).model)
        except DeleveError:
            return None

    def _unbounded(self, system: EventSystem) -> EventSystem:
        """The system with far wider ranges, of which only what the first state leads to counts."""
        variables, first = dict(system.grid.variables), self.states.columns(slice(1))
        for name, variable in variables.items():
            if not variable.firm:
                low, far = variable.values[0], 2 * max(ROOMS) * len(variable.values)
                wider = range(low - far if low < 0 else min(low, 1), variable.values[-1] + far)
                variables[name] = attrs.evolve(variable, values=wider)
        if (grid := StateGrid(variables, system.grid.vectors)).size > 2**62:
            raise DeleveError("the wider ranges have too many combinations.")
        start = grid.numbers([variable.places(first[name]) for name, variable in variables.items()])
        return attrs.evolve(system, grid=grid, start=int(start[0]))

    def _has_room(self, limit: Limit, states: States) -> bool:
        """Whether the trial gets past a limit. It does not if a formula hides that."""
        if isinstance(limit, ChoiceLimit):
            return True
        columns, names = states.columns(), self.system.grid.typed_names[limit.name]
        return any((limit.sign * (columns[name] - limit.value) > 0).any() for name in names)

    def _is_held_by_a_firm_limit(self, limit: Limit) -> bool:
        """Whether it is a variable that others bound, or a choice that sets a firm variable."""
        if not isinstance(limit, ChoiceLimit):
            return isinstance(limit, StateLimit) and not limit.counts
        then = next(a for a in self.system.decisions if a.name == limit.action).then
        variables = self.system.grid.variables
        return any(variables[name].firm for name, f in then.items() if limit.name in f.names)
