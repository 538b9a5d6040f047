"""Chapter 5's examples, and other cases whose answer is known."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import deleve

SPECS = Path(__file__).parents[3] / "specs"
MOTORIST, BONUS_MALUS = SPECS / "motorist.toml", SPECS / "bonus_malus.toml"
GAMMA, LOG = "gamma", "lognormal"


def first_claims(solution, time):
    return [rows[0][time] for rows in solution.strategy["thresholds"]]


def holds(solution, cost, rounding=0.0):
    lower, upper = solution.bounds
    return solution.converged and lower - rounding <= cost <= upper + rounding


def ladder(premiums, next_class, **others):
    exponential = {"distribution": "exponential", "mean": 1}
    given = {"deductible": 0.4, "accident_rate": 2, "damage": exponential} | others
    return {
        "model": "claims",
        "parameters": {"premiums": premiums, "next_class": next_class} | given,
    }


@pytest.mark.parametrize(
    ("law", "cv", "cost", "starts", "ends"),
    [
        (GAMMA, 1, 2.1773418, (0.482018, 0.564670, 0.603228), (0.682652, 0.921209, 1.021209)),
        (GAMMA, 1 / 3, 2.36526, (0.433451, 0.468082, 0.486083), (0.63463, 0.852632, 0.952632)),
        (LOG, 1, 2.2610965, (0.470693, 0.548015, 0.585696), (0.677322, 0.915003, 1.015003)),
        (LOG, 1 / 3, 2.3672273, (0.432487, 0.465944, 0.48346), (0.633458, 0.850973, 0.950973)),
        (LOG, 3, 1.9596105, (0.564181, 0.710661, 0.771279), (0.74648, 1.007098, 1.107098)),
    ],
)
def test_the_five_curves_of_figure_5_4(law, cv, cost, starts, ends):
    damage = {"distribution": law, "mean": 1, "cv": cv}
    solution = deleve.solve(MOTORIST, overrides={"damage": damage})
    assert solution.average_cost == pytest.approx(cost, abs=6e-8)
    assert holds(solution, cost, 5e-8)
    assert first_claims(solution, 0) == pytest.approx([*starts, starts[-1]], abs=6e-7)
    assert first_claims(solution, -1) == pytest.approx([*ends, ends[-1]], abs=6e-7)


def test_exponential_damages_follow_formula_5_37():
    strategy = deleve.solve(MOTORIST).strategy
    times = np.array(strategy["times"])
    for first, later in strategy["thresholds"]:
        grown = math.expm1(first[0] - 0.4) * np.exp(2 * math.exp(-0.4) * times)
        assert first == pytest.approx(0.4 + np.log1p(grown), rel=1e-7)
        assert set(later) == {0.4}


def test_a_ladder_on_which_the_second_claim_costs_too():
    solution = deleve.solve(BONUS_MALUS)
    assert holds(solution, 585.45277, 5e-6)
    assert solution.average_cost == pytest.approx(585.45277, abs=6e-6)
    expected = [767.86, 1260.17, 1937.53, 1628.79, 1099.59]
    assert first_claims(solution, 0) == pytest.approx(expected, abs=0.006)
    assert sum(solution.costs.values()) == pytest.approx(solution.average_cost, rel=1e-12)
    everything = deleve.evaluate(BONUS_MALUS, {"thresholds": 250})
    saving = everything.average_cost - solution.average_cost
    assert solution.measures["saving_against_claiming_everything"] == pytest.approx(saving)


@pytest.mark.parametrize("threshold", [0.4, 0.75, 3.0])
def test_one_threshold_always_has_a_closed_form(threshold):
    claims = 2 * math.exp(-threshold)
    clean = math.exp(-claims)
    shares = [1 - clean, (1 - clean) * clean, (1 - clean) * clean**2, clean**3]
    solution = deleve.evaluate(MOTORIST, {"thresholds": threshold})
    assert solution.costs == pytest.approx(
        {
            "premiums": np.dot(shares, [1.6, 1.4, 1.2, 1.1]),
            "deductibles": 0.4 * claims,
            "unclaimed_damages": 2 - claims * (1 + threshold),
        }
    )
    assert solution.measures["claims_per_year"] == pytest.approx(claims)
    assert [solution.measures[f"share_in_class_{c}"] for c in range(4)] == pytest.approx(shares)


@pytest.mark.parametrize(
    ("spec", "cost"),
    [
        (ladder([1], [[0]]), 1 + 2 * -math.expm1(-0.4)),
        (ladder([1, 1], [[0, 1], [0, 1]]), 1 + 2 * -math.expm1(-0.4)),
        (ladder([3, 1], [[1, 0], [1, 0]], accident_rate=0), 1),
        (ladder([3, 1], [[1, 0], [1, 0]], accident_rate=1e-12), 1),
        (ladder([3, 1], [[1, 0], [1, 0]], damage=0.3), 1.6),
        (ladder([3, 1], [[1, 0], [1, 0]], damage=0), 1),
        (ladder([0, 0], [[1, 0], [1, 0]], deductible=0), 0),
        (ladder([1, 3], [[1], [0]], deductible=0), 2),
        (ladder([1e15, 1], [[1, 0], [1, 0]]), 3),
        (ladder([500, 1], [[1, 0], [1, 0]]), 3),
    ],
)
def test_ladders_with_a_plain_answer(spec, cost):
    solution = deleve.solve(spec)
    assert solution.converged
    assert solution.average_cost == pytest.approx(cost, rel=1e-9)
    assert holds(solution, cost, 1e-11 * cost)


@pytest.mark.parametrize(
    "damage",
    [
        {"distribution": "exponential", "mean": 1},
        {"distribution": "lognormal", "mean": 1, "cv": 10},
        {"distribution": "lomax", "c": 1.5, "scale": 0.5},
        1,
    ],
)
def test_never_claim_where_one_claim_loses_the_bonus_for_ever(damage):
    spec = ladder([1, 9], [[0, 1], [1]], damage=damage)
    solution = deleve.solve(spec)
    assert holds(solution, 3, 1e-12)
    assert solution.measures["claims_per_year"] == 0
    assert solution.average_cost_by_state["class 1"] > 9
    again = deleve.evaluate(spec, json.loads(json.dumps(solution.strategy, allow_nan=False)))
    assert again.average_cost == pytest.approx(3)


def test_give_up_a_bonus_that_is_not_worth_keeping():
    solution = deleve.solve(ladder([1, 1.5], [[0, 1], [1]]))
    assert holds(solution, 1.5 + 2 * -math.expm1(-0.4), 1e-12)
    assert solution.average_cost_by_state is None


def test_the_first_year_decides_between_two_lasting_classes():
    # Only a claim leads to the cheap class, so every damage is claimed, and luck does the rest.
    spec = ladder([1, 5, 2], [[1, 2], [1], [2]], deductible=0, accident_rate=1)
    solution = deleve.solve(spec)
    assert holds(solution, 2 + 3 / math.e, 1e-12)
    simulated = deleve.simulate(spec, precision=0.03)
    assert abs(simulated.average_cost - solution.average_cost) < 2 * simulated.half_width


def test_a_run_that_is_cut_short_says_so_and_its_bounds_hold():
    solution = deleve.solve(BONUS_MALUS, max_iterations=1)
    assert not solution.converged
    assert solution.bounds[0] < 585.45277 < solution.bounds[1]
