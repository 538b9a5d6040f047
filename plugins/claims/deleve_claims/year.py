"""What a year under a given rule brings: the chances of each number of claims, and its costs.

The number of claims is a birth process whose rate λ P(Y > s) follows the threshold s. The year is
cut into cells, in each of which the rates are replaced by their averages and the process is solved
exactly. As s is linear in a cell, the average of P(Y > s) is a difference quotient of E(Y − s)⁺,
also across the steps that observed damages have. So the error is of second order for any damage.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from deleve import Bools, Floats

from .ladder import ClaimRule, Ladder, finite, refined

FEWEST_CELLS = 64
# The cells of one pass times the entries of each cell's matrices.
MOST_ENTRIES = 20_000_000
MOST_CELLS = 120_000
ENTRIES_AT_ONCE = 200_000


@attrs.frozen(eq=False)
class Year:
    """By class and number of claims: the chance to end there, and what is expected while there.

    Under a discount, the expected amounts are in the money of the year's start.
    """

    chances: Floats
    claims: Floats
    own_damages: Floats


def ever_finer(ladder: Ladder, rule: ClaimRule) -> Iterator[Year]:
    """The year on a first grid, then with every cell halved, and so on while there is room."""
    times = _first_grid(ladder, rule)
    most_cells = min(MOST_CELLS, MOST_ENTRIES // (ladder.size * ladder.next_class.shape[1] ** 2))
    # Three grids are the fewest that tell the error.
    most_cells = max(most_cells, 4 * len(times))
    while len(times) <= most_cells:
        yield _integrate(ladder, rule, times)
        times = np.union1d(times, (times[:-1] + times[1:]) / 2)


def extrapolated(coarse: Year, fine: Year) -> Year:
    """Richardson's rule for halved cells, wherever it keeps an amount positive."""
    before, after = np.array(attrs.astuple(coarse)), np.array(attrs.astuple(fine))
    limit = after + (after - before) / 3
    chances, *others = np.where(limit > 0, limit, after)
    return Year(chances / chances.sum(axis=1, keepdims=True), *others)


def _first_grid(ladder: Ladder, rule: ClaimRule) -> Floats:
    """The rule's own times, and more where a threshold sweeps fast through the damages."""

    def too_long(starts: Floats, ends: Floats) -> Bools:
        first, last = rule.at(starts), rule.at(ends)
        paid = ladder.damage.limited_mean(np.array([first, last]))
        sweeps = np.abs(paid[1] - paid[0]) > 0.05 * ladder.damage.mean
        sweeps &= np.isfinite(first) & np.isfinite(last)
        return np.asarray(sweeps.any(axis=(1, 2)) | (ends - starts > 1 / FEWEST_CELLS))

    return refined(rule.times, too_long)


def _integrate(ladder: Ladder, rule: ClaimRule, times: Floats) -> Year:
    classes, depth = ladder.next_class.shape
    chances = np.zeros((classes, 1, depth))
    chances[..., 0] = 1
    totals = np.zeros((2, classes, depth))
    at_once = max(1, ENTRIES_AT_ONCE // (classes * depth**2))
    for first in range(0, len(times) - 1, at_once):
        part = times[first : first + at_once + 1]
        widths = np.diff(part)[:, None, None]
        claims, own_damages = ladder.accident_rate * _per_accident(ladder, rule.at(part))
        ends, shares = _birth_process(claims * widths, ladder.discount_rate * widths)
        starts = np.empty((len(widths), classes, 1, depth))
        for cell, moves in enumerate(ends):
            starts[cell], chances = chances, chances @ moves
        discounts = np.exp(-ladder.discount_rate * part[:-1, None, None])
        time = widths * discounts * (starts @ shares)[:, :, 0]
        totals += np.array([time * claims, time * own_damages]).sum(axis=1)
    return Year(chances[:, 0] / chances.sum(axis=2), *totals)


def _per_accident(ladder: Ladder, thresholds: Floats) -> Floats:
    """In each cell, the average chance that a damage is claimed, and the damage left unclaimed."""
    damage, levels = ladder.damage, finite(thresholds)
    above, excess, paid = damage.sf(levels), damage.excess(levels), damage.limited_mean(levels)
    rise = np.diff(levels, axis=0)
    quotient = -np.diff(excess, axis=0) / np.where(rise == 0, 1.0, rise)
    # The average lies between the ends, which holds rounding in check where a threshold is flat.
    claimed = np.clip(
        quotient, np.minimum(above[:-1], above[1:]), np.maximum(above[:-1], above[1:])
    )
    unclaimed = (paid[:-1] + paid[1:] - (levels[:-1] + levels[1:]) * claimed) / 2
    never = np.isinf(thresholds[:-1]) | np.isinf(thresholds[1:])
    return np.array([np.where(never, 0, claimed), np.where(never, damage.mean, unclaimed.clip(0))])


def _birth_process(rates: Floats, discount: Floats) -> tuple[Floats, Floats]:
    """Over one unit of time, from each count: the chances to end in each, and the time spent there.

    These are exp(Q) and its integral at the rate `discount`, by a series and squaring. Unlike a
    Padé approximant, that keeps the digits of the tiniest chance, on which a long run may hang.
    """
    depth = rates.shape[-1]
    squarings = math.ceil(math.log2(max(4 * (rates.max() + discount.max()), 1)))
    births, decay = (rate[..., None] / 2**squarings for rate in (rates, discount))
    generator = births * (np.eye(depth, k=1) - np.diag(np.arange(depth) < depth - 1))
    generator -= decay * np.eye(depth)
    fastest = births.max() + decay.max()
    terms = next(k for k in range(1, 20) if fastest**k < 1e-15 * math.factorial(k + 1))
    shares = identity = np.eye(depth)
    for term in range(terms + 1, 1, -1):
        shares = identity + generator @ shares / term
    ends = np.exp(decay) * (identity + generator @ shares)
    for _ in range(squarings):
        ends, shares, decay = ends @ ends, (shares + np.exp(-decay) * ends @ shares) / 2, 2 * decay
        # Squaring doubles the rounding in a row's sum.
        ends /= ends.sum(axis=-1, keepdims=True)
    return ends, shares
