"""A random quantity taken to the nearest whole number."""

import math

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.probability.base import Atoms, Distribution, chances_between
from deleve.probability.lattice import check_length, table_end

_NEGLIGIBLE = 1e-17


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
    chances = chances_between(law, np.nextafter(values[1:] - 0.5, -np.inf))
    return Rounded(values[chances > 0], chances[chances > 0], f"{law}, rounded", exact=law)
