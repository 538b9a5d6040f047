"""A random quantity taken to the nearest whole number."""

import math

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.probability.base import Atoms, Distribution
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
    edges = np.nextafter(values[1:] - 0.5, -np.inf)
    below = np.concatenate([[0.0], law.cdf(edges), [1.0]])
    above = np.concatenate([[1.0], law.sf(edges), [0.0]])
    chances = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return Rounded(values[chances > 0], chances[chances > 0], f"{law}, rounded", exact=law)
