"""An event-level simulator: clocks race, values are drawn, and `then` is applied.

It shares the formulas with the model, and nothing else: no matrix, no expected value, and no
table of chances. For speed, the outcomes of an action in a state are drawn many at a time.
"""

import math
from bisect import bisect
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, islice, repeat
from typing import Any, TypeAlias

import attrs
import numpy as np

from deleve import Floats, Strategy, Stretch

from ..language.actions import Action, Amount, by_kind
from ..language.system import EventSystem
from ..language.variables import Columns, States, size_of
from .plans import Decision

STEPS_IN_A_STRETCH = 500
MOST_REMEMBERED = 2**17
MOST_AT_ONCE = 512
NEGLIGIBLE_DISCOUNT = 1e-9

_Amounts: TypeAlias = Sequence[float]
_Step: TypeAlias = tuple[float, _Amounts, _Amounts]
"""A time, what accrues in each unit of it, and what is paid at its end. Both are by account."""
_Outcomes: TypeAlias = Iterator[tuple[int, _Amounts]]


@attrs.frozen(eq=False)
class _Prospect:
    """What can happen in a state under a decision. Without `accruing`, it happens at once."""

    outcomes: list[_Outcomes]
    accruing: _Amounts | None = None
    rates: list[float] = attrs.field(factory=list)
    """Added up, from the first of the `outcomes` to each. After those comes the clock's."""
    clock: Action | None = None
    durations: Iterator[float] = attrs.field(factory=lambda: iter(()))


class EventSimulator:
    """Runs a strategy from the first state."""

    def __init__(
        self, system: EventSystem, states: States, strategy: Strategy[Any], rng: np.random.Generator
    ) -> None:
        self.system, self.states, self.strategy, self.rng = system, states, strategy, rng
        self.accounts = list(dict.fromkeys(amount.account for amount in system.amounts))
        if system.final_cost:
            self.accounts.append(("cost", "final"))
        self.nothing = [0.0] * len(self.accounts)
        self.goal = None if system.goal is None else system.goal(**states.columns()) != 0
        self.prospect = lru_cache(MOST_REMEMBERED)(self._prospect)
        self.runs_on = lru_cache(MOST_REMEMBERED)(self._runs_on)
        self.exponentials, self.uniforms = _endless(rng.standard_exponential), _endless(rng.random)

    def stretches(self) -> Iterator[Stretch]:
        """One endless run, in pieces."""
        steps = self._steps()
        while True:
            yield self._stretch(*self._totals(list(islice(steps, STEPS_IN_A_STRETCH)), 0.0))

    def runs(self) -> Iterator[Stretch]:
        """Independent runs, each with its totals."""
        rate = self.system.criterion.discount_rate
        while True:
            steps, now, totals = self._steps(), 0.0, np.zeros(len(self.accounts))
            while (weight := math.exp(-rate * now)) > NEGLIGIBLE_DISCOUNT and (
                some := list(islice(steps, STEPS_IN_A_STRETCH))
            ):
                time, amounts = self._totals(some, rate)
                now, totals = now + time, totals + weight * amounts
            yield self._stretch(now, totals)

    def _totals(self, steps: Sequence[_Step], rate: float) -> tuple[float, Floats]:
        times, accruing, paid = map(np.array, zip(*steps, strict=True))
        weights = np.exp(-rate * times.cumsum())
        spans = np.append(1.0, weights[:-1]) * -np.expm1(-rate * times) / rate if rate else times
        return float(times.sum()), spans @ accruing + weights @ paid

    def _stretch(self, time: float, totals: Floats) -> Stretch:
        return Stretch(time, *by_kind(zip(self.accounts, totals.tolist(), strict=True)).values())

    def _steps(self) -> Iterator[_Step]:
        state, period, decisions = 0, 1, self.strategy.decisions
        changes = {first: (where, labels) for first, where, labels in self.strategy.changes}
        decisions = decisions.copy() if changes else decisions
        while self.goal is None or not self.goal[state]:
            decision = self._drawn(state) if state in self.strategy.lots else decisions[state]
            prospect = self.prospect(state, decision)
            if prospect.accruing is None:
                state, paid = next(prospect.outcomes[0])
                yield 0.0, self.nothing, paid
            elif not self.system.in_periods:
                state = yield from self._wait(state, decision)
            else:
                state, paid = next(prospect.outcomes[0])
                yield 0.0, self.nothing, paid
                yield 1.0, self.nothing, self.nothing
                if period == self.system.criterion.horizon:
                    yield from self._final(state)
                    return
                if (period := period + 1) in changes:
                    numbers, changed = changes[period]
                    decisions[numbers] = changed

    def _wait(self, state: int, decision: Decision | None) -> Generator[_Step, None, int]:
        """The steps until a decision is due: in another state, or as a clock ends or is dropped."""
        prospect = self.prospect(state, decision)
        clock, left = prospect.clock, next(prospect.durations, math.inf)
        while True:
            rates, accruing = prospect.rates, prospect.accruing or self.nothing
            if not (rates or clock):
                yield 1.0, accruing, self.nothing
                return state
            time = next(self.exponentials) / rates[-1] if rates else math.inf
            if time >= left:
                state, paid = next(prospect.outcomes[-1])
                yield left, accruing, paid
                return state
            event = bisect(rates, next(self.uniforms) * rates[-1], hi=len(rates) - 1)
            target, paid = next(prospect.outcomes[event])
            yield time, accruing, paid
            left -= time
            if target != state:
                is_over = clock is None or (self.goal is not None and self.goal[target])
                if is_over or not self.runs_on(clock, target, decision):
                    return target
                state, prospect = target, self.prospect(target, decision)

    def _drawn(self, state: int) -> Any:
        decisions, chances = zip(*self.strategy.lots[state].items(), strict=True)
        return decisions[bisect([*accumulate(chances)], next(self.uniforms), hi=len(chances) - 1)]

    def _final(self, state: int) -> Iterator[_Step]:
        if (final_cost := self.system.final_cost) is not None:
            yield 0.0, self.nothing, [*self.nothing[1:], final_cost(**self._columns(state)).item()]

    def _columns(self, state: int, decision: Decision | None = None) -> Columns:
        columns = self.states.columns(np.array([state]))
        for name, value in decision.chosen.items() if decision else ():
            columns[name] = np.array([value])
        return columns

    def _runs_on(self, clock: Action, state: int, decision: Decision | None) -> bool:
        return bool(clock.when(**self._columns(state, decision)).item())

    def _prospect(self, state: int, decision: Decision | None) -> _Prospect:
        system, columns = self.system, self._columns(state, decision)
        if decision and decision.action:
            action = next(act for act in system.interventions if act.name == decision.action)
            return _Prospect([self._outcomes(action, columns, action.amounts)])
        if system.in_periods:
            amounts = (*system.accruing, *system.waiting.amounts)
            return _Prospect([self._outcomes(system.waiting, columns, amounts)], self.nothing)
        possible = [event for event in system.events if event.when(**columns).item()]
        rates = {e: rate for e in possible if e.rate and (rate := e.rate(**columns).item())}
        clock = next((event for event in possible if event.after), None)
        law = clock.after.law(columns) if clock and clock.after else None
        return _Prospect(
            [self._outcomes(e, columns, e.amounts) for e in (*rates, *filter(None, [clock]))],
            self._amounts(system.accruing, columns)[0],
            list(accumulate(rates.values())),
            clock,
            _endless(lambda size: law.sample(self.rng, size)) if law else iter(()),
        )

    def _outcomes(self, action: Action, state: Columns, amounts: Sequence[Amount]) -> _Outcomes:
        """Without end: the state to which `action` leads, and the amounts on the way."""
        size = 16 if action.draws else 1
        while True:
            columns = {name: column.repeat(size) for name, column in state.items()}
            for name, draw in action.draws.items():
                columns[name] = draw.sample(columns, self.rng)
            targets = self.states.find(action.targets(columns, self.states.grid)).tolist()
            drawn = list(zip(targets, self._amounts(amounts, columns), strict=True))
            yield from drawn if action.draws else repeat(drawn[0])
            size = min(2 * size, MOST_AT_ONCE)

    def _amounts(self, amounts: Sequence[Amount], columns: Columns) -> list[_Amounts]:
        table = np.zeros((size_of(columns), len(self.accounts)))
        for amount in amounts:
            table[:, self.accounts.index(amount.account)] += amount(columns)
        return list(table.tolist())


def _endless(draw: Callable[[int], Floats]) -> Iterator[float]:
    size = 16
    while True:
        yield from draw(size).tolist()
        size = min(2 * size, MOST_AT_ONCE)
