"""The direct approach of section 5.3, for any ladder.

The differential equation gives the best thresholds once it is known what each class is worth at
the year's end. The book finds those values by a search on r, which only its own ladder allows.
Here Newton's method finds them: its next values are those of the thresholds just found.
"""

import attrs
import numpy as np

from deleve import Floats

from .boundary import TIE, BestYear, ClassValues, best_year
from .ladder import ClaimRule, Ladder
from .long_run import LongRun, long_run, values_of

# Steps that bring nothing mean that rounding is in the way.
MOST_IDLE_STEPS = 3
ROUGHEST_TOLERANCE = 1e-3
# Relative values of more than so many years' costs have too few digits left for the thresholds.
MOST_YEARS_TO_LEAVE = 1e8
RARELY = 1e-6


@attrs.frozen(eq=False)
class BestRule:
    """The best rule found, and for each class a cost that no rule is under."""

    rule: ClaimRule
    run: LongRun
    lower: Floats
    iterations: int


def optimum(ladder: Ladder, tolerance: float, max_iterations: int) -> BestRule:
    """Start from claiming everything, and go on until values and thresholds agree."""
    run = long_run(ladder, ClaimRule.always(ladder, ladder.deductible), tolerance)
    iterations, idle, least_residual, least_cost = 0, 0, np.inf, np.inf
    while True:
        iterations += 1
        # Under a discount, the dearest class's error counts in the bound of the cheapest.
        sizes = run.values.sizes
        strict = tolerance * (sizes.min() / sizes.max() if ladder.leak and sizes.min() else 1.0)
        best = best_year(ladder, run.values, strict)
        # The next values are off by about the square of this, so more precision would be wasted.
        residual = best.residual()
        precision = tolerance if idle else max(tolerance, min(residual**2, ROUGHEST_TOLERANCE))
        rule, run = _followed(ladder, best.rule(precision), precision)
        cost = (run.values.yearly + run.error).sum()
        gains = residual < least_residual / 2 or cost < least_cost * (1 - tolerance / 10)
        idle = 0 if gains else idle + 1
        least_residual, least_cost = min(residual, least_residual), min(cost, least_cost)
        is_settled = residual <= strict / 10 and not _has_moved(best.values, run)
        if is_settled or idle > MOST_IDLE_STEPS or iterations >= max_iterations:
            return BestRule(rule, run, _lower_bounds(ladder, best, run, tolerance), iterations)


def _followed(ladder: Ladder, rule: ClaimRule, tolerance: float) -> tuple[ClaimRule, LongRun]:
    """The rule and its long run. If it all but never leaves some classes, it is made to stay."""
    run = long_run(ladder, rule, tolerance)
    if np.ptp(run.values.bias) > MOST_YEARS_TO_LEAVE * ladder.dearest_year:
        chances = ladder.damage.sf(rule.thresholds).max(axis=0)
        is_rare = chances < RARELY * ladder.damage.sf(ladder.deductible)
        rule = ClaimRule(rule.times, np.where(is_rare, np.inf, rule.thresholds))
        run = long_run(ladder, rule, tolerance)
    return rule, run


def _has_moved(before: ClassValues, run: LongRun) -> bool:
    """Whether a way into a cheaper set of classes was found, so that there may be more."""
    rounding = TIE * before.gain.max()
    moved = np.abs(run.values.gain - before.gain).max()
    return bool(np.ptp(before.gain) > rounding and moved > 4 * run.error.max() + rounding)


def _lower_bounds(ladder: Ladder, best: BestYear, run: LongRun, tolerance: float) -> Floats:
    """The bound of (1.40) to (1.42): in the long run no year beats the best year of any class.

    `run` is the long run of the thresholds of `best`.
    """
    recurs = ladder.leads_to & ladder.leads_to.diagonal()

    def least(by_class: Floats) -> Floats:
        return np.asarray(np.where(recurs, by_class, np.inf).min(axis=1))

    def margins(year: BestYear) -> Floats:
        return year.cost - year.error - year.values.gain

    if ladder.discount_rate:
        # MacQueen's bound: no year from here on falls shorter than that of the worst class.
        reached = ladder.leads_to | np.eye(ladder.size, dtype=bool)
        return np.asarray(best.values.yearly + np.where(reached, margins(best), np.inf).min(axis=1))
    unavoidable = ladder.accident_rate * ladder.damage.limited_mean(ladder.deductible)
    lower = least(ladder.premiums + unavoidable)
    if _has_moved(best.values, run):
        return lower
    gain = best.values.gain
    lower = np.maximum(lower, gain + least(margins(best)))
    if (gain - lower > tolerance / 2 * gain).any():
        # A class that is seldom visited should not spoil the bound. Any biases give a
        # bound, so take those of premiums that make up for each class's shortfall.
        premiums = ladder.premiums + 2 * np.minimum(margins(best), 0)
        bias = values_of(attrs.evolve(ladder, premiums=premiums), run.year).bias
        eased = best_year(ladder, ClassValues(gain, bias), tolerance)
        lower = np.maximum(lower, gain + least(margins(eased)))
    return lower
