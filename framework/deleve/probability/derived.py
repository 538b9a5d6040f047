"""Distributions made from others: shifted, cut off below zero, or mixed."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deleve.arrays import Floats, Ints
from deleve.probability.base import Atoms, Distribution
from deleve.probability.lattice import table_end

# Between these quantiles of a part, a mixture's density changes no faster than the part's own.
_LANDMARKS = np.array([1e-12, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6, 1 - 1e-12])


def shifted(base: Distribution, location: float) -> Distribution:
    """The distribution of `location` + X."""
    if not location:
        return base
    law = Shifted(base, location)
    if not base.is_discrete:
        return law
    return Atoms(*law.atoms, str(law), law.low, law.high, law.mean, law.variance)


def mixture(weights: Floats, parts: Sequence[Distribution]) -> Distribution:
    """A draw from one of the `parts`, chosen with the chances `weights`."""
    taken = [part for weight, part in zip(weights, parts, strict=True) if weight]
    law = Mixture(tuple((weights[weights > 0] / weights.sum()).tolist()), tuple(taken))
    if not all(part.is_discrete for part in taken):
        return law if len(taken) > 1 else taken[0]
    return Atoms(*law.atoms, str(law), law.low, law.high, law.mean, law.variance)


@attrs.frozen(slots=False, repr=False)
class Shifted(Distribution):
    """Another distribution, moved along by a fixed amount."""

    base: Distribution
    location: float = 0.0

    def __repr__(self) -> str:
        return f"{self.location:g} + {self.base}" if self.location else str(self.base)

    @property
    def mean(self) -> float:
        return self.base.mean + self.location

    @property
    def variance(self) -> float:
        return self.base.variance

    @property
    def low(self) -> float:
        return self.base.low + self.location

    @property
    def high(self) -> float:
        return self.base.high + self.location

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        values, chances = self.base.atoms
        return values + self.location, chances

    def quadrature(self, breaks: ArrayLike = ()) -> tuple[Floats, Floats]:
        values, weights = self.base.quadrature(np.subtract(breaks, self.location))
        return values + self.location, weights

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return self.base.sample(rng, size) + self.location

    @property
    def _kinks(self) -> Floats:
        return self.base.breaks + self.location

    def _cdf(self, x: Floats) -> Floats:
        return self.base.cdf(x - self.location)

    def _sf(self, x: Floats) -> Floats:
        return self.base.sf(x - self.location)

    def _pdf(self, x: Floats) -> Floats:
        return self.base.pdf(x - self.location)

    def _cumulative_hazard(self, x: Floats) -> Floats:
        return self.base.cumulative_hazard(x - self.location)

    def _quantile(self, chance: Floats) -> Floats:
        return self.base.quantile(chance) + self.location

    def _isf(self, chance: Floats) -> Floats:
        return self.base.isf(chance) + self.location

    def _excess(self, x: Floats) -> Floats:
        return self.base.excess(x - self.location)

    def _leftover(self, x: Floats) -> Floats:
        return self.base.leftover(x - self.location)


@attrs.frozen(slots=False, repr=False)
class NotNegative(Distribution):
    """X given that X ≥ 0, where X has the distribution `base`."""

    base: Distribution

    def __repr__(self) -> str:
        return str(self.base)

    @cached_property
    def lost(self) -> float:
        """The chance that `base` is negative."""
        return float(self.base.cdf(np.nextafter(0, -1)))

    @cached_property
    def mean(self) -> float:
        return float(self.base.excess(0)) / (1 - self.lost)

    @cached_property
    def variance(self) -> float:
        values, weights = self.base.quadrature([0.0])
        negative = (weights * (values < 0)) @ (values - self.mean) ** 2
        spread = self.base.variance + (self.base.mean - self.mean) ** 2
        return float(spread - negative) / (1 - self.lost)

    @property
    def low(self) -> float:
        return 0.0

    @property
    def high(self) -> float:
        return self.base.high

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        values, chances = self.base.atoms
        return values[values >= 0], chances[values >= 0] / (1 - self.lost)

    @property
    def _kinks(self) -> Floats:
        return self.base.breaks.clip(0)

    def _cdf(self, x: Floats) -> Floats:
        return np.maximum(self.base.cdf(x) - self.lost, 0) / (1 - self.lost)

    def _sf(self, x: Floats) -> Floats:
        return np.minimum(self.base.sf(x) / (1 - self.lost), 1)

    def _pdf(self, x: Floats) -> Floats:
        return self.base.pdf(x) / (1 - self.lost)

    def _cumulative_hazard(self, x: Floats) -> Floats:
        before = self.base.cumulative_hazard(np.nextafter(0, -1))
        return np.asarray(self.base.cumulative_hazard(x) - before).clip(0)

    def _quantile(self, chance: Floats) -> Floats:
        return self.base.quantile(self.lost + chance * (1 - self.lost)).clip(0)

    def _isf(self, chance: Floats) -> Floats:
        return self.base.isf(chance * (1 - self.lost)).clip(0)

    def _excess(self, x: Floats) -> Floats:
        return self.base.excess(x) / (1 - self.lost)

    def _leftover(self, x: Floats) -> Floats:
        return (self.base.leftover(x) - self.base.leftover(0) - self.lost * x) / (1 - self.lost)


@attrs.frozen(slots=False, repr=False)
class Mixture(Distribution):
    """Each of the `parts` with its chance in `weights`. It may have both atoms and a density."""

    weights: tuple[float, ...]
    parts: tuple[Distribution, ...]

    def __repr__(self) -> str:
        shares = (f"{w:g} of {part}" for w, part in zip(self.weights, self.parts, strict=True))
        return f"mixture({', '.join(shares)})"

    @cached_property
    def mean(self) -> float:
        return float(self._mixed(lambda part: part.mean))

    @cached_property
    def variance(self) -> float:
        return float(self._mixed(lambda part: part.variance + (part.mean - self.mean) ** 2))

    @cached_property
    def low(self) -> float:
        return min(part.low for part in self.parts)

    @cached_property
    def high(self) -> float:
        return max(part.high for part in self.parts)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self._pooled(lambda part: part.atoms)

    def chances(self, top: int | None = None) -> Floats:
        end = table_end(self) if top is None else top
        return np.asarray(self._mixed(lambda part: part.chances(end)))

    def quadrature(self, breaks: ArrayLike = ()) -> tuple[Floats, Floats]:
        return self._pooled(lambda part: part.quadrature(breaks))

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        chosen = rng.choice(len(self.parts), size, p=self.weights)
        draws = np.empty(chosen.shape)
        for place, part in enumerate(self.parts):
            draws[chosen == place] = part.sample(rng, int((chosen == place).sum()))
        return draws

    @cached_property
    def _kinks(self) -> Floats:
        return np.concatenate([np.append(p.breaks, p.quantile(_LANDMARKS)) for p in self.parts])

    def _mixed(self, amount: Callable[[Distribution], Any]) -> Any:
        return sum(w * amount(part) for w, part in zip(self.weights, self.parts, strict=True))

    def _pooled(
        self, table: Callable[[Distribution], tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        values, shares = zip(*map(table, self.parts), strict=True)
        distinct, places = np.unique(np.concatenate(values), return_inverse=True)
        weights = np.concatenate([w * s for w, s in zip(self.weights, shares, strict=True)])
        return distinct, np.bincount(places, weights).astype(float)

    def _cdf(self, x: Floats) -> Any:
        return np.minimum(self._mixed(lambda part: part.cdf(x)), 1)

    def _sf(self, x: Floats) -> Any:
        return np.minimum(self._mixed(lambda part: part.sf(x)), 1)

    def _pdf(self, x: Floats) -> Any:
        return self._mixed(lambda part: part.pdf(x))

    def _excess(self, x: Floats) -> Any:
        return self._mixed(lambda part: part.excess(x))

    def _leftover(self, x: Floats) -> Any:
        return self._mixed(lambda part: part.leftover(x))

    def _log_sf(self, x: Floats) -> Any:
        hazards = np.array([part.cumulative_hazard(x) for part in self.parts])
        return np.logaddexp.reduce(np.log(self.weights)[:, None] - hazards)

    def _quantile(self, chance: Floats) -> Floats:
        ends = [part.quantile(chance) for part in self.parts]
        return _least(lambda x: self.cdf(x) >= chance, np.min(ends, 0), np.max(ends, 0))

    def _isf(self, chance: Floats) -> Floats:
        ends = [part.isf(chance) for part in self.parts]
        return _least(lambda x: self.sf(x) <= chance, np.min(ends, 0), np.max(ends, 0))


def _least(holds: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    """The least number from `low` to `high` that `holds`.

    Bisection among the floating-point numbers themselves ends exactly on an atom.
    """

    def ordered(bits: Ints) -> Ints:  # Its own inverse.
        return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)

    fails, passes = ordered(low.view(np.int64)) - 1, ordered(high.view(np.int64))
    while (is_open := fails + 1 < passes).any():
        middle = (fails >> 1) + (passes >> 1) + (fails & passes & 1)
        verdict = holds(ordered(middle).view(float))
        passes = np.where(is_open & verdict, middle, passes)
        fails = np.where(is_open & ~verdict, middle, fails)
    return ordered(passes).view(float)
