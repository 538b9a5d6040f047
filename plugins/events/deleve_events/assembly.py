"""The system's moves, put together as the framework's `Model`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve import DeleveError, Floats, Ints, Model, ProductSpace, Steps

from .actions import Action, select
from .moves import PIECE, Cases, Effort, merged, occasions, outcomes
from .plans import decisions_for
from .system import System
from .variables import States

SAMPLE = 101


@attrs.frozen(eq=False)
class _Effects:
    """What an action does in some cases: its moves, and its expected amounts by case."""

    rows: Ints
    targets: Ints
    weights: Floats
    cost: Floats
    measures: dict[str, Floats]


def assemble(system: System, states: States, shares: Mapping[str, Floats]) -> Model[Any]:
    """The model. `shares` are more measures per unit of time, by state."""
    _rehearse(system, states)
    natural, interventions = _Natural(system, states), []
    for action, cases, effects in _all_effects(system, states, np.arange(len(states))):
        if action.rate is None:
            interventions.append(_intervention(action, cases, effects, len(states)))
        else:
            natural.add(action.name, cases, effects)
    steps = natural.steps(shares)
    _require_a_way_on(system, states, [steps, *interventions])
    return Model(space_of(states), steps, interventions, firm=True)


def space_of(states: States) -> ProductSpace:
    """The states as the framework knows them."""
    values = {name: variable.values for name, variable in states.grid.variables.items()}
    return ProductSpace(values, only=None if states.fills_grid else states.numbers)


def _rehearse(system: System, states: States) -> None:
    """Go through a sample of the states, so that a model that is too large is refused early."""
    sample = np.sort(np.random.default_rng(0).integers(len(states), size=SAMPLE))
    if len(states) > 10 * SAMPLE:
        for _ in _all_effects(system, states, sample):
            pass


def _all_effects(
    system: System, states: States, some: Ints
) -> Iterator[tuple[Action, Cases, _Effects]]:
    """The effects of each action in `some` states. The cases' origins are state numbers."""
    effort = Effort(len(states), scale=len(states) / len(some))
    for begin in range(0, len(some), PIECE):
        part = some[begin : begin + PIECE]
        for action, cases in occasions(system, states.columns(part), effort):
            effort.keep(0, interventions=len(cases) if action.rate is None else 0)
            effects = _effects(action, cases, states, effort)
            yield action, attrs.evolve(cases, origin=part[cases.origin]), effects


def _effects(action: Action, cases: Cases, states: States, effort: Effort) -> _Effects:
    formulas = [action.cost, *action.measures.values()]
    amounts = np.zeros((len(formulas), len(cases)))
    moves = []
    for piece in outcomes(action, cases, effort):
        moves.append(merged(piece.origin, action.targets(piece.columns, states.grid), piece.weight))
        effort.keep(len(moves[-1][0]))
        for amount, formula in zip(amounts, formulas, strict=True):
            if formula.function.constant != 0:
                expected = piece.weight * formula(piece.columns)
                amount += np.bincount(piece.origin, expected, len(cases))
    rows, targets, weights = map(np.concatenate, zip(*moves, strict=True))
    measures = dict(zip(action.measures, amounts[1:], strict=True))
    return _Effects(rows, states.find(targets), weights, amounts[0], measures)


def _intervention(action: Action, cases: Cases, effects: _Effects, size: int) -> Steps:
    return Steps(
        cases.origin,
        _matrix(effects.weights, effects.rows, effects.targets, (len(cases), size)),
        cost={} if action.cost.function.constant == 0 else {action.name: effects.cost},
        measures=effects.measures,
        decision=decisions_for(action, cases.columns),
    )


class _Natural:
    """The natural process, gathered event by event as rates of moves, costs and measures."""

    def __init__(self, system: System, states: States) -> None:
        self.size = len(states)
        columns = states.columns()
        self.waiting = np.flatnonzero(system.must_intervene(columns) == 0)
        columns = select(columns, self.waiting)
        none = self.waiting[:0]
        self.moves: list[tuple[Floats, Ints, Ints]] = [(np.zeros(0), none, none)]
        self.costs: dict[str, Floats] = defaultdict(lambda: np.zeros(self.size))
        self.measures: dict[str, Floats] = defaultdict(lambda: np.zeros(self.size))
        for totals, rates in ((self.costs, system.cost_rates), (self.measures, system.measures)):
            for name, formula in rates.items():
                totals[name][self.waiting] = formula(columns)

    def add(self, event: str, cases: Cases, effects: _Effects) -> None:
        origins = cases.origin[effects.rows]
        # An event that changes nothing counts by its cost alone.
        away = origins != effects.targets
        self.moves.append((effects.weights[away], origins[away], effects.targets[away]))
        if effects.cost.any():
            self.costs[event][cases.origin] += effects.cost
        for name, amounts in effects.measures.items():
            self.measures[name][cases.origin] += amounts

    def steps(self, shares: Mapping[str, Floats]) -> Steps:
        weights, origins, targets = map(np.concatenate, zip(*self.moves, strict=True))
        rates = _matrix(weights, origins, targets, (self.size, self.size))
        return Steps.at_rates(
            self.waiting,
            rates if len(self.waiting) == self.size else rates[self.waiting],
            cost_rate=select(self.costs, self.waiting),
            measures=select({**self.measures, **shares}, self.waiting),
        )


def _matrix(weights: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array((weights, places), shape=shape)


def _require_a_way_on(system: System, states: States, steps: list[Steps]) -> None:
    is_stuck = np.ones(len(states), dtype=bool)
    for part in steps:
        is_stuck[np.asarray(part.states)] = False
    if is_stuck.any():
        state = system.scope.describe(states.columns(np.flatnonzero(is_stuck)[:1]), 0)
        raise DeleveError(
            f"parameters.must_intervene holds when {state}, but no intervention is allowed there. "
            "Allow one, or narrow must_intervene."
        )
