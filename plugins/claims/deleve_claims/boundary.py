"""The best thresholds for one year, given what each class is worth after it (section 5.3).

Let W_n be the expected cost to come after n claims, and D = W_(n+1) − W_n the price of one more.
A damage Y is worth claiming if it exceeds s = a + D, where a is the deductible. So, with u the
part of the year that is left and L(s) = E min(Y, s),

    dW_n/du = λ L(s),   W_n(0) = the bias of the class that n claims lead to.

Where only the first claim counts, the difference of two such equations is the book's (5.35). A
damage up to a is no claim, so where a claim is an advantage, s = a and the rate is
λ (L(a) + D P(Y > a)).

On a ladder whose long-run cost depends on the class, that cost comes first, as r does before c in
(1.40): a claim that raises its expectation is never made, and one that lowers it always is.

A discount at the rate ρ adds −ρ W_n to the equation. The total cost from a class is then its bias
plus gain / (1 − exp(−ρ)), with one gain for all classes, and all else stays as it is.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats

from .ladder import ROUNDING, ClaimRule, Ladder, finite, refined

FIRST_INTERVALS = 100
LONGEST_STEP = 1 / 50
# Long-run costs that differ by less than this share are the same but for rounding.
TIE = 1e-11


@attrs.frozen(eq=False)
class ClassValues:
    """The gain r and the bias c of each class as a year starts."""

    gain: Floats
    bias: Floats
    leak: float = 0.0

    @property
    def yearly(self) -> Floats:
        """The average cost from each class, or the yearly sum that its total cost is worth."""
        return (self.gain + self.leak * self.bias).clip(0)

    @property
    def sizes(self) -> Floats:
        """The scale of each yearly cost's error."""
        return np.maximum(self.yearly, self.gain)


@attrs.frozen(eq=False)
class BestYear:
    """What one year of the best thresholds achieves from each class, before `values` take over.

    `cost` is the year's own cost plus the change in bias: at the optimum, r itself.
    `error` is an estimate of how far off it may be.
    """

    values: ClassValues
    cost: Floats
    error: Floats
    thresholds: Callable[[Floats], Floats]

    def residual(self) -> float:
        """How far `values` are from optimal, beyond what errors explain, as a share of the cost."""
        gaps = np.abs(self.cost - self.values.gain) - self.error
        return float(gaps.max() / self.values.yearly.max()) if gaps.max() > 0 else 0.0

    def rule(self, tolerance: float) -> ClaimRule:
        """The thresholds at so many times that straight lines between them cost no more."""
        times = np.arange(FIRST_INTERVALS + 1) / FIRST_INTERVALS
        # The cost is flat around the best threshold, so its error is the square of theirs.
        allowed = 0.03 * math.sqrt(tolerance) * finite(self.thresholds(times)).max(axis=0)

        def too_long(starts: Floats, ends: Floats) -> Bools:
            first, middle, last = map(self.thresholds, (starts, (starts + ends) / 2, ends))
            bends = np.abs((finite(first) + finite(last)) / 2 - finite(middle)) > allowed
            return np.asarray((bends | (np.isinf(first) != np.isinf(last))).any(axis=(1, 2)))

        times = refined(times, too_long)
        return ClaimRule(times, self.thresholds(times))


def best_year(ladder: Ladder, values: ClassValues, tolerance: float) -> BestYear:
    """Integrate back from the year's end, well within `tolerance`."""
    from scipy.integrate import solve_ivp
    from scipy.interpolate import CubicHermiteSpline

    equations = _YearEquations(ladder, values)
    accuracy = float(np.clip(tolerance / 2000, 1e-13, 1e-8))
    # Many claims a year make the equations stiff, and observed damages give them kinks. A
    # Runge-Kutta step can miss a kink, while LSODA notices both.
    path = solve_ivp(
        lambda _, unknowns: equations.slopes(unknowns),
        (0.0, 1.0),
        np.zeros(2 * ladder.next_class.size),
        method="LSODA",
        rtol=accuracy,
        atol=accuracy * equations.scales(),
        max_step=LONGEST_STEP,
        lband=0,
        uband=1,
    )
    if not path.success:
        raise DeleveError(
            "the thresholds change too fast to follow through the year. "
            "Check that parameters.accident_rate is per year."
        )
    unknowns = CubicHermiteSpline(path.t, path.y.T, equations.slopes(path.y.T))
    accrued = equations.unpack(path.y[:, -1])[1]
    unclaimed, bias = values.bias[ladder.next_class[:, 0]], values.bias
    terms = ladder.premiums + np.abs(bias) * (unclaimed != bias)
    return BestYear(
        values,
        cost=ladder.premiums + accrued[:, 0] + (unclaimed - bias),
        error=60 * accuracy * np.abs(accrued[:, 0]) + ROUNDING * terms,
        thresholds=lambda times: equations.thresholds(unknowns(1 - times)),
    )


class _YearEquations:
    """The unknowns are the changes since the year's end in the expected r and in W.

    Changes keep their digits where the biases are far larger than a year's cost.
    """

    def __init__(self, ladder: Ladder, values: ClassValues) -> None:
        self.ladder = ladder
        self.claim_chance = float(ladder.damage.sf(ladder.deductible))
        by_class = np.array([values.gain, values.bias])
        self.final_prices = _steps(by_class[:, ladder.next_class])
        self.final_biases = values.bias[ladder.next_class]
        self.tie = TIE * np.abs(values.gain).max()

    def unpack(self, unknowns: Floats) -> Floats:
        return unknowns.reshape(*unknowns.shape[:-1], *self.final_prices.shape)

    def scales(self) -> Floats:
        """How large each unknown may get."""
        ladder, (rise, price) = self.ladder, self.final_prices
        highest = self._thresholds(rise, price).max(axis=1)
        paid = ladder.accident_rate * ladder.damage.limited_mean(highest)
        advantages = np.where((price < 0) | (rise < -self.tie), np.abs(price), 0).max(axis=1)
        chance = min(1.0, ladder.accident_rate * self.claim_chance)
        interest = ladder.leak * np.abs(self.final_biases).max(axis=1)
        scales = np.array([np.abs(rise).max(axis=1), paid + chance * advantages + interest])
        return np.repeat(np.where(scales > 1e-200, scales, 1.0), ladder.next_class.shape[1])

    def thresholds(self, unknowns: Floats) -> Floats:
        return self._thresholds(*self._prices(unknowns))

    def slopes(self, unknowns: Floats) -> Floats:
        rise, price = self._prices(unknowns)
        thresholds = self._thresholds(rise, price)
        claims_all = self.claim_chance * (thresholds == self.ladder.deductible)
        paid = self.ladder.damage.limited_mean(thresholds) + claims_all * price
        fall = claims_all * np.where(rise < -self.tie, rise, 0.0)
        slopes: Floats = self.ladder.accident_rate * np.stack([fall, paid], axis=-3)
        if rate := self.ladder.discount_rate:
            slopes[..., 1, :, :] -= rate * (self.final_biases + self.unpack(unknowns)[..., 1, :, :])
        return slopes.reshape(unknowns.shape)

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
