"""Mixtures, shifts and cut tails, and what Python may hand over as a distribution."""

import pickle
from decimal import Decimal

import attrs
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats

from deleve import DeleveError, Distribution, RandomFunction, distribution, parameter, structure

WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 5}
NORMAL = {"distribution": "normal", "mean": 10, "sd": 2.1}


@attrs.frozen
class Part:
    life: Distribution = parameter("its life", at_least=0)


def read(value):
    return structure(Part, {"life": value}).life


def mixed(*parts, weights=(0.3, 0.7), **more):
    return {"distribution": "mixture", "weights": list(weights), "parts": list(parts), **more}


def weibull_sf(x):
    return stats.weibull_min.sf(x, 2, scale=5)


CASES = {
    "shifted": (WEIBULL | {"location": 3}, lambda x: weibull_sf(x - 3)),
    "cut": (NORMAL, stats.truncnorm(-10 / 2.1, np.inf, 10, 2.1).sf),
    "with an atom": (mixed(4, WEIBULL), lambda x: 0.3 * (x < 4) + 0.7 * weibull_sf(x)),
    "with a gap": (
        mixed(WEIBULL, {"distribution": "uniform", "low": 40, "high": 41}, location=3),
        lambda x: 0.3 * weibull_sf(x - 3) + 0.7 * stats.uniform.sf(x, 43),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_every_member_follows_from_the_survival_function(case):
    law, sf = read(CASES[case][0]), CASES[case][1]

    def area(low, high, weight=lambda x: 1):
        cuts = [x for x in (3, 4, 43, 44) if low < x < high]
        return integrate.quad(lambda x: weight(x) * sf(x), low, high, points=cuts, epsabs=1e-12)[0]

    x = np.array([0.5, 3.5, 4, 9, 20])
    assert law.sf(x) == approx(sf(x)) and law.cdf(x) == approx(1 - sf(x))
    assert law.cumulative_hazard(x) == approx(-np.log(sf(x)))
    assert law.excess(x) == approx([area(at, 80) for at in x])
    assert law.leftover(x) == approx([at - area(0, at) for at in x], abs=1e-10)
    assert law.mean == approx(area(0, 80), rel=1e-9)
    assert law.variance == approx(area(0, 80, lambda x: 2 * x) - law.mean**2, rel=1e-8)
    values, weights = law.quadrature()
    assert weights @ values == approx(law.mean, rel=1e-9)
    assert law.chances(6)[4] == approx(sf(3.5) - sf(4.5))
    for chance in (1e-4, 0.25, 0.5, 0.9):
        for at in (law.isf(chance), law.quantile(1 - chance)):
            assert sf(at + 1e-9) <= chance <= sf(at - 1e-9)
    draws = law.sample(np.random.default_rng(0), 4000)
    assert abs(draws.mean() - law.mean) < 4 * np.sqrt(law.variance / 4000)
    assert pickle.loads(pickle.dumps(law)) == law


def test_a_quantile_of_a_mixture_is_exactly_its_atom():
    assert read(mixed(4, WEIBULL)).quantile(0.5) == 4


def test_counts_stay_whole():
    law = read(mixed([0.5, 0.5], {"data": {"sold": [1, 3] * 5}}, location=2))
    assert law.is_whole
    assert law.chances() == approx([0, 0, 0.15, 0.5, 0, 0.35])


def test_formulas_reach_into_a_mixture():
    parts = [WEIBULL | {"location": "d"}, "2 * d"]
    quantity = RandomFunction.read(mixed(*parts, weights=["1 / d", "1 - 1 / d"]))
    assert quantity.names == {"d"}
    assert quantity(d=4).mean == approx((4 + distribution(WEIBULL).mean) / 4 + 6)


def test_the_hazard_goes_on_where_the_chance_underflows():
    erlang = distribution("gamma", shape=3, scale=1)
    assert erlang.cumulative_hazard(5000) == approx(5000 - np.log(5001 + 5000**2 / 2), rel=1e-13)
    lognormal = distribution("lognormal", mu=0, sigma=0.1)
    assert lognormal.cumulative_hazard(np.exp(5)) == approx(-special.log_ndtr(-50))
    assert erlang.cumulative_hazard(1e-6) == approx(1e-18 / 6, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (NORMAL | {"sd": 2.2}, "life can be negative"),
        (WEIBULL | {"location": -1}, "life can be negative"),
        (WEIBULL | {"locaton": 1}, "Did you mean location"),
        (mixed(1, 2, weights=[0.5, 0.4]), "the weights add up to 0.9"),
        (mixed(1, 2, weights=[-0.5, 1.5]), r"chance of parts\[0\] is -0.5"),
        (mixed(1), "2 weights and 1 parts"),
        (mixed(1, WEIBULL | {"shape": 0}), r"life.parts\[1\]: shape is 0"),
        ({"distribution": "mixture", "parts": [1]}, "weights is missing"),
        (np.ma.array([0.5, 0.5, 0], mask=[0, 0, 1]), "chance of 2 is masked"),
        (pd.Series([0.5, None, 0.5]), "chance of 1.0 is nan"),
        (pd.Series([0.5, 0.5], index=["low", "high"]), 'index is "low"'),
        (pd.Series([3, 7]), r"Distribution.observed\(series\)"),
    ],
)
def test_refusals(value, words):
    with pytest.raises(DeleveError, match=words):
        read(value)


def test_a_series_is_read_by_its_index():
    shares = pd.Series([10, 5, 5, 0, 5]).value_counts(normalize=True)
    assert read(shares) == distribution([0.2, 0, 0, 0, 0, 0.6, 0, 0, 0, 0, 0.2])


def test_decimals_and_masks():
    assert read([Decimal("0.25"), Decimal("0.75")]).mean == 0.75
    assert read(WEIBULL | {"scale": Decimal(5)}) == read(WEIBULL)
    assert Distribution.observed(np.ma.array([1, 900, 3], mask=[0, 1, 0])).mean == 2


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no newer objects")
def test_the_newer_objects_of_scipy():
    law, own = read(2 * stats.make_distribution(stats.gamma)(a=3)), read(stats.gamma(3, scale=2))
    assert (law.mean, law.variance, law.isf(0.1)) == approx((6, 12, own.isf(0.1)))
    assert law.excess([1, 9]) == approx(own.excess([1, 9]))
    assert law.sample(np.random.default_rng(0), 5).shape == (5,)
    assert read(stats.Binomial(n=2, p=0.5)).chances() == approx([0.25, 0.5, 0.25])
    assert pickle.loads(pickle.dumps(read(stats.Normal(mu=10, sigma=1)))).mean == approx(10)
