"""Hadley and Whitin's approximation for unit demand, (3.38).

It leaves out of the cost (3.35) the terms α(s + Q) and β(s + Q), which matter only if the demand
in a lead time can exceed s + Q. What is left is minimised over Q and s by turns.
"""

import math
from bisect import bisect_left

_MOST_TURNS = 200
_LARGEST_ORDER = 2_000_000


def approximate_rule(
    rate: float, lead_time: float, fixed: float, holding: float, once: float, waiting: float
) -> tuple[int, int] | None:
    """The reorder point and Q, or None if the turns do not settle. `once` is c₂, `waiting` c₃."""
    from scipy.special import pdtrc

    mean = rate * lead_time

    tail: dict[int, float] = {}

    def at_least(k: int) -> float:
        if k not in tail:
            tail[k] = float(pdtrc(k - 1, mean)) if k > 0 else 1.0
        return tail[k]

    def alpha(k: int) -> float:
        return mean * at_least(k) - k * at_least(k + 1)

    def beta(k: int) -> float:
        rest = k * (k + 1) / 2 * at_least(k + 1) - mean * k * at_least(k)
        return mean * mean / 2 * at_least(k - 1) + rest

    def saving(k: int) -> float:
        """What the k-th unit of the reorder point saves, to be held against c₁ Q."""
        return rate * once * at_least(k) + (holding + waiting) * alpha(k)

    def best_point(quantity: float) -> int:
        """The highest s whose last unit saves at least its holding cost."""
        points = range(-math.ceil(quantity) - 1, math.ceil(mean + 15 * math.sqrt(mean) + 40))
        return points[bisect_left(points, True, key=lambda k: saving(k) < holding * quantity) - 1]

    quantity, point = max(math.sqrt(2 * rate * fixed / holding), 1.0), None
    for _ in range(_MOST_TURNS):
        if quantity > _LARGEST_ORDER:
            break
        if point is not None and saving(point + 1) < holding * quantity <= saving(point):
            return point, round(quantity)
        point = best_point(quantity)
        shortage = once * alpha(point) + (holding + waiting) / rate * beta(point)
        quantity = math.sqrt(max(2 * rate * (fixed + shortage) / holding, 1.0))
    return None
