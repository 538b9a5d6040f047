"""Any other distribution, from scipy.stats, which is slow to import and loads only here."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import stats

from deleve.arrays import Floats
from deleve.errors import DeleveError, suggestion
from deleve.probability.base import Atoms, Distribution
from deleve.probability.continuous import Normal
from deleve.probability.lattice import tails
from deleve.probability.quadrature import TAIL_CHANCES, gauss

_HEAVY_ATOMS, _MOST_ATOMS = 2**16, 2**21


def family_names() -> list[str]:
    """The names of SciPy's distributions of one variable."""
    kinds = (stats.rv_continuous, stats.rv_discrete)
    return [name for name, family in vars(stats).items() if isinstance(family, kinds)]


def by_name(name: str, given: Mapping[str, float]) -> Distribution:
    """SciPy's distribution of this name, in SciPy's parameters."""
    family = getattr(stats, name)
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    known = [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]
    takes = f"{name} takes the parameters of scipy.stats.{name}: {', '.join(known)}."
    if unknown := [key for key in given if key not in known]:
        hint = suggestion(unknown[0], known)
        raise DeleveError(f"unknown parameter {unknown[0]}. {takes}{hint}")
    if missing := [key for key in shapes if key not in given]:
        raise DeleveError(f"{missing[0]} is missing. {takes}")
    try:
        with _quiet():
            return from_frozen(family(**given))
    except (TypeError, ValueError, ArithmeticError) as error:
        raise DeleveError(f"scipy.stats.{name} cannot take these parameters: {error}.") from error


def from_frozen(frozen: Any) -> Distribution:
    """The distribution for an object such as `scipy.stats.beta(2, 3)`."""
    parts = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
    label = f"{frozen.dist.name}({', '.join(parts)})"
    return _checked(frozen, label, is_discrete=isinstance(frozen.dist, stats.rv_discrete))


def from_random_variable(variable: Any) -> Distribution:
    """The distribution for one of SciPy's newer objects, such as `scipy.stats.Normal()`."""
    if type(variable).__name__ == "Normal" and not np.ndim(variable.mu) and variable.sigma > 0:
        # SciPy's own comes back from a pickle as the standard normal.
        return Normal(float(variable.mu), float(variable.sigma))
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
    return _checked(_AsFrozen(variable), " ".join(str(variable).split()), is_discrete=is_discrete)


@attrs.frozen
class _AsFrozen:
    """One of SciPy's newer objects, under the names of the older ones' methods."""

    variable: Any
    dist = None

    def __getattr__(self, name: str) -> Any:
        newer = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}
        return getattr(self.variable, newer.get(name, name))

    def rvs(self, size: int | tuple[int, ...], random_state: np.random.Generator) -> Any:
        return self.variable.sample(size, rng=random_state)


def _checked(frozen: Any, label: str, *, is_discrete: bool) -> Distribution:
    with _quiet():
        if np.ndim(frozen.support()[0]):
            raise DeleveError(f"{label} is an array of distributions. Give one.")
        low, high = map(float, frozen.support())
        if math.isnan(low):
            raise DeleveError(f"{label} does not exist. See scipy.stats for its parameters' range.")
        mean = float(frozen.mean())
        if not math.isfinite(mean):
            raise DeleveError(f"{label} has no finite mean. Give it a lighter tail.")
        if is_discrete:
            return _tabulated(frozen, label, mean, low, high)
    return SciPyDensity(frozen, label, mean, low, high)


def _tabulated(frozen: Any, label: str, mean: float, low: float, high: float) -> Atoms:
    """A table of the chances. One last value stands for what is left of a heavy tail."""
    if hasattr(frozen.dist, "xk"):  # SciPy's own table, perhaps shifted.
        possible = frozen.dist.pk > 0
        return Atoms(
            frozen.dist.xk[possible] + (low - frozen.dist.xk[0]), frozen.dist.pk[possible], label
        )
    anchor = low if math.isfinite(low) else float(frozen.median())
    centre, reach = anchor + round(mean - anchor), 64
    while True:
        values = np.arange(max(centre - reach, low), min(centre + reach, high) + 1)
        chances = frozen.pmf(values)
        rest = 1 - chances.sum()
        ends = chances[[0, -1]] * (values[[0, -1]] != [low, high])
        has_ended = ends.max() < 1e-30 or len(values) >= _HEAVY_ATOMS
        if (rest < 1e-7 and has_ended) or len(values) >= _MOST_ATOMS:
            break
        reach *= 4
    if not rest < 1e-6:
        raise DeleveError(f"{label} is spread over too many values. Count in larger units.")
    if (lost := mean - chances @ values) > 1e-12 * abs(mean) and ends[1] >= 1e-30:
        # The rest may be lost in rounding, though its share of the mean is not.
        last = np.ceil(max(lost / rest if rest > 1e-13 else 0, 2 * values[-1]))
        values, chances = np.append(values, last), np.append(chances, lost / last)
    possible = chances > 0
    weights = chances[possible] / chances.sum()
    return Atoms(values[possible], weights, label, low, high, mean, _variance(frozen))


@attrs.frozen(slots=False, repr=False)
class SciPyDensity(Distribution):
    """One of SciPy's distributions with a density. Its loss functions are integrated."""

    frozen: Any = attrs.field(eq=False)
    label: str
    mean: float
    low: float
    high: float

    def __repr__(self) -> str:
        return self.label

    @cached_property
    def variance(self) -> float:
        return _variance(self.frozen)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return self._ask("rvs", size=size, random_state=rng)

    def _ask(self, method: str, *arguments: Any, **keywords: Any) -> Floats:
        with _quiet():
            return np.asarray(getattr(self.frozen, method)(*arguments, **keywords), float)

    def _cdf(self, x: Floats) -> Floats:
        return self._ask("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return self._ask("sf", x)

    def _log_sf(self, x: Floats) -> Floats:
        return np.fmax(self._ask("logsf", x), -np.inf)  # Some give NaN in the far tail.

    def _pdf(self, x: Floats) -> Floats:
        return self._ask("pdf", x)

    def _quantile(self, chance: Floats) -> Floats:
        return self._ask("ppf", chance)

    def _isf(self, chance: Floats) -> Floats:
        return self._ask("isf", chance)

    def _area(self, method: str, starts: Floats, ends: Floats) -> Floats:
        points, weights = gauss(starts, ends)
        return np.asarray((self._ask(method, points) * weights).sum(axis=1))

    @cached_property
    def _areas(self) -> tuple[Floats, Floats, Floats]:
        """Knots, with the leftover and the excess at each."""
        chances: Floats = np.union1d(TAIL_CHANCES[TAIL_CHANCES > 1e-15], np.arange(1, 65) / 128)
        knots = np.concatenate([self._quantile(chances), self._isf(chances), [self.low, self.high]])
        knots = np.unique(knots[np.isfinite(knots)])
        leftover = np.append(0.0, self._area("cdf", knots[:-1], knots[1:]).cumsum())
        excess = tails(np.append(0.0, self._area("sf", knots[:-1], knots[1:])))
        # Excess less leftover is E X − x, which tells what a heavy tail holds beyond the knots.
        middle = len(knots) // 2
        missing = self.mean - knots[middle] + leftover[middle] - excess[middle]
        if abs(missing) > 1e-11 * (leftover[middle] + excess[middle] + abs(self.mean)):
            if missing > 0 and self.high == math.inf:
                excess += missing
            elif missing < 0 and self.low == -math.inf:
                leftover -= missing
        return knots, leftover, excess

    def _excess(self, x: Floats) -> Floats:
        knots, _, excess = self._areas
        after = np.minimum(np.searchsorted(knots, x), len(knots) - 1)
        within = excess[after] + self._area("sf", np.minimum(x, knots[after]), knots[after])
        # Beyond the last knot, the tail is taken to fall as a power of x.
        last = float(self._sf(knots[-1:])[0] * knots[-1])
        beyond = excess[-1] * (self._sf(x) * x / last).clip(0, 1) if last > 0 else 0.0
        return np.where(x < knots[0], self.mean - x, np.where(x > knots[-1], beyond, within))

    def _leftover(self, x: Floats) -> Floats:
        knots, leftover, _ = self._areas
        before = np.maximum(np.searchsorted(knots, x, side="right") - 1, 0)
        within = leftover[before] + self._area("cdf", knots[before], x.clip(knots[0], knots[-1]))
        beyond = x > knots[-1]
        within[beyond] = x[beyond] - self.mean + self._excess(x[beyond])
        return np.where(x < knots[0], 0.0, within)


def _variance(frozen: Any) -> float:
    """SciPy gives NaN for some infinite variances."""
    with _quiet():
        variance = float(frozen.var())
    return variance if variance >= 0 else math.inf


@contextmanager
def _quiet() -> Iterator[None]:
    """SciPy warns of underflow in the far tails, which are asked for here as a matter of course."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
