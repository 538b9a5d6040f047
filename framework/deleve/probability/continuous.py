"""The common families with a density, in closed form.

`scipy.special` loads on first use, so that a model that needs only their moments starts quickly.
"""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import attrs
import numpy as np
import scipy

from deleve.arrays import Floats
from deleve.probability.base import Distribution


class _Positive(Distribution):
    """A family on (0, ∞) that knows which share of its mean comes from the values up to x."""

    @property
    def low(self) -> float:
        return 0.0

    @property
    def high(self) -> float:
        return math.inf

    @abstractmethod
    def log_pdf(self, x: Floats) -> Any:
        """The logarithm of the density, which a likelihood needs where the density underflows."""

    @abstractmethod
    def _share_below(self, x: Floats) -> Any: ...

    @abstractmethod
    def _share_above(self, x: Floats) -> Any: ...

    def _pdf(self, x: Floats) -> Any:
        return np.exp(self.log_pdf(x))

    def _excess(self, x: Floats) -> Any:
        return self.mean * self._share_above(x) - x * self._sf(x)

    def _leftover(self, x: Floats) -> Any:
        return x * self._cdf(x) - self.mean * self._share_below(x)

    def _limited_mean(self, x: Floats) -> Any:
        return self.mean * self._share_below(x) + x * self._sf(x)


@attrs.frozen
class Gamma(_Positive):
    """Also the exponential, with shape 1, and Erlang's, with a whole shape."""

    shape: float
    scale: float

    def __str__(self) -> str:
        if self.shape == 1:
            return f"exponential(mean={self.mean:g})"
        return f"gamma(mean={self.mean:g}, shape={self.shape:g})"

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def variance(self) -> float:
        return self.mean * self.scale

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return rng.gamma(self.shape, self.scale, size)

    def _cdf(self, x: Floats) -> Any:
        return scipy.special.gammainc(self.shape, x / self.scale)

    def _sf(self, x: Floats) -> Any:
        return scipy.special.gammaincc(self.shape, x / self.scale)

    def log_pdf(self, x: Floats) -> Any:
        z = np.minimum(x / self.scale, 1e300)
        return _log_power(z, self.shape - 1) - z - math.lgamma(self.shape) - math.log(self.scale)

    def _log_sf(self, x: Floats) -> Any:
        logarithms = np.log(self._sf(x))
        if (far := logarithms < -600).any():
            # Legendre's continued fraction for the incomplete gamma function converges fast here.
            z = fraction = x[far] / self.scale
            for term in range(30, 0, -1):
                fraction = z + 2 * term - 1 - self.shape - term * (term - self.shape) / fraction
            logarithms[far] = self.log_pdf(x[far]) + np.log(x[far] / fraction)
        return logarithms

    def _quantile(self, chance: Floats) -> Any:
        return self.scale * scipy.special.gammaincinv(self.shape, chance)

    def _isf(self, chance: Floats) -> Any:
        return self.scale * scipy.special.gammainccinv(self.shape, chance)

    def _share_below(self, x: Floats) -> Any:
        return scipy.special.gammainc(self.shape + 1, x / self.scale)

    def _share_above(self, x: Floats) -> Any:
        return scipy.special.gammaincc(self.shape + 1, x / self.scale)


@attrs.frozen
class Weibull(_Positive):
    """P(X > x) = exp(−(x/scale)^shape)."""

    shape: float
    scale: float

    def __str__(self) -> str:
        return f"weibull(shape={self.shape:g}, scale={self.scale:g})"

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def variance(self) -> float:
        return self.mean * self.mean * math.expm1(self.spread(self.shape))

    @staticmethod
    def spread(shape: float) -> float:
        """log(1 + cv²), which falls with the shape."""
        return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)

    def _cumulative_hazard(self, x: Floats) -> Any:
        return (x / self.scale) ** self.shape

    def _cdf(self, x: Floats) -> Any:
        return -np.expm1(-self._cumulative_hazard(x))

    def _sf(self, x: Floats) -> Any:
        return np.exp(-self._cumulative_hazard(x))

    def log_pdf(self, x: Floats) -> Any:
        z = np.minimum(x / self.scale, 1e300)
        logarithm = _log_power(z, self.shape - 1) - self._cumulative_hazard(x)
        return logarithm + math.log(self.shape / self.scale)

    def _quantile(self, chance: Floats) -> Any:
        return self.scale * (-np.log1p(-chance)) ** (1 / self.shape)

    def _isf(self, chance: Floats) -> Any:
        return self.scale * (-np.log(chance)) ** (1 / self.shape)

    def _share_below(self, x: Floats) -> Any:
        return scipy.special.gammainc(1 + 1 / self.shape, self._cumulative_hazard(x))

    def _share_above(self, x: Floats) -> Any:
        return scipy.special.gammaincc(1 + 1 / self.shape, self._cumulative_hazard(x))


@attrs.frozen
class Lognormal(_Positive):
    """log X is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __str__(self) -> str:
        return f"lognormal(mean={self.mean:g}, cv={math.sqrt(math.expm1(self.sigma**2)):g})"

    @property
    def mean(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @property
    def variance(self) -> float:
        return self.mean * self.mean * math.expm1(self.sigma**2)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return rng.lognormal(self.mu, self.sigma, size)

    def _score(self, x: Floats) -> Any:
        return (np.log(x) - self.mu) / self.sigma

    def _cdf(self, x: Floats) -> Any:
        return scipy.special.ndtr(self._score(x))

    def _sf(self, x: Floats) -> Any:
        return scipy.special.ndtr(-self._score(x))

    def log_pdf(self, x: Floats) -> Any:
        spread = self.sigma**2 / 2 - math.log(self.sigma * math.sqrt(2 * math.pi))
        return spread - self.mu - (self._score(x) + self.sigma) ** 2 / 2

    def _log_sf(self, x: Floats) -> Any:
        return scipy.special.log_ndtr(-self._score(x))

    def _quantile(self, chance: Floats) -> Any:
        return np.exp(self.mu + self.sigma * scipy.special.ndtri(chance))

    def _isf(self, chance: Floats) -> Any:
        return np.exp(self.mu - self.sigma * scipy.special.ndtri(chance))

    def _share_below(self, x: Floats) -> Any:
        return scipy.special.ndtr(self._score(x) - self.sigma)

    def _share_above(self, x: Floats) -> Any:
        return scipy.special.ndtr(self.sigma - self._score(x))


@attrs.frozen
class Pareto(Distribution):
    """P(X > x) = (scale/x)^shape for x ≥ scale, with a shape above 1."""

    shape: float
    scale: float

    def __str__(self) -> str:
        return f"pareto(shape={self.shape:g}, scale={self.scale:g})"

    @property
    def low(self) -> float:
        return self.scale

    @property
    def high(self) -> float:
        return math.inf

    @property
    def mean(self) -> float:
        return self.scale * self.shape / (self.shape - 1)

    @property
    def variance(self) -> float:
        if self.shape <= 2:
            return math.inf
        return self.mean * self.mean / (self.shape * (self.shape - 2))

    def _cdf(self, x: Floats) -> Any:
        return -np.expm1(self.shape * np.log(self.scale / x))

    def _sf(self, x: Floats) -> Any:
        return (self.scale / x) ** self.shape

    def _cumulative_hazard(self, x: Floats) -> Any:
        return self.shape * np.log(x / self.scale)

    def _pdf(self, x: Floats) -> Any:
        return self.shape / x * self._sf(x)

    def _quantile(self, chance: Floats) -> Any:
        return self._isf(1 - chance)

    def _isf(self, chance: Floats) -> Any:
        return self.scale * chance ** (-1 / self.shape)

    def _excess(self, x: Floats) -> Any:
        return self.scale * (self.scale / x) ** (self.shape - 1) / (self.shape - 1)

    def _leftover(self, x: Floats) -> Any:
        power = self.shape - 1
        return x - self.scale + self.scale * np.expm1(power * np.log(self.scale / x)) / power


@attrs.frozen
class Normal(Distribution):
    """The bell curve."""

    mean: float
    sd: float
    low: ClassVar[float] = -math.inf
    high: ClassVar[float] = math.inf

    def __str__(self) -> str:
        return f"normal(mean={self.mean:g}, sd={self.sd:g})"

    @property
    def variance(self) -> float:
        return self.sd * self.sd

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return rng.normal(self.mean, self.sd, size)

    def _cdf(self, x: Floats) -> Any:
        return scipy.special.ndtr((x - self.mean) / self.sd)

    def _sf(self, x: Floats) -> Any:
        return scipy.special.ndtr((self.mean - x) / self.sd)

    def _log_sf(self, x: Floats) -> Any:
        return scipy.special.log_ndtr((self.mean - x) / self.sd)

    def _pdf(self, x: Floats) -> Any:
        return _bell((x - self.mean) / self.sd) / self.sd

    def _quantile(self, chance: Floats) -> Any:
        return self.mean + self.sd * scipy.special.ndtri(chance)

    def _isf(self, chance: Floats) -> Any:
        return self.mean - self.sd * scipy.special.ndtri(chance)

    def _excess(self, x: Floats) -> Any:
        return self.sd * _bell((x - self.mean) / self.sd) - (x - self.mean) * self._sf(x)

    def _leftover(self, x: Floats) -> Any:
        return self.sd * _bell((x - self.mean) / self.sd) + (x - self.mean) * self._cdf(x)


def _log_power(z: Floats, power: float) -> Any:
    """log(z^power), with 0^0 = 1."""
    return power and power * np.log(z)


def _bell(score: Floats) -> Any:
    return np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
