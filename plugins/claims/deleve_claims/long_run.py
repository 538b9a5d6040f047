"""The long run under a rule: from one year to the next, the classes are a Markov chain."""

import attrs
import numpy as np

import deleve
from deleve import Analysis, Floats, Model, Solution, Steps

from .boundary import ClassValues
from .ladder import ROUNDING, ClaimRule, Ladder
from .year import Year, ever_finer, extrapolated

DRIVE = "drive for a year"


@attrs.frozen(eq=False)
class LongRun:
    """A rule's year, its values by class, and the estimated error of each yearly cost."""

    year: Year
    values: ClassValues
    error: Floats


def long_run(ladder: Ladder, rule: ClaimRule, tolerance: float) -> LongRun:
    """Halve the year's cells until the long-run costs have settled, or there is no more room."""
    years = ever_finer(ladder, rule)
    coarse = next(years)
    values = values_of(ladder, coarse)
    if (rule.thresholds == rule.thresholds[0]).all():
        # The rates never change, so there is no error but rounding.
        return LongRun(coarse, values, ROUNDING * values.sizes)
    changes: list[Floats] = []
    for fine in years:
        year, coarse = extrapolated(coarse, fine), fine
        before, values = values, values_of(ladder, fine)
        changes.append(np.abs(values.yearly - before.yearly))
        # A change is three times the error before extrapolation. One may be small by luck.
        error = np.maximum(changes[-1], changes[-2:][0] / 4) + ROUNDING * values.sizes
        if len(changes) > 1 and (error <= tolerance / 5 * values.sizes).all():
            break
    return LongRun(year, values_of(ladder, year), error)


def rough_cost(ladder: Ladder, rule: ClaimRule) -> float:
    """The average or total cost from class 0, on the first cells alone: to some four digits."""
    return float(values_of(ladder, next(ever_finer(ladder, rule))).yearly[0] / (ladder.leak or 1))


def yearly_accounts(ladder: Ladder, year: Year) -> Solution:
    """The parts of the cost and the measures, in the long run or in total, from class 0."""
    objective = {"discount_rate": ladder.discount_rate} if ladder.discount_rate else None
    return deleve.solve(_chain(ladder, year, in_detail=True), objective=objective)


def values_of(ladder: Ladder, year: Year) -> ClassValues:
    """r and c of each class, if every year goes like this one."""
    if ladder.discount_rate:
        # With the gain as an unknown in place of the first bias, a tiny rate loses no digits.
        system = np.eye(ladder.size) - (1 - ladder.leak) * ladder.moves(year.chances)
        system[:, 0] = 1.0
        gain, *bias = np.linalg.solve(system, sum(_accounts(ladder, year)[0].values()))
        return ClassValues(np.full(ladder.size, gain), np.array([0.0, *bias]), ladder.leak)
    chain = _analysed(ladder, year)
    return ClassValues(np.array(list(chain.r.values())), np.array(list(chain.c.values())))


def ergodic_sets(ladder: Ladder, rule: ClaimRule) -> dict[int, int]:
    """Each class that a driver from class 0 may keep coming back to, with its set's number."""
    import networkx as nx

    chain = _analysed(ladder, next(ever_finer(ladder, rule)))
    reached = nx.descendants(chain.graph, 0) | {0}
    return {
        c: number for number, classes in enumerate(chain.ergodic_sets) for c in classes & reached
    }


def _accounts(ladder: Ladder, year: Year) -> tuple[dict[str, Floats], dict[str, Floats]]:
    claims, own_damages = year.claims.sum(axis=1), year.own_damages.sum(axis=1)
    return ladder.accounts(np.eye(ladder.size), claims, own_damages)


def _analysed(ladder: Ladder, year: Year) -> Analysis:
    """There is only one strategy. Stating it saves the search for the best."""
    driving = [{"state": number, "decision": DRIVE} for number in range(ladder.size)]
    return deleve.analyse(_chain(ladder, year, in_detail=False), {"interventions": driving})


def _chain(ladder: Ladder, year: Year, *, in_detail: bool) -> Model[int]:
    costs, measures = _accounts(ladder, year)
    years = Steps(
        np.arange(ladder.size),
        ladder.moves(year.chances),
        time=1.0,
        law="fixed",
        cost=costs if in_detail else sum(costs.values()),
        measures=measures if in_detail else {},
        decision=DRIVE,
    )
    return Model(range(ladder.size), interventions=years, firm=True)
