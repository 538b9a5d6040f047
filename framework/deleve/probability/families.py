"""The common families, and the sets of parameters by which practitioners name them."""

import math
from collections.abc import Callable

from deleve.errors import DeleveError
from deleve.probability import discrete
from deleve.probability.base import Distribution
from deleve.probability.bounded import Triangular, Uniform
from deleve.probability.continuous import Gamma, Lognormal, Normal, Pareto, Weibull

# The names of a form's arguments are the parameters that a user gives.
Form = Callable[..., Distribution]


def _require(holds: bool, name: str, value: float, rule: str) -> None:
    if not holds:
        raise DeleveError(f"{name} is {value:g}, but it must be {rule}.")


def _positive(build: Callable[[float, float], Distribution]) -> list[Form]:
    """The forms by mean and spread. `build` takes a mean and a cv that are both positive."""

    def by_cv(mean: float, cv: float) -> Distribution:
        return build(mean, cv) if mean and cv else discrete.fixed(mean)

    def by_sd(mean: float, sd: float) -> Distribution:
        _require(mean > 0 or sd == 0, "mean", mean, "above 0")
        return by_cv(mean, sd and sd / mean)

    return [by_cv, by_sd, lambda mean, variance: by_sd(mean, math.sqrt(variance))]


def _gamma(shape: float, scale: float) -> Distribution:
    return Gamma(shape, scale) if scale else discrete.fixed(0)


def _erlang(shape: float, scale: float) -> Distribution:
    _require(shape.is_integer(), "shape", shape, "a whole number. Or use gamma")
    return _gamma(shape, scale)


def _weibull(mean: float, shape: float) -> Distribution:
    return Weibull(shape, mean / math.gamma(1 + 1 / shape)) if mean else discrete.fixed(0)


def _weibull_by_cv(mean: float, cv: float) -> Distribution:
    low, high, wanted = 0.01, 1e5, math.log1p(cv * cv)
    _require(Weibull.spread(high) < wanted < Weibull.spread(low), "cv", cv, "from 0.0001 to 1e29")
    for _ in range(60):
        shape = math.sqrt(low * high)
        low, high = (shape, high) if Weibull.spread(shape) > wanted else (low, shape)
    return _weibull(mean, shape)


def _lognormal(mean: float, sigma: float) -> Distribution:
    return Lognormal(math.log(mean) - sigma**2 / 2, sigma) if mean else discrete.fixed(0)


def _lognormal_by_logarithm(mu: float, sigma: float) -> Distribution:
    return Lognormal(mu, sigma)


def _pareto(shape: float, scale: float) -> Distribution:
    _require(shape > 1, "shape", shape, "above 1, or else the mean is infinite")
    return Pareto(shape, scale) if scale else discrete.fixed(0)


def _pareto_by_cv(mean: float, cv: float) -> Distribution:
    shape = 1 + math.hypot(1, 1 / cv)
    return _pareto(shape, mean * (1 - 1 / shape))


def _normal(mean: float, sd: float) -> Distribution:
    return Normal(mean, abs(sd)) if sd else discrete.fixed(mean)


def _uniform(low: float, high: float) -> Distribution:
    _require(low <= high, "high", high, f"at least low, which is {low:g}")
    return Uniform(low, high) if low < high else discrete.fixed(low)


def _uniform_by_sd(mean: float, sd: float) -> Distribution:
    return _uniform(mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd)


def _triangular(low: float, mode: float, high: float) -> Distribution:
    _require(low <= mode <= high, "mode", mode, f"from low to high, here {low:g} to {high:g}")
    return Triangular(low, mode, high) if low < high else discrete.fixed(low)


def _geometric(mean: float) -> Distribution:
    rule = "at least 1, as the values are 1, 2, 3, … From 0 on, use negative_binomial with shape 1"
    _require(mean >= 1, "mean", mean, rule)
    return discrete.geometric(mean)


def _one_in(p: float) -> float:
    _require(p > 0, "p", p, "above 0, or else the mean is infinite")
    return 1 / p


def _binomial(n: float, p: float) -> Distribution:
    _require(n.is_integer(), "n", n, "a whole number")
    return discrete.binomial(int(n), p)


def _negative_binomial(mean: float, shape: float) -> Distribution:
    return discrete.negative_binomial(mean, shape) if mean and shape else discrete.fixed(0)


def _overdispersed(mean: float, variance: float) -> Distribution:
    if math.isclose(mean, variance, rel_tol=1e-12):
        return discrete.poisson(mean)
    _require(mean > 0, "mean", mean, "above 0")
    _require(variance > mean, "the variance", variance, f"at least the mean, which is {mean:g}")
    return _negative_binomial(mean, mean * mean / (variance - mean))


FAMILIES: dict[str, list[Form]] = {
    "fixed": [discrete.fixed, lambda mean: discrete.fixed(mean)],
    "exponential": [
        lambda mean: _gamma(1.0, mean),
        lambda rate: _gamma(1.0, 1 / rate),
        lambda scale: _gamma(1.0, scale),
    ],
    "gamma": [
        *_positive(lambda mean, cv: Gamma(cv**-2, mean * cv**2)),
        lambda mean, shape: _gamma(shape, mean / shape),
        _gamma,
        lambda shape, rate: _gamma(shape, 1 / rate),
    ],
    "erlang": [
        lambda mean, shape: _erlang(shape, mean / shape),
        _erlang,
        lambda shape, rate: _erlang(shape, 1 / rate),
    ],
    "weibull": [
        *_positive(_weibull_by_cv),
        _weibull,
        lambda shape, scale: Weibull(shape, scale) if scale else discrete.fixed(0),
        lambda shape, rate: Weibull(shape, 1 / rate),
    ],
    "lognormal": [
        *_positive(lambda mean, cv: _lognormal(mean, math.sqrt(math.log1p(cv * cv)))),
        _lognormal_by_logarithm,
        lambda median, sigma: _lognormal_by_logarithm(math.log(median), sigma),
        lambda shape, scale: _lognormal(scale * math.exp(shape**2 / 2), shape),
    ],
    "pareto": [
        *_positive(_pareto_by_cv),
        lambda mean, shape: _pareto(shape, mean * (1 - 1 / shape)),
        _pareto,
    ],
    "normal": [
        lambda mean, cv: _normal(mean, mean * cv),
        _normal,
        lambda mean, variance: _normal(mean, math.sqrt(variance)),
    ],
    "uniform": [_uniform, _uniform_by_sd, lambda mean, cv: _uniform_by_sd(mean, mean * cv)],
    "triangular": [_triangular],
    "poisson": [discrete.poisson],
    "geometric": [_geometric, lambda p: _geometric(_one_in(p))],
    "binomial": [_binomial],
    "negative_binomial": [
        lambda mean, cv: _overdispersed(mean, (mean * cv) ** 2),
        lambda mean, sd: _overdispersed(mean, sd**2),
        _overdispersed,
        _negative_binomial,
        lambda n, p: _negative_binomial(n * (1 - p) * _one_in(p), n),
    ],
}

# These may lie below zero, so that their mean may too.
SIGNED = ("fixed", "normal")
SYNONYMS = {"constant": "fixed", "deterministic": "fixed", "log_normal": "lognormal"}
