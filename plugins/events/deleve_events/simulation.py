"""An event-level simulator: clocks race, values are drawn, and `then` is applied.

It shares the formulas with the model, and nothing else: no matrix, no expected value, and no
cut-off tail. What a formula gave for a state is remembered.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate

import attrs
import numpy as np

from deleve import Stretch

from .actions import Action
from .plans import WAIT, Plan
from .variables import Columns

EVENTS_IN_A_STRETCH = 500
MOST_REMEMBERED = 2**18


@attrs.frozen
class _Amounts:
    costs: dict[str, float]
    measures: dict[str, float]


@attrs.frozen(eq=False)
class _Prospect:
    """What can happen in a state. With an intervention there are no `rates`, and no time passes."""

    columns: Columns
    actions: list[Action]
    rates: list[float]
    """Added up, from the first of the actions to each."""
    accruing: _Amounts


class Simulator:
    """Runs a plan from the first state."""

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self.plan, self.rng = plan, rng
        self.prospect = lru_cache(MOST_REMEMBERED)(self._prospect)
        self.effect = lru_cache(MOST_REMEMBERED)(self._effect)
        self.source = lru_cache(MOST_REMEMBERED // 64)(self._source)

    def run(self) -> Iterator[Stretch]:
        state = 0
        while True:
            stays: dict[int, float] = defaultdict(float)
            happenings: dict[tuple[int, Action, tuple[float, ...]], int] = defaultdict(int)
            clocks = self.rng.standard_exponential(EVENTS_IN_A_STRETCH).tolist()
            picks = self.rng.random(EVENTS_IN_A_STRETCH).tolist()
            while clocks:
                prospect = self.prospect(state)
                if rates := prospect.rates:
                    stays[state] += clocks.pop() / rates[-1]
                    action = prospect.actions[
                        bisect(rates, picks.pop() * rates[-1], hi=len(rates) - 1)
                    ]
                elif prospect.actions:
                    action = prospect.actions[0]
                else:
                    stays[state] += clocks.pop()
                    continue
                happening = (state, action, self._draw(state, action) if action.draws else ())
                happenings[happening] += 1
                state = self.effect(*happening)[0]
            amounts = [(self.prospect(s).accruing, time) for s, time in stays.items()]
            amounts += [(self.effect(*what)[1], count) for what, count in happenings.items()]
            yield _stretch(sum(stays.values()), amounts)

    def _prospect(self, state: int) -> _Prospect:
        system, where = self.plan.system, np.array([state])
        if (number := self.plan.intervention[state]) != WAIT:
            action = system.interventions[number]
            return _Prospect(self.plan.columns(action, where), [action], [], _Amounts({}, {}))
        columns = self.plan.states.columns(where)
        rates = {
            e: e.rate(columns).item() for e in system.events if e.rate and e.when(columns).item()
        }
        rates = {event: rate for event, rate in rates.items() if rate}
        accruing = _Amounts(
            {name: formula(columns).item() for name, formula in system.cost_rates.items()},
            {name: formula(columns).item() for name, formula in system.measures.items()},
        )
        return _Prospect(columns, list(rates), list(accumulate(rates.values())), accruing)

    def _draw(self, state: int, action: Action) -> tuple[float, ...]:
        drawn: tuple[float, ...] = ()
        for _ in action.draws:
            drawn = (*drawn, next(self.source(state, action, drawn)))
        return drawn

    def _source(self, state: int, action: Action, drawn: tuple[float, ...]) -> Iterator[float]:
        """Endless values of the draw that follows those already `drawn`."""
        law = list(action.draws.values())[len(drawn)].law(self._columns(state, action, drawn))
        while True:
            yield from law.sample(self.rng, 64).tolist()

    def _effect(self, state: int, action: Action, drawn: tuple[float, ...]) -> tuple[int, _Amounts]:
        columns, states = self._columns(state, action, drawn), self.plan.states
        cost = action.cost(columns).item()
        measures = {name: formula(columns).item() for name, formula in action.measures.items()}
        target = states.find(action.targets(columns, states.grid)).item()
        return target, _Amounts({action.name: cost} if cost else {}, measures)

    def _columns(self, state: int, action: Action, drawn: tuple[float, ...]) -> Columns:
        values = {name: np.array([v], float) for name, v in zip(action.draws, drawn, strict=False)}
        return self.prospect(state).columns | values


def _stretch(time: float, amounts: list[tuple[_Amounts, float]]) -> Stretch:
    costs: dict[str, float] = defaultdict(float)
    measures: dict[str, float] = defaultdict(float)
    for each, times in amounts:
        for totals, parts in ((costs, each.costs), (measures, each.measures)):
            for name, amount in parts.items():
                totals[name] += amount * times
    return Stretch(time, dict(costs), dict(measures))
