"""A cost that no strategy beats over a horizon, taken back one period at a time.

If no strategy does better than `later` from the next period on, none does better from this one
than the least over the rows of their cost and the expected `later`. This recursion runs beside
that of the solver, takes none of its values on trust, and rounds downwards.
"""

import numpy as np

from deleve.arrays import Floats
from deleve.engine.horizon.period import Period


def floor_before(period: Period, later: Floats, hint: Floats) -> Floats:
    """The floor one period before the floor `later`. Only instant steps need the values `hint`."""
    table, share = period.table, period.rounding
    by_row = period.ahead(table.cost - share * np.abs(table.cost), later - share * np.abs(later))
    floor = np.full(table.size, np.inf)
    if period.instants is None:
        np.minimum.at(floor, table.state, by_row)
        return floor
    # The hint, lowered until no step undercuts it. One period has at most an instant step a state.
    timed = table.takes_time
    reduced = table.cost + period.instants.table.kernel.differences(hint)[0]
    lack = -(reduced - share * np.abs(table.cost))[~timed].min(initial=0.0)
    undercut = (hint[table.state] - by_row)[timed].max(initial=0.0)
    return np.asarray(hint - undercut - lack * min(table.size, int((~timed).sum())))
