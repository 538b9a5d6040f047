"""A plan condensed into rules that a person can read, such as "start when queue ≥ 4"."""

from collections.abc import Iterator, Sequence
from itertools import product

import attrs
import numpy as np

from deleve import Bools, Floats, Ints, counted, distinct_rows

from ..finite.plans import Plan
from ..language.actions import Action
from ..language.phrases import FULL_TABLE, decision_words, linear, under_headings
from ..language.variables import Columns, size_of
from .boxes import Box, cover

MOST_RULES = 30


@attrs.frozen(eq=False)
class Pattern:
    """A choice as a number plus `sign` times a variable: ordering 18 - stock is one decision."""

    choice: str
    variable: str | None = None
    sign: int = 0

    def slope(self, columns: Columns) -> Floats | float:
        return self.sign * columns[self.variable] if self.variable else 0.0

    def words(self, action: Action, number: float) -> object:
        if self.variable:
            return linear(number, self.sign, self.variable)
        return action.choices[self.choice].typed(np.array([number]))[0]


@attrs.frozen(eq=False)
class Group:
    """The states `where` a plan takes one decision, which has a number for each pattern."""

    action: Action
    numbers: dict[Pattern, float]
    where: Ints

    def __str__(self) -> str:
        chosen = {p.choice: p.words(self.action, number) for p, number in self.numbers.items()}
        return decision_words(self.action.name, chosen)

    def chosen(self, columns: Columns) -> Columns:
        """What this decision chooses in any states."""
        size = size_of(columns)
        return {p.choice: np.full(size, n) + p.slope(columns) for p, n in self.numbers.items()}


@attrs.frozen(eq=False)
class BoxRule:
    """A decision with its conditions. If `is_loose`, they also hold where it is not allowed."""

    group: Group
    box: Box
    is_loose: bool

    def __str__(self) -> str:
        conditions = list(map(str, self.box))
        if self.is_loose or (self.group.action.name and not conditions):
            conditions.append("it is allowed")
        return f"{self.group} when {' and '.join(conditions)}" if conditions else str(self.group)


@attrs.frozen(eq=False)
class Rules:
    """Lines for the interventions and for `waiting`, and the states for which there was no room."""

    intervening: Sequence[BoxRule]
    waiting: Sequence[object]
    unsaid: int
    in_periods: bool

    def __len__(self) -> int:
        return len(self.intervening) + len(self.waiting)

    def __str__(self) -> str:
        lines = under_headings(self.intervening, self.waiting, self.in_periods)
        return "\n".join([*lines, *(f"  {line}" for line in self._rest())])

    def bare(self) -> list[str]:
        """The lines without headings."""
        return [*map(str, [*self.intervening, *self.waiting]), *self._rest()] or ["wait"]

    def _rest(self) -> list[str]:
        states = counted(self.unsaid, "more state")
        return [f"... and in {states}: {FULL_TABLE}"] if self.unsaid else []


def rules_of(plan: Plan, ignored: Bools | None = None) -> Rules:
    """Rules that are true to `plan` in all but the `ignored` states."""
    heeded = np.ones(len(plan.states), dtype=bool) if ignored is None else ~ignored
    if plan.system.goal is not None:
        heeded &= plan.system.goal(**plan.states.columns()) == 0
    groups = list(groups_of(plan.within(heeded)))
    # Each decision gets its share of the lines, so that one cannot crowd out the others.
    largest = set(sorted(groups, key=lambda group: -len(group.where))[:MOST_RULES])
    most = max(MOST_RULES // max(len(groups), 1), 3)
    parts = [
        _rules_for(group, plan, heeded, most) if group in largest else ([], len(group.where))
        for group in groups
    ]
    spare = MOST_RULES - sum(len(lines) for lines, _ in parts)
    for place, (group, (lines, unsaid)) in enumerate(zip(groups, parts, strict=True)):
        if unsaid and spare > 0 and group in largest:
            parts[place] = _rules_for(group, plan, heeded, len(lines) + spare)
            spare -= len(parts[place][0]) - len(lines)
    rules = [rule for lines, _ in parts for rule in lines]
    waiting = [rule for rule in rules if not rule.group.action.name]
    if len(plan.states.grid.variables) == 1:
        waiting.sort(key=lambda rule: [condition.low for condition in rule.box])
    return Rules(
        [rule for rule in rules if rule.group.action.name],
        waiting,
        sum(unsaid for _, unsaid in parts),
        plan.system.in_periods,
    )


def groups_of(plan: Plan) -> Iterator[Group]:
    """The plan's distinct decisions."""
    for action, where in plan.uses():
        columns = plan.columns(action, where)
        readings = [_simplest_reading(plan, action, name, columns) for name in action.choices]
        keys = [key for reading in readings for key in (reading.picks, reading.numbers)]
        examples, kinds = distinct_rows(keys, len(where))
        members = np.split(where[np.argsort(kinds, kind="stable")], np.cumsum(np.bincount(kinds)))
        for row, states in zip(examples, members, strict=False):
            numbers = {r.patterns[r.picks[row]]: float(r.numbers[row]) for r in readings}
            yield Group(action, numbers, states)


def _rules_for(group: Group, plan: Plan, heeded: Bools, most: int) -> tuple[list[BoxRule], int]:
    """Where to take a decision, and the number of its states that are left out.

    That a server can only be started while it is off goes without saying. Other limits on where
    an intervention is allowed are spelt out, unless that takes many rules.
    """
    grid, columns = plan.states.grid, plan.states.columns()
    wanted = np.zeros(len(plan.states), dtype=bool)
    wanted[group.where] = True
    allowed = group.action.allows(columns | group.chosen(columns))
    flags = [columns[n] for n, v in grid.variables.items() if v.is_named or len(v.values) == 2]
    modes = distinct_rows(flags, len(wanted))[1]
    in_mode = np.isin(modes, modes[allowed])
    if not group.action.name:  # Its rules come last, and serve the states that are left.
        in_mode = plan.action >= len(plan.system.interventions)
    boxes, left = cover(grid, columns, wanted, in_mode & heeded & ~wanted, most)
    if len(boxes) > 2 and group.action.name and (in_mode != allowed).any():
        fewer, fewer_left = cover(grid, columns, wanted, allowed & heeded & ~wanted, most)
        if (fewer_left, len(fewer)) < (left, len(boxes)):
            return [BoxRule(group, box, is_loose=True) for box in fewer], fewer_left
    return [BoxRule(group, box, is_loose=False) for box in boxes], left


@attrs.frozen(eq=False)
class _Reading:
    """One choice in many states: each `picks` one of the patterns, and has its number in that."""

    patterns: list[Pattern]
    picks: Ints
    numbers: Floats

    @property
    def variety(self) -> int:
        return len(distinct_rows([self.picks, self.numbers], len(self.picks))[0])


def _simplest_reading(plan: Plan, action: Action, choice: str, columns: Columns) -> _Reading:
    return min(_readings(plan, action, choice, columns), key=lambda reading: reading.variety)


def _readings(plan: Plan, action: Action, choice: str, columns: Columns) -> Iterator[_Reading]:
    values, plain = columns[choice], Pattern(choice)
    first = np.zeros(len(values), dtype=np.intp)
    yield _Reading([plain], first, values)
    if action.choices[choice].listed:
        return
    counts = [name for name, v in plan.states.grid.variables.items() if v.codes is None]
    for name in counts:
        # An item that does not join an order keeps the stock that it has.
        is_kept = values == columns[name]
        yield _Reading([plain, Pattern(choice, name, 1)], first + is_kept, values * ~is_kept)
    for name, sign in product(counts, (-1, 1)):
        pattern = Pattern(choice, name, sign)
        yield _Reading([pattern], first, values - pattern.slope(columns))
