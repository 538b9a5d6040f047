"""The direct approach of section 5.3, for any ladder.

The differential equation gives the best thresholds once it is known what each class is worth at
the year's end. The book finds those values by a search on r, which only its own ladder allows.
Here Newton's method finds them: its next values are those of the thresholds just found.
"""

import attrs
import numpy as np

from deleve import Floats

from .boundary import TIE, BestYear, Values, best_year
from .ladder import Ladder, Rule
from .long_run import ROUNDING, LongRun, long_run

# Newton's method needs a handful of steps. Far more mean that rounding is in the way.
MOST_STEPS_WITHOUT_GAIN = 4


@attrs.frozen(eq=False)
class Optimum:
    """The best rule found, and for each class a cost that no rule is under."""

    rule: Rule
    run: LongRun
    lower: Floats
    iterations: int


def optimum(ladder: Ladder, tolerance: float, max_iterations: int) -> Optimum:
    """Start from claiming everything, and go on until values and thresholds agree."""
    accuracy = float(np.clip(tolerance / 1000, 1e-13, 1e-8))
    run = long_run(ladder, Rule.always(ladder, ladder.deductible), tolerance)
    iterations = stalled = 0
    while True:
        iterations += 1
        before, best = run.values, best_year(ladder, run.values, accuracy)
        rule = best.rule(tolerance)
        run = long_run(ladder, rule, tolerance)
        average = run.values.average
        # The thresholds' error is that of the values, while the cost's is only its square.
        residual = np.abs(best.cost - before.average).max() / max(average.max(), 1e-300)
        gain = (before.average - average > run.error).any()
        stalled = 0 if gain else stalled + 1
        settled = residual <= tolerance / 10 and not gain
        if settled or stalled > MOST_STEPS_WITHOUT_GAIN or iterations >= max_iterations:
            return Optimum(rule, run, _lower(ladder, before, best, run, accuracy), iterations)


def _lower(ladder: Ladder, values: Values, best: BestYear, run: LongRun, accuracy: float) -> Floats:
    """The bound of (1.40) to (1.42): in the long run no year beats the best year of any class.

    `best` is the best year against `values`, and `run` is the long run of its thresholds.
    """
    least = ladder.accident_rate * ladder.damage.limited_mean(ladder.deductible)
    recurs = ladder.leads_to & ladder.leads_to.diagonal()
    cheapest = np.where(recurs, ladder.premiums + least, np.inf).min(axis=1)
    moved = np.abs(run.values.average - values.average).max()
    is_uniform = np.ptp(values.average) <= TIE * values.average.max()
    if not is_uniform and moved > 2 * run.error.max() + accuracy * values.average.max():
        # A way into a cheaper set of classes was found, and there may be more.
        return np.asarray(cheapest)
    unclaimed = values.relative[ladder.next_class[:, 0]]
    relative = np.abs(values.relative) * (unclaimed != values.relative)
    error = 30 * accuracy * np.abs(best.accrued) + ROUNDING * (relative + np.abs(best.cost))
    shortfall = np.where(recurs, best.cost - error - values.average, np.inf).min(axis=1)
    return np.asarray(np.maximum(values.average + shortfall, cheapest))
