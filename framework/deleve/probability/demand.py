"""Compound Poisson demand: customers come at random, and each takes a random number of units.

With N the number of customers in a time T, the demand D is the sum of N sizes. While T lasts,
exactly n customers have come for a mean time of P(N > n)/λ. So both the chances of D and the time
spent at each demand so far are mixtures of the sums of 0, 1, 2, … sizes.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.probability.base import Distribution
from deleve.probability.continuous import Gamma
from deleve.probability.discrete import fixed, listed
from deleve.probability.lattice import (
    check_length,
    compound,
    ratio_table,
    renewal_density,
    table_end,
    table_reach,
    tails,
    without_trailing_zeros,
)
from deleve.probability.reading import distribution
from deleve.probability.rounding import tell_of_rounding

_NEGLIGIBLE = 1e-18
_LONGEST_CLOSED_FORM = 1_000_000
# The square root of a Poisson count is never further than this from that of its mean.
_REACH = 7
_MOST_MIXED = 500


def _quantity(value: Any) -> Distribution:
    return distribution(value)


@attrs.frozen(slots=False)
class Demand:
    """Customers who come at `rate` per unit of time, and each take `size` units.

    A size, and any `time` below, is a number or a distribution. Sizes are rounded to whole units,
    and `check_rounding` tells the user so.
    """

    rate: float
    size: Distribution = attrs.field(default=fixed(1), converter=_quantity)

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.rate < math.inf:
            raise DeleveError(f"the rate of customers is {self.rate:g}. It must be at least 0.")
        if self.size.low < 0:
            raise DeleveError(f"the size of a demand, {self.size}, must not be negative.")

    @cached_property
    def sizes(self) -> Floats:
        """The chances that a customer takes 0, 1, 2, … units."""
        return self.size.chances()

    @cached_property
    def unit_rate(self) -> float:
        """The mean demand per unit of time."""
        if self.size.is_whole:
            return self.rate * self.size.mean
        return self.rate * float(np.arange(len(self.sizes)) @ self.sizes)

    def during(self, time: Distribution | float) -> Distribution:
        """The distribution of the demand in a time."""
        return listed(self.chances(time))

    def chances(self, time: Distribution | float, top: int | None = None) -> Floats:
        """The chances of a demand of 0, 1, …, `top` or more in a time.

        Without `top` they go on until the rest is negligible.
        """
        time = _duration(time)
        if top is not None:
            rate, sizes = self._takers(top)
            return compound(_counts(rate, time, top)[0], sizes, top)
        rate, sizes = self._takers(len(self.sizes) - 1)
        if rate * time.mean == 0:
            return np.ones(1)
        counts = _trimmed(_counts(rate, time, _most_customers(rate, time))[0])
        return _trimmed(compound(counts, sizes, _most_demand(counts, sizes)))

    def time_at(self, time: Distribution | float, top: int) -> Floats:
        """For how long, within a time, the demand so far is 0, 1, …, `top` or more, on average."""
        time = _duration(time)
        rate, sizes = self._takers(top)
        if rate == 0:
            return np.append(time.mean, np.zeros(top))
        counts, beyond = _counts(rate, time, top)
        return compound(np.append(tails(counts)[:-1], beyond), sizes, top) / rate

    def renewal_density(self, length: int) -> Floats:
        """The mean number of customers who find a demand so far of 0, 1, …, `length` − 1."""
        sizes = self.size.chances(max(length, 1))
        if not sizes[1:].any():
            raise DeleveError("no customer takes anything, so the demand so far stays 0 for ever.")
        return renewal_density(without_trailing_zeros(sizes), length)

    def renewal_function(self, length: int) -> Floats:
        """The mean number of customers that it takes to pass 0, 1, …, `length` − 1 units."""
        return self.renewal_density(length).cumsum()

    def check_rounding(self, key: str) -> None:
        """Note that the sizes under `key` are rounded, and warn if that changes their mean."""
        tell_of_rounding(self.size, key, "whole units", lambda: "Count the item in smaller units.")

    def _takers(self, top: int) -> tuple[float, Floats]:
        """The rate of the customers who take anything, and their sizes up to `top`."""
        sizes = without_trailing_zeros(self.size.chances(max(top, 1)))
        share = float(sizes[1:].sum())
        if share == 0:
            return 0.0, np.array([0.0, 1.0])
        return self.rate * share, np.append(0.0, sizes[1:] / share)


def _duration(time: Distribution | float) -> Distribution:
    law = distribution(time)
    if law.low < 0:
        raise DeleveError(f"a time, here {law}, must not be negative.")
    return law


def _counts(rate: float, time: Distribution, top: int) -> tuple[Floats, float]:
    """The chances of min(N, top), and E(N − top)⁺, for the number N of customers in the time."""
    check_length(top, "the demand")
    chances, beyond = np.zeros(top + 1), 0.0
    for weight, first, table in _count_tables(rate, time, top):
        inside = max(min(top - first, len(table)), 0)
        if inside:
            chances[first : first + inside] += weight * table[:inside]
        chances[top] += weight * table[inside:].sum()
        beyond += weight * float(
            table[inside:] @ (np.arange(inside, len(table)) + float(first - top))
        )
    return chances, beyond


def _count_tables(rate: float, time: Distribution, top: int) -> Iterator[tuple[float, int, Floats]]:
    """N as a mixture of tables: each has a weight, a first value and the chances from there on."""
    mean = rate * time.mean
    if mean > 1e200:
        raise DeleveError(f"{rate:g} customers per unit of time in {time} are too many to count.")
    if mean == 0:
        yield 1.0, 0, np.ones(1)
        return
    if time.low == time.high and mean < 4 * (top + _LONGEST_CLOSED_FORM):
        yield 1.0, *ratio_table(0, mean, mean, mean)
        return
    if isinstance(time, Gamma):
        a, variance = mean / (mean + time.shape), mean + mean * mean / time.shape
        if table_reach(a, variance) < _LONGEST_CLOSED_FORM:
            yield 1.0, *ratio_table(a, (time.shape - 1) * a, mean, variance)
            return
    # After this long N is sure to be above `top`, so that only its mean matters.
    long = (math.sqrt(top) + 2 * _REACH) ** 2 / rate
    # A Poisson chance changes over a distance of about 1 in the square root of the mean.
    breaks = np.linspace(0, math.sqrt(long), math.isqrt(top) + 2 * _REACH) ** 2
    times, weights = time.quadrature(breaks)
    means = rate * times[times <= long]
    cuts = np.flatnonzero(np.diff(np.sqrt(means) // 4, prepend=-1, append=-1))
    for start, end in pairwise(cuts):
        for first in range(start, end, _MOST_MIXED):
            part = slice(first, min(first + _MOST_MIXED, end))
            yield 1.0, *_poisson_mixture(means[part], weights[part])
    if (chance := float(time.sf(long))) > 0:
        whole, rest = divmod(rate * (long + float(time.excess(long)) / chance), 1)
        yield chance, int(whole), np.array([1 - rest, rest])


def _poisson_mixture(means: Floats, weights: Floats) -> tuple[int, Floats]:
    """The first value and the chances from there on, for Poisson counts with means close together.

    Each is taken relative to a count among them, which keeps the exponents small.
    """
    first = math.floor(max(math.sqrt(means.min()) - _REACH, 0) ** 2)
    counts = np.arange(first, (math.sqrt(means.max()) + _REACH) ** 2)
    centre = max(float(means.max()), 1.0)
    factorials = np.append(0.0, np.log(counts[1:] / centre).cumsum())
    exponents = np.outer(np.log(np.maximum(means / centre, 1e-300)), counts - first) - factorials
    exponents -= exponents.max(axis=1, keepdims=True)
    chances = np.exp(exponents, out=np.zeros(exponents.shape), where=exponents > -200)
    return first, (weights / chances.sum(axis=1)) @ chances


def _most_customers(rate: float, time: Distribution) -> int:
    return math.ceil((math.sqrt(table_end(time, rate) + 1) + _REACH) ** 2)


def _most_demand(counts: Floats, sizes: Floats) -> int:
    """A demand that is passed with a negligible chance, by Chernoff's bound."""
    most = float((len(counts) - 1) * (len(sizes) - 1))
    if most > 1000 and len(sizes) > 2:
        slopes = np.geomspace(4 / most, 4, 24)
        exponents = _log_moments(counts, _log_moments(sizes, slopes))
        most = min(most, ((exponents - math.log(_NEGLIGIBLE * counts[1:].sum())) / slopes).min())
    check_length(most, "the demand")
    return math.ceil(most)


def _log_moments(chances: Floats, slopes: Floats) -> Floats:
    """log E exp(slope X) for each slope."""
    values = np.flatnonzero(chances)
    logarithms = np.log(chances[values])
    terms = (logarithms + slope * values for slope in slopes)
    return np.array([(most := row.max()) + math.log(np.exp(row - most).sum()) for row in terms])


def _trimmed(chances: Floats) -> Floats:
    """The chances without a negligible tail."""
    above = tails(chances)
    kept = chances[: int(np.argmax(above <= _NEGLIGIBLE * above[0])) + 1]
    return kept / float(kept.sum())
