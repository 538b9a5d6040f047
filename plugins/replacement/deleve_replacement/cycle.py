"""The cost of buying at one age and selling at another, by renewal and reward.

The average cost is the expected cost of one life over its expected length. With a discount at the
rate r, and both of those discounted, the same ratio is r times the total cost.
"""

import math

import attrs
import numpy as np

from deleve import Floats

from .asset import Asset, computable
from .numerics import ACCURACY, POINT, limit

# The hazards at which a tail is cut into stages, up to where its chance nearly underflows.
_TAIL_HAZARDS = np.arange(2.0, 690.0, 2.0)
# So many of those stages are tried first, which is enough unless a cost grows fast.
_SHORT_TAIL = 24
_LAST_HAZARD = 700.0
_DOUBLINGS = 2.0 ** np.arange(-4, 1)


@attrs.frozen
class CycleRates:
    """The parts of the cost and the events, per unit of time, and the cost's estimated error."""

    costs: dict[str, float]
    events: dict[str, float]
    error: float = 0.0

    @property
    def cost(self) -> float:
        """All parts together, which may be infinite."""
        return sum(self.costs.values())

    @property
    def rounding(self) -> float:
        """How far off rounding may put the cost, whose parts may nearly cancel."""
        return 1e-15 * sum(map(abs, self.costs.values()))


def price(asset: Asset, buy: float, sell: float) -> CycleRates:
    """The rates under a rule. `sell` is infinite for never."""
    if sell == math.inf and asset.is_repaired and not asset.discount_rate:
        return _for_ever(asset)
    ages = nodes(asset, buy, min(sell, asset.oldest), density=11)
    if asset.oldest < sell < math.inf:
        ages = within_life(asset, np.union1d(ages, np.geomspace(max(ages[-1], buy), sell, 200)))
    stages = asset.stages(ages[:-1], ages[1:])
    amounts, survives = stages.in_all()[:, -1], float(stages.carry.prod())
    if sell == math.inf and survives:
        amounts, survives = amounts + survives * tail(asset, ages[-1]), 0.0
    time, operating, failures, *errors = amounts.tolist()
    fetched = survives and survives * float(asset.trade_in(np.array(sell)))
    amounts_by_name = {
        "operating": operating,
        "failures": asset.failure_cost and asset.failure_cost * failures,
        "trade_in": -fetched - (asset.scrap and asset.scrap * failures),
        "purchases": float(asset.price(np.array(buy))),
    }
    costs = {name: amount / time for name, amount in amounts_by_name.items()}
    error = np.abs([sum(costs.values()) if errors[0] else 0, 1, asset.loss]) @ errors / time
    return CycleRates(costs, {"failures": failures / time, "replacements": 1 / time}, float(error))


def nodes(asset: Asset, low: float, high: float, density: int) -> Floats:
    """Rising ages between which the equipment changes little, with both sides of each step.

    `density` is about the number of nodes in each of the ways of spreading them.
    """
    last = min(float(asset.wear.hazard(np.array(high))), _LAST_HAZARD)
    hazards = np.append(np.geomspace(1e-12, 1e-3, density // 4), np.geomspace(1e-3, 30, density))
    hazards = np.append(hazards, np.geomspace(30, _LAST_HAZARD, density // 4))
    life = np.empty(0) if asset.life is None else asset.life.isf(np.exp(-hazards[hazards < last]))
    typical = min(asset.typical, high)
    ages = np.concatenate(
        [
            life,
            np.linspace(low, min(low + 4 * typical, high), density),
            np.geomspace(1e-4 * typical, high, max(density, 6 * round(math.log(high / typical)))),
        ]
    )
    sides = np.multiply.outer(asset.breaks, [1 - POINT, 1, 1 + POINT]).ravel()
    ages = np.unique(np.concatenate([ages, sides, [low, high]]))
    return within_life(asset, ages[(low <= ages) & (ages <= high)])


def within_life(asset: Asset, ages: Floats) -> Floats:
    """These rising ages, up to the first that no equipment passes."""
    return ages[: np.isfinite(asset.wear.hazard(ages)).sum() + 1]


def tail(asset: Asset, start: float) -> Floats:
    """As the last of `StageYields.in_all`, from `start` for ever. The amounts may be infinite.

    Chances this small matter where costs grow as fast as they shrink.
    """
    amounts = _tail_by(asset, start, _TAIL_HAZARDS[:_SHORT_TAIL])
    totals, errors = np.abs(amounts[:3]), amounts[3:]
    is_settled = (np.isfinite(totals) & (errors <= ACCURACY * totals)).all()
    return amounts if is_settled else _tail_by(asset, start, _TAIL_HAZARDS)


def _tail_by(asset: Asset, start: float, hazards: Floats) -> Floats:
    if asset.is_repaired:
        ends = start + hazards / asset.discount_rate
        ends = ends[np.isfinite(asset.wear.hazard(ends))]
    else:
        hazards = asset.wear.hazard(np.array(start)) + hazards
        ends = asset.wear.end_of_service(hazards[hazards < _LAST_HAZARD])
    ends = np.unique(np.append(start, ends[np.isfinite(ends) & (ends > start)]))
    ends = within_life(asset, ends)
    usable = computable(asset.operating_cost, ends)
    if len(usable) < min(len(ends), 5):  # It overflows before a trend can show.
        return np.array([0, np.inf * np.sign(asset.operating_cost(ends[0])), 0, 0, 0, 0])
    if len(usable) < 2:
        return np.zeros(6)
    sums = asset.stages(usable[:-1], usable[1:]).in_all()
    if len(usable) < 5 or usable[-1] >= (asset.life.high if asset.life else np.inf):
        return sums[:, -1]
    totals, errors = np.transpose([limit(row) for row in sums[:3]])
    return np.append(totals, np.where(np.isfinite(totals), errors + sums[3:, -1], 0))


def _for_ever(asset: Asset) -> CycleRates:
    """The rates to which equipment settles that is repaired without end."""
    marks = asset.oldest * _DOUBLINGS
    ages = np.union1d(marks, nodes(asset, marks[0], marks[-1], density=4))
    stages, firsts = asset.stages(ages[:-1], ages[1:]), np.searchsorted(ages, marks[:-1])
    amounts = np.vstack([stages.operating, stages.failures, stages.errors[1]])
    rates = np.add.reduceat(amounts, firsts, axis=1) / np.diff(marks)
    (operating, first), (failures, second) = map(limit, rates[:2])
    failures = failures if failures > 4 * second else 0.0
    costs = {
        "operating": operating,
        "failures": asset.failure_cost and asset.failure_cost * failures,
    }
    return CycleRates(
        costs | {"trade_in": 0.0, "purchases": 0.0},
        {"failures": failures, "replacements": 0.0},
        first + (failures and asset.failure_cost * second) + rates[2, -1],
    )
