"""The warning that a variable's range is too narrow for the answer to be trusted.

Only a variable that events move can be a cut-off version of one without end. Its upper limit is
suspect, and so is a lower limit other than 0 or 1.
"""

from collections.abc import Iterator, Mapping

import attrs

from deleve import Floats, note

from .parameters import Listed, StateRange
from .system import System
from .variables import States, Variable

# Widening a range moves the cost by about the share of time at its limit times its width.
NOTICEABLE = 1e-6


@attrs.frozen(eq=False)
class Limit:
    """One end of a variable's range."""

    variable: Variable
    end: str

    @property
    def value(self) -> int:
        return int(self.variable.values[0 if self.end == "min" else -1])

    @property
    def measure(self) -> str:
        return f"share of time at {self.variable.name}'s {self.end}"


def suspect_limits(system: System, ranges: Mapping[str, StateRange | Listed]) -> Iterator[Limit]:
    """The limits that may have been set only to keep the model finite."""
    for name, variable in system.grid.variables.items():
        given = ranges[name]
        moves = [event.then[name].function for event in system.events if name in event.then]
        is_cyclic = any("%" in move.text for move in moves)
        is_flag = len(variable.values) <= 2
        if moves and isinstance(given, StateRange) and not (given.firm or is_cyclic or is_flag):
            yield Limit(variable, "max")
            if variable.values[0] not in (0, 1):
                yield Limit(variable, "min")


def shares_at(limits: list[Limit], states: States) -> dict[str, Floats]:
    """For each limit, the measure whose average is the share of time spent there."""
    columns = states.columns()
    return {lim.measure: (columns[lim.variable.name] == lim.value).astype(float) for lim in limits}


def warn_of_limits(limits: list[Limit], averages: Mapping[str, float]) -> dict[str, float]:
    """Note each limit that matters, and give back the spec's own measures."""
    measures = dict(averages)
    for limit in limits:
        share, name = measures.pop(limit.measure, 0.0), limit.variable.name
        if share * len(limit.variable.values) > NOTICEABLE:
            note(
                f"{name} is at its limit of {limit.value} for {100 * share:.3g}% of the time, "
                f"which is enough to matter. {'Raise' if limit.end == 'max' else 'Lower'} "
                f"parameters.state.{name}.{limit.end}, or add firm = true if the limit is real."
            )
    return measures
