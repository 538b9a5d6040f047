"""Roughly how often a plan visits each state, which tells where its words must be right."""

import numpy as np

from deleve import Floats

from .cases import occasions
from .effects import transitions
from .plans import Plan

FEWEST_STEPS, MOST_STEPS = 25, 3000
WORK = 2e7
SETTLED = 1e-3


def visits_of(plan: Plan) -> Floats:
    """The shares of the visits from the first state, on the chain of jumps. It is only a guide."""
    system, size = plan.system, len(plan.states)
    moves, weights = [], np.zeros(size)
    for action in (system.waiting, *system.interventions):
        taken = plan.cases(action)
        parts = [(action, taken, np.ones(len(taken)))]
        if not (action.name or system.in_periods):
            rows = ((event, *occasions(event, taken)) for event in system.events)
            parts = [(event, taken[where], rates) for event, where, rates in rows]
        for mover, cases, rates in filter(lambda part: len(part[1]), parts):
            weights[cases.origin] += rates
            moves.append((cases.origin, rates, transitions(mover, cases.columns, plan.states)[:].T))
    steps = WORK / max(sum(chances.nnz for _, _, chances in moves), 1)
    now, total = np.zeros(size), np.zeros(size)
    now[0] = total[0] = 1.0
    for step in range(int(np.clip(steps, FEWEST_STEPS, MOST_STEPS))):
        following = np.where(weights > 0, 0.1 * now, now)
        for origin, rates, chances in moves:
            following += chances @ (0.9 * now[origin] * rates / weights[origin])
        is_settled, now = np.abs(following - now).sum() < SETTLED / (step + 1), following
        # In the long run the early steps do not count, but in a total they do.
        total = total + now if system.criterion.is_total else now
        if is_settled:
            break
    return total / total.sum()
