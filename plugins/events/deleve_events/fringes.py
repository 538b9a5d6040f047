"""Leaving out of the rules the odd decisions that a variable's limit causes.

Just below the limit of a queue it pays to let it fill up, because customers who find no room cost
nothing. That is true of the model and not of the world. So the rules for the other states are
carried on into this fringe, and are used if the solver finds that they cost the same.
"""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from deleve import Bools, DeleveError, Model, Solution, Strategy, evaluate

from .assembly import assemble, space_of
from .limits import Limit
from .plans import WAIT, Plan
from .rules import Rules, rules_of

# A share of each range, and the number of rules above which so wide a fringe is tried.
FRINGES = ((1 / 10, 0), (1 / 3, 8), (1 / 2, 12), (2 / 3, 12))
SAME_COST = 1e-7
# Above this size, pricing a plan again would take too long for the sake of shorter rules.
MOST_STATES = 100_000


def readable(plan: Plan, limits: list[Limit], solution: Solution) -> tuple[Plan, Rules]:
    """`plan` with its rules, or one with shorter rules that differs only near the limits."""
    best = plan, rules_of(plan)
    if not limits or len(plan.states) > MOST_STATES or solution.average_cost_by_state:
        return best
    for share, worth_trying_above in FRINGES:
        if len(best[1].lines) > worth_trying_above:
            fringe = _fringe(plan, limits, share)
            rules = rules_of(plan, fringe)
            if not rules.unsaid and len(str(rules)) < len(str(best[1])):
                carried_on = _carried_on(plan, rules, fringe)
                if _costs(carried_on, solution.average_cost):
                    best = carried_on, rules
    return best


def _fringe(plan: Plan, limits: list[Limit], share: float) -> Bools:
    columns = plan.states.columns()
    near = [
        np.abs(columns[limit.variable.name] - limit.value) < share * len(limit.variable.values)
        for limit in limits
    ]
    return np.asarray(np.any(near, axis=0))


def _carried_on(plan: Plan, rules: Rules, fringe: Bools) -> Plan:
    carried_on, columns = plan.within(~fringe), plan.states.columns()
    for rule in rules.lines:
        action, chosen = rule.group.action, rule.group.chosen(columns)
        applies = (carried_on.intervention == WAIT) & action.allows(columns | chosen)
        for condition in rule.box:
            applies &= condition.holds()
        carried_on.intervention[applies] = plan.system.interventions.index(action)
        for name, values in chosen.items():
            carried_on.chosen[name][applies] = values[applies]
    return carried_on


@attrs.frozen(eq=False)
class _Fixed:
    """A plugin with one strategy, which spares writing that as rows and reading them back."""

    plan: Any

    def build(self) -> Model[Any]:
        return assemble(self.plan.system, self.plan.states, {})

    def read_strategy(self, terms: Mapping[str, Any]) -> Strategy[Any]:
        return Strategy(space_of(self.plan.states), self.plan.labels())

    def write_strategy(self, strategy: Strategy[Any]) -> dict[str, Any]:
        return {}


def _costs(plan: Plan, cost: float) -> bool:
    """Whether `plan` has this cost from every state."""
    try:
        priced = evaluate(_Fixed(plan), {})
    except DeleveError:
        return False  # The rules leave a state undecided, or go round in a circle.
    is_same = all(math.isclose(bound, cost, rel_tol=SAME_COST) for bound in priced.bounds)
    return is_same and priced.average_cost_by_state is None
