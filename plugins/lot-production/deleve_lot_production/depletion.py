"""From stocks x to (x − D)⁺, where D is the demand for all items during one and the same time.

Arrays have an axis for each item. Given the time, the items' demands are independent, so their
joint chances are a mixture of products.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import attrs
import numpy as np
import scipy

from deleve import Distribution, Floats, Ints

from .item import Stock

# Up to this many terms a convolution is summed directly, which keeps the digits of small values.
_DIRECT_TERMS = 500_000
# Leaving out chances below this keeps matrices sparse, and products clear of slow subnormals.
_NEGLIGIBLE = 1e-60
_TIMES_AT_ONCE = 4096


@attrs.frozen(eq=False)
class Depletion:
    """The joint `chances` of the demands. The last along each axis includes all greater ones."""

    chances: Floats

    @classmethod
    def during(cls, time: Distribution, stocks: Sequence[Stock]) -> "Depletion":
        """The depletion of `stocks` in a time."""
        if len(stocks) == 1:
            chances = stocks[0].demand.chances(time, stocks[0].item.capacity)
        else:
            chances = _joint_chances(time, stocks)
        chances[chances < _NEGLIGIBLE] = 0.0
        return cls(chances[tuple(slice(axis.max() + 1) for axis in chances.nonzero())].copy())

    def of_item(self, number: int) -> "Depletion":
        """The depletion of one of the items."""
        others = tuple(axis for axis in range(self.chances.ndim) if axis != number)
        return Depletion(self.chances.sum(axis=others))

    def capped(self, shape: Sequence[int]) -> "Depletion":
        """The same for stocks that have only so many levels."""
        chances = self.chances
        for axis, length in enumerate(shape):
            if chances.shape[axis] > length:
                chances = np.add.reduceat(chances, np.arange(length), axis)
        return self if chances is self.chances else Depletion(chances)

    def expected(self, values: Floats) -> Floats:
        """E values[(x − D)⁺] for each x that `values` has."""
        chances = self.capped(values.shape).chances
        if chances.size == 1:
            return values
        # With the value at 0 repeated below 0, this is a plain convolution.
        for axis, length in enumerate(chances.shape):
            values = values.take(np.arange(1 - length, values.shape[axis]), axis, mode="clip")
        if values.ndim == 1 and len(values) * len(chances) <= _DIRECT_TERMS:
            return np.convolve(values, chances, "valid")
        return _convolved(values, chances)

    def matrix(self, states: Ints, shape: tuple[int, ...]) -> Floats:
        """For each of the numbered `states`, a row with the chances of all states afterwards."""
        # Along each axis the table has P(D = k), then P(D ≥ k) for ending at 0, and then a zero.
        table = self.chances
        places: list[Any] = []
        for axis, before in enumerate(np.unravel_index(states, shape)):
            length = table.shape[axis]
            at_least = np.flip(np.flip(table, axis).cumsum(axis), axis)
            zero = np.zeros_like(table.take([0], axis))
            table = np.concatenate([table, at_least, zero], axis)
            taken = before.astype(np.int32)[:, None] - np.arange(shape[axis], dtype=np.int32)
            impossible = (taken < 0) | (taken >= length)
            taken[:, 0] += length
            taken[impossible] = -1
            others = tuple(other + 1 for other in range(len(shape)) if other != axis)
            places.append(np.expand_dims(taken, others))
        return np.asarray(table[tuple(places)]).reshape(len(states), -1)


def _convolved(values: Floats, chances: Floats) -> Floats:
    """The "valid" part of a convolution. Most are small, so both go through one transform."""
    shape = [scipy.fft.next_fast_len(length, real=True) for length in values.shape]
    both = np.zeros((2, *shape))
    for padded, terms in zip(both, (values, chances), strict=True):
        padded[tuple(map(slice, terms.shape))] = terms
    first, second = scipy.fft.rfftn(both, axes=range(1, both.ndim))
    sums = scipy.fft.irfftn(first * second, shape)
    valid = (slice(c - 1, v) for c, v in zip(chances.shape, values.shape, strict=True))
    return np.array(sums[tuple(valid)])


def _joint_chances(time: Distribution, stocks: Sequence[Stock]) -> Floats:
    # A Poisson chance changes over a distance of about 1 in the square root of its mean.
    breaks = [
        np.arange(math.isqrt(stock.item.capacity) + 9) ** 2 / stock.size_rates[1:].sum()
        for stock in stocks
    ]
    times, weights = time.quadrature(np.concatenate(breaks))
    joint = np.zeros([stock.item.capacity + 1 for stock in stocks])
    for start in range(0, len(times), _TIMES_AT_ONCE):
        part = slice(start, start + _TIMES_AT_ONCE)
        first, *others = (_chances_by_time(times[part], stock) for stock in stocks)
        rest = reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), others)
        joint += ((weights[part] * first) @ rest.T).reshape(joint.shape)
    return joint


def _chances_by_time(times: Floats, stock: Stock) -> Floats:
    """The chances of a demand of 0, 1, …, the capacity or more, with a column for each time."""
    top = stock.item.capacity
    if top == 0:
        return np.ones((1, len(times)))
    means, counts = stock.size_rates[1:].sum() * times, np.arange(top)[:, None]
    logarithms = counts * np.log(means.clip(1e-300)) - means - scipy.special.gammaln(counts + 1)
    customers = np.vstack([np.exp(logarithms.clip(-200)), scipy.special.gammainc(top, means)])
    customers[customers < _NEGLIGIBLE] = 0.0
    return np.asarray(stock.sums.T @ customers)
