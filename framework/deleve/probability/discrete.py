"""Distributions that are a table of values and chances."""

import math
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError
from deleve.probability.base import Distribution
from deleve.probability.whole import check_length, ratio_table, table_end, tails

# Ten chances of 0.1 do not quite add up to 1, and must not move a quantile for that.
_ROUNDING = 1e-14


def _variance(law: "Atoms") -> float:
    with np.errstate(over="ignore"):
        return float(law.weights @ (law.values - law.mean) ** 2)


@attrs.frozen(slots=False, repr=False)
class Atoms(Distribution):
    """Rising `values` with positive `weights` that add up to 1.

    The ends and the moments are given only where a negligible tail is left out of the table.
    """

    values: Floats = attrs.field(eq=np.ndarray.tobytes)
    weights: Floats = attrs.field(eq=np.ndarray.tobytes)
    label: str = attrs.field(eq=False)
    low: float = attrs.Factory(lambda self: float(self.values[0]), takes_self=True)
    high: float = attrs.Factory(lambda self: float(self.values[-1]), takes_self=True)
    mean: float = attrs.Factory(lambda self: float(self.weights @ self.values), takes_self=True)
    variance: float = attrs.Factory(_variance, takes_self=True)

    def __repr__(self) -> str:
        return self.label

    @property
    def is_discrete(self) -> bool:
        return True

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.values == np.floor(self.values)).all())

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self.values.copy(), self.weights.copy()

    def chances(self, top: int | None = None) -> Floats:
        if top is None:
            top = table_end(self)
        check_length(top, f"the chances of {self}")
        rounded = np.floor(self.values + 0.5).clip(0, top).astype(int)
        return np.bincount(rounded, self.weights, top + 1).astype(float)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        if len(self.values) == 1:
            return np.full(size, self.values[0])
        return self.values[np.searchsorted(self._below[1:-1], rng.random(size), side="right")]

    @cached_property
    def _below(self) -> Floats:
        """The chance of the lowest 0, 1, 2, … values."""
        return np.append(0.0, self.weights.cumsum()).clip(max=1)

    @cached_property
    def _above(self) -> Floats:
        """The chance of all but the lowest 0, 1, 2, … values."""
        return np.append(1.0, tails(self.weights)).clip(max=1)

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        """The leftover and the excess at each value."""
        gaps = np.diff(self.values)
        leftover = np.append(0.0, np.cumsum(gaps * self._below[1:-1]))
        return leftover, tails(np.append(0.0, gaps * self._above[1:-1]))

    def _count(self, x: Floats) -> Ints:
        return np.searchsorted(self.values, x, side="right")

    def _cdf(self, x: Floats) -> Floats:
        return self._below[self._count(x)]

    def _sf(self, x: Floats) -> Floats:
        return self._above[self._count(x)]

    def _quantile(self, chance: Floats) -> Floats:
        return self.values[np.searchsorted(self._below[1:-1], chance * (1 - _ROUNDING))]

    def _isf(self, chance: Floats) -> Floats:
        return self.values[np.searchsorted(-self._above[1:-1], -chance * (1 + _ROUNDING))]

    def _excess(self, x: Floats) -> Floats:
        count = self._count(x)
        after = np.minimum(count, len(self.values) - 1)
        return self._areas[1][after] + (self.values[after] - x) * self._above[count]

    def _leftover(self, x: Floats) -> Floats:
        count = self._count(x)
        before = np.maximum(count - 1, 0)
        return self._areas[0][before] + (x - self.values[before]) * self._below[count]


def fixed(value: float) -> Atoms:
    """A quantity that is not random."""
    return Atoms(np.array([value], float), np.ones(1), f"{value:g}", variance=0.0)


def listed(chances: Floats) -> Atoms:
    """The distribution with these chances of 0, 1, 2, …"""
    values = np.flatnonzero(chances)
    shown = ", ".join(f"{chance:g}" for chance in chances[:8])
    label = f"[{shown}{', …' if len(chances) > 8 else ''}]"
    return Atoms(values.astype(float), chances[values] / chances.sum(), label)


def observed(observations: ArrayLike) -> Atoms:
    """The distribution in which each observation is equally likely."""
    try:
        numbers = np.asarray(observations, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise DeleveError(f"the observations must be a list of numbers: {error}.") from error
    if numbers.ndim != 1 or not numbers.size:
        raise DeleveError("the observations must be a list of at least one number.")
    if not (finite := np.isfinite(numbers)).all():
        place = int(finite.argmin())
        raise DeleveError(f"observation {place + 1} is {numbers[place]}. It must be finite.")
    values, counts = np.unique(numbers, return_counts=True)
    label = f"{len(numbers):,} observations from {values[0]:g} to {values[-1]:g}"
    return Atoms(values, counts / len(numbers), label)


def poisson(mean: float) -> Atoms:
    """The number of events that come at random."""
    return _counted(0, mean, mean, mean, f"poisson(mean={mean:g})") if mean else fixed(0)


def negative_binomial(mean: float, shape: float) -> Atoms:
    """A Poisson count whose own mean has a gamma distribution of this shape."""
    a, label = mean / (mean + shape), f"negative_binomial(mean={mean:g}, shape={shape:g})"
    return _counted(a, (shape - 1) * a, mean, mean + mean * mean / shape, label)


def geometric(mean: float) -> Atoms:
    """The number of trials up to and including the first success."""
    if mean == 1:
        return fixed(1)
    failures, label = negative_binomial(mean - 1, 1), f"geometric(mean={mean:g})"
    return attrs.evolve(failures, values=failures.values + 1, label=label, low=1.0, mean=mean)


def binomial(n: int, p: float) -> Atoms:
    """The number of successes in n trials."""
    if n == 0 or p in (0, 1):
        return fixed(n * p)
    # Counting the rarer outcome keeps the odds below 1.
    rare = min(p, 1 - p)
    odds = rare / (1 - rare)
    counted = _counted(-odds, (n + 1) * odds, n * rare, n * rare, "")
    possible = counted.values <= n
    values, weights = counted.values[possible], counted.weights[possible]
    if p > rare:
        values, weights = n - values[::-1], weights[::-1].copy()
    label = f"binomial(n={n}, p={p:g})"
    return Atoms(values, weights, label, 0.0, float(n), n * p, n * p * (1 - p))


def _counted(a: float, b: float, mean: float, variance: float, label: str) -> Atoms:
    first, chances = ratio_table(a, b, mean, variance)
    values = first + np.arange(len(chances), dtype=float)
    return Atoms(values, chances, label, 0.0, math.inf, mean, variance)
