"""A strategy that changes with the period, or draws lots, between the engine's rows and terms.

A plugin may write these itself. If what it reads back lacks them, the general rows of
`model.variations` are added to its terms.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Ints
from deleve.engine.policy import Policy
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError, did_you_mean
from deleve.model import Strategy
from deleve.model.offers import offers
from deleve.model.spaces import name_of, plain
from deleve.model.variations import BY_CHANCE, BY_PERIOD, own_terms
from deleve.reductions.finite.process import DecisionProcess
from deleve.reductions.finite.terms import lookup_key, read_terms, write_terms
from deleve.spec.fields import parameter
from deleve.spec.structuring import structure

# Typed chances such as 0.3333 and 0.6667 may miss 1 by this much.
ROUNDING_OF_CHANCES = 1e-4


@attrs.frozen(kw_only=True)
class _PeriodRow:
    period: int = parameter("from which the decision holds", at_least=1)
    state: Any
    decision: Any = None


@attrs.frozen(kw_only=True)
class _ChanceRow:
    state: Any
    decision: Any
    chance: float = parameter("of that decision", at_least=0, at_most=1)


@attrs.frozen(kw_only=True)
class _Variations:
    by_period: tuple[_PeriodRow, ...] = ()
    by_chance: tuple[_ChanceRow, ...] = ()


def terms_of_policy(table: DecisionTable, policy: Policy, plugin: Any) -> dict[str, Any]:
    """The policy as a spec would hold it."""
    strategy = _strategy_of(table, policy)
    terms = write_terms(strategy, plugin)
    if not (strategy.lots or strategy.changes):
        return terms
    has_terms = offers(plugin, "read_strategy")
    read = read_terms(table, terms, plugin) if has_terms else next(strategy.by_period())[1]
    if strategy.changes and not read.changes:
        terms[BY_PERIOD] = list(_rows_by_period(strategy))
    if strategy.lots and not read.lots:
        terms[BY_CHANCE] = [
            {"state": plain(table.states[state]), "decision": plain(decision), "chance": chance}
            for state, chances in strategy.lots.items()
            for decision, chance in chances.items()
            if decision is not None
        ]
    return terms


def policy_of(process: DecisionProcess, terms: Mapping[str, Any], plugin: Any) -> Policy:
    """The reverse of `terms_of_policy`. A strategy that is not feasible is refused."""
    table, finder = process.table, _Finder(process.table)
    strategy = read_terms(table, own_terms(terms), plugin)
    given = {key: terms[key] for key in (BY_PERIOD, BY_CHANCE) if key in terms}
    varied = structure(_Variations, given, "strategy")
    lots = dict(strategy.lots) | finder.lots(varied.by_chance)
    changes = [*strategy.changes, *finder.changes(varied.by_period)]
    _require_fit(process, bool(lots), bool(changes))
    decisions = np.array(strategy.decisions, dtype=object)
    drawn = finder.drawn({s: chances for s, chances in lots.items() if not process.goal[s]})
    for row in sorted(drawn, key=drawn.__getitem__):
        decisions[table.state[row]] = table.decisions(np.array([row]))[0]
    later = []
    for period, states, changed in sorted(changes, key=lambda change: change[0]):
        if period == 1:
            decisions[states] = changed
        else:
            pairs = zip(np.asarray(states).tolist(), changed, strict=True)
            rows = [finder.row(state, label) for state, label in pairs if not process.goal[state]]
            later.append((period, np.array(rows, dtype=int)))
    decisions[process.goal] = None
    return Policy(table.rows_for(decisions), lots=drawn, changes=tuple(later))


def _require_fit(process: DecisionProcess, draws_lots: bool, changes: bool) -> None:
    if changes and process.criterion.horizon is None:
        raise DeleveError(
            "the strategy changes with the period, but the spec has no objective.horizon. "
            "Add the horizon, or take the changes out."
        )
    if draws_lots and process.criterion.horizon is not None:
        raise DeleveError(
            "a strategy that draws lots does not go with objective.horizon. Take the chances out."
        )


def _strategy_of(table: DecisionTable, policy: Policy) -> Strategy[Any]:
    lots: dict[int, dict[Any, float]] = defaultdict(dict)
    drawn = np.fromiter(policy.lots, dtype=int)
    for row, decision in zip(drawn.tolist(), table.decisions(drawn), strict=True):
        lots[int(table.state[row])][decision] = policy.lots[row]
    changes = [(at, table.state[rows], table.decisions(rows)) for at, rows in policy.changes]
    decisions = table.decisions(policy.rows)
    return Strategy(table.states, decisions, lots=dict(sorted(lots.items())), changes=changes)


def _rows_by_period(strategy: Strategy[Any]) -> Iterator[dict[str, Any]]:
    """Period 1 is there too, so that the rows tell the whole story of each state that changes."""
    changing = np.unique(np.concatenate([states for _, states, _ in strategy.changes]))
    names = {state: plain(strategy.states[state]) for state in changing.tolist()}
    for period, states, decisions in [
        (1, changing, strategy.decisions[changing]),
        *strategy.changes,
    ]:
        for state, decision in zip(states.tolist(), decisions, strict=True):
            row = {"period": period, "state": names[state]}
            yield row if decision is None else row | {"decision": plain(decision)}


@attrs.frozen(eq=False, slots=False)
class _Finder:
    """Finds a table's states and rows from what terms call them."""

    table: DecisionTable

    def lots(self, given: Sequence[_ChanceRow]) -> dict[int, dict[Any, float]]:
        lots: dict[int, dict[Any, float]] = defaultdict(lambda: defaultdict(float))
        for place, lot in enumerate(given):
            state = self._state(lot.state, f"strategy.{BY_CHANCE}[{place}]")
            lots[state][self._label(state, lot.decision)] += lot.chance
        return lots

    def changes(self, given: Sequence[_PeriodRow]) -> list[tuple[int, Ints, Any]]:
        periods: dict[int, dict[int, Any]] = defaultdict(dict)
        for place, change in enumerate(given):
            state = self._state(change.state, where := f"strategy.{BY_PERIOD}[{place}]")
            if state in periods[change.period]:
                raise DeleveError(f"{where} repeats a state and a period. Keep one of the rows.")
            periods[change.period][state] = self._label(state, change.decision)
        return [
            (period, np.array(list(labels)), np.fromiter(labels.values(), dtype=object))
            for period, labels in periods.items()
        ]

    def drawn(self, lots: Mapping[int, Mapping[Any, float]]) -> dict[int, float]:
        """The chance of each row. What the chances of a state leave over is waiting."""
        drawn: dict[int, float] = {}
        for state, given in lots.items():
            chances = dict(given)
            rest, may_wait = 1 - sum(chances.values()), None in self._options(state)
            if rest < -ROUNDING_OF_CHANCES or (rest > ROUNDING_OF_CHANCES and not may_wait):
                raise DeleveError(
                    f"the strategy's chances in state {self.table.state_name(state)} add up to "
                    f"{1 - rest:.6g}. They must add up to {'at most ' * may_wait}1."
                )
            if may_wait and rest > 1e-15:
                chances[None] = chances.get(None, 0.0) + rest
            total = sum(chances.values())
            drawn |= {self.row(state, d): chance / total for d, chance in chances.items() if chance}
        return drawn

    def row(self, state: int, decision: Any) -> int:
        options = self._options(state)
        if decision in options:
            return options[decision]
        if decision is None and len(options) == 1:
            return next(iter(options.values()))
        what = "waiting" if decision is None else f'the decision "{name_of(decision)}"'
        names = [name_of(label) for label in options if label is not None]
        raise DeleveError(
            f"in the strategy, {what} is not feasible in state {self.table.state_name(state)}."
            + did_you_mean(name_of(decision), names)
        )

    def _state(self, given: Any, where: str) -> int:
        number = self._numbers.get(lookup_key(given), self._numbers.get(name_of(given)))
        if number is None:
            raise DeleveError(
                f'{where}.state is "{name_of(given)}", which is not a state. '
                f"The first state is {lookup_key(self.table.states[0])}."
            )
        return number

    def _label(self, state: int, given: Any) -> Any:
        """The decision in `state` that is written as `given`."""
        if given is None:
            return None
        labels = (label for label in self._options(state) if label is not None)
        typed = name_of(given)
        return next((d for d in labels if plain(d) == given or name_of(d) == typed), typed)

    def _options(self, state: int) -> dict[Any, int]:
        order, starts, labels = self._by_state
        own = slice(starts[state], starts[state + 1])
        return dict(zip(labels[own].tolist(), order[own].tolist(), strict=True))

    @cached_property
    def _by_state(self) -> tuple[Ints, Ints, Any]:
        order = np.argsort(self.table.state, kind="stable")
        starts = np.searchsorted(self.table.state[order], np.arange(self.table.size + 1))
        return order, starts, self.table.decisions(order)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {lookup_key(state): number for number, state in enumerate(self.table.states)}
