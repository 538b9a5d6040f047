"""A family fitted to lifetimes by maximum likelihood, though many units still work.

A unit that was watched from age e to age t adds h(t) exp(H(e) − H(t)) to the likelihood if it
failed then, and only the exponential if it still worked (right censoring, left truncation). Here H
is the cumulative hazard and h its slope. Intervals are Wald's, on the logarithm of each parameter.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from deleve.arrays import Bools, Floats
from deleve.errors import DeleveError
from deleve.probability.base import Distribution
from deleve.probability.continuous import Gamma, Lognormal, Weibull
from deleve.probability.derived import Shifted

BEST = "best"
# A normal quantity lies within so many standard deviations with a chance of 95%.
_DEVIATIONS = 1.959963984540054
# A search that ends outside these spreads has run off to a limit, where there is no maximum.
_LEAST_SPREAD, _MOST_SPREAD = 1e-4, 20.0
_SAMPLED_RECORDS = 2000
_MOST_NEWTON_STEPS = 6
# Newton's method ends with a step whose square is this small, counted in standard errors.
_SETTLED = 1e-8
_FAILURES_IN_A_BIN, _MOST_BINS = 10, 8


@attrs.frozen
class _Family:
    """Each parameter is a product of powers of a typical age and of a spread.

    The search is over the logarithms of those two, in which the likelihood is nearly round.
    """

    build: Callable[..., Gamma | Lognormal | Weibull]
    powers: Mapping[str, tuple[int, ...]]

    def parameters(self, point: Floats) -> dict[str, float]:
        return {name: math.exp(point @ powers) for name, powers in self.powers.items()}

    def at(self, point: Floats) -> Gamma | Lognormal | Weibull:
        return self.build(*self.parameters(point).values())


FITTED_FAMILIES = {
    "weibull": _Family(Weibull, {"shape": (0, -1), "scale": (1, 0)}),
    "gamma": _Family(Gamma, {"shape": (0, -2), "scale": (1, 2)}),
    "lognormal": _Family(
        lambda median, sigma: Lognormal(math.log(median), sigma),
        {"median": (1, 0), "sigma": (0, 1)},
    ),
    "exponential": _Family(lambda mean: Gamma(1.0, mean), {"mean": (1,)}),
}


class _Maximum(NamedTuple):
    deviance: float
    point: Floats
    covariance: Floats


@attrs.frozen(eq=False)
class Lifetimes:
    """For each unit the age at which it was first watched, its last age, and whether it failed."""

    entries: Floats
    ages: Floats
    failed: Bools

    def deviance(self, family: _Family) -> Callable[[Floats], float]:
        """Minus the logarithm of the likelihood, by the point of the search."""
        failures, count = np.unique(self.ages[self.failed], return_counts=True)
        ends = np.concatenate([self.ages[~self.failed], self.entries])
        signs = np.repeat([1, -1], [len(ends) - len(self.entries), len(self.entries)])
        ends, places = np.unique(ends, return_inverse=True)
        times = np.bincount(places, signs)

        def at(point: Floats) -> float:
            try:
                law = family.at(point)
                value = times @ law.cumulative_hazard(ends) - count @ law.log_pdf(failures)
            except (ArithmeticError, ValueError):
                return math.inf
            return float(value) if math.isfinite(value) else math.inf

        return at


@attrs.frozen(slots=False, repr=False, kw_only=True)
class Fitted(Shifted):
    """A distribution that was fitted to records, as `{ data = ..., fit = "weibull" }` gives.

    It serves as any other. It also has the `family`, `parameters` and `aic` of the fit, and tells
    how far the records settle it: `intervals`, `rivals`, `failures` and `kaplan_meier`.
    The framework makes one.
    """

    family: str
    aic: Mapping[str, float] = attrs.field(eq=False)
    """Akaike's criterion for each family that was tried and has a fit. The least is the best."""
    _records: Lifetimes = attrs.field(eq=False)
    _point: Floats = attrs.field(eq=False)
    _covariance: Floats = attrs.field(eq=False)

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, under the names that `distribution` takes for the family."""
        return FITTED_FAMILIES[self.family].parameters(self._point)

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% confidence interval of each parameter."""
        intervals = {}
        for name, powers in FITTED_FAMILIES[self.family].powers.items():
            spread = math.sqrt(powers @ self._covariance @ powers)
            factor = math.exp(min(_DEVIATIONS * spread, 100))
            intervals[name] = self.parameters[name] / factor, self.parameters[name] * factor
        return intervals

    @property
    def observations(self) -> int:
        return len(self._records.ages)

    @property
    def failures(self) -> int:
        """How many of the `observations` ended in a failure."""
        return int(self._records.failed.sum())

    def rivals(self, count: int = 12) -> list[Distribution]:
        """Members of the family all around this one, as far off as the records allow.

        The range of any smooth figure over them is about its 95% confidence interval.
        """
        angles = np.arange(count) * 2 * np.pi / count
        circle = np.c_[np.cos(angles), np.sin(angles)] if len(self._point) > 1 else [[1], [-1]]
        points = self._point + _DEVIATIONS * (circle @ np.linalg.cholesky(self._covariance).T)
        return [FITTED_FAMILIES[self.family].at(point) for point in points]

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """Ages from the first that was watched to the last, and the share that survives each.

        This needs no family. It is of those that live to the first of these ages.
        """
        records = self._records
        ages, failures = np.unique(records.ages[records.failed], return_counts=True)
        # A unit that fails at the very age of its entry was at risk then.
        entries = np.minimum(records.entries, np.nextafter(records.ages, -1))
        entries = np.where(records.failed, entries, records.entries)
        entered, left = (np.searchsorted(np.sort(a), ages) for a in (entries, records.ages))
        survival = np.cumprod(1 - failures / (entered - left))
        ages = np.concatenate([[records.entries.min()], ages, [records.ages.max()]])
        return ages, np.concatenate([[1.0], survival, survival[-1:]])

    def misfit(self) -> tuple[float, float, int, float] | None:
        """The ages where it fits worst, and the failures seen and expected there, if it fits badly.

        That is if a chi-square test on bins of age rejects it at 0.1%, and the failure rates are
        also a quarter off, so that very many records alone condemn no fit.
        """
        records = self._records
        failures = np.sort(records.ages[records.failed])
        bins, distinct = min(len(failures) // _FAILURES_IN_A_BIN, _MOST_BINS), np.unique(failures)
        # Edges lie between failures, since ages are often rounded.
        firsts = np.searchsorted(distinct, failures[np.arange(bins) * len(failures) // (bins or 1)])
        firsts = np.unique(firsts[firsts > 0])
        if len(firsts) < 2:
            return None
        middles = (distinct[firsts - 1] + distinct[firsts]) / 2
        edges = np.concatenate([[0.0], middles, [records.ages.max()]])
        hazards = self.cumulative_hazard(np.array([records.entries, records.ages]))
        exposure = [
            np.diff(hazards.clip(max=h), axis=0).sum() for h in self.cumulative_hazard(edges)
        ]
        seen, expected = np.histogram(failures, edges)[0], np.diff(exposure).clip(1e-9)
        terms = (seen - expected) ** 2 / expected
        if (
            terms.sum() < len(failures) / 16
            or scipy.special.chdtrc(len(firsts), terms.sum()) > 1e-3
        ):
            return None
        worst = int(terms.argmax())
        return edges[worst], edges[worst + 1], int(seen[worst]), float(expected[worst])


def fit(records: Lifetimes, family: str) -> Fitted:
    """The likeliest member of a family, or of all for "best". Some unit must have failed."""
    names = list(FITTED_FAMILIES) if family == BEST else [family]
    with np.errstate(all="ignore"):
        found = {name: _maximum(records, FITTED_FAMILIES[name]) for name in names}
    fits = {name: result for name, result in found.items() if result}
    if not fits:
        raise DeleveError(
            f"these records settle no {' or '.join(names)} distribution, for its likelihood has "
            "no maximum. Give more failures, at different ages, or another family as fit."
        )
    aic = {name: 2 * (deviance + len(point)) for name, (deviance, point, _) in fits.items()}
    best = min(aic, key=aic.__getitem__)
    _, point, covariance = fits[best]
    return Fitted(
        FITTED_FAMILIES[best].at(point),
        family=best,
        aic=dict(sorted(aic.items(), key=lambda pair: pair[1])),
        records=records,
        point=point,
        covariance=covariance,
    )


def _maximum(records: Lifetimes, family: _Family) -> _Maximum | None:
    """The maximum of the likelihood, if it has one.

    Of many records, a sample is searched first. That mostly ends near enough for Newton's method.
    """
    deviance = records.deviance(family)
    mean = (records.ages - records.entries).sum() / records.failed.sum()
    start = np.array([np.log(max(mean, records.ages.mean())), 0.0])[: len(family.powers)]
    if (stride := len(records.ages) // _SAMPLED_RECORDS) > 1:
        sample = Lifetimes(*(column[::stride] for column in attrs.astuple(records)))
        if found := _by_newton(deviance, _search(sample.deviance(family), start)):
            return found
    return _by_newton(deviance, _search(deviance, start))


def _search(deviance: Callable[[Floats], float], start: Floats) -> Floats:
    """Roughly where the deviance is least, by a method that needs no good start."""
    from scipy.optimize import minimize

    simplex = start - np.vstack([np.zeros(len(start)), np.eye(len(start)) / 2])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4, "maxfev": 1500}
    return np.asarray(minimize(deviance, start, method="Nelder-Mead", options=options).x)


def _by_newton(deviance: Callable[[Floats], float], point: Floats) -> _Maximum | None:
    for _ in range(_MOST_NEWTON_STEPS):
        spread = float(np.exp(point[1:].sum()))
        if not _LEAST_SPREAD < spread < _MOST_SPREAD:
            return None
        steps = 3e-4 * np.array([spread, 1])[: len(point)]
        slopes, curvature = _derivatives(deviance, point, steps)
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] < 1e-3:
            return None
        step = np.linalg.solve(curvature, slopes)
        point = point - step
        if step @ slopes < _SETTLED and math.isfinite(least := deviance(point)):
            return _Maximum(least, point, np.linalg.inv(curvature).astype(float))
    return None


def _derivatives(
    function: Callable[[Floats], float], point: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian in one or two variables, by central differences."""
    middle = function(point)
    ahead, behind = (
        np.array([function(point + way * step) for step in np.diag(steps)]) for way in (1, -1)
    )
    bends = np.diag(ahead - 2 * middle + behind)
    if len(point) == 2:
        diagonally = function(point + steps) - 2 * middle + function(point - steps)
        bends[0, 1] = bends[1, 0] = (diagonally - bends.trace()) / 2
    return (ahead - behind) / (2 * steps), bends / np.outer(steps, steps)
