"""The families for a quantity of which little more than the range is known."""

from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.probability.base import Distribution


@attrs.frozen
class Uniform(Distribution):
    """Any value from `low` to `high` is as likely as any other."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"uniform(low={self.low:g}, high={self.high:g})"

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> float:
        return self._width * self._width / 12

    @property
    def _width(self) -> float:
        return self.high - self.low

    def _cdf(self, x: Floats) -> Floats:
        return (x - self.low) / self._width

    def _sf(self, x: Floats) -> Floats:
        return (self.high - x) / self._width

    def _pdf(self, x: Floats) -> float:
        return 1 / self._width

    def _quantile(self, chance: Floats) -> Floats:
        return self.low + chance * self._width

    def _isf(self, chance: Floats) -> Floats:
        return self.high - chance * self._width

    def _excess(self, x: Floats) -> Floats:
        return (self.high - x) * self._sf(x) / 2

    def _leftover(self, x: Floats) -> Floats:
        return (x - self.low) * self._cdf(x) / 2


@attrs.frozen
class Triangular(Distribution):
    """The density rises in a straight line from `low` to `mode`, and falls in one to `high`."""

    low: float
    mode: float
    high: float

    def __str__(self) -> str:
        return f"triangular(low={self.low:g}, mode={self.mode:g}, high={self.high:g})"

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @property
    def variance(self) -> float:
        rise, fall = self.mode - self.low, self.high - self.mode
        return (rise * rise + rise * fall + fall * fall) / 18

    @property
    def _kinks(self) -> tuple[float, ...]:
        return (self.mode,)

    def _corner(self, x: Floats) -> tuple[Any, Any, Any]:
        """Whether x is below the mode, its distance to that end, and the density at x."""
        rising = x < self.mode
        distance = np.where(rising, x - self.low, self.high - x)
        side = np.where(rising, self.mode - self.low, self.high - self.mode)
        return rising, distance, 2 * distance / side / (self.high - self.low)

    def _pdf(self, x: Floats) -> Any:
        return self._corner(x)[2]

    def _cdf(self, x: Floats) -> Any:
        rising, distance, density = self._corner(x)
        return np.where(rising, distance * density / 2, 1 - distance * density / 2)

    def _sf(self, x: Floats) -> Any:
        rising, distance, density = self._corner(x)
        return np.where(rising, 1 - distance * density / 2, distance * density / 2)

    def _excess(self, x: Floats) -> Any:
        rising, distance, density = self._corner(x)
        return distance * (distance * density) / 6 + np.where(rising, self.mean - x, 0)

    def _leftover(self, x: Floats) -> Any:
        rising, distance, density = self._corner(x)
        return distance * (distance * density) / 6 + np.where(rising, 0, x - self.mean)

    def _quantile(self, chance: Floats) -> Any:
        return self._between(chance, 1 - chance)

    def _isf(self, chance: Floats) -> Any:
        return self._between(1 - chance, chance)

    def _between(self, below: Any, above: Any) -> Any:
        width = self.high - self.low
        rise, fall = (self.mode - self.low) / width, (self.high - self.mode) / width
        left = self.low + width * np.sqrt(below * rise)
        return np.where(below < rise, left, self.high - width * np.sqrt(above * fall))
