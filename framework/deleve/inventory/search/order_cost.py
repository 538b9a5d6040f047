"""What a search needs to know of the cost φ(d) of an order: above all, how large one can pay.

A model supplies a floor under the cost of all rules whose orders have at least Q units, if a unit
costs at least some price to order. Interval arithmetic gives such a price, a lower bound on
φ(d)/d, on each rung of a geometric ladder of sizes. The limit is the top of the highest rung whose
floor is below the cost of a known rule.
"""

import math
from collections.abc import Callable
from functools import cache

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.inventory.rules.rule import MAX_SPAN
from deleve.spec import Function

# Orders of more than 2^50 units are not considered.
_OCTAVES = 50
_COARSE_RUNGS, _FINE_RUNGS = 8, 1024
_SHORT_SEARCH = 4096

Floor = Callable[[Floats, Floats], Floats]


@attrs.frozen
class SpanLimit:
    """No rule with a larger span than `span` costs less than `beyond`."""

    span: int
    beyond: float
    is_proved: bool = True
    """False if that takes on trust that larger orders cost at least 0."""


def limit_span(order_cost: Function, floor: Floor, known: float, overshoot: int = 0) -> SpanLimit:
    """The span up to which to search for a rule that costs less than `known`.

    `floor(spans, prices)` must rise with both. An order passes its rule's span by at most
    `overshoot`.
    """
    limit = _limit_on(_ladder(_COARSE_RUNGS), order_cost, floor, known, overshoot)
    if limit.span > _SHORT_SEARCH and order_cost.constant is None:
        # A rung loses its relative width of the price, and that can outweigh all other costs.
        return _limit_on(_ladder(_FINE_RUNGS), order_cost, floor, known, overshoot)
    return limit


def economic_quantity(order_cost: Function, demand_rate: float, holding_cost: float) -> int:
    """Wilson's order quantity for the fixed part of the order cost: where searches start."""
    if (fixed := order_cost.constant) is None:
        one, two = order_cost(d=[1, 2]).tolist()
        fixed = max(2 * one - two, 0.0)
    quantity = math.sqrt(2 * fixed * demand_rate / holding_cost)
    if quantity > MAX_SPAN / 2:
        raise DeleveError(
            f"parameters.order_cost and parameters.holding_cost call for orders of about "
            f"{quantity:.3g} units, more than the limit of {MAX_SPAN // 2:,}. "
            "Count the item in larger units: set parameters.unit."
        )
    return max(round(quantity), 1)


def fixed_part(order_cost: Function) -> float | None:
    """K if the order cost is K + c d with K ≥ 0, as the textbooks have it, and otherwise None."""
    if order_cost.constant is not None:
        return order_cost.constant
    if not order_cost.is_linear:
        return None
    one, two = order_cost(d=[1, 2]).tolist()
    return max(2 * one - two, 0.0) if one <= two <= 2 * one * (1 + 1e-12) else None


def unit_price(order_cost: Function) -> float:
    """c, for an order cost K + c d."""
    if order_cost.constant is not None:
        return 0.0
    one, two = order_cost(d=[1, 2]).tolist()
    return float(two - one)


def bulk_price(order_cost: Function) -> float:
    """What a unit costs in the largest order that is considered, or 0 if that is not known."""
    size = 2.0**_OCTAVES
    return max(float(order_cost.range(d=(size, size))[0]) / size, 0.0)


@cache
def _ladder(rungs_per_octave: int) -> Floats:
    heights = np.arange(_OCTAVES * rungs_per_octave + 1) / rungs_per_octave
    return np.unique(np.append(np.floor(2.0**heights), MAX_SPAN + 1))


def _least_costs(order_cost: Function, first: Floats, last: Floats) -> Floats:
    """A lower bound on the cost of an order on each rung."""
    if order_cost.constant is not None:
        return np.full(len(first), order_cost.constant)
    least, most = order_cost.range(d=(first, last))
    if (most < 0).any():
        order_cost(d=first[np.argmax(most < 0)])  # Raises the error that names the size.
    return least


def _limit_on(
    ladder: Floats, order_cost: Function, floor: Floor, known: float, overshoot: int
) -> SpanLimit:
    first, last = ladder[:-1], ladder[1:] - 1
    least = _least_costs(order_cost, first, last)
    prices = np.minimum(np.maximum(least / last, 0.0), 1e100)
    if overshoot:
        ends = np.searchsorted(first, last + overshoot, side="right")
        windows = np.column_stack([np.arange(len(first)), ends]).ravel()
        prices = np.minimum.reduceat(np.append(prices, np.inf), windows)[::2]
    floors = floor(first, prices)
    span = int(min(last[floors < known].max(initial=1), MAX_SPAN))
    outside = first > span
    # An interval's end can be a rounding error below a cost that is exactly zero.
    is_proved = not (least[outside] < -1e-9 * known).any()
    return SpanLimit(span, float(floors[outside].min()), is_proved)
