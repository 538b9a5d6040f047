"""Lattice distributions: arithmetic on the chances of 0, 1, 2, …

All sums have positive terms only, so that small chances keep their digits. Only a convolution that
is too long to be summed directly has an error relative to its largest term.
"""

import math
from typing import Protocol

import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.feedback import note

MAX_LENGTH = 20_000_000
# A table ends where the tail holds the first share of the mean. A heavy tail is followed to
# _HEAVY_LENGTH, or as much further as it takes to leave only the second.
_NEGLIGIBLE, _TOLERABLE = 1e-16, 1e-6
_HEAVY_LENGTH = 2**17
_ENDS = np.append(0.0, np.ceil(MAX_LENGTH ** (np.arange(200) / 199)).clip(max=MAX_LENGTH))
_DIRECT_TERMS = 4_000_000
_DIRECT_WIDTH = 200


def check_length(length: float, what: str) -> None:
    """Refuse a table of chances before its memory is taken."""
    if length < 0:
        raise DeleveError(f"{what} must end at a whole number of 0 or more, not at {length}.")
    if length > MAX_LENGTH:
        raise DeleveError(
            f"{what} would take a table of over {MAX_LENGTH:,} whole numbers. "
            "Count in larger units, or give a distribution with a lighter tail."
        )


class HasTail(Protocol):
    """As much of a distribution as tells where its table may end."""

    @property
    def mean(self) -> float: ...

    @property
    def high(self) -> float: ...

    def excess(self, x: Floats) -> Floats: ...


def table_end(law: HasTail, scale: float = 1.0) -> int:
    """The whole number beyond which the values of `scale` times X do not matter."""
    if scale * law.high <= _HEAVY_LENGTH:
        return max(math.floor(scale * law.high + 0.5), 0)
    excess = law.excess(_ENDS / scale)
    lost = excess / max(excess[0], 1e-300)
    far = max(_HEAVY_LENGTH, 4 * scale * law.mean) <= _ENDS
    enough = (lost <= _NEGLIGIBLE) | (far & (lost <= _TOLERABLE))
    if not enough.any():
        check_length(math.inf, f"the chances of {law}")
    end = int(np.argmax(enough))
    if lost[end] > 1e-12:
        note(
            f"The tail of {law} is cut at {_ENDS[end] / scale:.3g}, "
            f"which lowers its mean by a share of {lost[end]:.1g}."
        )
    return int(_ENDS[end])


def convolve(first: Floats, second: Floats) -> Floats:
    """The chances of the sum of two independent whole numbers."""
    if _is_short(first, second):
        return np.convolve(first, second)
    sums = np.zeros(len(first) + len(second) - 1)
    (start, first), (shift, second) = _core(first), _core(second)
    core = np.convolve(first, second) if _is_short(first, second) else _by_fourier(first, second)
    sums[start + shift :][: len(core)] = core
    return sums


def _is_short(first: Floats, second: Floats) -> bool:
    return (
        len(first) * len(second) <= _DIRECT_TERMS or min(len(first), len(second)) <= _DIRECT_WIDTH
    )


def _by_fourier(first: Floats, second: Floats) -> Floats:
    length = len(first) + len(second) - 1
    size = min(factor << (length // factor).bit_length() for factor in (1, 3, 5))
    sums = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]
    # Rounding noise would pass for a long flat tail, and add up in the loss function.
    noise = 2e-16 * math.sqrt(first @ first) * math.sqrt(second @ second)
    sums[np.abs(sums) < noise] = 0.0
    return sums.clip(0) if first.min() >= 0 and second.min() >= 0 else sums


def _core(terms: Floats) -> tuple[int, Floats]:
    """The number of zeros in front, and the terms without the zeros at either end."""
    present = terms != 0
    start = int(present.argmax())
    return start, terms[start : len(terms) - int(present[::-1].argmax())]


def capped(chances: Floats, top: int) -> Floats:
    """The chances of min(X, top), as far as they go."""
    if len(chances) <= top + 1:
        return chances
    kept = chances[: top + 1].copy()
    kept[top] = chances[top:].sum()
    return kept


def tails(chances: Floats) -> Floats:
    """P(X > k) for k = 0, 1, 2, …"""
    above = np.zeros(max(len(chances), 1))
    chances[:0:-1].cumsum(out=above[-2::-1])
    return above


def without_trailing_zeros(chances: Floats) -> Floats:
    """The chances up to the last that is not 0."""
    return chances[: len(chances) - int((chances[::-1] != 0).argmax())]


def compound(weights: Floats, sizes: Floats, top: int) -> Floats:
    """Σ weights[n] P(min(X₁ + … + Xₙ, top) = k) for k = 0, …, top, where each X has the `sizes`.

    This is a polynomial in `sizes`. By Paterson and Stockmeyer's scheme, n weights take about
    2√n convolutions.
    """
    total = np.zeros(top + 1)
    if not weights.any():
        return total
    skipped, weights = _core(weights)
    (possible,) = sizes.nonzero()
    if len(possible) == 1:
        sums = np.minimum((skipped + np.arange(len(weights))) * possible[0], top)
        return total + np.bincount(sums, weights, top + 1)
    block = min(math.isqrt(len(weights)), max(MAX_LENGTH // (top + 1), 1))
    powers = [np.ones(1)]
    for _ in range(block):
        powers.append(capped(convolve(powers[-1], sizes), top))
    stride = powers.pop()
    table = np.zeros((block, len(powers[-1])))
    for row, power in zip(table, powers, strict=True):
        row[: len(power)] = power
    horner = np.zeros(1)
    for start in reversed(range(0, len(weights), block)):
        part = weights[start : start + block]
        horner = capped(convolve(horner, stride), top)
        horner[: table.shape[1]] += part @ table[: len(part)]
    if skipped:
        horner = capped(convolve(horner, _power(sizes, skipped, top)), top)
    total[: len(horner)] = horner
    return total


def _power(sizes: Floats, count: int, top: int) -> Floats:
    """The chances of the sum of `count` sizes, capped at `top`."""
    power = np.ones(1)
    for digit in f"{count:b}":
        power = capped(convolve(power, power), top)
        if digit == "1":
            power = capped(convolve(power, sizes), top)
        power /= power.sum()
    return power


def renewal_density(sizes: Floats, length: int) -> Floats:
    """m(0), …, m(length − 1): how often the partial sums 0, X₁, X₁ + X₂, … equal each number."""
    check_length(length, "the renewal function")
    moves = np.append(0.0, sizes[1:length])
    visits = np.array([1 / sizes[1:].sum()])
    while (known := len(visits)) < length:
        # Each jump out of the known part starts the same process afresh.
        entries = convolve(visits[-len(moves) :], moves[: 2 * known])[min(known, len(moves)) :]
        entries = entries[:known] if len(entries) else np.zeros(1)
        visits = np.concatenate([visits, convolve(visits, entries)[:known]])
    return visits[:length]


def ratio_table(a: float, b: float, mean: float, variance: float) -> tuple[int, Floats]:
    """The first value that matters and the chances from there on, if p(k)/p(k − 1) = a + b/k.

    These are the Poisson, binomial and negative binomial distributions. Working outwards from
    the mean needs neither factorials nor p(0), which underflows.
    """
    centre = math.floor(mean)
    reach = table_reach(a, variance)
    check_length(reach, f"a count with mean {mean:g} and variance {variance:g}")
    first = max(centre - math.ceil(reach), 0)
    up = np.maximum(a + b / np.arange(centre + 1, centre + reach), 0.0).cumprod()
    down = (1 / (a + b / np.arange(centre, first, -1))).cumprod()
    chances = np.concatenate([down[::-1], [1.0], up])
    # The chance of 1 stays however small the mean is, since it is all that ever happens.
    chances[chances < 1e-40 * min(mean, 1.0) * chances.max()] = 0.0
    skipped, chances = _core(chances)
    return first + skipped, chances / chances.sum()


def table_reach(a: float, variance: float) -> float:
    """How far from the mean `ratio_table` goes."""
    if a >= 1:
        return math.inf
    return 14 * math.sqrt(variance) + 40 + (-80 / math.log(a) if a > 0 else 0)
