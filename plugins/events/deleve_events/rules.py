"""A plan condensed into rules that a person can read, such as "start when queue ≥ 4"."""

from collections.abc import Iterator
from itertools import product

import attrs
import numpy as np

from deleve import Bools, Floats, Ints

from .actions import Action
from .boxes import Box, cover
from .plans import Plan, typed_choice
from .variables import Columns, distinct, shown

MOST_RULES = 30


@attrs.frozen(eq=False)
class Pattern:
    """A choice as a number plus `sign` times a variable: ordering 18 - stock is one decision."""

    choice: str
    variable: str | None = None
    sign: int = 0

    def slope(self, columns: Columns) -> Floats | float:
        return self.sign * columns[self.variable] if self.variable else 0.0

    def words(self, action: Action, number: float) -> str:
        if self.variable is None:
            value = shown(typed_choice(action, self.choice, np.array([number]))[0])
        elif self.sign < 0:
            value = f"{shown(number + 0.0)} - {self.variable}"
        else:
            offset = f" {'+' if number > 0 else '-'} {shown(abs(number))}"
            value = self.variable + (offset if number else "")
        return f"{self.choice} = {value}"


@attrs.frozen(eq=False)
class Group:
    """The states `where` a plan takes one decision, which has a number for each pattern."""

    action: Action
    numbers: dict[Pattern, float]
    where: Ints

    def __str__(self) -> str:
        chosen = ", ".join(p.words(self.action, number) for p, number in self.numbers.items())
        return f"{self.action.name} ({chosen})" if chosen else self.action.name

    def chosen(self, columns: Columns) -> Columns:
        """What this decision chooses in any states."""
        size = len(next(iter(columns.values())))
        return {p.choice: np.full(size, n) + p.slope(columns) for p, n in self.numbers.items()}


@attrs.frozen(eq=False)
class Rule:
    """A decision with its conditions. If `is_loose`, they also hold where it is not allowed."""

    group: Group
    box: Box
    is_loose: bool

    def __str__(self) -> str:
        conditions = [*map(str, self.box), *["it is allowed"] * (self.is_loose or not self.box)]
        return f"{self.group} when {' and '.join(conditions)}"


@attrs.frozen(eq=False)
class Rules:
    """Some rules, and the number of states for which there was no room."""

    lines: list[Rule]
    unsaid: int

    def __str__(self) -> str:
        if not self.lines:
            return "Never intervene."
        lines = [f"  {rule}" for rule in self.lines]
        if self.unsaid:
            lines.append(f"  ... and in {self.unsaid:,} more states: see --json or -o FILE.csv")
        return "\n".join(["Intervene as follows, and otherwise wait:", *lines])


def rules_of(plan: Plan, ignored: Bools | None = None) -> Rules:
    """Rules that are true to `plan` in all but the `ignored` states."""
    heeded = np.ones(len(plan.states), dtype=bool) if ignored is None else ~ignored
    groups = list(groups_of(plan.within(heeded)))
    # Each decision gets its share of the lines, so that one cannot crowd out the others.
    largest = set(sorted(groups, key=lambda group: -len(group.where))[:MOST_RULES])
    most = max(MOST_RULES // max(len(groups), 1), 3)
    parts = [
        _rules_for(group, plan, heeded, most) if group in largest else Rules([], len(group.where))
        for group in groups
    ]
    return Rules([rule for part in parts for rule in part.lines], sum(p.unsaid for p in parts))


def groups_of(plan: Plan) -> Iterator[Group]:
    """The plan's distinct decisions."""
    for action, where in plan.uses():
        columns = plan.columns(action, where)
        readings = [_simplest_reading(plan, action, name, columns) for name in action.choices]
        keys = [key for reading in readings for key in (reading.picks, reading.numbers)]
        examples, kinds = distinct(keys, len(where))
        members = np.split(where[np.argsort(kinds, kind="stable")], np.cumsum(np.bincount(kinds)))
        for row, states in zip(examples, members, strict=False):
            numbers = {r.patterns[r.picks[row]]: float(r.numbers[row]) for r in readings}
            yield Group(action, numbers, states)


def _rules_for(group: Group, plan: Plan, heeded: Bools, most: int) -> Rules:
    """Where to take a decision.

    That a server can only be started while it is off goes without saying. Other limits on where
    an intervention is allowed are spelt out, unless that takes many rules.
    """
    grid, columns = plan.states.grid, plan.states.columns()
    wanted = np.zeros(len(plan.states), dtype=bool)
    wanted[group.where] = True
    allowed = group.action.allows(columns | group.chosen(columns))
    flags = [columns[n] for n, v in grid.variables.items() if v.is_named or len(v.values) == 2]
    modes = distinct(flags, len(wanted))[1]
    in_mode = np.isin(modes, modes[allowed])
    boxes, left = cover(grid, columns, wanted, in_mode & heeded & ~wanted, most)
    if len(boxes) > 2 and (in_mode != allowed).any():
        fewer, fewer_left = cover(grid, columns, wanted, allowed & heeded & ~wanted, most)
        if (fewer_left, len(fewer)) < (left, len(boxes)):
            return Rules([Rule(group, box, is_loose=True) for box in fewer], fewer_left)
    return Rules([Rule(group, box, is_loose=False) for box in boxes], left)


@attrs.frozen(eq=False)
class _Reading:
    """One choice in many states: each `picks` one of the patterns, and has its number in that."""

    patterns: list[Pattern]
    picks: Ints
    numbers: Floats

    @property
    def variety(self) -> int:
        return len(distinct([self.picks, self.numbers], len(self.picks))[0])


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
