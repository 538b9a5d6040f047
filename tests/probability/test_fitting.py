"""Lifetimes as they are recorded. All records are made up."""

import re

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from deleve import DeleveError, Distribution, distribution, parameter, structure
from deleve.feedback import collecting_remarks

TRUTHS = {
    "weibull": {"shape": 3, "scale": 40},
    "gamma": {"shape": 2, "scale": 15},
    "lognormal": {"median": 30, "sigma": 0.7},
    "exponential": {"mean": 35},
}
COLUMNS = {"column": "age", "failed": "failed", "entry": "entry"}


@attrs.frozen
class Part:
    lifetime: Distribution = parameter("its life", at_least=0, observed="lifetimes")


def read(data, **keys):
    with collecting_remarks() as remarks:
        return structure(Part, {"lifetime": {"data": data, **keys}}).lifetime, remarks


def fleet(law, count, seed=0):
    """Units that are watched for 25 years from some age, if they live to that age."""
    rng = np.random.default_rng(seed)
    lives, entries = law.sample(rng, count), rng.uniform(-10, 30, count).clip(0)
    lives, entries = lives[lives > entries], entries[lives > entries]
    return {
        "age": np.minimum(lives, entries + 25),
        "failed": lives < entries + 25,
        "entry": entries,
    }


def records(family, count=400, seed=0):
    return fleet(distribution(family, **TRUTHS[family]), count, seed)


@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_the_fit_is_that_of_relife(family):
    models = pytest.importorskip("relife.lifetime_models")
    data = records(family)
    theirs = getattr(models, family.capitalize())().fit(
        data["age"], event=data["failed"], entry=data["entry"]
    )
    ours, _ = read(data, **COLUMNS, fit=family)
    *shape, rate = theirs.fitting_results.optimal_params
    assert list(ours.parameters.values()) == approx([*shape, 1 / rate], rel=1e-3)
    assert ours.aic[family] == approx(theirs.fitting_results.aic, abs=1e-4)
    spreads = np.sqrt(np.diag(theirs.fitting_results.covariance_matrix)) / [*shape, rate]
    widths = [np.log(high / low) / 2 for low, high in ours.intervals.values()]
    assert widths == approx(1.96 * spreads, rel=1e-2)


@pytest.mark.parametrize(
    ("family", "of_scipy"),
    [
        ("gamma", lambda shape, scale: stats.gamma(shape, scale=scale)),
        ("lognormal", lambda median, sigma: stats.lognorm(sigma, scale=median)),
    ],
)
def test_the_fit_is_the_top_of_the_likelihood_by_scipys_density(family, of_scipy):
    data = records(family)

    def deviance(logarithms):
        law = of_scipy(*np.exp(logarithms))
        ends = np.where(data["failed"], law.logpdf(data["age"]), law.logsf(data["age"]))
        return -(ends - law.logsf(data["entry"])).sum()

    law, _ = read(data, **COLUMNS, fit=family)
    point = np.log(list(law.parameters.values()))
    curvature = optimize.approx_fprime(
        point, lambda p: optimize.approx_fprime(p, deviance, 1e-4), 1e-4
    )
    assert optimize.approx_fprime(point, deviance, 1e-7) == approx([0, 0], abs=1e-3)
    widths = [np.log(high / low) / 2 for low, high in law.intervals.values()]
    assert widths == approx(1.96 * np.sqrt(np.diag(np.linalg.inv(curvature))), rel=1e-2)
    assert law.mean == approx(distribution(family, **law.parameters).mean)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_best_family_is_the_default_and_is_found(family):
    law, remarks = read(records(family, 3000), **COLUMNS)
    assert law.family == family and set(law.aic) == set(TRUTHS)
    assert family in remarks.notes[0] and not remarks.warnings


def test_the_intervals_cover_the_truth_and_sound_records_get_no_warning():
    fits = [read(records("weibull", 150, seed), **COLUMNS, fit="weibull") for seed in range(60)]
    for name, truth in TRUTHS["weibull"].items():
        covered = [law.intervals[name][0] < truth < law.intervals[name][1] for law, _ in fits]
        assert 53 <= sum(covered) < 60
    assert not any(remarks.warnings for _, remarks in fits)


@pytest.mark.parametrize(("unit", "shape"), [(1e-6, 0.4), (1e7, 200)])
def test_any_unit_and_any_spread(unit, shape):
    lives = np.random.default_rng(1).weibull(shape, 200)
    law, _ = read({"age": unit * lives}, fit="weibull")
    expected, _, scale = stats.weibull_min.fit(lives, shape, floc=0)
    assert list(law.parameters.values()) == approx([expected, unit * scale], rel=1e-3, abs=0)


def test_kaplan_meier_counts_only_those_at_risk():
    data = {"age": [2, 3, 5, 5, 8, 9], "failed": [1, 0, 1, 0, 1, 0], "entry": [0, 0, 0, 2, 4, 6]}
    ages, survival = read(data, **COLUMNS)[0].kaplan_meier()
    assert ages.tolist() == [0, 2, 5, 8, 9]
    assert survival == approx([1, 2 / 3, 4 / 9, 2 / 9, 2 / 9])


@pytest.mark.parametrize(
    ("yes", "no", "keys"),
    [
        ("Failed", "Running", {}),
        ("YES", "no", {}),
        ("1.0", "0.0", {}),
        ("F", "S", {}),
        ("T", "F", {}),
        ("kaputt", "In service", {"failed_words": ["Kaputt"]}),
        (0, 1, {"failed_words": [0], "working_words": 1}),
    ],
)
def test_words_for_a_failure(yes, no, keys):
    data = records("weibull", 60)
    worded = data | {"failed": [yes if failed else no for failed in data["failed"]]}
    keys = keys | COLUMNS | {"fit": "exponential"}
    assert read(worded, **keys)[0].failures == data["failed"].sum()


@pytest.mark.parametrize(
    ("lines", "keys", "words"),
    [
        ("5,1,0\n3,1,4", {}, "line 3: age is 3, before the entry at 4"),
        ("5,0,0\n3,0,0", {}, "lines 2-3: no unit has failed"),
        ("5,1,0\n0,1,0", {}, "line 3: a unit failed at age 0"),
        ("5,1,0\n-2,1,0", {}, "line 3: age is -2"),
        ("5,1,0\n3,,0", {}, "line 3: failed is empty"),
        ("5,1,0\n3,Retired,0", {}, r'line 3: failed is "Retired".*working_words = \["Retired"\]'),
        ("5,1,5\n3,1,3", {}, "no unit was watched"),
        ("5,1,0\n5,1,0", {"fit": "weibull"}, "settle no weibull"),
        ("5,1,0", {"fit": "weibul"}, "Did you mean weibull"),
        ("5,1,0", {"faild": "failed"}, "Did you mean failed"),
        ("5,1,0\n4,1,1", {"item": "entry"}, "2 items .* deleve batch"),
        ("5,1,0", {"item": "entry", "only": 7}, 'only is "7", but no line'),
    ],
)
def test_bad_records_are_refused_by_line(tmp_path, lines, keys, words):
    (path := tmp_path / "fleet.csv").write_text(f"age,failed,entry\n{lines}\n")
    with pytest.raises(DeleveError, match=words):
        read(str(path), **COLUMNS | keys)


BATHTUB = distribution(
    "mixture", weights=[0.3, 0.7], parts=[stats.expon(0, 1), stats.weibull_min(6, 0, 30)]
)


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        (records("weibull", 15), COLUMNS, "rests on only . failures"),
        (fleet(BATHTUB, 800), COLUMNS, "fits the records badly"),
        (records("weibull"), {"column": "age"}, 'Add failed = "failed"'),
        (records("weibull"), {"column": "age", "fit": "gamma"}, 'Add failed = "failed"'),
        ({"age": range(1, 21), "now": ["Failed", "Running"] * 10}, {"column": "age"}, '"now"'),
        (
            {"age": range(1, 21), "censored": [0, 1] * 10},
            {"column": "age", "failed": "censored"},
            "opposite",
        ),
        ({"age": [4, 5, 7]}, {}, "rests on only 3 observations"),
        ({"age": [1] * 20 + [500]}, {}, "the 500 in .*row 20 is 96%"),
    ],
)
def test_warnings(data, keys, words):
    assert any(re.search(words, warning) for warning in read(data, **keys)[1].warnings)


def test_without_the_new_keys_each_line_is_an_observation():
    data = records("weibull")
    assert read(data, column="age")[0] == Distribution.observed(data["age"])
    assert not read({"age": data["age"], "site": data["failed"]}, column="age")[1].warnings


@pytest.mark.parametrize("is_sample_blind", [False, True])
def test_many_records_are_fitted_whatever_a_sample_of_them_shows(is_sample_blind):
    ages = 40 * np.random.default_rng(0).weibull(3, 8000)
    failed = np.arange(len(ages)) % 2 != (0 if is_sample_blind else 1)
    life, _ = read({"age": ages, "failed": failed}, column="age", failed="failed", fit="weibull")

    def likelihood_equation(shape):
        return 1 / shape + np.log(ages[failed]).mean() - np.average(np.log(ages), 0, ages**shape)

    assert life.parameters["shape"] == approx(optimize.brentq(likelihood_equation, 1, 9), rel=1e-6)
