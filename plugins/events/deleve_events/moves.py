"""All that can happen from many states: each choice, each draw, and where they lead.

States times choices times draws can be far more than the model that results, so they are
gone through in pieces of bounded size.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats, Ints, check_size

from .actions import Action, select
from .system import System
from .variables import Columns

PIECE = 2**17
MOST_CASES = 10**9


@attrs.frozen(eq=False)
class Cases:
    """Rows of values, each with the row that it stems from and a rate or a chance."""

    columns: Columns
    origin: Ints
    weight: Floats

    @classmethod
    def of(cls, columns: Columns) -> "Cases":
        size = len(next(iter(columns.values())))
        return cls(columns, np.arange(size), np.ones(size))

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, rows: Ints | Bools) -> "Cases":
        if rows.dtype == bool and rows.all():
            return self
        return Cases(select(self.columns, rows), self.origin[rows], self.weight[rows])

    def with_column(self, name: str, column: Floats, factor: Floats | float = 1.0) -> "Cases":
        return Cases({**self.columns, name: column}, self.origin, self.weight * factor)


@attrs.define
class Effort:
    """Refuses work that would take too long or too much memory, as soon as that shows.

    Each case counts `scale` times, so that a sample of the states can speak for all.
    """

    states: int = 0
    scale: float = 1.0
    cases: float = 0.0
    transitions: float = 0.0
    interventions: float = 0.0

    def consider(self, cases: float, key: str) -> None:
        self.cases += self.scale * cases
        if self.cases > MOST_CASES:
            raise DeleveError(
                f"{key} brings the combinations of states, choices and draws to {self.cases:.2g} "
                f"or more, and the limit is {MOST_CASES:.0e}. Narrow the ranges."
            )

    def keep(self, transitions: int, interventions: int = 0) -> None:
        self.transitions += self.scale * transitions
        self.interventions += self.scale * interventions
        check_size(self.states, self.transitions, self.interventions)


def occasions(system: System, columns: Columns, effort: Effort) -> Iterator[tuple[Action, Cases]]:
    """Each action with the cases in which it can happen, weighted by an event's rate."""
    states = Cases.of(columns)
    waiting = states[system.must_intervene(columns) == 0]
    for event in system.events:
        assert event.rate is not None
        cases = waiting[event.when(waiting.columns) != 0]
        rates = event.rate(cases.columns)
        if rates.any():
            yield event, attrs.evolve(cases, weight=rates)[rates > 0]
    for intervention in system.interventions:
        for cases in options(intervention, states, effort):
            yield intervention, cases


def options(intervention: Action, states: Cases, effort: Effort) -> Iterator[Cases]:
    """The states in which `intervention` is allowed, once for each allowed choice."""
    when = intervention.when
    if when.function.names.isdisjoint(intervention.choices):
        allowed = states[when(states.columns) != 0]
        pieces = _chosen(intervention, list(intervention.choices), allowed, effort)
    else:
        every = _chosen(intervention, list(intervention.choices), states, effort)
        pieces = (cases[when(cases.columns) != 0] for cases in every)
    return filter(len, pieces)


def outcomes(action: Action, cases: Cases, effort: Effort) -> Iterator[Cases]:
    """`cases` once for each value of the draws. The origins are now rows of `cases`."""
    renumbered = attrs.evolve(cases, origin=np.arange(len(cases)))
    return filter(len, _drawn(action, list(action.draws), renumbered, effort))


def merged(origin: Ints, targets: Ints, weight: Floats) -> tuple[Ints, Ints, Floats]:
    """Add up neighbours that make the same move, as all the large values of a capped draw do."""
    is_new = np.append(True, (origin[1:] != origin[:-1]) | (targets[1:] != targets[:-1]))
    if is_new.all():
        return origin, targets, weight
    firsts = np.flatnonzero(is_new)
    return origin[firsts], targets[firsts], np.add.reduceat(weight, firsts)


def _chosen(action: Action, names: Sequence[str], cases: Cases, effort: Effort) -> Iterator[Cases]:
    if not names:
        yield cases
        return
    choice = action.choices[names[0]]
    low = choice.low(cases.columns)
    counts = np.maximum(choice.high(cases.columns) - low + 1, 0)
    effort.consider(float(counts.sum()), f"{action.key}.choose.{names[0]}")
    for rows, steps in _repeats(counts.astype(np.intp)):
        values = choice.listed.at(steps) if choice.listed else low[rows] + steps
        yield from _chosen(action, names[1:], cases[rows].with_column(names[0], values), effort)


def _drawn(action: Action, names: Sequence[str], cases: Cases, effort: Effort) -> Iterator[Cases]:
    if not names:
        yield cases
        return
    laws = action.draws[names[0]].laws(cases.columns, len(cases))
    effort.consider(float(laws.counts.sum()), f"{action.key}.draw.{names[0]}")
    for rows, steps in _repeats(laws.counts):
        entries = laws.starts[rows] + steps
        piece = cases[rows].with_column(names[0], laws.values[entries], laws.chances[entries])
        yield from _drawn(action, names[1:], piece[piece.weight > 0], effort)


def _repeats(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Row i `counts[i]` times, beside 0, 1, 2, … for each row, in pieces."""
    ends = np.cumsum(counts)
    starts = ends - counts
    total = int(counts.sum())
    for begin in range(0, total, PIECE):
        end = min(begin + PIECE, total)
        rows = np.arange(np.searchsorted(ends, begin, "right"), np.searchsorted(starts, end))
        rows = np.repeat(rows, np.minimum(ends[rows], end) - np.maximum(starts[rows], begin))
        yield rows, np.arange(begin, end) - starts[rows]
