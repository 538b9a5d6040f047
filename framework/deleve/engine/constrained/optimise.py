"""The cheapest strategy within limits, by column generation (Dantzig and Wolfe).

Put a price on each limit, and the engine finds the best strategy at those prices. Its lower bound
is one on every strategy within the limits: the dual bound. The best mixture of the strategies found
so far gives the next prices, and an upper bound. When the two meet, lots stand in for the mixture.
"""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Literal

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.engine.constrained.columns import Column, Limited
from deleve.engine.constrained.lots import as_policy, linked, narrowed
from deleve.engine.constrained.master import MasterSolution, cheapest, is_within, nearest
from deleve.engine.policy import Policy
from deleve.feedback import report_progress, watching_progress

# Until the limits are met, the cost counts for less and less. Without it, ties make for slow work.
COST_WEIGHTS = (0.3, 1e-2, 1e-5)


# Whether a strategy is as good as the best mixture: outright, by rare moves between its ergodic
# sets, or not at all.
Reach = Literal["attained", "linked", "missed"]


@attrs.frozen(eq=False, kw_only=True)
class Constrained:
    """The best `policy` found, with the dual bound `lower` and the `prices` of the limits.

    `history` has the bounds after each round.
    """

    policy: Policy
    reach: Reach
    lower: float
    prices: Floats
    cost_without_lots: float | None
    history: tuple[tuple[float, float], ...]


class OutOfReachError(Exception):
    """No strategy meets the limits. `nearest` is the mixture that misses them by least."""

    def __init__(self, nearest: MasterSolution) -> None:
        self.nearest = nearest


@np.errstate(all="ignore")
def optimise(problem: Limited, tolerance: float, max_iterations: int) -> Constrained:
    """The cheapest strategy within the limits that so many rounds of prices find."""
    search = _ColumnGeneration(problem, tolerance)
    search.add_best(1.0, np.zeros(len(problem.limits)))
    # A limit of 0 is judged by what the amount is when nothing limits it.
    unlimited = np.abs(search.columns[0].excess)
    units = np.where(problem.limits != 0, np.abs(problem.limits), unlimited + (unlimited == 0))
    if (mixture := search.first_within(units)) is None:
        raise OutOfReachError(nearest(search.columns, units))
    history = [(search.lower, mixture.cost)]
    while mixture.cost - search.lower > search.allowed(mixture) / 4:
        if len(history) >= max_iterations or not search.add_best(1.0, mixture.prices):
            break
        mixture = cheapest(search.columns, units) or mixture
        history.append((search.lower, mixture.cost))
    best, reach = search.realised(mixture, units)
    plain = [column.cost for column in search.columns if is_within(column.excess, units)]
    return Constrained(
        policy=best.policy,
        reach=reach,
        lower=search.lower,
        prices=mixture.prices,
        cost_without_lots=min(plain, default=None),
        history=tuple(history),
    )


@attrs.define(eq=False)
class _ColumnGeneration:
    """The strategies without lots that have been priced, and the best dual bound."""

    problem: Limited
    tolerance: float
    lower: float = -np.inf
    _known: dict[bytes, Column] = attrs.Factory(dict)
    _start: Ints | None = None

    @property
    def columns(self) -> list[Column]:
        return list(self._known.values())

    def allowed(self, mixture: MasterSolution) -> float:
        """The gap that is good enough. A cost of 0 is judged by those that cancel in it."""
        return max(self.tolerance * abs(mixture.cost), 1e-12 * abs(mixture.columns[0].cost))

    def column_of(self, rows: Ints) -> Column:
        if (key := rows.tobytes()) not in self._known:
            self._known[key] = self.problem.column(Policy(rows))
        return self._known[key]

    def add_best(self, weight: float, prices: Floats) -> bool:
        """Add the best strategy at these prices, and say whether it is a new one."""
        report_progress("Pricing the constraints", count := len(self._known))
        with watching_progress(None):
            found = self.problem.best_at(weight, prices, self._start, self.tolerance / 4)
        if weight:
            self.lower = max(self.lower, float(found.lower[0]) / weight)
        # A model that is solved from nothing in one go is quickest solved that way again.
        if self._start is not None or found.iterations > 1:
            self._start = found.rows
        self.column_of(found.rows)
        return len(self._known) > count

    def first_within(self, units: Floats) -> MasterSolution | None:
        """A mixture within the limits, or None once no strategy brings one nearer."""
        size = abs(self.columns[0].cost) or 1.0
        for weight in chain(COST_WEIGHTS, repeat(0.0)):
            if mixture := cheapest(self.columns, units):
                return mixture
            near = nearest(self.columns, units)
            excess = float(near.prices @ near.excess) or 1.0
            if not self.add_best(weight / size, near.prices / excess) and not weight:
                break
        return cheapest(self.columns, units)

    def realised(self, mixture: MasterSolution, units: Floats) -> tuple[Column, Reach]:
        """One strategy that is as good as the mixture, or else the best that was found."""
        ceiling, tried = mixture.cost + self.allowed(mixture) / 2, []
        for policy, reach in self._candidates(mixture, units):
            tried.append(column := self.problem.column(policy))
            if is_within(column.excess / 100, units) and column.cost <= ceiling:
                return column, reach

        def rank(column: Column) -> tuple[float, float]:
            excess = (column.excess / units).clip(0).sum()
            return 0.0 if is_within(column.excess, units) else excess, column.cost

        return min([*self.columns, *tried], key=rank), "missed"

    def _candidates(self, mixture: MasterSolution, units: Floats) -> Iterator[tuple[Policy, Reach]]:
        """Strategies that may be as good as the mixture, those with the fewest lots first."""
        problem, allowed = self.problem, self.allowed(mixture) / 4
        for column in mixture.columns:
            if is_within(column.excess, units) and column.cost <= mixture.cost + allowed / 100:
                yield column.policy, "attained"
        narrow = narrowed(problem, mixture, units, mixture.cost + allowed, self.column_of)
        yield as_policy(problem, narrow), "attained"
        yield as_policy(problem, mixture, on_the_way=True), "attained"
        if not problem.rate and (link := linked(problem, mixture, units, allowed)):
            yield as_policy(problem, link), "linked"
