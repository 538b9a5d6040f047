"""Total costs under a discount, and the words as a strategy."""

import math
from pathlib import Path

import pytest
from pytest import approx

import deleve

SPECS = Path(__file__).parents[3] / "specs"
MOTORIST, LADDER = SPECS / "motorist.toml", SPECS / "bonus_malus.toml"


def test_the_motorist():
    found = deleve.solve(MOTORIST, objective={"discount_rate": 0.06})
    assert found.converged and found.bounds[0] <= 37.1747424 <= found.bounds[1]
    assert sum(found.costs.values()) == approx(found.total_cost)
    assert found.total_cost_by_state["class 3"] < found.total_cost_by_state["class 0"]


def test_a_premium_counts_as_the_year_starts_and_a_damage_when_it_happens():
    never = deleve.evaluate(MOTORIST, {"thresholds": "never"}, objective={"discount_rate": 0.5})
    factor = math.exp(-0.5)
    premiums = 1.6 + 1.4 * factor + 1.2 * factor**2 + 1.1 * factor**3 / (1 - factor)
    assert never.costs == approx({"premiums": premiums, "deductibles": 0, "unclaimed_damages": 4})


def test_a_vanishing_discount_gives_the_average():
    found = deleve.solve(LADDER, objective={"discount_rate": 1e-7})
    assert found.converged and 1e-7 * found.total_cost == approx(585.45277)


def test_the_simulator_agrees():
    run = deleve.simulate(LADDER, objective={"discount_rate": 0.4}, precision=0.004)
    assert abs(run.total_cost - run.computed_cost) < 2 * run.half_width


def test_other_objectives_are_refused_by_name():
    with pytest.raises(deleve.DeleveError, match="does not support a horizon"):
        deleve.solve(LADDER, objective={"horizon": 5})


def test_words_that_shorten_the_strategy_say_what_that_costs():
    wavy = {"times": [0, 0.25, 0.5, 1], "thresholds": [[[0.5, 9, 0.5, 0.5]]] * 4}
    flat = deleve.evaluate(MOTORIST, {"thresholds": [[0.5]] * 4})
    assert "shortened" not in flat.summary
    assert (
        f"shortened, and costs {flat.average_cost:.4g}." in deleve.evaluate(MOTORIST, wavy).summary
    )
