"""Howard's car, the book's Table 4.2, and cases with a plain answer."""

from pathlib import Path

import pytest
from pytest import approx

import deleve

SPECS = Path(__file__).parents[3] / "specs"
CAR, VAN, PART = (SPECS / f"{name}_replacement.toml" for name in ("car", "van", "preventive"))


def assert_holds(solution, cost, last_digit):
    lower, upper = solution.bounds
    assert solution.converged
    assert lower - last_digit / 2 <= cost <= upper + last_digit / 2


def test_howards_car_at_any_age():
    found = deleve.solve(CAR)
    assert_holds(found, 603.53, 0.01)
    assert 3.0 <= found.strategy["buy_age"] <= 3.05
    assert 6.4 <= found.strategy["sell_age"] <= 6.5
    assert len(found.strategy["replace"]) == 2


def test_howards_car_at_the_listed_ages():
    found = deleve.solve(CAR, overrides={"ages": "table"})
    assert_holds(found, 603.78335, 1e-5)
    assert found.evidence == "proved"
    assert found.strategy == {"buy_age": 3, "sell_age": 6.5, "replace": [[0, 0.5], [6.5, 10]]}


@pytest.mark.parametrize(
    ("buy", "sell", "cost"),
    [(0, 10, 691.19), (2, 8.007, 623.83), (3, 6.792, 604.29), (3, 6.444, 603.76)],
)
def test_table_4_2(buy, sell, cost):
    found = deleve.evaluate(CAR, {"buy_age": buy, "sell_age": sell})
    assert found.average_cost == approx(cost, abs=0.05)


def test_the_van():
    found = deleve.solve(VAN)
    assert_holds(found, 6131.3872, 1e-4)
    assert found.strategy["buy_age"] == approx(2.6351, abs=1e-4)
    assert found.strategy["sell_age"] == approx(9.8462, abs=1e-4)


@pytest.mark.parametrize("method", ["direct", "iteration", "walk", "howard"])
def test_classical_age_replacement(method):
    found = deleve.solve(PART, method=method)
    assert_holds(found, 0.0034620427, 1e-10)
    assert found.strategy["sell_age"] == approx(493.047, abs=1e-3)


@pytest.mark.parametrize("method", ["direct", "iteration"])
@pytest.mark.parametrize(
    "life", [{"distribution": "exponential"}, {"distribution": "weibull", "shape": 0.6}]
)
def test_a_part_that_does_not_wear_is_never_replaced_early(life, method):
    found = deleve.solve(PART, overrides={"lifetime": life | {"mean": 50}}, method=method)
    assert_holds(found, 5 / 50, 1e-12)
    assert "sell_age" not in found.strategy
    assert "never replace early" in found.summary
    assert found.measures["saving_against_run_to_failure"] == approx(0, abs=1e-9)


def test_a_fixed_life_is_used_to_just_before_its_end():
    found = deleve.solve(PART, overrides={"lifetime": 8})
    assert_holds(found, 1 / 8, 1e-12)
    assert "just before age 8" in found.summary


def test_without_breakdowns_the_economic_life_is_a_square_root():
    costs = {"price": 800, "operating_cost": "100 * age", "max_age": 30, "new_only": True}
    found = deleve.solve({"model": "replacement", "parameters": costs})
    assert_holds(found, 400, 1e-9)
    assert found.strategy["sell_age"] == approx(4, abs=1e-4)


def test_new_equipment_may_fetch_its_price():
    """The ratio of a life's cost to its length, by the trapezoidal rule, is least at 6220.05."""
    value = "30000 * exp(-0.25 * age)"
    life = {"distribution": "weibull", "shape": 1.2, "scale": 40}
    changes = {"price": value, "trade_in": value, "lifetime": life, "new_only": True}
    assert_holds(deleve.solve(VAN, overrides=changes), 6220.05, 1e-3)


@pytest.mark.parametrize(("decay", "cost"), [(0.1, 4200), (0.25, 5592.474739)])
def test_with_free_trading_the_cost_is_that_of_the_cheapest_age(decay, cost):
    value = f"3000 + 27000 * exp(-{decay} * age)"
    found = deleve.solve(VAN, overrides={"price": value, "trade_in": value})
    assert_holds(found, cost, 1e-6)
    assert "trading ever more often" in found.notes[0]


def test_the_walks_are_the_cost_and_the_time_until_a_breakdown():
    life = {"lifetime": {"distribution": "uniform", "low": 0, "high": 10}, "operating_cost": 3}
    walks = deleve.solve(PART, overrides=life, trace=True).trace["walks"]
    for walk in (walk for walk in walks if walk["mode"] == "working" and walk["age"] < 9.5):
        assert walk["t0"] == approx((10 - walk["age"]) / 2, rel=1e-3)
        assert walk["k0"] == approx(3 * walk["t0"] + 4, rel=1e-3)


@pytest.mark.parametrize(
    ("spec", "changes", "words"),
    [
        (VAN, {"trade_in": "4000 + 27000 * exp(-0.25 * age)"}, "earn money in a circle"),
        (VAN, {"lifetime": {"distribution": "normal", "mean": 9, "sd": 4}}, "parameters.lifetime"),
        (VAN, {"price": "30000 / (age - 5)"}, "price"),
        (VAN, {"ages": "table"}, "there is no table"),
        (VAN, {"strategy": {"buy_age": 5, "sell_age": 4}}, "must be above buy_age"),
        (VAN, {"strategy": {"buy_age": 5, "replace": [[4, 6]]}}, "traded at once"),
        (CAR, {"price": 1}, "both given"),
        (CAR, {"ages": "table", "strategy.buy_age": 0.3}, "The nearest is 0.25"),
        (PART, {"strategy.buy_age": 2}, "with new_only it must be 0"),
    ],
)
def test_refusals(spec, changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(spec, overrides=changes)
