"""The best thresholds for one year, given what each class is worth after it (section 5.3).

Let W_n be the expected cost to come after n claims, and D = W_(n+1) − W_n the price of one more.
A damage Y is worth claiming if it exceeds s = a + D, where a is the deductible. So, with u the
part of the year that is left and L(s) = E min(Y, s),

    dW_n/du = λ L(s),   W_n(0) = the relative value of the class that n claims lead to.

Where only the first claim counts, the difference of two such equations is the book's (5.35). A
damage up to a is no claim, so where a claim is an advantage, s = a and the rate is
λ (L(a) + D P(Y > a)).

On a ladder whose long-run cost depends on the class, that cost comes first, as r does before c in
(1.40): a claim that raises its expectation is never made, and one that lowers it always is.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats

from .ladder import Ladder, Rule, finite, refined

FIRST_INTERVALS = 100
# With more claims a year than this, the equations are stiff.
STIFF_RATE = 300
# Long-run costs that differ by less than this share are the same but for rounding.
TIE = 1e-11
AS_GOOD_AS_NEVER = 1e9


@attrs.frozen(eq=False)
class Values:
    """The long-run cost r and the relative value c of each class as a year starts."""

    average: Floats
    relative: Floats


@attrs.frozen(eq=False)
class BestYear:
    """What one year of the best thresholds achieves from each class, before `values` take over.

    `cost` is the year's own cost plus the change in relative value: at the optimum, r itself.
    `accrued` is the part of it that the differential equation gives.
    """

    cost: Floats
    accrued: Floats
    thresholds: Callable[[Floats], Floats]

    def rule(self, tolerance: float) -> Rule:
        """The thresholds at so many times that straight lines between them cost no more."""
        times = np.arange(FIRST_INTERVALS + 1) / FIRST_INTERVALS
        # The cost is flat around the best threshold, so its error is the square of theirs.
        allowed = 0.03 * math.sqrt(tolerance) * finite(self.thresholds(times)).max(axis=0)

        def too_long(starts: Floats, ends: Floats) -> Bools:
            first, middle, last = map(self.thresholds, (starts, (starts + ends) / 2, ends))
            bends = np.abs((finite(first) + finite(last)) / 2 - finite(middle)) > allowed
            return np.asarray((bends | (np.isinf(first) != np.isinf(last))).any(axis=(1, 2)))

        times = refined(times, too_long)
        return Rule(times, self.thresholds(times))


def best_year(ladder: Ladder, values: Values, accuracy: float) -> BestYear:
    """Integrate back from the year's end, with a relative error of about `accuracy` a step."""
    from scipy.integrate import solve_ivp

    equations = _Equations(ladder, values)
    is_stiff = ladder.accident_rate * equations.claim_chance > STIFF_RATE
    path = solve_ivp(
        equations.slopes,
        (0.0, 1.0),
        np.zeros(2 * ladder.next_class.size),
        method="LSODA" if is_stiff else "RK45",
        rtol=accuracy,
        atol=accuracy * equations.scales(),
        dense_output=True,
        **({"lband": 0, "uband": 1} if is_stiff else {}),
    )
    if not path.success:
        raise DeleveError(
            "the thresholds change too fast to follow through the year. "
            "Check that parameters.accident_rate is per year."
        )
    accrued = equations.unpack(path.y[:, -1])[1, :, 0]
    unclaimed = ladder.next_class[:, 0]
    return BestYear(
        cost=ladder.premiums + accrued + (values.relative[unclaimed] - values.relative),
        accrued=accrued,
        thresholds=lambda times: equations.thresholds(path.sol(1 - times).T),
    )


class _Equations:
    """The unknowns are the changes since the year's end in the expected r and in W.

    Changes keep their digits where the relative values are far larger than a year's cost.
    """

    def __init__(self, ladder: Ladder, values: Values) -> None:
        self.ladder = ladder
        self.claim_chance = float(ladder.damage.sf(ladder.deductible))
        by_class = np.array([values.average, values.relative])
        self.final_prices = _steps(by_class[:, ladder.next_class])
        self.tie = TIE * np.abs(values.average).max()

    def unpack(self, unknowns: Floats) -> Floats:
        return unknowns.reshape(*unknowns.shape[:-1], *self.final_prices.shape)

    def scales(self) -> Floats:
        """How large each unknown may get."""
        ladder = self.ladder
        rise, price = np.abs(self.final_prices).max(axis=(1, 2))
        paid = ladder.damage.limited_mean(ladder.deductible + (np.inf if rise else price))
        scales = np.array([rise, ladder.accident_rate * paid])
        return np.repeat(np.where(scales > 1e-200, scales, 1.0), ladder.next_class.size)

    def thresholds(self, unknowns: Floats) -> Floats:
        thresholds = self._thresholds(*self._prices(unknowns))
        # Where never claiming is best, Newton's method would raise a threshold without end.
        ladder = self.ladder
        money = ladder.premiums.max() + ladder.deductible + ladder.damage.mean
        return np.where(thresholds > AS_GOOD_AS_NEVER * money, np.inf, thresholds)

    def slopes(self, _: float, unknowns: Floats) -> Floats:
        rise, price = self._prices(unknowns)
        thresholds = self._thresholds(rise, price)
        claims_all = self.claim_chance * (thresholds == self.ladder.deductible)
        paid = self.ladder.damage.limited_mean(thresholds) + claims_all * price
        fall = claims_all * np.where(rise < -self.tie, rise, 0.0)
        return np.ravel(self.ladder.accident_rate * np.array([fall, paid]))

    def _prices(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """What one more claim adds to the expected r, and to W."""
        prices = self.final_prices + _steps(self.unpack(unknowns))
        return prices[..., 0, :, :], prices[..., 1, :, :]

    def _thresholds(self, rise: Floats, price: Floats) -> Floats:
        margin = np.where(rise < -self.tie, 0.0, np.maximum(price, 0.0))
        return self.ladder.deductible + np.where(rise > self.tie, np.inf, margin)


def _steps(by_claims: Floats) -> Floats:
    """The difference that one more claim makes. After the last that counts, it makes none."""
    steps = np.zeros_like(by_claims)
    steps[..., :-1] = by_claims[..., 1:] - by_claims[..., :-1]
    return steps
