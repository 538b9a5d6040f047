"""The best mixture of the strategies found so far: a small linear program, for HiGHS."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy.optimize import linprog

from deleve.arrays import Floats
from deleve.engine.constrained.columns import Column

# An excess of this share of a limit's unit is rounding.
FEASIBLE = 1e-9
# HiGHS takes no entry above 1e15, and how far a strategy is off hardly matters by then.
LARGEST = 1e14
_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


@attrs.frozen(eq=False)
class MasterSolution:
    """Columns with weights that add up to 1. `prices` are the multipliers of the limits."""

    columns: Sequence[Column]
    weights: Floats
    prices: Floats

    @property
    def cost(self) -> float:
        return float(self.weights @ [column.cost for column in self.columns])

    @property
    def excess(self) -> Floats:
        return np.asarray(self.weights @ np.array([column.excess for column in self.columns]))


def is_within(excess: Floats, units: Floats) -> bool:
    """Whether this excess over the limits is no more than rounding."""
    return bool((excess <= FEASIBLE * units).all())


def cheapest(
    columns: Sequence[Column], units: Floats, least_of_last: float = 0.0
) -> MasterSolution | None:
    """The cheapest mixture within the limits, if there is one."""
    costs = np.array([column.cost for column in columns])
    excess = np.array([column.excess for column in columns]).T / units[:, None]
    if not (np.isfinite(costs).all() and np.isfinite(excess).all()):
        return None
    scale = float(np.abs(costs).min() or np.abs(costs).max() or 1.0)
    # Just inside the limits if there is room, so that rounding does not take the answer outside.
    for room in (-FEASIBLE / 4, FEASIBLE / 100):
        found = linprog(
            (costs - costs.min()) / scale,
            excess.clip(-LARGEST, LARGEST),
            np.full(len(units), room),
            np.ones((1, len(columns))),
            [1.0],
            [(0, None)] * (len(columns) - 1) + [(least_of_last, None)],
            options=_OPTIONS,
        )
        if found.status == 0:
            return _used(columns, found.x, -found.ineqlin.marginals * scale / units)
    return None


def nearest(columns: Sequence[Column], units: Floats) -> MasterSolution:
    """The mixture with the least sum of excesses, each in its limit's unit."""
    count, limits = len(columns), len(units)
    excess = np.array([column.excess for column in columns]).T / units[:, None]
    found = linprog(
        np.r_[np.zeros(count), np.ones(limits)],
        np.hstack([excess.clip(-LARGEST, LARGEST), -np.eye(limits)]),
        np.zeros(limits),
        [np.r_[np.ones(count), np.zeros(limits)]],
        [1.0],
        options=_OPTIONS,
    )
    if found.status != 0:
        best = int(excess.clip(0).sum(axis=0).argmin())
        return MasterSolution([columns[best]], np.ones(1), (excess[:, best] > 0) / units)
    return _used(columns, found.x[:count], -found.ineqlin.marginals / units)


def _used(columns: Sequence[Column], weights: Floats, prices: Floats) -> MasterSolution:
    """The columns that have weight, the heaviest first."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
    return MasterSolution(
        [columns[i] for i in order], weights[order] / weights[order].sum(), prices.clip(0)
    )
