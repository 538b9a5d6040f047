"""A strategy in words, which say so wherever they are not the whole table."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

import attrs
import numpy as np

from deleve import Solution, Strategy, counted, to_digits

from ..finite.assembly import space_of
from ..finite.following import Follower
from ..finite.plans import Plan
from ..language.phrases import FULL_TABLE
from ..limits import Limit
from .rules import Rules, rules_of
from .shortening import (
    SAME_COST,
    Wording,
    as_worded,
    is_intricate,
    is_short,
    shorter_than,
    wording_of,
)

MOST_SPANS = 6


@attrs.frozen(eq=False)
class Summary:
    """The words, and the plan to draw. `short_cost` is theirs, if they are a shorter rule."""

    text: str
    plan: Plan
    short_cost: float | None = None


def summarise(
    strategy: Strategy[Any],
    plan: Plan,
    solution: Solution,
    limits: Sequence[Limit],
    follower: Follower,
    is_optimal: bool,
) -> Summary:
    """The words for `strategy`, whose first period and likeliest decisions are `plan`."""
    if strategy.changes:
        return _by_period(strategy, plan, solution, follower)
    if strategy.lots or plan.system.criterion.constraints:
        # A shorter rule might break a constraint.
        rules = rules_of(plan, np.isin(np.arange(len(plan.states)), list(strategy.lots)))
        said = _as_far_as_it_goes(rules, strategy, plan, solution, follower)
        return attrs.evolve(said, text="\n".join([*_lots(strategy, plan), said.text]))
    cost = solution.objective.cost
    wording = wording_of(plan, cost, limits, follower, is_optimal)
    if not (count := int(wording.plan.differs_from(plan).sum())) or wording.cost is None:
        return _as_far_as_it_goes(wording.rules, strategy, plan, solution, follower)
    states = counted(count, "state")
    if math.isclose(wording.cost, cost, rel_tol=SAME_COST):
        remark = f"The full table differs in {states} {wording.differs}, at the same cost."
        return Summary(f"{wording.rules}\n{remark}", wording.plan)
    remark = f"This is a short rule, {_priced(wording.cost, solution)}."
    table = f"The full table differs in {states}: {FULL_TABLE}."
    return Summary(f"{wording.rules}\n{remark}\n{table}", plan, wording.cost)


def _as_far_as_it_goes(
    rules: Rules, strategy: Strategy[Any], plan: Plan, solution: Solution, follower: Follower
) -> Summary:
    """The rules, and if they leave states out, what it costs to wait in those."""
    if not rules.unsaid:
        return Summary(str(rules), plan)
    labels = as_worded(plan, rules).labels()
    cost = follower.cost_of(Strategy(space_of(plan.states), labels, lots=strategy.lots))
    if cost is None:
        return Summary(f"{rules}. The lines above are not enough to follow.", plan)
    caveat = " It may break a constraint." if plan.system.criterion.constraints else ""
    remark = f"Waiting in those gives a short rule, {_priced(cost, solution)}.{caveat}"
    return Summary(f"{rules}. {remark}", plan, cost)


def _priced(cost: float, solution: Solution) -> str:
    objective = solution.objective
    words = f"with the {objective.name} {objective.sign * cost + 0.0:.6g}"
    if not objective.cost:
        return words
    gap = objective.sign * (cost - objective.cost) / abs(objective.cost)
    return f"{words} ({to_digits(100 * abs(gap), 2):g}% {'more' if gap > 0 else 'less'})"


def _lots(strategy: Strategy[Any], plan: Plan) -> list[str]:
    lines = []
    for state, lot in sorted(strategy.lots.items()):
        where = plan.system.scope.describe(plan.states.columns(np.array([state])))
        shares = (f"{label or 'wait'} with chance {chance:.6g}" for label, chance in lot.items())
        lines.append(f"Each time that {where} is entered, draw lots: {'; '.join(shares)}.")
    return [*lines, "In all other states:"] if lines else []


def _by_period(
    strategy: Strategy[Any], plan: Plan, solution: Solution, follower: Follower
) -> Summary:
    """A rule for each of a few spans of periods: that of the period in its middle."""
    system, states, horizon = plan.system, plan.states, plan.system.criterion.horizon or 1
    spans = _spans([first for first, _, _ in strategy.changes], horizon)
    typical: dict[tuple[int, int], Any] = {}
    for since, stage in strategy.by_period():
        typical |= {span: stage.decisions for span in spans if since <= sum(span) // 2}
    wordings = [
        _unpriced(Plan.from_labels(system, states, typical[span]), follower) for span in spans
    ]
    lines = _under_periods({s: w.rules.bare() for s, w in zip(spans, wordings, strict=True)})
    every, labels = np.arange(len(states)), [wording.plan.labels() for wording in wordings]
    changes = [(span[0], every, later) for span, later in zip(spans[1:], labels[1:], strict=True)]
    cost = follower.cost_of(Strategy(space_of(states), labels[0], changes=changes))
    if cost is not None and math.isclose(cost, solution.objective.cost, rel_tol=SAME_COST):
        return Summary("\n".join(lines), plan)
    priced = "" if cost is None else f", {_priced(cost, solution)}"
    remark = f"This is a short rule{priced}. The full table has each period's own: {FULL_TABLE}."
    return Summary("\n".join([*lines, remark]), plan, cost)


def _under_periods(rules: dict[tuple[int, int], list[str]]) -> list[str]:
    """The rules of each span under a heading, which neighbours with the same rules share."""
    lines = []
    for same, spans in groupby(rules, key=rules.__getitem__):
        periods = [period for span in spans for period in span]
        first, last = periods[0], periods[-1]
        lines.append(f"Periods {first} to {last}:" if last > first else f"Period {first}:")
        lines += [f"  {line}" for line in same]
    return lines


def _spans(changes: Sequence[int], horizon: int) -> list[tuple[int, int]]:
    """The first and last periods between `changes`, or of a few spans that shrink to the end."""
    firsts = [1, *changes]
    if len(firsts) > MOST_SPANS:
        left = np.geomspace(horizon + 3, 4, MOST_SPANS + 1)[:-1] - 3
        firsts = sorted({1, *(horizon + 1 - np.rint(left).astype(int)).tolist()})
    return [(first, following - 1) for first, following in pairwise([*firsts, horizon + 1])]


def _unpriced(plan: Plan, follower: Follower) -> Wording:
    if not is_intricate(plan) and is_short(rules := rules_of(plan), plan):
        return Wording(rules, plan)
    return next(shorter_than(plan, follower.visits(plan)), None) or Wording(rules_of(plan), plan)
