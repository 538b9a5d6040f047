"""A strategy as rows, both ways.

The solver writes a row for each `state` in which there is something to say. One with a `chance`
is a lot, and one with a `period` holds from that period on. A person may also write rows with a
condition, `when`, which serve the remaining states in their order.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deleve import Bools, DeleveError, Ints, Strategy, note

from ..language.actions import Action
from ..language.rows import (
    Row,
    actions_of,
    formulas_of,
    not_feasible,
    places_of,
    row_key,
    rows_in,
    state_places,
)
from ..language.system import EventSystem
from ..language.variables import OUTSIDE, Columns, States, Variable, size_of
from .assembly import space_of
from .cases import Cases, Effort, options
from .plans import Plan, labels_for

SUM_TOLERANCE = 1e-9


def write_rows(strategy: Strategy[Any], system: EventSystem, states: States) -> list[Row]:
    """The rows of the first period in the order of the states, then the lots and the changes."""
    chance, period = system.free_name("chance"), system.free_name("period")
    is_said = np.not_equal(strategy.decisions, None)  # type: ignore[call-overload]
    is_said[list(strategy.lots)] = False
    rows = _rows(states, np.flatnonzero(is_said), strategy.decisions[is_said], {})
    for state, lots in sorted(strategy.lots.items()):
        for label, share in lots.items():
            if label:
                rows += _rows(states, np.array([state]), [label], {chance: share})
    for first, where, labels in strategy.changes:
        rows += _rows(states, where, labels, {period: int(first)})
    return rows


def _rows(states: States, where: Ints, labels: Any, more: Row) -> list[Row]:
    typed = states.grid.typed(states.columns(where), len(where))
    return [
        {"state": state, **(label.row if label else {}), **more}
        for state, label in zip(typed, labels, strict=True)
    ]


def read_rows(terms: Mapping[str, Any], system: EventSystem, states: States) -> Strategy[Any]:
    """The strategy that a `[strategy]` describes."""
    return _RowReader(rows_in(terms, system), system, states).strategy()


class _RowReader:
    """Rows are known by their `places` in the list."""

    def __init__(self, rows: Sequence[Row], system: EventSystem, states: States) -> None:
        self.rows, self.system, self.states = rows, system, states
        self.chance, self.period = system.free_name("chance"), system.free_name("period")
        self.horizon = system.criterion.horizon
        extra = [self.chance] if self.horizon is None else [self.period]
        self.actions = np.array(actions_of(rows, system, extra), dtype=object)
        self.scope = system.scope.with_variable(self.period, "") if self.horizon else system.scope
        self.rules = {
            place: formulas_of(row, place, self.actions[place], self.scope)
            for place, row in enumerate(rows)
            if "state" not in row
        }
        self.unused = set(self.rules)

    def strategy(self) -> Strategy[Any]:
        by_period, drawn = defaultdict(list), []
        for place, row in enumerate(self.rows):
            if self.chance in row:
                drawn.append(place)
            elif "state" in row:
                by_period[self._period_of(place) if self.period in row else 1].append(place)
        listed, is_decided = Plan.blank(self.system, self.states), np.zeros(len(self.states), bool)
        first, changes, previous = listed, [], None
        for period in self._periods(by_period):
            self._list(np.array(by_period[period], dtype=np.intp), listed, is_decided)
            plan = self._with_rules(listed, is_decided, period)
            if previous is None:
                first = plan
            elif len(where := np.flatnonzero(plan.differs_from(previous))):
                changes.append((period, where, plan.labels()[where]))
            previous = plan
        for place in sorted(self.unused):
            note(
                f"{row_key(place)} never applies: it is not allowed in a state that is left to it."
            )
        decisions, lots = first.labels(), self._lots(np.array(drawn, dtype=np.intp), is_decided)
        for state, lot in lots.items():
            decisions[state] = max(lot, key=lot.__getitem__)
        return Strategy(space_of(self.states), decisions, lots=lots, changes=changes)

    def _periods(self, listed: Mapping[int, Any]) -> Sequence[int]:
        """Those in which something may change."""
        formulas = (f for when, chosen in self.rules.values() for f in (when, *chosen.values()))
        if self.horizon and any(self.period in formula.names for formula in formulas):
            return range(1, self.horizon + 1)
        return sorted({1, *listed})

    def _period_of(self, place: int) -> int:
        period = self.rows[place][self.period]
        if type(period) is not int or not 1 <= period <= (self.horizon or 1):
            raise DeleveError(
                f"{row_key(place)}.{self.period} is {period!r}, but it must be a whole number "
                f"from 1 to {self.horizon}."
            )
        return period

    def _list(self, places: Ints, plan: Plan, is_decided: Bools) -> None:
        """Put the rows that name a state into `plan`."""
        where = self._states_of(places)
        order = np.flatnonzero(where != OUTSIDE)
        order = order[np.argsort(where[order], kind="stable")]
        places, where = places[order], where[order]
        if len(twice := np.flatnonzero(np.diff(where) == 0)):
            first, second = map(row_key, places[twice[0] : twice[0] + 2])
            raise DeleveError(f"{first} and {second} have the same state. Leave one out.")
        is_decided[where] = True
        for action in dict.fromkeys(actions := self.actions[places]):
            its = actions == action
            plan.take(action, where[its], self._cases(action, places[its], where[its]))

    def _lots(self, places: Ints, is_decided: Bools) -> dict[int, dict[Any, float]]:
        lots: dict[int, dict[Any, float]] = defaultdict(dict)
        for place, state in zip(places, self._states_of(places).tolist(), strict=True):
            if state == OUTSIDE:
                continue
            action, chance = self.actions[place], self.rows[place][self.chance]
            label = labels_for(action, self._cases(action, place[None], np.array([state])))[0]
            left = 1 + SUM_TOLERANCE - sum(lots[state].values())
            if type(chance) not in (int, float) or not 0 <= chance <= left:
                raise DeleveError(
                    f"{row_key(place)}.{self.chance} is {chance!r}, but the chances of a state's "
                    "rows must be numbers of at least 0 that add up to at most 1."
                )
            if is_decided[state] or (label or None) in lots[state]:
                raise DeleveError(f"{row_key(place)} repeats an earlier row. Leave one out.")
            lots[state][label or None] = float(chance)
        for lot in lots.values():
            if (left := 1 - sum(lot.values())) > SUM_TOLERANCE:
                lot[None] = lot.get(None, 0.0) + left
        return dict(lots)

    def _states_of(self, places: Ints) -> Ints:
        """The state of each of these rows, and OUTSIDE for one that the start does not lead to."""
        grid = self.states.grid
        given = [self.rows[place]["state"] for place in places.tolist()]
        found = self.states.find(grid.numbers(state_places(given, places, grid)))
        if count := np.count_nonzero(found == OUTSIDE):
            note(f"The start never leads to the states of {count:,} of the strategy's rows.")
        return found

    def _cases(self, action: Action, places: Ints, where: Ints) -> Columns:
        """The states of these rows with what they choose, which must be allowed."""
        columns = self.states.columns(where)
        for name, choice in action.choices.items():
            # The true range may depend on the state, and is checked with the action's `when`.
            variable = choice.listed or Variable(name, range(-(10**15), 10**15 + 1))
            values = [self.rows[place][name] for place in places.tolist()]
            columns[name] = variable.at(places_of(values, variable, places, name))
        _require_allowed(action, columns, places)
        return columns

    def _with_rules(self, listed: Plan, is_decided: Bools, period: int) -> Plan:
        """A row with `when` serves the undecided states in which its action is allowed."""
        plan, is_open = listed.within(), ~is_decided
        for place, (when, formulas) in self.rules.items():
            action, now = self.actions[place], {self.period: period} if self.horizon else {}
            states = Cases(self.states.columns(where := np.flatnonzero(is_open)), where)
            states = states[when(**states.columns, **now) != 0]
            states = states[_is_possible(action, states)]
            if len(states):
                self.unused.discard(place)
            chosen = {name: formula(**states.columns, **now) for name, formula in formulas.items()}
            cases = Cases(states.columns | chosen, states.origin)
            # A choice that is in place already, such as five desks of five, needs no step.
            cases = cases[~_changes_nothing(action, cases.columns)]
            _require_allowed(action, cases.columns, np.full(len(cases), place))
            for name, choice in action.choices.items():
                if values := choice.listed:  # A formula may miss its value by rounding.
                    cases.columns[name] = values.at(values.places(cases.columns[name]))
            plan.take(action, cases.origin, cases.columns)
            is_open[cases.origin] = False
        return plan


def _is_possible(action: Action, states: Cases) -> Bools:
    """Whether some choice is allowed. One always is for waiting, where that is not barred."""
    if not action.name:
        return action.is_open(states.columns)
    return np.isin(states.origin, options(action, states, Effort()).origin)


def _changes_nothing(action: Action, columns: Columns) -> Bools:
    if action.draws or not action.name:
        return np.zeros(size_of(columns), dtype=bool)
    same = [then(**columns) == columns[name] for name, then in action.then.items()]
    return np.asarray(np.all(same, axis=0))


def _require_allowed(action: Action, columns: Columns, places: Ints) -> None:
    if len(wrong := np.flatnonzero(~action.allows(columns))):
        raise not_feasible(places[wrong[0]], action, action.scope.describe(columns, int(wrong[0])))
