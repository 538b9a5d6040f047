"""Hadley and Whitin's approximation, (3.54) and (3.55).

It takes the time out of stock to be negligible, and the demand in a lead time to be normal.
"""

import math
from statistics import NormalDist

from deleve import Distribution

_MOST_TURNS = 200
_STANDARD = NormalDist()


def approximate_rule(
    rate: float, lead_time: Distribution, fixed: float, holding: float, lost_sale: float
) -> tuple[int, int] | None:
    """The reorder point and Q, raised to s if need be, or None if the formulas give none."""
    mean = rate * lead_time.mean
    spread = math.sqrt(mean + rate * rate * lead_time.variance)
    quantity = max(math.sqrt(2 * rate * fixed / holding), 1.0)
    for _ in range(_MOST_TURNS):
        runs_short = holding * quantity / (rate * lost_sale + holding * quantity)
        if not (0 < runs_short < 1 and math.isfinite(spread)):
            break
        z = -_STANDARD.inv_cdf(runs_short)
        lost = spread * (_STANDARD.pdf(z) - z * runs_short)
        before = quantity
        quantity = math.sqrt(max(2 * rate * (fixed + lost_sale * lost) / holding, 1.0))
        if abs(quantity - before) < 1e-3:
            point = max(round(mean + z * spread), 0)
            return point, max(round(quantity), point)
    return None
