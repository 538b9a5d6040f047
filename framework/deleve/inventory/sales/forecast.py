"""The demand of the periods to come, from those that have passed.

The level is an average whose weights halve with age, from the item's first sale on, and the
variance has the same weights. The `Market` says how fast they halve, and scales both by what all
items have done lately. If the item's own recent average is above its level, the level may have
risen. That doubt is the same in each period that an order must cover, so it adds to the variance
of their total with the square of their number.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.inventory.sales.market import RECENT, Market
from deleve.probability import Distribution, distribution
from deleve.probability.discrete import listed

# The variance of the level, in squares of the rise. Any from 1 to 2 does about as well on replay.
_DOUBT = 2.0
# An item that has stopped selling is still given this share of what it used to sell.
_LEAST_LEVEL = 0.01
# The largest sale counts as at most so many times the next.
OUTLIER = 5
# A tail that falls as slowly as the first is cut off at the second, to be tabulated whole.
_LONG_TAIL, _RAREST, _LONGEST_TABLE = 1000, 1e-5, 2_000_000


class Forecast(NamedTuple):
    """The mean and the variance of a period's demand."""

    mean: float
    variance: float
    is_widened: bool = False
    """Whether the variance allows for a level that may have risen."""

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)


def forecast(totals: Floats, market: Market | None, cover: float) -> Forecast:
    """From the totals so far, for orders that must cover so many periods."""
    known = totals[~np.isnan(totals)]
    if market is None:
        return Forecast(float(known.mean()), float(known.var()))
    sold = known[int((known > 0).argmax()) :]
    ages = np.arange(len(sold), 0.0, -1)
    half_life, growth = market.half_lives[-1], market.growths[-1]
    weights = weights_by_age(ages, half_life)
    level = max(float(weights @ sold), _LEAST_LEVEL * float(sold.mean()))
    # One over the number of periods that the weights amount to.
    noise = float(weights @ weights)
    variance = float(weights @ (sold - level) ** 2) / max(1 - noise, 0.5)
    if (sold == sold.round()).all():
        # A few counts that happen to agree are no sign of a demand steadier than chance.
        variance = max(variance, level * (1 if variance > level / 2 else noise))
    recent = float(weights_by_age(ages, half_life / RECENT) @ sold)
    doubt = _DOUBT * cover * max(recent - level, 0) ** 2
    return Forecast(level * growth, variance * growth**2 + doubt, doubt > 0.1 * variance)


def tamed(amounts: Floats) -> Floats:
    """The amounts, with one that far outdoes all others brought down."""
    if len(positive := np.sort(amounts[amounts > 0])) < 2:
        return amounts
    capped: Floats = np.minimum(amounts, OUTLIER * positive[-2])
    return capped


def weights_by_age(ages: Floats, half_life: float) -> Floats:
    """Weights that halve with age and add up to 1."""
    weights: Floats = 0.5 ** ((ages - ages.min()) / half_life)
    return weights / float(weights.sum())


def fitted(expected: Forecast, is_whole: bool) -> Distribution:
    """The usual distribution with these moments, to the digits that the answer shows."""
    mean, sd = float(f"{expected.mean:.4g}"), float(f"{expected.sd:.4g}")
    if is_whole and sd**2 > _LONG_TAIL * mean:
        law = distribution("gamma", mean=mean, sd=sd)
        if (top := math.ceil(law.isf(_RAREST))) > _LONGEST_TABLE:
            return law
        return attrs.evolve(listed(law.chances(top)), label=f"{law} up to {top:,}")
    if is_whole and sd**2 > 1.01 * mean:
        return distribution("negative_binomial", mean=mean, sd=sd)
    if is_whole and (sd**2 > mean / 2 or mean < 1):
        return distribution("poisson", mean=mean)
    return distribution("gamma", mean=mean, sd=sd) if sd > 1e-3 * mean else distribution(mean)
