"""Demands and order costs in steps of another size than 1."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deleve.arrays import Floats
from deleve.probability import Distribution
from deleve.probability.base import Atoms
from deleve.spec import Function

# Three steps of 0.1 must be 0.3, and not a hair more, where a formula or a rounding has its edge.
_DECIMALS = 9


def law_in_steps(law: Distribution, unit: float) -> Distribution:
    """The distribution of X / `unit`."""
    scaled = _Scaled(law, unit)
    if not law.is_discrete:
        return scaled
    values, weights = scaled.atoms
    high = float(np.round(scaled.high, _DECIMALS))
    return Atoms(values, weights, str(law), scaled.low, high, scaled.mean, scaled.variance)


def function_of_steps(function: Function, unit: float) -> Function:
    """The function whose argument is counted in steps of `unit`."""
    fields = {str(field.alias): getattr(function, field.name) for field in attrs.fields(Function)}
    return _OfSteps(**fields, unit=unit)


@attrs.frozen(repr=False)
class _OfSteps(Function):
    unit: float = attrs.field(kw_only=True)

    def __call__(self, /, **arguments: ArrayLike) -> Floats:
        return super().__call__(**{name: self._amount(d) for name, d in arguments.items()})

    def range(self, /, **intervals: tuple[ArrayLike, ArrayLike]) -> tuple[Floats, Floats]:
        ends = {name: (self._amount(a), self._amount(b)) for name, (a, b) in intervals.items()}
        return super().range(**ends)

    def _amount(self, steps: ArrayLike) -> Floats:
        return np.asarray(np.round(np.asarray(steps, float) * self.unit, _DECIMALS))


@attrs.frozen(repr=False)
class _Scaled(Distribution):
    law: Distribution
    unit: float

    def __repr__(self) -> str:
        return str(self.law)

    @property
    def mean(self) -> float:
        return self.law.mean / self.unit

    @property
    def variance(self) -> float:
        return self.law.variance / self.unit**2

    @property
    def low(self) -> float:
        return self.law.low / self.unit

    @property
    def high(self) -> float:
        return self.law.high / self.unit

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        values, weights = self.law.atoms
        return np.round(values / self.unit, _DECIMALS), weights

    def _cdf(self, x: Floats) -> Any:
        return self.law.cdf(x * self.unit)

    def _sf(self, x: Floats) -> Any:
        return self.law.sf(x * self.unit)

    def _quantile(self, chance: Floats) -> Any:
        return self.law.quantile(chance) / self.unit

    def _isf(self, chance: Floats) -> Any:
        return self.law.isf(chance) / self.unit

    def _excess(self, x: Floats) -> Any:
        return self.law.excess(x * self.unit) / self.unit

    def _leftover(self, x: Floats) -> Any:
        return self.law.leftover(x * self.unit) / self.unit
