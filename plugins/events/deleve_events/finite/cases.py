"""Where each action can happen: in which states, and with which choices.

States times choices can be far more than those that are allowed, so they are gone through in
pieces of bounded size.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats, Ints, check_size

from ..language.actions import Action
from ..language.system import EventSystem
from ..language.variables import Columns, States, select, size_of

MOST_CASES = 10**9
PIECE = 2**17
SAMPLE = 200


@attrs.frozen(eq=False)
class Cases:
    """Rows of values, each with the number of the state that it stems from."""

    columns: Columns
    origin: Ints

    @classmethod
    def of(cls, columns: Columns) -> "Cases":
        return cls(columns, np.arange(size_of(columns)))

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, rows: Ints | Bools) -> "Cases":
        if rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Cases(select(self.columns, rows), self.origin[rows])


@attrs.define
class Effort:
    """Refuses work that would take too long or too much memory, as soon as that shows.

    Each case counts `scale` times, so that a sample of the states can speak for all.
    """

    states: int = 0
    scale: float = 1.0
    cases: float = 0.0
    transitions: float = 0.0
    decisions: float = 0.0

    def consider(self, cases: float, key: str) -> None:
        self.cases += self.scale * cases
        if self.cases > MOST_CASES:
            raise DeleveError(
                f"{key} brings the combinations of states and choices to {self.cases:.2g} "
                f"or more, and the limit is {MOST_CASES:.0e}. Narrow the ranges."
            )

    def keep(self, transitions: int = 0, decisions: int = 0) -> None:
        self.transitions += self.scale * transitions
        self.decisions += self.scale * decisions
        check_size(self.states, self.transitions, self.decisions)


def sample_of(states: States) -> tuple[Cases, Effort]:
    """Some states that speak for all, so that too many choices are refused early."""
    some = np.arange(len(states))
    if len(states) > SAMPLE:
        drawn = np.random.default_rng(0).integers(len(states), size=SAMPLE)
        some = np.union1d(some[: SAMPLE // 10], drawn)
    return Cases(states.columns(some), some), Effort(len(states), scale=len(states) / len(some))


def options(action: Action, states: Cases, effort: Effort) -> Cases:
    """The states in which `action` is allowed, once for each allowed choice, in their order."""
    states, when = states[action.is_open(states.columns)], action.when
    is_late = not when.names.isdisjoint(action.choices)
    if not (is_late or when.constant):
        states = states[when(**states.columns) != 0]
    if not action.choices:
        return states
    nothing = select(states.columns, slice(0)) | {name: np.zeros(0) for name in action.choices}
    pieces = [Cases(nothing, states.origin[:0])]
    for piece in _chosen(action, list(action.choices), states, effort):
        pieces.append(piece[when(**piece.columns) != 0] if is_late else piece)
        effort.keep(decisions=len(pieces[-1]))
    columns = {name: np.concatenate([p.columns.pop(name) for p in pieces]) for name in [*nothing]}
    return Cases(columns, np.concatenate([piece.origin for piece in pieces]))


def occasions(event: Action, waits: Cases) -> tuple[Ints, Floats]:
    """The rows of `waits` in which an event can happen, and its rates there. A clock's are 1."""
    is_possible = event.when(**waits.columns) != 0
    rows = np.flatnonzero(is_possible)
    if event.rate is None:
        return rows, np.ones(len(rows))
    rates = event.rate(**select(waits.columns, is_possible))
    return (rows, rates) if rates.all() else (rows[rates > 0], rates[rates > 0])


def cases_of(action: Action, system: EventSystem, states: Cases, effort: Effort) -> Cases:
    """The cases in which one action can happen from these states."""
    if action not in system.events:
        return options(action, states, effort)
    waits = options(system.waiting, states, effort)
    return waits[occasions(action, waits)[0]]


def happenings(system: EventSystem, states: Cases, effort: Effort) -> list[tuple[Action, Cases]]:
    """Each action that can change some of these states, with its cases."""
    waits = options(system.waiting, states, effort)
    found = [(system.waiting, waits)] if system.in_periods else []
    found += [(event, waits[occasions(event, waits)[0]]) for event in system.events]
    found += [(action, options(action, states, effort)) for action in system.interventions]
    return [(action, cases) for action, cases in found if len(cases)]


def _chosen(action: Action, names: Sequence[str], cases: Cases, effort: Effort) -> Iterator[Cases]:
    """The cases with each combination of the choices `names`, in pieces of bounded size."""
    if not names:
        yield cases
        return
    choice = action.choices[names[0]]
    low, high = choice.ends(cases.columns, action.scope)
    counts = np.maximum(high - low + 1, 0)
    effort.consider(float(counts.sum()), choice.key)
    counts = counts.astype(np.intp)
    starts, total = counts.cumsum() - counts, int(counts.sum())
    for first in range(0, total, PIECE):
        numbers = np.arange(first, min(first + PIECE, total))
        rows = np.searchsorted(starts, numbers, side="right") - 1
        steps = numbers - starts[rows]
        piece = cases[rows]
        piece.columns[names[0]] = choice.listed.at(steps) if choice.listed else low[rows] + steps
        yield from _chosen(action, names[1:], piece, effort)
