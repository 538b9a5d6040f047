"""What accrues beyond the last node of a range without end.

So few get there that its time does not count. Its costs may, if they grow as fast as the survivors
dwindle. They are integrated by Gauss's rule, stretch by stretch, until they die away or are seen
not to.
"""

from typing import NamedTuple

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.model import Control
from deleve.model.amounts import Parts, add_parts, computed, computed_parts
from deleve.model.steps import named
from deleve.probability.quadrature import gauss

# The hazard of one stretch, and the most that a chance in floating point can express.
STRETCH, MOST_HAZARD = 8.0, 680.0
_PANELS = np.linspace(0, STRETCH, 9)
NEGLIGIBLE = 1e-12


@attrs.frozen
class Tail:
    """The expected costs and measures from the last node until the next jump, if finite."""

    costs: Parts
    measures: Parts
    is_finite: bool = True


class _TailPart(NamedTuple):
    costs: Parts
    measures: Parts
    weight: float


def tail_of(regime: Control, top: float, name: str) -> Tail | None:
    """The tail beyond the position `top`, unless nothing in it depends on the position."""
    amounts = [regime.cost_rate, regime.measures]
    amounts += [parts for jump in regime.jumps for parts in (jump.cost, jump.measures)]
    lives = [jump.lifetime for jump in regime.jumps if jump.lifetime is not None]
    if not any(callable(amount) for parts in amounts for amount in named(parts).values()):
        return None
    if any(life.high < np.inf for life in lives) or _speed(regime, np.array([top]), name)[0] <= 0:
        return None
    leading = min(lives, key=lambda life: float(life.sf(top)))
    stretches: list[_TailPart] = []
    sizes: list[float] = []
    survival = 1.0
    for hazard in np.arange(float(leading.cumulative_hazard(top)), MOST_HAZARD, STRETCH):
        try:
            costs, measures, lasting = _accrued(
                regime, leading.isf(np.exp(-hazard - _PANELS)), name
            )
        except DeleveError:
            if len(sizes) < 2:
                raise
            break  # A cost has outgrown floating point.
        stretches.append(_TailPart(costs, measures, survival))
        sizes.append(survival * sum(abs(float(cost)) for cost in costs.values()))
        if sizes[-1] <= NEGLIGIBLE * sum(sizes):
            return _summed(stretches)
        survival *= lasting
    if len(sizes) < 2:
        return None
    if (ratio := sizes[-1] / sizes[-2]) > 1 - 1e-6:
        return Tail({}, {}, is_finite=False)
    # The rest is a geometric series.
    last = stretches[-1]
    return _summed([*stretches, last._replace(weight=last.weight * ratio / (1 - ratio))])


def _summed(stretches: list[_TailPart]) -> Tail:
    tail = Tail({}, {})
    for costs, measures, weight in stretches:
        add_parts(tail.costs, costs, weight)
        add_parts(tail.measures, measures, weight)
    return tail


def _accrued(regime: Control, edges: Floats, name: str) -> tuple[Parts, Parts, float]:
    """The costs and measures of one who sets out at the first edge, and the chance of the last."""
    points, weights = (array.ravel() for array in gauss(edges[:-1], edges[1:]))
    path = np.concatenate([edges[:1], points, edges[-1:]])
    speed, hazard, rates = _speed(regime, path, name), np.zeros(len(path)), []
    for jump in regime.jumps:
        if (life := jump.lifetime) is None:
            rate = computed(jump.rate, path, f'the rate of a jump in "{name}"', least=0)
            by_length = (rate / speed)[:-1] + (rate / speed)[1:]
            hazard += np.append(0.0, np.cumsum(np.diff(path) * by_length / 2))
        else:
            rate = speed * life.pdf(path) / life.sf(path)
            hazard += life.cumulative_hazard(path) - life.cumulative_hazard(path[0])
        rates.append(rate[1:-1])
    time = weights * (np.exp(-hazard) / speed)[1:-1]
    costs: Parts = {}
    measures: Parts = {}
    sources = [(regime.cost_rate, regime.measures, time)]
    sources += [(j.cost, j.measures, time * r) for j, r in zip(regime.jumps, rates, strict=True)]
    for *amounts, weight in sources:
        for total, parts in zip((costs, measures), amounts, strict=True):
            values = computed_parts(parts, points, f'a cost or a measure in "{name}"')
            add_parts(total, {key: weight @ value for key, value in values.items()})
    return costs, measures, float(np.exp(-hazard[-1]))


def _speed(regime: Control, positions: Floats, name: str) -> Floats:
    return computed(regime.drift, positions, f'the drift in "{name}"')
