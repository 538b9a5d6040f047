"""The steps in which time passes: a period, the wait for an event, or a run of a clock."""

from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve import DeleveError, Floats, Ints, Steps, distinct_rows, under_clock

from ..language.actions import Account, Action, by_kind
from ..language.system import EventSystem
from ..language.variables import States, select
from .cases import Cases, occasions
from .effects import in_rows, mean_amounts, transitions

NO_CLOCK = -1


@attrs.frozen(eq=False)
class _Effects:
    """By row: the rates or the chances of the next states, and the amounts that go with them."""

    moves: Any
    amounts: list[tuple[Account, Floats]]

    def mixed(self, weights: Any) -> "_Effects":
        """The sums of its rows with each row of `weights`."""
        amounts = [(account, weights @ amount) for account, amount in self.amounts]
        return _Effects(weights @ self.moves, amounts)

    def __add__(self, other: "_Effects") -> "_Effects":
        return _Effects(self.moves + other.moves, self.amounts + other.amounts)


def waiting_steps(system: EventSystem, states: States, waits: Cases) -> tuple[Steps, float]:
    """A step for each of `waits`: a state in which one may wait, with what is chosen there.

    Beside them is the relative error that the clocks' sums leave in their numbers.
    """
    accruing = [(amount.account, amount(waits.columns)) for amount in system.accruing]
    if system.in_periods:
        chances = transitions(system.waiting, waits.columns, states)
        amounts = by_kind(accruing + mean_amounts(system.waiting, waits.columns))
        to = chances if chances.work else chances[:]
        return Steps(waits.origin, to, time=1.0, law="fixed", **amounts), 0.0
    flow = _Effects(sparse.csr_array((len(waits), len(states))), accruing)
    for event in system.events:
        if event.rate is not None:
            flow += _flow(event, states, waits)
    if system.clocks:
        return _with_clocks(system, states, waits, flow)
    amounts = by_kind(flow.amounts)
    steps = Steps.at_rates(
        waits.origin, flow.moves, cost_rate=amounts["cost"], measures=amounts["measures"]
    )
    return steps, 0.0


def _flow(event: Action, states: States, waits: Cases) -> _Effects:
    rows, rates = occasions(event, waits)
    if not len(rows):
        return _Effects(sparse.csr_array((len(waits), len(states))), [])
    columns, amounts = select(waits.columns, rows), []
    moves = transitions(event, columns, states)[:]
    widths = np.diff(moves.indptr)
    moves.data *= np.repeat(rates, widths)
    if event.rate is not None:  # An event that changes nothing counts by its amounts alone.
        moves.data[moves.indices == np.repeat(waits.origin[rows], widths)] = 0.0
    for account, mean in mean_amounts(event, columns):
        if mean.any() or account[0] == "measures":
            amounts.append((account, np.bincount(rows, rates * mean, len(waits)).astype(float)))
    return _Effects(in_rows(moves, rows, len(waits)), amounts)


def _with_clocks(
    system: EventSystem, states: States, waits: Cases, flow: _Effects
) -> tuple[Steps, float]:
    """Each step lasts until a clock ends or is dropped, or with none, until the next event.

    What a step discounts depends on where it ends, so they are all discounted here.
    """
    discount, running = system.criterion.discount_rate, _running(system, waits)
    free = np.flatnonzero(running == NO_CLOCK)
    total = flow.moves[free] @ np.ones(len(states))
    # A state that nothing leaves is met again after a unit of time.
    time, resting = np.zeros(len(waits)), free[total == 0]
    time[free] = 1 / (np.where(total > 0, total, 1.0) + discount)
    steps = flow.mixed(sparse.diags_array(time).tocsr())
    again = (time[resting], (resting, waits.origin[resting]))
    steps += _Effects(sparse.csr_array(again, shape=flow.moves.shape), [])
    errors = [0.0]
    for number, clock in enumerate(system.clocks):
        if len(rows := np.flatnonzero(running == number)):
            time[rows], stretches, error = _stretches(system, states, waits, flow, clock, rows)
            errors.append(error)
            steps += stretches.mixed(_picking(rows, len(waits)).T.tocsr())
    law: Any = "discounted" if discount else None
    amounts = by_kind(steps.amounts)
    return Steps(waits.origin, steps.moves, time=time, law=law, **amounts), max(errors)


def _running(system: EventSystem, waits: Cases) -> Ints:
    """The number of the clock that runs in each row."""
    running = np.full(len(waits), NO_CLOCK)
    for number, clock in enumerate(system.clocks):
        rows = occasions(clock, waits)[0]
        if len(both := rows[running[rows] != NO_CLOCK]):
            other = system.clocks[running[both[0]]]
            raise DeleveError(
                f'{clock.key}.after: the clocks "{other.name}" and "{clock.name}" both run when '
                f"{clock.scope.describe(waits.columns, int(both[0]))}, but only one can at a time. "
                "Let their when exclude each other, or give one of them a rate."
            )
        running[rows] = number
    return running


def _stretches(
    system: EventSystem, states: States, waits: Cases, flow: _Effects, clock: Action, rows: Ints
) -> tuple[Floats, _Effects, float]:
    """The mean time and the effects of a run of `clock` from these `rows`, and their error."""
    assert clock.after is not None
    cases, own = waits[rows], flow.mixed(_picking(rows, len(waits)))
    moves = own.moves.tocoo()
    onward = _onward(system, states, cases, clock, moves.row, moves.col)
    inside, size = onward >= 0, len(rows)
    rates = (moves.data[inside], (moves.row[inside], onward[inside]))
    dropping = (moves.data[~inside], (moves.row[~inside], moves.col[~inside]))
    dropped = _Effects(sparse.csr_array(dropping, shape=moves.shape), own.amounts)
    leaving = dropped.moves @ np.ones(len(states)) + system.criterion.discount_rate
    laws, kinds = clock.after.laws(cases.columns, size)
    times, between = list(laws), sparse.csr_array(rates, (size, size))
    try:
        at_end, spent, error = under_clock(between, leaving, times, kinds)
    except DeleveError as error:
        raise DeleveError(f"{clock.after.key}: {error}") from None
    effects = dropped.mixed(spent) + _flow(clock, states, cases).mixed(at_end)
    return spent @ np.ones(size), effects, error


def _onward(
    system: EventSystem, states: States, cases: Cases, clock: Action, rows: Ints, targets: Ints
) -> Ints:
    """For each move from one of the `rows`, the row in which the clock runs on, or else -1.

    The controls stay as they are while it does.
    """
    controls = list(system.waiting.choices)
    ends = states.columns(targets) | {name: cases.columns[name][rows] for name in controls}
    settings = distinct_rows([cases.columns[name] for name in controls], len(cases))[1]
    keys = settings * len(states) + cases.origin
    wanted, order = settings[rows] * len(states) + targets, np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    is_missing = keys[found] != wanted
    lost = select(ends, is_missing)
    lost = select(lost, system.goal(**lost) == 0) if system.goal else lost
    if len(stuck := np.flatnonzero(clock.when(**lost))):
        lost = select(lost, stuck[:1])
        is_forced = system.must_intervene(**lost).any()
        cause = "must_intervene holds" if is_forced else "the controls would have to change"
        raise DeleveError(
            f'{clock.key}.after: the clock "{clock.name}" can be running when '
            f"{clock.scope.describe(lost)}, where {cause}. No decision is taken while a clock "
            "runs. Let its when cease there, or make the forced step a part of the event."
        )
    return np.where(is_missing, -1, found)


def _picking(rows: Ints, size: int) -> Any:
    """The matrix that takes these of `size` rows."""
    return sparse.csr_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), (len(rows), size))
