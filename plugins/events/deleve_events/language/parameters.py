"""The tables of an `events` spec, as they are typed."""

from typing import TypeAlias

import attrs

from deleve import Criterion, Function, RandomFunction, parameter

Listed: TypeAlias = tuple[str | float, ...]
# Text comes first, because the name of a value need not be a valid formula.
Assigned: TypeAlias = str | Function | tuple[Function, ...]
Parts: TypeAlias = Function | dict[str, Function]


@attrs.frozen(kw_only=True)
class Range:
    """The numbers from `min` to `max`."""

    min: Function = parameter("the least value", default=0, of=...)
    max: Function = parameter(
        'the greatest value. For names, give a list in place of the range: ["off", "on"]', of=...
    )
    firm: bool = parameter("whether the limits are real, and need no warning", default=False)


@attrs.frozen(kw_only=True)
class ChoiceRange(Range):
    """The range of a choice or a control."""

    real: bool = parameter("whether any real number may be chosen", default=False)


@attrs.frozen(kw_only=True)
class StateRange(Range):
    """The range of a state variable, or of each element of a vector."""

    length: Function | None = parameter(
        "makes it a vector of so many variables", default=None, at_least=0, whole=True, of=...
    )
    drift: Function | None = parameter(
        "makes it a real number, which moves at this speed", default=None, of=...
    )
    volatility: Function | None = parameter(
        "makes it a real number, with this standard deviation in a unit of time",
        default=None,
        at_least=0,
        of=...,
    )


@attrs.frozen(kw_only=True)
class ActionKeys:
    """What events, interventions and periods share."""

    when: Function = parameter("where it can happen", default=1, of=...)
    draw: dict[str, RandomFunction | tuple[Function, ...]] = parameter(
        "random quantities for then, cost and measures", default={}, of=...
    )
    let: dict[str, Function] = parameter("names for formulas", default={}, of=...)
    then: dict[str, Assigned] = parameter(
        "new values of state variables, all computed from the old", default={}, of=...
    )
    cost: Parts = parameter("the cost of each occurrence, or its named parts", default=0, of=...)
    reward: Parts = parameter("what each occurrence earns, or its named parts", default=0, of=...)
    measures: dict[str, Function] = parameter(
        "other amounts for each occurrence", default={}, of=...
    )


@attrs.frozen(kw_only=True)
class Event(ActionKeys):
    """Something that happens by itself, at a rate or when a clock ends."""

    rate: Function | None = parameter(
        "occurrences per unit of time", default=None, at_least=0, at_most=1e100, of=...
    )
    after: RandomFunction | None = parameter(
        "in place of rate: the time from when it can happen until it does",
        default=None,
        at_least=0,
        of=...,
    )


@attrs.frozen(kw_only=True)
class Decided(ActionKeys):
    """An intervention, which takes no time, or a period, which takes one unit."""

    choose: dict[str, ChoiceRange | Listed] = parameter(
        "what is chosen with it, each from a range or a list", default={}
    )


@attrs.frozen(kw_only=True)
class PeriodKeys(Decided):
    """A period, whose draws come once in each."""

    draw: dict[str, RandomFunction | tuple[Function, ...]] = parameter(
        "random quantities for then, cost and measures", default={}, of=..., observed="periods"
    )


@attrs.frozen(kw_only=True)
class Parameters:
    """All that stands under `[parameters]`."""

    constants: dict[str, Function] = parameter(
        "numbers or lists for the formulas, or formulas in the constants before them",
        default={},
        of=...,
    )
    state: dict[str, StateRange | Listed] = parameter(
        "the variables: each a range of numbers, or a list of names or numbers"
    )
    start: dict[str, Assigned] | None = parameter(
        "the first state; only what can be reached from it is kept", default=None, of=...
    )
    must_intervene: Function = parameter("where waiting is not allowed", default=0, of=...)
    cost_rates: dict[str, Function] = parameter("costs per unit of time", default={}, of=...)
    measures: dict[str, Function] = parameter(
        "other amounts to average over time", default={}, of=...
    )
    events: dict[str, Event] = parameter("what happens by itself", default={})
    interventions: dict[str, Decided] = parameter("what one may do", default={})
    controls: dict[str, ChoiceRange | Listed] = parameter(
        "what is free to change at any time, each from a range or a list", default={}, opt_in=True
    )
    period: PeriodKeys | None = parameter(
        "in place of events: what is chosen and what happens in each period",
        default=None,
        opt_in=True,
    )
    criterion: Criterion = attrs.field(factory=Criterion)
