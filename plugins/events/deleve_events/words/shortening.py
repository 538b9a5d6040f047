"""Rules that are shorter than the table, and what following them costs.

Just below the limit of a queue it pays to let it fill up, because customers who find no room cost
nothing. That is true of the model and not of the world, so the first thing tried is to carry the
other states' rules on up to the limits. Where the rules are still too long, they are made for the
states that are often visited, and choices are fitted by a few straight pieces.
"""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from deleve import Bools, Floats, distinct_rows

from ..finite.following import Follower
from ..finite.plans import WAIT, Plan
from ..language.variables import select
from ..limits import Limit, StateLimit
from .curves import curves_of
from .rules import MOST_RULES, BoxRule, Rules, rules_of

# A share of each range, and the number of rules above which so wide a margin is tried.
MARGINS = ((1 / 10, 0), (1 / 3, 8), (1 / 2, 12), (2 / 3, 12))
# The shares of all visits that rules may pass over, in the order in which they are tried.
NEGLECTED = (1e-9, 1e-4, 1e-2, 1e-1)
SAME_COST = 1e-7
# Above this size, pricing a plan for the sake of shorter rules for interventions takes too long.
MOST_STATES = 50_000
# Choices in several variables are spelt out exactly only up to these sizes.
FEW_DECISIONS, FEW_RULES, FEW_PIECES, MOST_FOR_EXACT_CHOICES = 5, 12, 3, 10_000
# A short rule that costs this much more gives way to exact rules, if those fit on a page.
NEAR_ENOUGH = 0.02


@attrs.frozen(eq=False)
class Wording:
    """Some `rules`, and the `plan` of one who follows them, at this `cost` if that is known."""

    rules: Rules
    plan: Plan
    cost: float | None = None
    differs: str = "that are seldom met or where it does not matter"


def wording_of(
    plan: Plan, cost: float, limits: Sequence[Limit], follower: Follower, is_optimal: bool
) -> Wording:
    """The rules for `plan`, which has this cost, or the best short ones that are found."""
    has_choices = bool(plan.system.waiting.choices)
    exact = None if is_intricate(plan) else _up_to_the_limits(plan, cost, limits, follower)
    if exact and is_short(exact.rules, plan):
        return _in_one_piece(exact) if len(exact.rules.waiting) > FEW_PIECES else exact
    best = None
    if has_choices or (is_optimal and len(plan.states) <= MOST_STATES):
        best = _cheapest(shorter_than(plan, follower.visits(plan)), plan, cost, follower)
    if best and (best.cost or 0.0) <= cost + NEAR_ENOUGH * abs(cost):
        return best
    if exact is None and (best is None or len(plan.states) <= MOST_FOR_EXACT_CHOICES):
        exact = _up_to_the_limits(plan, cost, limits, follower)
    if exact and not exact.rules.unsaid:
        return exact
    return best or exact or Wording(rules_of(plan), plan)


def _cheapest(
    found: Iterator[Wording], plan: Plan, cost: float, follower: Follower
) -> Wording | None:
    """The cheapest that can be followed. The search ends at one that is near enough to `cost`."""
    priced = []
    for wording in found:
        own = follower.cost(wording.plan) if wording.plan.differs_from(plan).any() else cost
        if own is not None:
            priced.append(attrs.evolve(wording, cost=own))
            if own <= cost + NEAR_ENOUGH / 4 * abs(cost):
                break
    return min(priced, key=lambda wording: wording.cost or 0.0, default=None)


def _in_one_piece(exact: Wording) -> Wording:
    """The same plan in fewer lines, if straight pieces can say it exactly."""
    size = len(exact.plan.states)
    same = (
        attrs.evolve(exact, rules=wording.rules)
        for wording in shorter_than(exact.plan, np.full(size, 1 / size))
        if not wording.plan.differs_from(exact.plan).any()
    )
    return min([exact, *same], key=lambda wording: len(wording.rules))


def is_intricate(plan: Plan) -> bool:
    """Whether waiting has so many different choices that exact rules are not worth seeking."""
    waiting = plan.system.waiting
    if not waiting.choices or len(plan.states.grid.variables) == 1:
        return False
    where = plan.where(waiting)
    kinds = distinct_rows([plan.chosen[name][where] for name in waiting.choices], len(where))[0]
    return len(kinds) > FEW_DECISIONS or len(where) > MOST_FOR_EXACT_CHOICES


def is_short(rules: Rules, plan: Plan) -> bool:
    """Whether these rules say all, in few enough lines."""
    most = MOST_RULES if len(plan.states.grid.variables) == 1 else FEW_RULES
    return not rules.unsaid and len(rules.waiting) <= most


def shorter_than(plan: Plan, visits: Floats) -> Iterator[Wording]:
    """Short rules that are near to `plan` where it has many `visits`."""
    rules, followed = _where_it_matters(plan, visits)
    if not plan.system.waiting.choices:
        if not rules.unsaid:
            yield Wording(rules, followed)
        return
    for lines, fitted in curves_of(followed, plan, visits):
        yield Wording(attrs.evolve(rules, waiting=lines), fitted)


def _where_it_matters(plan: Plan, visits: Floats) -> tuple[Rules, Plan]:
    """Rules for the interventions alone, for as many of the visited states as there is room for."""
    order = np.argsort(visits)
    rarer = np.empty(len(visits))
    rarer[order] = visits[order].cumsum() / visits.sum()
    intervening = plan.within(plan.action < len(plan.system.interventions))
    forced = ~plan.system.waiting.is_open(plan.states.columns())
    for share in (-1, *NEGLECTED) if plan.system.waiting.choices else NEGLECTED:
        ignored = rarer <= share
        if not (rules := rules_of(intervening, ignored)).unsaid:
            followed = _carried_on(intervening, rules, ignored)
            gaps = forced & (followed.action == WAIT) & (plan.action != WAIT)
            if gaps.any():  # Where one must intervene, the rules must say how, however rare it is.
                ignored[gaps] = False
                rules = rules_of(intervening, ignored)
                followed = _carried_on(intervening, rules, ignored)
            if not rules.unsaid:
                return rules, followed
    return rules_of(intervening), intervening


def _up_to_the_limits(
    plan: Plan, cost: float, limits: Sequence[Limit], follower: Follower
) -> Wording:
    """The exact rules, or shorter ones that differ only near the limits and cost the same."""
    best = Wording(rules_of(plan), plan, cost)
    ends = [limit for limit in limits if isinstance(limit, StateLimit)]
    if not ends or len(plan.states) > MOST_STATES:
        return best
    for share, worth_trying_above in MARGINS:
        if len(best.rules) <= worth_trying_above:
            continue
        margin = _margin(plan, ends, share)
        rules = rules_of(plan, margin)
        if not rules.unsaid and len(str(rules)) < len(str(best.rules)):
            carried_on = _carried_on(plan, rules, margin)
            found = follower.cost(carried_on) if carried_on.differs_from(plan).any() else cost
            if found is not None and math.isclose(found, cost, rel_tol=SAME_COST):
                best = Wording(rules, carried_on, cost, "towards a limit")
    return best


def _margin(plan: Plan, limits: Sequence[StateLimit], share: float) -> Bools:
    columns = plan.states.columns()
    near = [
        np.abs(columns[name] - limit.value) < share * (limit.width + 1)
        for limit in limits
        for name in limit.variables
    ]
    return np.asarray(np.any(near, axis=0))


def as_worded(plan: Plan, rules: Rules) -> Plan:
    """The plan of one who has only these rules for `plan`, and waits where they say nothing."""
    return _carried_on(plan, rules, np.ones(len(plan.states), dtype=bool))


def _carried_on(plan: Plan, rules: Rules, ignored: Bools) -> Plan:
    """`plan`, with the rules applied in the states that they were not made for."""
    carried_on, columns = plan.within(~ignored), plan.states.columns()
    for rule in (*rules.intervening, *rules.waiting):
        if not isinstance(rule, BoxRule):
            continue
        action, chosen = rule.group.action, rule.group.chosen(columns)
        applies = ignored & (carried_on.action == WAIT) & action.allows(columns | chosen)
        for condition in rule.box:
            applies &= condition.holds()
        carried_on.take(action, np.flatnonzero(applies), select(chosen, applies))
    return carried_on
