"""From a fleet's records to a rule, with the doubt that they leave."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import deleve

SPECS = Path(__file__).parents[3] / "specs"
PUMPS = SPECS / "pump_records.toml"


def spec(lifetime, **changes):
    parameters = {"lifetime": lifetime, "new_only": True, "price": 1, "failure_cost": 4}
    return {"model": "replacement", "parameters": parameters | changes}


def fleet(seed, count, watched=math.inf):
    lives = 10 * np.random.default_rng(seed).weibull(3, count)
    data = {"age": np.minimum(lives, watched), "failed": lives < watched}
    return {"data": data, "column": "age", "failed": "failed", "fit": "weibull"}


def test_the_answer_is_that_for_the_fitted_parameters():
    found = deleve.solve(PUMPS)
    fit = found.details["fit"]
    named = {"distribution": fit["family"], **fit["parameters"]}
    assert deleve.solve(PUMPS, overrides={"lifetime": named}).strategy == found.strategy
    assert (fit["records"], found.warnings) == (70, ())
    assert "doubt in the fit" in found.summary


def test_the_doubt_covers_the_true_age_and_the_true_cost():
    truth = spec({"distribution": "weibull", "shape": 3, "scale": 10})
    best, covered = deleve.solve(truth), []
    for seed in range(60):
        found = deleve.solve(spec(fleet(seed, 80, watched=10)))
        cost, doubt = deleve.evaluate(truth, found).average_cost, found.measures
        covered.append(
            [
                doubt["sell_age_low"] < best.strategy["sell_age"] < doubt["sell_age_high"],
                doubt["cost_low"] < cost < doubt["cost_high"],
                cost < (1 + doubt["regret_high"]) * best.average_cost,
            ]
        )
    assert (np.sum(covered, axis=0) >= 53).all() and not np.all(covered)


def test_a_batch_fits_each_type_on_its_own(tmp_path):
    (every := tmp_path / "pumps.toml").write_text(
        PUMPS.read_text().replace('only = "booster"', "").replace("data/", f"{SPECS}/data/")
    )
    deleve.batch(every, output=tmp_path / "rules.csv")
    with (tmp_path / "rules.csv").open(encoding="utf-8-sig") as file:
        rows = {row["type"]: row for row in csv.DictReader(file)}
    assert set(rows) == {"booster", "sump"}
    for kind, row in rows.items():
        alone = deleve.solve(PUMPS, overrides={"lifetime.only": kind})
        assert float(row["sell_age"]) == approx(alone.strategy["sell_age"])
        assert float(row["sell_age_low"]) == approx(alone.measures["sell_age_low"])


def test_the_picture_has_the_fit_over_the_records():
    axes = deleve.solve(PUMPS).plot(Figure().add_subplot())
    seen, fitted = (line.get_xydata().T for line in axes.child_axes[1].lines[:2])
    assert np.abs(np.interp(seen[0], *fitted) - seen[1]).max() < 0.15
    assert seen[1, 0] == 1 and seen[1, -1] < 0.5


def test_the_picture_of_never_replacing_shows_the_costs_falling_to_that_of_the_rule():
    life = {"distribution": "lognormal", "median": 3, "sigma": 2.2}
    solution = deleve.solve(spec(life, failure_cost=4))
    axes = solution.plot(Figure().add_subplot())
    curve, level = (np.asarray(line.get_ydata()) for line in axes.lines)
    assert (curve < axes.get_ylim()[1]).mean() > 0.7
    assert level == pytest.approx(solution.average_cost)


def test_ages_in_hours_are_written_without_exponents():
    hours = {"data": {"age": np.linspace(15_000, 40_000, 20)}, "fit": "weibull"}
    notes = " ".join(deleve.solve(spec(hours, failure_cost=4)).notes)
    assert "scale 3" in notes and "e+" not in notes


@pytest.mark.parametrize(
    ("lifetime", "changes", "words"),
    [
        (fleet(0, 900, watched=3), {"failure_cost": 1}, "no unit in the records is older than 3"),
        (fleet(0, 12), {"failure_cost": 100}, "leave the best age open"),
        ({"data": {"age": fleet(0, 40)["data"]["age"]}}, {"failure_cost": 50}, "shortest lives"),
    ],
)
def test_thin_records_are_warned_of(lifetime, changes, words):
    assert any(words in warning for warning in deleve.solve(spec(lifetime, **changes)).warnings)


def test_a_table_that_ends_too_soon_is_warned_of():
    columns = {"age": [0, 1, 2], "price": [90, 80, 70], "trade_in": [0] * 3, "survival": [0.9] * 3}
    short = {"table": columns | {"operating_cost": [1] * 3}}
    (warning,) = deleve.solve({"model": "replacement", "parameters": short}).warnings
    assert "table ends at age 2" in warning
    assert not deleve.solve({"model": "replacement", "parameters": short | {"max_age": 2}}).warnings
