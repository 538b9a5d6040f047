"""The families against scipy.stats, and their loss functions against integration."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from deleve import Distribution, distribution

WITH_DENSITY = [
    (distribution("exponential", rate=0.24), stats.expon(scale=1 / 0.24)),
    (distribution("gamma", mean=4.5, shape=4), stats.gamma(4, scale=4.5 / 4)),
    (distribution("gamma", shape=0.3, rate=2), stats.gamma(0.3, scale=0.5)),
    (distribution("erlang", shape=400, scale=3), stats.erlang(400, scale=3)),
    (distribution("weibull", shape=2.5, scale=1000), stats.weibull_min(2.5, scale=1000)),
    (distribution("weibull", shape=0.6, rate=4), stats.weibull_min(0.6, scale=0.25)),
    (distribution("lognormal", mu=1, sigma=1.5), stats.lognorm(1.5, scale=math.e)),
    (distribution("lognormal", median=7, sigma=0.1), stats.lognorm(0.1, scale=7)),
    (distribution("pareto", shape=1.5, scale=2), stats.pareto(1.5, scale=2)),
    (distribution("pareto", mean=4, shape=4), stats.pareto(4, scale=3)),
    (distribution("normal", mean=-3, sd=2), stats.norm(-3, 2)),
    (distribution("uniform", low=1, high=4), stats.uniform(1, 3)),
    (distribution("triangular", low=1, mode=2, high=5), stats.triang(0.25, 1, 4)),
    (distribution("triangular", low=0, mode=0, high=2), stats.triang(0, 0, 2)),
    (distribution("triangular", low=0, mode=2, high=2), stats.triang(1, 0, 2)),
    (distribution("beta", a=0.7, b=3, scale=10), stats.beta(0.7, 3, scale=10)),
    (distribution("lomax", c=1.2), stats.lomax(1.2)),
    (distribution("gamma", a=2, loc=1), stats.gamma(2, 1)),
    (distribution("uniform", loc=2, scale=3), stats.uniform(2, 3)),
    (distribution(stats.logistic(3, 2)), stats.logistic(3, 2)),
]
WHOLE = [
    (distribution("poisson", mean=0.01), stats.poisson(0.01)),
    (distribution("poisson", mean=10), stats.poisson(10)),
    (distribution("poisson", mean=5000), stats.poisson(5000)),
    (distribution("poisson", mu=3, loc=1), stats.poisson(3, 1)),
    (distribution("geometric", mean=4), stats.geom(0.25)),
    (distribution("geometric", p=0.9), stats.geom(0.9)),
    (distribution("binomial", n=12, p=0.3), stats.binom(12, 0.3)),
    (distribution("binomial", n=4000, p=0.99), stats.binom(4000, 0.99)),
    (distribution("negative_binomial", mean=6, variance=24), stats.nbinom(2, 0.25)),
    (distribution("Negative binomial", n=0.2, p=0.05), stats.nbinom(0.2, 0.05)),
    (distribution("randint", low=2, high=9), stats.randint(2, 9)),
    (distribution("skellam", mu1=3, mu2=5), stats.skellam(3, 5)),
    (distribution([0.1, 0, 0.6, 0.3]), stats.rv_discrete(values=([0, 2, 3], [0.1, 0.6, 0.3]))()),
]
CHANCES = np.array([1e-9, 1e-3, 0.23, 0.51, 0.77, 0.999])


def each(pairs):
    return pytest.mark.parametrize(("law", "peer"), pairs, ids=[str(law) for law, _ in pairs])


@each(WITH_DENSITY + WHOLE)
def test_agrees_with_scipy(law, peer):
    assert (law.low, law.high) == peer.support()
    assert (law.mean, law.variance) == pytest.approx((peer.mean(), peer.var()), rel=1e-12)
    x = np.concatenate([peer.ppf(CHANCES), peer.isf(CHANCES), [-np.inf, -1, 0, 0.5, 1e12]])
    assert law.cdf(x) == pytest.approx(peer.cdf(x), rel=1e-9, abs=1e-25)
    assert law.sf(x) == pytest.approx(peer.sf(x), rel=1e-9, abs=1e-15)
    assert law.quantile(CHANCES) == pytest.approx(peer.ppf(CHANCES), rel=1e-7)
    assert law.isf(CHANCES) == pytest.approx(peer.isf(CHANCES), rel=1e-7)


@each(WITH_DENSITY)
def test_density_and_loss_functions_agree_with_integration(law, peer):
    assert not law.is_discrete
    for x in peer.ppf([0.01, 0.4, 0.95]):
        leftover = integrate.quad(peer.cdf, law.low, x, epsabs=0, epsrel=1e-9)[0]
        assert law.pdf(x) == pytest.approx(peer.pdf(x), rel=1e-10)
        assert law.leftover(x) == pytest.approx(leftover, rel=1e-7)
        assert law.excess(x) == pytest.approx(peer.mean() - x + leftover, rel=1e-6)
        assert law.limited_mean(x) == pytest.approx(x - leftover, rel=1e-7)


@each(WHOLE)
def test_atoms_and_loss_functions_agree_with_sums(law, peer):
    assert law.is_whole
    values, chances = law.atoms
    assert chances == pytest.approx(peer.pmf(values), rel=1e-9, abs=0)
    for x in [*peer.ppf([0.01, 0.4, 0.95]), law.mean + 0.3]:
        assert law.excess(x) == pytest.approx(chances @ (values - x).clip(0), rel=1e-11, abs=0)
        assert law.leftover(x) == pytest.approx(chances @ (x - values).clip(0), rel=1e-11, abs=0)


@each(WITH_DENSITY + WHOLE)
def test_answers_in_kind_and_at_the_extremes(law, peer):
    x = np.array([[-np.inf, -1e300, 0.0], [1e-300, 1e300, np.inf]])
    for function in (law.cdf, law.sf, law.pdf, law.excess, law.leftover, law.limited_mean):
        assert function(x).shape == x.shape
        assert not np.isnan(function(x)).any()
        assert isinstance(function(1), float)
    assert (law.excess(np.inf), law.limited_mean(np.inf)) == (0, law.mean)
    assert law.quantile([0, 1]).tolist() == [law.low, law.high]


@each(WITH_DENSITY + WHOLE)
def test_samples_follow_the_distribution(law, peer):
    draws = law.sample(np.random.default_rng(1), 4000)
    x = peer.ppf([0.1, 0.5, 0.9])
    assert (draws[:, None] <= x).mean(axis=0) == pytest.approx(peer.cdf(x), abs=0.03)


@each(WITH_DENSITY + WHOLE)
def test_survives_pickling_as_an_equal(law, peer):
    copy = pickle.loads(pickle.dumps(law))
    assert (copy, hash(copy), str(copy)) == (law, hash(law), str(law))
    assert copy != distribution(123)


@each(WITH_DENSITY)
def test_quadrature_is_exact_up_to_a_break(law, peer):
    x = float(peer.ppf(0.7))
    values, weights = law.quadrature([x])
    assert weights @ (x - values).clip(0) == pytest.approx(law.leftover(x), rel=1e-10)


@pytest.mark.parametrize("name", ["gamma", "weibull", "lognormal", "pareto", "normal"])
@pytest.mark.parametrize("cv", [0.01, 1 / 3, 3])
def test_a_mean_and_a_spread_come_back(name, cv):
    for spread in ({"cv": cv}, {"sd": 7 * cv}, {"variance": (7 * cv) ** 2}):
        law = distribution(name, mean=7, **spread)
        assert (law.mean, math.sqrt(law.variance)) == pytest.approx((7, 7 * cv), rel=1e-9)


def test_a_uniform_distribution_by_its_spread():
    law = distribution("uniform", mean=5, sd=math.sqrt(3))
    assert (law.low, law.high) == pytest.approx((2, 8))


def test_no_spread_and_a_mean_of_zero_are_fixed_numbers():
    assert distribution("gamma", mean=3, cv=0) == distribution(3)
    assert distribution("exponential", mean=0) == distribution(0)
    assert distribution("poisson", mean=0).chances().tolist() == [1]


def test_far_tails_keep_their_digits():
    law = distribution("exponential", mean=2)
    assert law.excess(400) == pytest.approx(2 * math.exp(-200), rel=1e-10, abs=0)
    assert law.limited_mean(1e-12) == pytest.approx(1e-12, rel=1e-11, abs=0)
    assert law.chances(200)[150] == pytest.approx(
        2 * math.exp(-75) * math.sinh(0.25), rel=1e-12, abs=0
    )
    poisson = distribution("poisson", mean=1e-12)
    assert poisson.sf(1) == pytest.approx(0.5e-24, rel=1e-9, abs=0)


def test_a_density_is_rounded_to_the_nearest_whole_number():
    assert distribution("uniform", low=0, high=2).chances() == pytest.approx([0.25, 0.5, 0.25])
    chances = distribution("normal", mean=1, sd=2).chances(3)
    edges = stats.norm(1, 2).cdf([-np.inf, 0.5, 1.5, 2.5, np.inf])
    assert chances == pytest.approx(np.diff(edges))


def test_observations_are_equally_likely():
    law = Distribution.observed([2, 0.4, 2, 2.5])
    assert [part.tolist() for part in law.atoms] == [[0.4, 2, 2.5], [0.25, 0.5, 0.25]]
    assert (law.is_discrete, law.is_whole) == (True, False)
    assert law.chances().tolist() == [0.25, 0, 0.5, 0.25]


def test_rounding_in_a_sum_of_chances_moves_no_quantile():
    law = distribution([0.1] * 10)
    assert law.quantile(np.arange(1, 10) / 10).tolist() == list(range(9))


def test_a_heavy_tail_on_whole_numbers_keeps_its_mean():
    law, peer = distribution("zipf", a=2.5), stats.zipf(2.5)
    assert (law.mean, law.variance) == (peer.mean(), math.inf)
    assert law.excess(2) == pytest.approx(peer.mean() - 2 + peer.pmf(1), rel=1e-8)


def test_a_cut_that_shows_in_the_mean_is_mentioned(caplog):
    law = distribution("pareto", shape=2.5, scale=10)
    chances = law.chances()
    assert chances @ np.arange(len(chances)) == pytest.approx(law.mean, rel=1e-3)
    assert "The tail of pareto(shape=2.5, scale=10) is cut" in caplog.text
