"""Compound Poisson demand against closed forms, Panjer's recursion and integration."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from deleve import Demand, Distribution, distribution
from deleve.probability.lattice import convolve

SIZES = [0.1, 0.5, 0.3, 0.1]
# Without a top, chances of this size are left out.
CUT_TAIL = 1e-18
TIMES = [
    distribution(0),
    distribution(1.5),
    distribution("gamma", mean=2, shape=0.4),
    distribution("weibull", shape=0.7, scale=1),
    distribution("lognormal", mean=2, cv=1),
    distribution("triangular", low=0, mode=1, high=5),
    Distribution.observed([0, 0.5, 0.5, 3]),
]


def panjer(mean, sizes, length):
    chances = [math.exp(-mean * (1 - sizes[0]))]
    for n in range(1, length):
        terms = (k * sizes[k] * chances[n - k] for k in range(1, min(n + 1, len(sizes))))
        chances.append(mean / n * sum(terms))
    return np.array(chances)


def moments(chances):
    values = np.arange(len(chances))
    mean = chances @ values
    return mean, chances @ (values - mean) ** 2


@pytest.mark.parametrize("mean", [1e-12, 0.01, 3, 800, 5000, 1e6])
def test_unit_demand_is_poisson(mean):
    chances = Demand(mean / 2).chances(2)
    expected = stats.poisson(mean).pmf(np.arange(len(chances)))
    np.testing.assert_allclose(chances, expected, rtol=1e-8, atol=1e-19)
    assert moments(chances) == pytest.approx((mean, mean), rel=1e-12, abs=0)


@pytest.mark.parametrize("mean", [0.01, 3, 300])
def test_lumpy_demand_follows_panjers_recursion(mean):
    chances = Demand(mean, SIZES).chances(1)
    np.testing.assert_allclose(chances, panjer(mean, SIZES, len(chances)), rtol=1e-9, atol=CUT_TAIL)


@pytest.mark.parametrize("mean", [0.01, 5000])
@pytest.mark.parametrize(
    "size",
    [SIZES, 7, {"distribution": "geometric", "mean": 20}, stats.lognorm(1, scale=3)],
    ids=["listed", "fixed", "geometric", "lognormal"],
)
def test_moments_hold_where_the_chance_of_nothing_underflows(mean, size):
    demand = Demand(mean, size)
    first, spread = moments(demand.sizes)
    law = demand.during(1)
    assert demand.unit_rate == pytest.approx(mean * first, rel=1e-12)
    assert law.mean == pytest.approx(mean * first, rel=1e-10)
    assert law.variance == pytest.approx(mean * (spread + first**2), rel=1e-7)


def test_logarithmic_sizes_make_a_negative_binomial_demand():
    chances = Demand(5000, stats.logser(0.6)).chances(1)
    expected = stats.nbinom(-5000 / math.log(0.4), 0.4).pmf(np.arange(len(chances)))
    np.testing.assert_allclose(chances, expected, rtol=1e-8, atol=1e-16)


@pytest.mark.parametrize(("shape", "rate"), [(0.3, 2), (4, 0.005), (4, 2500)])
@pytest.mark.parametrize("key", ["shape", "a"], ids=["closed form", "quadrature"])
def test_a_gamma_time_makes_a_negative_binomial_demand(shape, rate, key):
    chances = Demand(rate).chances(distribution("gamma", **{key: shape, "scale": 0.5}))
    expected = stats.nbinom(shape, 1 / (1 + rate * 0.5)).pmf(np.arange(len(chances)))
    np.testing.assert_allclose(chances, expected, rtol=1e-8, atol=1e-17)


@pytest.mark.parametrize("time", TIMES, ids=str)
@pytest.mark.parametrize("rate", [0.005, 5])
def test_a_random_time_adds_its_variance(time, rate):
    mean, variance = moments(Demand(rate, SIZES).chances(time))
    expected = rate * time.mean * 2.6 + (rate * 1.4) ** 2 * time.variance
    assert (mean, variance) == pytest.approx((rate * 1.4 * time.mean, expected), rel=1e-8)


@pytest.mark.parametrize("time", [*TIMES, distribution("pareto", shape=1.05, scale=1)], ids=str)
def test_time_at_each_demand_is_the_integral_of_its_chance(time):
    def integrand(t):
        return time.sf(t) * panjer(2 * t, SIZES, 6)

    breaks = [*time.atoms[0], 1, 5]
    expected = integrate.quad_vec(integrand, 0, 40, points=breaks, epsrel=1e-10)[0]
    times = Demand(2, SIZES).time_at(time, 6)
    assert times[:6] == pytest.approx(expected, rel=1e-8)
    assert times.sum() == pytest.approx(time.mean, rel=1e-12)


@pytest.mark.parametrize("time", TIMES, ids=str)
@pytest.mark.parametrize("top", [0, 1, 5])
def test_the_top_holds_all_greater_demands(time, top):
    demand = Demand(2, SIZES)
    assert demand.chances(time, top) == pytest.approx(demand.during(time).chances(top), rel=1e-10)


def test_a_rare_shortage_keeps_its_digits():
    assert Demand(1e-3).chances(1, 8)[8] == pytest.approx(
        stats.poisson(1e-3).sf(7), rel=1e-12, abs=0
    )


def test_a_top_makes_any_mean_and_any_tail_cheap():
    demand = Demand(1e12, distribution("pareto", shape=1.1, scale=1))
    assert demand.chances(1, 3).tolist() == pytest.approx([0, 0, 0, 1])
    assert demand.time_at(1, 3)[0] == pytest.approx(1e-12, rel=1e-12, abs=0)


@pytest.mark.parametrize("demand", [Demand(0), Demand(3, 0)])
def test_no_demand_at_all(demand):
    assert demand.chances(2).tolist() == [1]
    assert demand.chances(2, 2).tolist() == [1, 0, 0]
    assert demand.time_at(2, 2).tolist() == [2, 0, 0]


@pytest.mark.parametrize("sizes", [SIZES, [0, 0, 0, 1], [0, 1], [0.5, *[0] * 29, 0.5]])
@pytest.mark.parametrize("length", [0, 1, 2, 100])
def test_the_renewal_density_solves_its_equation(sizes, length):
    expected = []
    for n in range(length):
        earlier = sum(sizes[k] * expected[n - k] for k in range(1, min(n + 1, len(sizes))))
        expected.append(((n == 0) + earlier) / (1 - sizes[0]))
    assert Demand(1, sizes).renewal_density(length).tolist() == pytest.approx(expected, rel=1e-12)


def test_geometric_sizes_have_a_straight_renewal_function():
    function = Demand(1, distribution("geometric", mean=50)).renewal_function(200_000)
    np.testing.assert_allclose(function, 1 + np.arange(200_000) / 50, rtol=1e-10)


def test_a_long_convolution_equals_the_direct_one():
    first, second = np.random.default_rng(0).normal(size=(2, 3000))
    first[:500] = second[-700:] = 0
    first, second = np.tile(first, 2), np.tile(second, 2)
    np.testing.assert_allclose(convolve(first, second), np.convolve(first, second), atol=1e-10)
