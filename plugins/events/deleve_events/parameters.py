"""The tables of an `events` spec, as they are typed."""

from typing import TypeAlias

import attrs

from deleve import Function, RandomFunction, parameter


@attrs.frozen(kw_only=True)
class Range:
    """The whole numbers from `min` to `max`."""

    min: Function = parameter("the least value", default=0, whole=True, of=...)
    max: Function = parameter("the greatest value", whole=True, of=...)


@attrs.frozen(kw_only=True)
class StateRange(Range):
    """The range of a state variable."""

    max: Function = parameter(
        'the greatest value. For names, give a list in place of the range: ["off", "on"]',
        whole=True,
        of=...,
    )
    firm: bool = parameter("whether the limits are real, and need no warning", default=False)


Listed: TypeAlias = tuple[str | float, ...]
# Text comes first, because the name of a value need not be a valid formula.
Assigned: TypeAlias = str | Function


@attrs.frozen(kw_only=True)
class Change:
    """What events and interventions share."""

    when: Function = parameter("where it can happen", default=1, of=...)
    draw: dict[str, RandomFunction | tuple[Function, ...]] = parameter(
        "random quantities for then, cost and measures", default={}, of=...
    )
    then: dict[str, Assigned] = parameter(
        "new values of state variables, all computed from the old", default={}, of=...
    )
    cost: Function = parameter("the cost of each occurrence", default=0, of=...)
    measures: dict[str, Function] = parameter(
        "other amounts for each occurrence", default={}, of=...
    )


@attrs.frozen(kw_only=True)
class Event(Change):
    """Something that happens by itself."""

    rate: Function = parameter("occurrences per unit of time", at_least=0, at_most=1e100, of=...)


@attrs.frozen(kw_only=True)
class Intervention(Change):
    """Something that one may do. It takes no time."""

    choose: dict[str, Range | Listed] = parameter(
        "what is chosen with it, each from a range or a list", default={}
    )
