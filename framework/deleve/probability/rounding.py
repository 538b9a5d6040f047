"""A random quantity taken to the nearest whole number."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.feedback import note, warn
from deleve.probability.base import Atoms, Distribution, rounded_chances
from deleve.probability.lattice import check_length, table_end

_NEGLIGIBLE = 1e-17
# The share by which rounding may change a mean without a warning.
_TOLERATED = 0.01
# Rounding moves a value by at most a half, which is no share of a larger mean worth telling.
_SMALL = 250


@attrs.frozen(slots=False, repr=False)
class Rounded(Atoms):
    """Its draws are those of `exact`, rounded, so that a simulation does not rest on the table."""

    exact: Distribution = attrs.field(kw_only=True)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return np.floor(self.exact.sample(rng, size) + 0.5).clip(self.values[0], self.values[-1])


def rounded(law: Distribution) -> Distribution:
    """`law` to the nearest whole number, which may be negative. A half is rounded up."""
    if law.is_whole:
        return law
    first = math.floor(float(law.quantile(_NEGLIGIBLE)) + 0.5)
    last = max(table_end(law), first)
    check_length(last - first, f"the chances of {law}")
    values = np.arange(first, last + 1.0)
    chances = rounded_chances(law, first, last)
    return Rounded(values[chances > 0], chances[chances > 0], f"{law}, rounded", exact=law)


def tell_of_rounding(demand: Distribution, key: str, whole: str, mend: Callable[[], str]) -> None:
    """Say that a demand is rounded to `whole` ones, and warn if that changes its mean."""
    if demand.is_whole:
        return
    note(f"{key} was rounded to {whole}.")
    # No value moves by more than a half.
    if demand.mean * _TOLERATED < 0.5 and abs(change := rounding_change(demand)) > _TOLERATED:
        warn(
            f"Rounding {key} to {whole} {'raises' if change > 0 else 'lowers'} its mean by "
            f"{abs(change):.1%}, so the rule is for another demand than yours. {mend()}"
        )


def rounding_change(law: Distribution) -> float:
    """The share by which rounding changes a mean, apart from what is below 0."""
    mean = float(law.excess(0.0))
    if not 0 < mean < _SMALL:
        return 0.0
    top = math.ceil(min(float(law.isf(1e-9 * min(mean, 0.5))), 16 * _SMALL)) + 1
    return (float(np.arange(top + 1) @ law.chances(top) + law.excess(top)) - mean) / mean
