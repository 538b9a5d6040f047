"""Limits that may have been set only to keep the model finite, and whether a strategy meets them.

The model gets a few more measures, the gauges, which say how much a strategy is at each limit.
Where it is, the same system with more room tells whether that matters.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

import attrs

from deleve import Function

from .language.actions import Action, Amount, Choice
from .language.system import EventSystem

Strides: TypeAlias = Callable[[Sequence[str], int], int | None]
"""For some variables and a direction: the step by which they count that way.

It is 0 if they get there only by being set from others, and None if they never move that way.
"""


@attrs.frozen(eq=False, kw_only=True)
class Limit(ABC):
    """One end of the range of a variable or a choice. `sign` is 1 for its max, −1 for its min."""

    key: str
    name: str
    sign: int
    value: float
    width: float

    @property
    def end(self) -> str:
        return f"{self.key}.{'max' if self.sign > 0 else 'min'}"

    @property
    def time_gauge(self) -> str:
        return f"time at {self.end} = {self.value}"

    @property
    def count_gauge(self) -> str:
        return f"interventions at {self.end} = {self.value}"

    def moved(self, room: float) -> float:
        """The limit, `room` widths further out. A least value above 0 stays so."""
        further = self.value + self.sign * max(round(room * self.width), 1)
        return max(further, 1) if self.sign < 0 < self.value else further

    @abstractmethod
    def is_met(self, action: Action) -> Function | None:
        """The condition that `action` is taken at this limit."""

    @abstractmethod
    def with_room(self, system: EventSystem, room: float) -> EventSystem:
        """The system whose formulas let it go `room` widths further."""


@attrs.frozen(eq=False, kw_only=True)
class StateLimit(Limit):
    """The limit of a variable, or of all elements of a vector, which move by `stride`."""

    variables: Sequence[str]
    stride: int
    counts: bool
    """False if it is only ever set from other values, which bound it."""

    def is_met(self, action: Action) -> Function | None:
        # A strategy can keep clear of a limit by intervening just before it.
        reach = self.stride * (2 if action.name else 1)
        near = f"{'>' if self.sign > 0 else '<'} {self.value - self.sign * reach}"
        return action.scope.formula(" or ".join(f"{name} {near}" for name in self.variables))

    def with_room(self, system: EventSystem, room: float) -> EventSystem:
        """The formulas spell a limit out, as in q < 20, or nearly so, as in q <= 19."""

        def move(number: float) -> float:
            is_near = -1 <= self.sign * (self.value - number) <= self.stride < abs(number) - 1
            return number + shift if number == self.value or is_near else number

        def change(formula: Function, gives: str) -> Function:
            is_about = not formula.names.isdisjoint(self.variables) or gives in self.variables
            return formula.with_levels_moved(move) if is_about and formula.names else formula

        shift = self.moved(room) - self.value
        return system.rewritten(change)


@attrs.frozen(eq=False, kw_only=True)
class ChoiceLimit(Limit):
    """The limit of a choice. If its end is a formula, each number in that is one."""

    action: str

    def is_met(self, action: Action) -> Function | None:
        if action.name != self.action or self.name not in action.choices:
            return None
        end, wide = self.ends(action.choices[self.name])
        return action.scope.formula(
            f"chosen == end and {self.sign} * (wide - chosen) > 0",
            chosen=action.scope.formula(self.name),
            end=end,
            wide=wide,
        )

    def with_room(self, system: EventSystem, room: float) -> EventSystem:
        def change(action: Action) -> Action:
            if action.name != self.action or self.name not in action.choices:
                return action
            wider = self._wider(action.choices[self.name], room)
            return attrs.evolve(action, choices={**action.choices, self.name: wider})

        return system.with_actions(change)

    def ends(self, choice: Choice) -> tuple[Function, Function]:
        """This end of `choice` as it is, and with room. They agree where another number sets it."""
        return self._end(choice), self._end(self._wider(choice, 1))

    def _end(self, choice: Choice) -> Function:
        return choice.high if self.sign > 0 else choice.low

    def _wider(self, choice: Choice, room: float) -> Choice:
        def move(number: float) -> float:
            is_this_limit = abs(number) == abs(self.value)
            return number * self.moved(room) / self.value if is_this_limit else number

        end = self._end(choice).with_levels_moved(move)
        return attrs.evolve(choice, high=end) if self.sign > 0 else attrs.evolve(choice, low=end)


def suspect_limits(system: EventSystem, strides: Strides) -> list[Limit]:
    """The limits that are not firm, except those of flags and cycles, and a min of 0 or 1."""
    limits: list[Limit] = list(_of_state(system, strides))
    for action in system.decisions:
        for name, choice in action.choices.items():
            if not choice.firm:
                limits += _of_choice(action, name, choice)
    return limits


def _of_state(system: EventSystem, strides: Strides) -> Iterator[Limit]:
    for name, elements in system.grid.typed_names.items():
        variable = system.grid.variables[elements[0]] if elements else None
        is_cyclic = any(name in action.cyclic for action in system.actions())
        if variable is None or variable.firm or is_cyclic or len(variable.values) <= 2:
            continue
        for sign, value in ((1, variable.values[-1]), (-1, variable.values[0])):
            if sign < 0 and value in (0, 1):
                continue
            if (stride := strides(elements, sign)) is not None:
                yield StateLimit(
                    key=f"parameters.state.{name}",
                    name=name,
                    sign=sign,
                    value=value,
                    width=len(variable.values) - 1,
                    variables=elements,
                    stride=max(stride, 1),
                    counts=stride > 0,
                )


def _of_choice(action: Action, name: str, choice: Choice) -> Iterator[Limit]:
    for sign, end in ((1, choice.high), (-1, choice.low)):
        values = [sign * size for size in _levels(end)] if end.constant is None else [end.constant]
        for value in (value for value in values if abs(value) > 1 or end.constant == -1):
            yield ChoiceLimit(
                key=choice.key,
                name=name,
                sign=sign,
                value=value,
                width=abs(value),
                action=action.name,
            )


def _levels(formula: Function) -> list[float]:
    """The sizes of its numbers. The largest is first, so that none is widened twice."""
    sizes: set[float] = set()

    def noted(level: float) -> float:
        sizes.add(abs(level))
        return level

    formula.with_levels_moved(noted)
    return sorted(sizes, reverse=True)


def with_room(system: EventSystem, limits: Sequence[Limit], room: float) -> EventSystem:
    """The system whose formulas let these limits go `room` widths further, or with 0, one value."""
    for limit in limits:
        system = limit.with_room(system, room)
    return system


def with_gauges(system: EventSystem, limits: Sequence[Limit]) -> EventSystem:
    """The system that also measures the time spent at each limit, and the interventions there."""

    def gauges(action: Action) -> Iterator[Amount]:
        for limit in limits:
            # A gauge on a real choice would cost the grids a row for each pair of nodes.
            is_real = limit.name in action.choices and action.choices[limit.name].is_real
            if not is_real and (is_met := limit.is_met(action)) is not None:
                gauge = limit.count_gauge if action.name else limit.time_gauge
                yield Amount(("measures", gauge), is_met)

    interventions = (
        attrs.evolve(a, amounts=(*a.amounts, *gauges(a))) for a in system.interventions
    )
    accruing = (*system.accruing, *gauges(system.waiting))
    return attrs.evolve(system, accruing=accruing, interventions=tuple(interventions))


def without_gauges(measures: Mapping[str, float], limits: Sequence[Limit]) -> dict[str, float]:
    """The spec's own measures."""
    gauges = {gauge for limit in limits for gauge in (limit.time_gauge, limit.count_gauge)}
    return {name: value for name, value in measures.items() if name not in gauges}
