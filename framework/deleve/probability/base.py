"""What every random quantity can tell, and the plainest kind: a table of values and chances."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deleve.arrays import Floats, Ints
from deleve.errors import DeleveError
from deleve.probability.lattice import check_length, table_end, tails
from deleve.probability.quadrature import half_interval

# Ten chances of 0.1 do not quite add up to 1, and must not move a quantile for that.
_ROUNDING = 1e-14


class Distribution(ABC):
    """The distribution of a random quantity X with a finite mean. `distribution` makes one.

    The functions of x take a number or an array, and answer in kind. Both tails are computed
    for themselves, so that a small chance keeps its digits.

    `breaks` are the values at which it is not smooth, `cumulative_hazard` serves for lifetimes, and
    `observations` counts the data that it was made from.
    """

    if TYPE_CHECKING:  # A family may have these as fields or as properties.

        @property
        def mean(self) -> float:
            """E X."""

        @property
        def variance(self) -> float:
            """Var X, which may be infinite."""

        @property
        def low(self) -> float:
            """The least possible value."""

        @property
        def high(self) -> float:
            """The greatest possible value."""

    @staticmethod
    def observed(values: ArrayLike) -> "Distribution":
        """The distribution in which each observation, unless it is masked, is equally likely."""
        if hasattr(values, "compressed") and np.ndim(values) == 1:
            values = values.compressed()
        try:
            numbers = np.asarray(values, float)
        except (TypeError, ValueError, OverflowError) as error:
            raise DeleveError(f"the observations must be a list of numbers: {error}.") from error
        if numbers.ndim != 1 or not numbers.size:
            raise DeleveError("the observations must be a list of at least one number.")
        if not (finite := np.isfinite(numbers)).all():
            place = int(finite.argmin())
            raise DeleveError(f"observation {place + 1} is {numbers[place]}. It must be finite.")
        distinct, counts = np.unique(numbers, return_counts=True)
        label = f"{len(numbers):,} observations from {distinct[0]:g} to {distinct[-1]:g}"
        return Atoms(distinct, counts / len(numbers), label, count=len(numbers))

    @property
    def is_discrete(self) -> bool:
        """Whether it has only atoms. Otherwise it has a density, and a mixture perhaps both."""
        return False

    @property
    def is_whole(self) -> bool:
        """Whether it takes only whole numbers."""
        return False

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """The values that have a chance of their own, in rising order, and those chances."""
        return np.empty(0), np.empty(0)

    @property
    def breaks(self) -> Floats:
        """Rising values between which it is smooth: finite ends, atoms, and the density's kinks."""
        values = np.concatenate([[self.low, self.high], self.atoms[0], self._kinks])
        return np.unique(values[np.isfinite(values)])

    @property
    def observations(self) -> int:
        """The number of observations that it was made from, or 0."""
        return 0

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""
        return self._piecewise(x, self._cdf, 0.0, 1.0)

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x), the survival function."""
        return self._piecewise(x, self._sf, 1.0, 0.0)

    def pdf(self, x: ArrayLike) -> Floats:
        """The density, which is 0 for a discrete distribution."""
        return self._piecewise(x, self._pdf, 0.0, 0.0)

    def cumulative_hazard(self, x: ArrayLike) -> Floats:
        """−log P(X > x): the mean number of failures up to age x, if repairs keep the age."""
        return self._piecewise(x, self._cumulative_hazard, 0.0, math.inf)

    def quantile(self, chance: ArrayLike) -> Floats:
        """The least x with P(X ≤ x) ≥ chance."""
        return _inverse(chance, self._quantile, self.low, self.high)

    def isf(self, chance: ArrayLike) -> Floats:
        """The least x with P(X > x) ≤ chance."""
        return _inverse(chance, self._isf, self.high, self.low)

    def excess(self, x: ArrayLike) -> Floats:
        """E(X − x)⁺, the loss function: the demand that a stock of x cannot meet."""
        x = np.asarray(x, float)
        return np.maximum(self._piecewise(x, self._excess, self.mean - x, 0.0), 0.0)

    def leftover(self, x: ArrayLike) -> Floats:
        """E(x − X)⁺: what is left of a stock of x."""
        x = np.asarray(x, float)
        return np.maximum(self._piecewise(x, self._leftover, 0.0, x - self.mean), 0.0)

    def limited_mean(self, x: ArrayLike) -> Floats:
        """E min(X, x): the time in use of a part that is replaced at age x."""
        return self._piecewise(x, self._limited_mean, x, self.mean)

    def chances(self, top: int | None = None) -> Floats:
        """The chances of 0, 1, …, `top`, with X rounded to the nearest whole number.

        The first includes all that is lower and the last all that is higher. Without `top`
        they go on until the rest is negligible.
        """
        if top is None:
            top = table_end(self)
        check_length(top, f"the chances of {self}")
        return rounded_chances(self, 0, top)

    def quadrature(self, breaks: ArrayLike = ()) -> tuple[Floats, Floats]:
        """Rising values and their weights, with E f(X) = `weights @ f(values)`.

        That holds to rounding for an f that is smooth, and changes slowly, between the `breaks`.
        """
        if self.is_discrete:
            return self.atoms
        breaks = np.append(breaks, self.breaks)
        below, lower_weights = half_interval(self.cdf(breaks))
        above, upper_weights = half_interval(self.sf(breaks))
        values = np.concatenate([self.quantile(below), self.isf(above[::-1])])
        weights = np.concatenate([lower_weights, upper_weights[::-1]])
        # Some of SciPy's quantiles give up in the far tail.
        usable = np.isfinite(values)
        return values[usable], weights[usable]

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        """Independent draws."""
        return self.isf(1.0 - rng.random(size))

    # A family supplies the following for low ≤ x < high, and for chances strictly within (0, 1).

    @abstractmethod
    def _cdf(self, x: Floats) -> Any: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Any: ...

    @abstractmethod
    def _quantile(self, chance: Floats) -> Any: ...

    @abstractmethod
    def _isf(self, chance: Floats) -> Any: ...

    @abstractmethod
    def _excess(self, x: Floats) -> Any: ...

    @abstractmethod
    def _leftover(self, x: Floats) -> Any: ...

    def _pdf(self, x: Floats) -> Any:
        return 0.0

    def _cumulative_hazard(self, x: Floats) -> Any:
        hazards = -np.log1p(-np.minimum(self._cdf(x), 0.5))
        late = hazards > 0.5
        hazards[late] = -self._log_sf(x[late])
        return hazards

    def _log_sf(self, x: Floats) -> Any:
        """For the upper tail. A family may know it beyond where the chance itself underflows."""
        return np.log(self._sf(x))

    def _limited_mean(self, x: Floats) -> Any:
        return np.where(x < self.mean, x - self._leftover(x), self.mean - self._excess(x))

    @property
    def _kinks(self) -> ArrayLike:
        """Where the density is not smooth, apart from the ends."""
        return ()

    def _piecewise(
        self, x: ArrayLike, within: Callable[[Floats], ArrayLike], under: ArrayLike, over: ArrayLike
    ) -> Floats:
        """`within` for low ≤ x < high, and `under` and `over` on either side of that."""
        x = np.asarray(x, float)
        lower = x < max(self.low, -sys.float_info.max)
        outside = lower | (x >= self.high)
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            if not np.count_nonzero(outside):
                return np.full(x.size, within(x.ravel()), float).reshape(x.shape)[()]
            values = np.where(lower, under, over).astype(float, copy=False)
            values[~outside] = within(x[~outside])
        return values[()]


def rounded_chances(law: Distribution, first: int, last: int) -> Floats:
    """The chances that X is nearest to each whole number from `first` to `last`.

    A half is rounded up. Each chance comes from the nearer tail, and so keeps its digits.
    """
    edges = np.nextafter(np.arange(first, last) + 0.5, -np.inf)
    below = np.concatenate([[0.0], law.cdf(edges), [1.0]])
    above = np.concatenate([[1.0], law.sf(edges), [0.0]])
    return np.where(below[1:] < 0.5, np.diff(below), above[:-1] - above[1:]).clip(0)


def _inverse(
    chance: ArrayLike, within: Callable[[Floats], ArrayLike], at_zero: float, at_one: float
) -> Floats:
    chance = np.asarray(chance, float)
    if (wrong := ~((chance >= 0) & (chance <= 1))).any():
        raise DeleveError(f"a chance must be from 0 to 1, not {chance[wrong][0]:g}.")
    values = np.where(chance == 0, float(at_zero), float(at_one))
    inside = (chance > 0) & (chance < 1)
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        values[inside] = within(chance[inside])
    return values[()]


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
    count: int = attrs.field(default=0, eq=False, kw_only=True)

    def __repr__(self) -> str:
        return self.label

    @property
    def observations(self) -> int:
        return self.count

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
