"""What is refused, and in which words."""

import subprocess
import sys

import pytest
from scipy import stats

from deleve import DeleveError, Demand, Distribution, distribution


def named(name, **parameters):
    return {"distribution": name, **parameters}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (named("gama", mean=1, cv=1), "unknown distribution 'gama'. Did you mean gamma?"),
        (named("rayliegh"), "Did you mean rayleigh?"),
        (named("zzz"), "Choose from: fixed, exponential"),
        (named("ttest_ind"), "unknown distribution"),
        (named("gamma", maen=1, cv=1), "unknown parameter maen. Did you mean mean?"),
        (named("gamma", mean=1), "For gamma give mean and cv; or mean and sd"),
        (named("gamma", mean=1, cv=1, shape=1), "not settled by mean and cv and shape"),
        (named("gamma", mean=-1, cv=1), "mean is -1, but it must be at least 0"),
        (named("gamma", mean=True, cv=1), "mean is true, but it must be a number"),
        (named("gamma", mean="2", cv=1), 'mean is "2", but it must be a number. Leave out'),
        (named("gamma", mean=float("nan"), cv=1), "mean is nan, but it must be a finite number"),
        (named("gamma", mean=10**400, cv=1), "must be a finite number"),
        (named("gamma", mean=1, cv=1e-200), "too extreme"),
        (named("weibull", shape=1e-3, scale=1), "too extreme"),
        (named("lognormal", mu=1000, sigma=1), "too extreme"),
        (named("exponential", rate=0), "rate is 0, but it must be above 0"),
        (named("erlang", mean=1, shape=1.5), "a whole number"),
        (named("pareto", shape=1, scale=1), "the mean is infinite"),
        (named("cauchy"), "no finite mean"),
        (named("uniform", low=3, high=1), "high is 1, but it must be at least low"),
        (named("triangular", low=0, mode=3, high=1), "mode is 3"),
        (named("geometric", mean=0.5), "the values are 1, 2, 3"),
        (named("binomial", n=3, p=1.5), "p is 1.5"),
        (named("negative_binomial", mean=4, sd=1), "at least the mean"),
        (named("poisson", mean=1e18), "Count in larger units"),
        (named("beta", a=1), "b is missing"),
        (named("beta", a=1, b=-1), "does not exist"),
        (named("beta", a=1, b=1, scael=2), "Did you mean scale?"),
        (named(3), "must be a name"),
        ({"distribtion": "gamma"}, "Did you mean distribution?"),
        ({"mean": 3}, "the key distribution is missing"),
        ([0.5, 0.45], "add up to 0.95, not 1"),
        ([1.2, -0.2], "the chance of 0 is 1.2"),
        ([0.5, "half"], 'the chance of 1 is "half"'),
        ([], "add up to 0"),
        (True, "must be a number"),
        (None, "is not a number, a list of chances or a distribution"),
        (stats.norm([0, 1]), "an array of distributions"),
    ],
)
def test_refusals_name_the_cause(given, message):
    with pytest.raises(DeleveError) as refusal:
        distribution(given)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Distribution.observed([]), "at least one number"),
        (lambda: Distribution.observed([1, float("nan")]), "observation 2 is nan"),
        (lambda: Distribution.observed(["a"]), "must be a list of numbers"),
        (lambda: distribution(1).quantile(1.5), "from 0 to 1, not 1.5"),
        (lambda: distribution(1).chances(-1), "whole number of 0 or more"),
        (lambda: distribution("pareto", shape=1.1, scale=1).chances(), "lighter tail"),
        (lambda: distribution(1e12).chances(), "Count in larger units"),
        (lambda: Demand(-1), "must be at least 0"),
        (lambda: Demand(1, stats.norm()), "must not be negative"),
        (lambda: Demand(1).chances(-1), "must not be negative"),
        (lambda: Demand(1e12).chances(1), "Count in larger units"),
        (lambda: Demand(1e200).chances(1e200, 3), "too many"),
        (lambda: Demand(1, 0).renewal_density(3), "no customer takes anything"),
    ],
)
def test_misuse_is_refused(attempt, message):
    with pytest.raises(DeleveError, match=message):
        attempt()


def test_a_visible_rescaling_is_mentioned(caplog):
    assert distribution([1 / 3] * 3).mean == pytest.approx(1, rel=1e-15)
    assert not caplog.text
    assert distribution([0.333333] * 3).mean == pytest.approx(1, rel=1e-15)
    assert "rescaled" in caplog.text


def test_the_common_families_load_nothing_heavy():
    code = """
import sys, deleve
time = deleve.distribution("gamma", mean=1, shape=3)
deleve.Demand(2, deleve.distribution("poisson", mean=3)).time_at(time, 9)
assert "scipy.special" not in sys.modules
deleve.distribution("weibull", mean=1, cv=0.5).excess(1)
assert "scipy.stats" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
