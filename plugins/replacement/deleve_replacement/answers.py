"""From the direct method's rates to a solution, and that method as a judge of the engine's."""

import math
from collections.abc import Mapping

import attrs

from deleve import DeleveError, Solution, note

from .asset import Asset
from .direct import Direct
from .stopping import BestStopping
from .strategy import TradeAges

SAVING = "saving_against_run_to_failure"


def solution_of(found: BestStopping, asset: Asset, tolerance: float) -> Solution:
    """The answer for a rule and its rates. Under a discount, a rate is r times the total."""
    rates, per = found.rates, asset.discount_rate or 1.0
    if not math.isfinite(rates.cost):
        cause = "the failure rate" if math.isinf(rates.events["failures"]) else "the operating cost"
        raise DeleveError(
            f"the cost of never replacing early is infinite, for {cause} grows too fast with the "
            "age. Give strategy.sell_age, or parameters.max_age."
        )
    # The error is as a rule far less than a third of the tolerance, but is only estimated.
    allowed = tolerance * abs(rates.cost)
    error = max(allowed / 3, rates.error + rates.rounding)
    is_zero = abs(rates.cost) + error + found.gap <= 100 * rates.rounding
    cost = rates.cost / per
    return Solution(
        total_cost=cost if asset.discount_rate else None,
        average_cost=None if asset.discount_rate else cost,
        bounds=(cost - (error + found.gap) / per, cost + error / per),
        evidence="estimated",
        converged=2 * error + found.gap <= allowed or is_zero,
        method="direct",
        iterations=found.iterations,
        strategy=found.ages.terms(asset),
        costs={name: part / per for name, part in rates.costs.items()},
        measures=measures_of({name: count / per for name, count in rates.events.items()}, asset),
        details={"variable": "age"},
    )


def measures_of(events: Mapping[str, float], asset: Asset) -> dict[str, float]:
    """The measures, from the events per unit of time, or from their discounted totals."""
    failures, replacements = events["failures"], events["replacements"]
    if asset.discount_rate:
        return {"discounted_failures": failures, "discounted_purchases": replacements}
    service = {"mean_time_in_service": 1 / replacements} if replacements else {}
    return service | {"failures_per_unit_of_time": failures}


def with_comparisons(found: Solution, rule: TradeAges, direct: Direct) -> Solution:
    """Add what it saves to replace early, and what a total is worth per unit of time."""
    rate, cost = direct.asset.discount_rate, found.objective.cost
    added = {"equivalent_cost_per_unit_of_time": rate * cost} if rate else {}
    added[SAVING] = 0.0
    if rule.sell_age < direct.asset.max_age:
        added[SAVING] = direct.price(rule.buy_age, direct.asset.max_age).cost / (rate or 1) - cost
    measures = {name: x for name, x in (found.measures | added).items() if math.isfinite(x)}
    return attrs.evolve(found, measures=measures)


def challenged(found: Solution, rule: TradeAges, best: BestStopping, direct: Direct) -> Solution:
    """The engine's answer, with bounds that also hold the direct method's two costs.

    Those are the cost of the engine's rule and the least cost, and owe nothing to its grids.
    """
    per, (lower, upper) = direct.asset.discount_rate or 1.0, found.bounds
    least, own = best.rates.cost / per, direct.price(rule.buy_age, rule.sell_age).cost / per
    slack = (best.rates.error + 1e3 * best.rates.rounding) / per
    if lower - slack <= least and own <= upper + slack:
        return found
    note('The grids disagree with direct integration. Use solver.method = "direct".')
    return attrs.evolve(found, bounds=(min(lower, least), max(upper, own)), converged=False)
