"""The common families of counts, each as a table of its values and chances."""

import math

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.probability.base import Atoms
from deleve.probability.lattice import ratio_table


def fixed(value: float) -> Atoms:
    """A quantity that is not random."""
    value = float(value)
    return Atoms(np.array([value]), np.array([1.0]), f"{value:g}", value, value, value, 0.0)


def listed(chances: Floats) -> Atoms:
    """The distribution with these chances of 0, 1, 2, …"""
    values = np.flatnonzero(chances)
    shown = ", ".join(f"{chance:g}" for chance in chances[:8])
    label = f"[{shown}{', …' if len(chances) > 8 else ''}]"
    return Atoms(values.astype(float), chances[values] / chances.sum(), label)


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
