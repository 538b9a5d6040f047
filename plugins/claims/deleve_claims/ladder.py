"""The problem as arrays, and a rule of thresholds."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy.sparse import csgraph

from deleve import Bools, Distribution, Floats, Ints

MOST_CLASSES = 200
MOST_CLAIMS = 20
MOST_TIMES = 5000
MOST_HALVINGS = 40
# What rounding may do to a sum, as a share of its terms.
ROUNDING = 1e-13


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Ladder:
    """`next_class[c, n]` follows a year in class c with n claims. The last column covers more."""

    premiums: Floats
    next_class: Ints
    deductible: float
    accident_rate: float
    damage: Distribution
    discount_rate: float = 0.0

    @property
    def leak(self) -> float:
        """The share of all later costs that a year's discount takes away."""
        return -math.expm1(-self.discount_rate)

    @property
    def size(self) -> int:
        """The number of classes."""
        return len(self.premiums)

    @property
    def dearest_year(self) -> float:
        """The cost of a year in the dearest class without any claim: the scale of all money."""
        return float(self.premiums.max() + self.accident_rate * self.damage.mean)

    def with_depth(self, depth: int) -> "Ladder":
        """The same ladder, telling `depth` numbers of claims apart."""
        columns = np.minimum(np.arange(depth), self.next_class.shape[1] - 1)
        return attrs.evolve(self, next_class=self.next_class[:, columns])

    def moves(self, claim_chances: Floats) -> Floats:
        """The chances of next year's class, from those of each number of claims."""
        moves = np.zeros((self.size, self.size))
        np.add.at(moves, (np.arange(self.size)[:, None], self.next_class), claim_chances)
        return moves

    def accounts(
        self, years: Floats, claims: Any, own_damages: Any
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The named costs and measures of so many years in each class, with these outcomes."""
        costs = {
            "premiums": self.premiums @ years,
            "deductibles": self.deductible * claims,
            "unclaimed_damages": own_damages,
        }
        names = ("claims_per_year", "share_in_class")
        if self.discount_rate:
            names = ("discounted_claims", "discounted_years_in_class")
        shares = {f"{names[1]}_{number}": spent for number, spent in enumerate(years)}
        return costs, {names[0]: claims} | shares

    @cached_property
    def leads_to(self) -> Bools:
        """Whether some history leads from one class to another, in one year or more."""
        direct = self.moves(np.ones(self.next_class.shape))
        at_all = np.isfinite(csgraph.shortest_path(direct, unweighted=True))
        return np.asarray(direct @ at_all > 0)


@attrs.frozen(eq=False)
class ClaimRule:
    """Claim a damage above `thresholds[time, class, claims so far]`, linear between `times`.

    No threshold is under the deductible. An infinite one, never to claim, holds up to the times
    on either side.
    """

    times: Floats
    thresholds: Floats

    @classmethod
    def always(cls, ladder: Ladder, threshold: float) -> "ClaimRule":
        """One threshold, whatever the class, the claims so far and the time."""
        return cls(np.array([0.0, 1.0]), np.full((2, *ladder.next_class.shape), threshold, float))

    def at(self, times: Floats) -> Floats:
        """The thresholds at other times."""
        before = np.searchsorted(self.times, times, side="right") - 1
        before = np.minimum(before, len(self.times) - 2)
        share = ((times - self.times[before]) / np.diff(self.times)[before])[:, None, None]
        first, last = self.thresholds[before], self.thresholds[before + 1]
        never = (np.isinf(first) & (share < 1)) | (np.isinf(last) & (share > 0))
        first, last = finite(first), finite(last)
        return np.where(never, np.inf, np.where(share < 1, first + share * (last - first), last))

    def at_time(self, time: float) -> Floats:
        """The thresholds, by class and claims so far, at one time."""
        return np.asarray(self.at(np.array([time]))[0])


def finite(thresholds: Floats) -> Floats:
    """The thresholds with 0 for "never", to compute with before those places are overwritten."""
    return np.where(np.isinf(thresholds), 0.0, thresholds)


def refined(times: Floats, too_long: Callable[[Floats, Floats], Bools]) -> Floats:
    """`times` with each interval halved for as long as `too_long(starts, ends)` says so."""
    starts, ends = times[:-1], times[1:]
    for _ in range(MOST_HALVINGS):
        halve = too_long(starts, ends)
        if not halve.any() or len(times) + halve.sum() > MOST_TIMES:
            break
        starts, ends = starts[halve], ends[halve]
        middles = (starts + ends) / 2
        times = np.union1d(times, middles)
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    return times
