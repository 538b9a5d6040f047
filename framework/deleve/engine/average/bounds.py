"""Bounds on the average cost, from the optimality conditions (1.40) to (1.42).

Take any values v by state, and reduce each row's cost to cost + E v(next) - v(here). That changes
no strategy's average, so no strategy does better than the least reduced cost per unit of time.
With the values of an optimal strategy this bound is sharp. The same argument on one strategy's
rows, with the signs turned, bounds that strategy's cost from above.

The values are only a hint: wrong ones make the bounds wide, never false. So that a fault in the
iteration can't hide here, this module takes nothing from it but those values, and allows for its
own rounding.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from deleve.arrays import Bools, Floats, Ints
from deleve.engine.average.components import end_components, least_endings
from deleve.engine.kernel import Kernel
from deleve.engine.policy import UNBOUNDED
from deleve.engine.residuals import EPSILON, reduced_costs
from deleve.engine.table import BRIEF, DecisionTable

MOST_SWEEPS = 200
# A brief row with this many times the most that any lacks is unlikely to come to lack anything.
ROOM = 1e4


@attrs.frozen(eq=False)
class Claim:
    """What is to be proved: that `values` (a sum of layers) put the cost near `average`."""

    layers: Sequence[Floats]
    gain: Floats
    slack: Floats
    # Whether to spend time on finding the states that no strategy visits for ever.
    thorough: bool
    # Whether the first bound will do, however wide.
    hurry: bool = False


@attrs.frozen(eq=False)
class _Rows:
    kernel: Kernel
    cost: Floats
    time: Floats
    size: int

    def only(self, rows: Ints) -> "_Rows":
        return _Rows(self.kernel.take(rows), self.cost[rows], self.time[rows], self.size)


def bounds(table: DecisionTable, rows: Ints, claim: Claim, optimal: bool) -> tuple[Floats, Floats]:
    """For each start, a cost that the strategy `rows` does not beat, and one it does not exceed.

    If it is claimed to be `optimal`, the first is one that no strategy beats.
    """
    if optimal and (found := _by_one_product(table, rows, claim)):
        return found
    whole = _Rows(table.kernel, table.cost, table.time, table.size)
    own = whole.only(rows)
    turned = attrs.evolve(claim, layers=[-v for v in claim.layers], gain=-claim.gain)
    upper = -_floor(attrs.evolve(own, cost=-own.cost), turned)
    return _floor(whole if optimal else own, claim), upper


def _by_one_product(table: DecisionTable, rows: Ints, claim: Claim) -> tuple[Floats, Floats] | None:
    """Both bounds, if that is enough for the claim, as it is for most large models."""
    kernel, time = table.kernel, table.common_time
    if np.ptp(claim.gain) or np.min(time) <= BRIEF * np.max(time):
        return None
    values = np.sum(claim.layers, axis=0)
    rates = kernel.change(values, table.cost)
    rates /= time
    terms = max(table.cost.max(), -table.cost.min()) + 2 * np.abs(values).max()
    error = (kernel.widest + 8) * EPSILON / 2 * terms / np.min(time)
    lower, upper = rates.min() - error, rates[rows].max() + error
    if not upper - lower <= 2 * claim.slack[0]:
        return None
    return np.full(table.size, lower), np.full(table.size, upper)


def _floor(rows: _Rows, claim: Claim) -> Floats:
    floor = np.full(rows.size, -UNBOUNDED)
    with np.errstate(all="ignore"):
        for attempt in _attempts(rows, claim):
            floor = np.fmax(floor, attempt)
            if claim.hurry or (floor >= claim.gain - claim.slack).all():
                break
    return floor


def _attempts(rows: _Rows, claim: Claim) -> Iterator[Floats]:
    """Valid bounds, from the quickest to the sharpest."""
    one_cost = claim.gain.min() == claim.gain.max()
    if one_cost or not rows.kernel.is_matrix:
        for cost, error in _reduced_roughly(rows, claim):
            yield _least_rates(rows, cost, error, claim)
    else:
        yield from _by_level(rows, claim)
    yield _least_rates(rows, rows.cost, EPSILON * np.abs(rows.cost), claim)
    if rows.kernel.is_matrix:
        if one_cost:
            yield _least_rates(rows, *reduced_costs(rows.kernel, rows.cost, claim.layers), claim)
        if claim.thorough or not one_cost:
            yield from _by_component(rows, claim)


def _reduced_roughly(rows: _Rows, claim: Claim) -> Iterator[tuple[Floats, Floats]]:
    """The reduced costs by one product, with bounds on their rounding."""
    values, kernel = np.sum(claim.layers, axis=0), rows.kernel
    change = kernel.change(values)
    unit, size = (kernel.widest + 6) * EPSILON / 2, np.abs(values)
    error = np.abs(rows.cost)
    error += 2 * size.max() * kernel.leave
    error *= unit
    yield rows.cost + change, error
    error = unit * (np.abs(rows.cost) + kernel.away @ size + kernel.leave * size[kernel.state])
    yield rows.cost + change, error
    # Values are huge where costs are far from the average. Slightly smaller or larger values give
    # those rows room for their rounding, and cost the others only a share of the slack.
    share = float(np.min(claim.slack / np.abs(claim.gain))) * 0.8
    for factor in (1 - share, 1 + share) if share < 1 else ():
        yield rows.cost + factor * change, error


def _by_level(rows: _Rows, claim: Claim) -> Iterator[Floats]:
    """From a floor by state that no row is expected to lower, so that it comes to rest.

    Only the rows that keep it level can then be used for ever, and they must cost as much as it.
    The gain is such a floor but for rounding. A slightly convex function of it gives some room to
    each row that leads to other gains.
    """
    gain, kernel = claim.gain, rows.kernel
    sag = (gain - gain.min()) * (gain.max() - gain)
    floor = gain - sag * np.min(claim.slack / sag, where=sag > 0, initial=1 / np.ptp(gain)) / 2
    rise, terms = kernel.differences(floor)
    if not (rise >= (kernel.widest + 4) * EPSILON * terms).all():
        return

    def from_rows(is_lasting: Bools) -> Floats:
        lasting = rows.only(np.flatnonzero(is_lasting))
        cost, error = next(_reduced_roughly(lasting, claim))
        rates = _least_rates(lasting, cost, error, claim, groups=np.arange(rows.size))
        lowered: Floats = floor + min((rates - floor).min(), 0.0) * (1 + 4 * EPSILON)
        return lowered - EPSILON * np.abs(lowered)

    yield from_rows(terms == 0)
    yield from_rows(end_components(kernel)[1])


def _by_component(rows: _Rows, claim: Claim) -> Iterator[Floats]:
    """Only rows that some strategy can use for ever count, and each start has its own ends."""
    component, inside = end_components(rows.kernel)
    recurrent = rows.only(np.flatnonzero(inside))
    cost, error = reduced_costs(recurrent.kernel, recurrent.cost, claim.layers)
    rates = _least_rates(recurrent, cost, error, claim, component)
    yield np.full(rows.size, rates.min())
    yield from least_endings(rows.kernel, component, inside, rates, claim.gain, claim.slack)


def _least_rates(
    rows: _Rows, cost: Floats, error: Floats, claim: Claim, groups: Ints | None = None
) -> Floats:
    """The least cost per unit of time, of all rows or in each group of states."""
    if (brief := rows.time <= BRIEF * rows.time.max()).any():
        timed = rows.time > 0
        cost = np.where(timed, cost - error, cost + error)
        cost = _settled(rows, cost, brief, claim.gain - claim.slack / 1024)
        rates = np.where(timed, cost / rows.time, np.inf)
    else:
        rates = cost - error
        rates /= rows.time
    if groups is None:
        least = np.array([rates.min()])
    else:
        least = np.full(groups.max() + 1, np.inf)
        np.minimum.at(least, groups[rows.kernel.state], rates)
    least -= _unpaid(rows, cost, claim)
    return np.asarray(np.nan_to_num(least, nan=-np.inf, posinf=np.inf))


def _settled(rows: _Rows, cost: Floats, brief: Bools, target: Floats) -> Floats:
    """Reduce once more, so that rows before a brief one pay for what it lacks of `target`."""
    kernel = rows.kernel
    chosen = np.flatnonzero(brief)
    owed = cost[chosen] - target[kernel.state[chosen]] * rows.time[chosen]
    if not (owed < 0).any():
        return cost
    shift, part = np.zeros(rows.size), kernel.take(chosen)
    # Most brief rows have room to spare, so they are swept only if that turns out too little.
    tight = np.flatnonzero(owed < -ROOM * owed.min())
    _pay(part.take(tight), owed[tight], shift)
    if (np.delete(_lack(part, owed, shift), tight) < 0).any():
        _pay(part, owed, shift)
    settled: Floats = cost + (kernel.away @ shift - kernel.leave * shift[kernel.state])
    return settled


def _pay(kernel: Kernel, owed: Floats, shift: Floats) -> None:
    """Lower `shift` until none of these rows lacks anything."""
    for _ in range(MOST_SWEEPS):
        lack = _lack(kernel, owed, shift)
        if not len(short := np.flatnonzero((lack < 0) & (kernel.leave > 0))):
            return
        # A little more than is lacking, so that rounding leaves no remainder.
        lowered = shift[kernel.state[short]] + lack[short] / kernel.leave[short] * (1 + 1e-9)
        if (lowered == shift[kernel.state[short]]).all():
            return  # What is left is too little to move a float.
        np.minimum.at(shift, kernel.state[short], lowered)


def _lack(kernel: Kernel, owed: Floats, shift: Floats) -> Floats:
    return np.asarray(owed + (kernel.away @ shift - kernel.leave * shift[kernel.state]))


def _unpaid(rows: _Rows, cost: Floats, claim: Claim) -> float:
    """What instant rows may still gain per unit of time: a trifle, or else too much to bound."""
    if not (instant := rows.time == 0).any():
        return 0.0
    saving = -cost[instant].min(initial=0.0)
    if saving == 0:
        return 0.0
    rate = saving * min(instant.sum(), rows.size) / rows.time[~instant].min(initial=np.inf)
    return float(rate) if rate <= claim.slack.max() / 64 else np.inf
