"""Demand as tables of chances on the whole numbers, each with the part of the mean that it lacks.

A table ends where the rest is negligible. A heavy tail without an end is cut sooner, and its last
entry then stands for all that is higher. What happens at the positions within the table does not
depend on how much higher, except through the mean. So adding the missing mean to the backlog keeps
them exact.
"""

import math
from functools import cached_property

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.probability import Distribution
from deleve.probability.base import Atoms
from deleve.probability.lattice import capped, compound, tails, without_trailing_zeros

MAX_DEMAND = 4_000_000
# Longer tables are convolved by FFT, whose rounding hides chances below the second number.
SHORT_TABLE, ROUNDING = 2000, 1e-14
_HEAVY_END, _HEAVY_MEANS = 2**16, 16
_SPARE = 40
_ENDS = np.unique(np.ceil(2 ** np.arange(0, 23, 0.25)))


@attrs.frozen(eq=False, slots=False)
class Tabled:
    """The `chances` of 0, 1, 2, … units, and the exact `mean`."""

    chances: Floats
    mean: float

    @property
    def top(self) -> int:
        """The last value in the table."""
        return len(self.chances) - 1

    @cached_property
    def missing(self) -> float:
        """By how much the table's own mean falls short, beyond rounding."""
        missing = self.mean - _moment(self.chances, 1)
        return missing if missing > 100 * ROUNDING * self.mean else 0.0


def in_whole_units(size: Distribution, key: str, negligible: float) -> Tabled:
    """The table of one demand, to where a `negligible` share of its mean is left."""
    _within_limit(size.mean, key, "a demand")
    # A count such as Poisson's has no end in theory, but is a table already.
    high = top = float(size.values[-1]) if isinstance(size, Atoms) else size.high
    if high > _HEAVY_END or (high > SHORT_TABLE and not isinstance(size, Atoms)):
        is_done = size.excess(_ENDS) <= negligible * size.mean
        if high > MAX_DEMAND:
            is_done |= max(_HEAVY_END, _HEAVY_MEANS * size.mean) <= _ENDS
        top = _ENDS[is_done].min(initial=high)
    top = math.ceil(_within_limit(top, key, "a demand"))
    chances = size.chances(max(top, 1))
    if not chances[1:].any():
        raise DeleveError(
            f"{key} is {size}, which never comes to a whole unit, so there is nothing to order. "
            "Give a demand that can be 1 or more, or count in finer steps: set parameters.unit."
        )
    mean = _moment(chances, 1) + (float(size.excess(top)) if top < high else 0.0)
    if size.high > SHORT_TABLE:
        chances = capped(chances, int(np.argmax(excesses(chances) <= negligible * mean)))
    return Tabled(without_trailing_zeros(chances), mean)


def total(size: Tabled, count: Distribution, negligible: float) -> Tabled:
    """The table of the sum of `count` demands: those in a lead time."""
    if not count.mean:
        return Tabled(np.ones(1), 0.0)
    mean = count.mean * size.mean
    own = _moment(size.chances, 1)
    variance = count.mean * max(_moment(size.chances, 2) - own**2, 0) + count.variance * own**2
    top = _within_limit(mean + 10 * math.sqrt(variance), "parameters.lead_time", "its demand")
    numbers, weights = count.atoms
    counts = np.bincount(numbers.astype(int), weights).astype(float)
    # The rarest counts would only add convolutions, far below the table's last digit.
    rare = 1e-4 * negligible * min(count.mean, 1.0)
    counts = capped(counts, int(np.argmax(tails(counts) <= rare)))
    longest = max(_HEAVY_END, _HEAVY_MEANS * mean, 2 * size.top)
    most = min((len(counts) - 1) * size.top, longest if size.missing else max(longest, MAX_DEMAND))
    # A short table costs by its number of convolutions, so room to spare beats a second try.
    top = min(top + size.top + _SPARE, most)
    while True:
        chances = compound(counts, size.chances, math.ceil(top))
        small = negligible * min(mean, 1.0) if top <= SHORT_TABLE else ROUNDING
        if top >= most or chances[-1] <= small:
            return Tabled(chances, mean)
        top = min(2 * top, most)


def excesses(chances: Floats) -> Floats:
    """E(X − k)⁺ for k = 0, 1, 2, …"""
    sums: Floats = tails(chances)[::-1].cumsum()[::-1]
    return sums


def _within_limit(units: float, key: str, what: str) -> float:
    if units > MAX_DEMAND:
        raise DeleveError(
            f"{key}: {what} can be more than the limit of {MAX_DEMAND:,} units. "
            "Count the item in larger units: set parameters.unit."
        )
    return units


def _moment(chances: Floats, power: int) -> float:
    return float(np.arange(len(chances), dtype=float) ** power @ chances)
