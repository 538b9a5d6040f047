"""Proved limits on where the best (s, S) rule lies. The symbols are those of `position`.

**A fixed order cost K.** Let r* be the least cost. r(s, S) is a weighted mean of r(s + 1, S) and
G(s + 1), so some optimum has G(s + 1) ≤ r*. The cost of the walk from y down to s, less r* times
its duration, is at least −K for every y and equals −K at y = S. Its first step then shows that
G(S) ≤ r*. So s + 1 and S both lie in {y: G(y) ≤ r} for the cost r of any rule. Neither step needs G
to be unimodal, and both hold for all stationary strategies.

**Any order cost.** Every unit demanded is ordered, which costs at least the price per unit. Of the
Q positions of a cycle, any w neighbours take at most the share (w + ℓ)/Q of the time, with
ℓ = E X²/E X, by Wald's and Lorden's inequalities for M. Since G(y) ≥ c₁(y − E D)⁺ + c₃(E D − y)⁺,
G is above T for a share of the time that tends to 1 with Q, and T times that share is a floor under
the mean of G. The cost per unit backordered, and a fill rate β that asks for y > 0 during the share
β of the time, give floors in the same way. A cycle service asks for y > 0 all the time.

**Lots and a cost K + c d.** Let G not fall from y* on. No order is needed there, since it could
wait. Take an allowed quantity Q off an order that ends at y, and order it apart when the position
passes y*. That costs at most K, and saves G(y − j) − G(y − j − Q) at each visit until then. So no
order need end where those savings pass K.
"""

import math

import numpy as np

from deleve.arrays import Floats
from deleve.inventory.backlog.position import Position
from deleve.inventory.rules.rule import MAX_SPAN
from deleve.inventory.search.order_cost import SpanLimit, limit_span
from deleve.probability.lattice import convolve

_SLACK = 1 + 1e-9
_NOISE = 1e-11


def cheap_positions(position: Position, cost: float) -> tuple[int, int]:
    """The lowest and the highest position at which G is at most `cost`.

    Where backorders cost nothing for their time, G is flat below 0 and the search ends at 0.
    """
    cost *= _SLACK
    rates = position.cost_rates(0, position.top)
    cheap = np.flatnonzero(rates <= max(cost, rates[: position.supply.ceiling + 1].min()))
    low, high = float(cheap[0]), float(cheap[-1])
    if low == 0 and position.backorder_time_cost:
        low -= max(cost - float(rates[0]), 0.0) / position.backorder_time_cost
    if high == position.top:
        high += max(cost - float(rates[-1]), 0.0) / position.holding_cost
    far = 2 * MAX_SPAN + position.top
    return int(max(low, -far)), int(min(high, far, position.supply.ceiling))


def longest_span(position: Position, cost: float, min_fill_rate: float | None) -> SpanLimit:
    """The span beyond which no rule is cheaper than `cost`, for any order cost."""
    sizes = np.arange(len(position.sizes), dtype=float)
    lumpiness = float(sizes**2 @ position.sizes) / float(sizes @ position.sizes) + 1
    holding, waiting = position.holding_cost, position.backorder_time_cost
    # This many positions, from 0 up, may cost nothing.
    free = float(position.amounts(0, 0).backlog[0]) + lumpiness
    in_stock = 1.0 if position.min_cycle_service else min_fill_rate

    def floor(spans: Floats, prices: Floats) -> Floats:
        def mean_above(slope: float, share: float, width: float, cap: float = np.inf) -> Floats:
            """The greatest T (share − (T/slope + width)/Q) for T up to `cap`."""
            room = np.maximum(share * spans - width, 0.0)
            level = np.minimum(slope * room / 2, cap)
            return level * (room - level / slope) / spans

        floors = mean_above(holding, 1.0, free, position.backorder_cost * position.demand_rate)
        if waiting:
            slope = 1 / (1 / holding + 1 / waiting)
            floors = np.maximum(floors, mean_above(slope, 1.0, lumpiness))
        if in_stock:
            floors = np.maximum(floors, mean_above(holding, in_stock, free))
            floors[in_stock * spans > position.supply.ceiling + lumpiness] = np.inf
        return floors + prices * position.demand_rate

    overshoot = position.overshoot + position.supply.least - 1
    return limit_span(position.order_cost, floor, cost, overshoot)


def valley(position: Position) -> tuple[int, int]:
    """The position up to which G does not rise, and the one from which it does not fall."""
    rates = position.cost_rates(0, position.top + 1)
    changes, noise = np.diff(rates), _NOISE * rates[1:]
    rising, falling = np.flatnonzero(changes > noise), np.flatnonzero(changes < -noise)
    return int(rising.min(initial=position.top)), int(falling.max(initial=-1)) + 1


def highest_useful(position: Position, fixed: float) -> int:
    """The position above which no order of a good strategy ends, if orders cost `fixed` + c d."""
    supply, turn = position.supply, valley(position)[1]
    worth = fixed * position.demand_rate / position.holding_cost
    part = max(supply.least, supply.multiple * round(math.sqrt(worth) / supply.multiple))
    # Above the top a visit saves c₁ Q, so this many positions are sure to be enough.
    count = max(position.top - turn, 0) + math.ceil(worth / part) + 1
    rates = position.cost_rates(turn, turn + part + count)
    gains = np.minimum.accumulate((rates[part:] - rates[:-part])[::-1])[::-1]
    savings = convolve(position.visits(count), gains)[:count] / position.move_rate
    enough = int(np.flatnonzero(savings >= fixed).min(initial=count))
    return min(turn + part + max(enough, supply.least), supply.ceiling)
