"""The warning that a limit binds, with what more room would change where that can be measured."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import attrs

from deleve import InterruptedRun, Solution, listed

from .language.phrases import shown
from .language.system import EventSystem
from .limits import Limit, StateLimit, without_gauges

# Widening a range moves the cost by about the share of time at its limit times its width.
NOTICEABLE = 1e-6
WORTH_A_WARNING = 1e-4
_WAYS = {1: "up", -1: "down"}

Trial: TypeAlias = Callable[[Sequence[Limit]], tuple[float, float] | None]
"""For some limits: a number of widths of more room, and the least cost with it, if it is known."""


def with_doubts(
    solution: Solution, system: EventSystem, limits: Sequence[Limit], trial: Trial | None = None
) -> Solution:
    """The solution without the gauges among its measures, and with what they show."""
    per_time = _share_of_a_total(system)
    shares = {limit: per_time * solution.measures.get(limit.time_gauge, 0.0) for limit in limits}
    counts = {limit: per_time * solution.measures.get(limit.count_gauge, 0.0) for limit in limits}
    weights = {limit: (shares[limit] + counts[limit]) * (limit.width + 1) for limit in limits}
    met = [limit for limit in limits if weights[limit] > NOTICEABLE]
    cost, warnings = solution.objective.cost, []
    if met and trial and (found := trial(met)):
        room, with_room = found
        if not math.isclose(with_room, cost, rel_tol=WORTH_A_WARNING):
            warnings = [_measured(met, room, with_room, solution)]
    else:
        binding = [limit for limit in met if weights[limit] > WORTH_A_WARNING]
        warnings = [_unmeasured(limit, shares[limit], system) for limit in binding]
    notes = [
        _note(limit, shares[limit])
        for limit in met
        if isinstance(limit, StateLimit)
        and any(name in e.then for e in system.events for name in limit.variables)
        and not system.criterion.is_total
        and shares[limit] * (limit.width + 1) > NOTICEABLE
    ]
    return attrs.evolve(
        solution,
        measures=without_gauges(solution.measures, limits),
        notes=(*solution.notes, *notes),
        warnings=(*solution.warnings, *warnings),
    )


@contextmanager
def interruptible(limits: Sequence[Limit], found: Solution | None = None) -> Iterator[None]:
    """On Ctrl-C, hand on the best so far without the gauges.

    Once a solution is `found`, that is the best: later runs are trials of other models and plans.
    """
    try:
        yield
    except KeyboardInterrupt as stop:
        if not isinstance(best := found or getattr(stop, "best", None), Solution):
            raise
        measures = without_gauges(best.measures, limits)
        raise InterruptedRun(attrs.evolve(best, measures=measures)) from None


def _share_of_a_total(system: EventSystem) -> float:
    """About the share of all time that one unit of a gauge stands for."""
    criterion = system.criterion
    return max(criterion.discount_rate, 1 / (criterion.horizon or math.inf)) or 1.0


def _note(limit: StateLimit, share: float) -> str:
    at = "at" if limit.stride == 1 else "within a step of"
    return (
        f"{limit.name} is {at} its limit of {shown(limit.value)} for {100 * share:.3g}% of the "
        f"time, which is enough to matter. {_mend([limit])}"
    )


def _measured(limits: Sequence[Limit], room: float, cost: float, solution: Solution) -> str:
    objective = solution.objective
    names = listed([f"{limit.name} at {shown(limit.value)}" for limit in limits])
    wider = listed([f"{_WAYS[limit.sign]} to {shown(limit.moved(room))}" for limit in limits])
    opening = f"The limits of {names} bind" if limits[1:] else f"The limit of {names} binds"
    return (
        f"{opening}: with room {wider}, the {objective.name} would be "
        f"{objective.sign * cost + 0.0:.6g}, not {objective.value:.6g}. {_mend(limits)}"
    )


def _unmeasured(limit: Limit, share: float, system: EventSystem) -> str:
    how = "is within a step of it" if share > 0 else "intervenes near it"
    if share > 0 and not system.criterion.is_total:
        how += f" for {100 * share:.3g}% of the time"
    return (
        f"The limit of {limit.name} at {shown(limit.value)} may bind: the strategy {how}, so the "
        f"answer may change with more room. {_mend([limit])}"
    )


def _mend(limits: Sequence[Limit]) -> str:
    ends = {
        verb: list(dict.fromkeys(limit.end for limit in limits if limit.sign == sign))
        for verb, sign in (("raise", 1), ("lower", -1))
    }
    steps = ", and ".join(f"{verb} {listed(keys)}" for verb, keys in ends.items() if keys)
    return f"{steps[0].upper()}{steps[1:]}, or add firm = true if the limit is real."
