"""Circles of instant steps, which no strategy may have."""

import numpy as np

from deleve.arrays import Bools, Ints
from deleve.engine.average.evaluation import Chain
from deleve.engine.table import DecisionTable
from deleve.errors import DeleveError


def require_time_to_pass(table: DecisionTable, chain: Chain) -> None:
    """Refuse a user's strategy that goes round for ever in no time."""
    if (timeless := chain.timeless_states(table)).any():
        circle = table.circle_in_words(chain.rows_in_the_set_of(timeless))
        raise DeleveError(f"the strategy goes round in a circle in which no time passes: {circle}.")


def without_circles(table: DecisionTable, present: Chain, rows: Ints) -> Chain:
    """The chain of `rows`, less any circle without time that a tie has let in.

    It takes over from `present`, whose solvers are freed.
    """
    chain = present.followed_by(rows)
    while (timeless := chain.timeless_states(table)).any():
        _refuse_gainful_circles(table, chain, timeless)
        chain = present.followed_by(np.where(timeless, present.rows, chain.rows))
    present.forget_factors()
    return chain


def _refuse_gainful_circles(table: DecisionTable, chain: Chain, timeless: Bools) -> None:
    # The named costs are those of the model, whichever accounts the table keeps.
    cost = sum(table.amounts("costs", chain.rows).values(), np.zeros(table.size))
    if cost[timeless].min() >= 0:
        return
    gainful = chain.per_cycle(cost) < -1e-12 * chain.per_cycle(np.abs(cost))
    if (states := timeless & gainful[chain.ergodic_set]).any():
        circle = table.circle_in_words(chain.rows_in_the_set_of(states))
        raise DeleveError(
            "instant interventions earn money in a circle, so there is no least cost: "
            f"{circle}. Check their costs, or give one a time."
        )
