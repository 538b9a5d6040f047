"""The examples of section 6.6, as recomputed on dense grids, and plants with a closed form."""

from math import factorial
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize

import deleve

SPECS = Path(__file__).parents[3] / "specs"
PLANT = SPECS / "production_rate.toml"
EXPONENTIAL = [
    {6.04: 3, 8.34: 2, 14.44: 1, 30: 0},
    {4.64: 3, 7.01: 2, 25.46: 1, 30: 0},
    {3.99: 3, 18.26: 2, 22.41: 1, 24.51: 2, 30: 0},
    {17.51: 3, 21.54: 1, 23.86: 3, 30: 0},
]
GAMMA = [
    {6.59: 4, 6.96: 3, 8.19: 2, 13.54: 1, 30: 0},
    {4.74: 4, 5.14: 3, 5.94: 2, 24.34: 1, 30: 0},
    {3.91: 4, 4.26: 3, 23.66: 2, 30: 0},
    {3.11: 4, 18.51: 3, 20.09: 1, 23.01: 3, 30: 0},
    {17.71: 4, 20.26: 1, 22.56: 4, 30: 0},
]
RATE, MEAN, HOLDING, EMERGENCY, RUNNING, CAPACITY = 1.0, 2.0, 0.5, 9.0, 4.0, 12.0


@pytest.mark.parametrize(
    ("name", "cost", "table"),
    [("production_rate", 21.15299, EXPONENTIAL), ("production_rate_gamma", 20.00221, GAMMA)],
)
def test_the_examples(name, cost, table):
    found = deleve.solve(SPECS / f"{name}.toml")
    assert found.converged
    assert found.bounds[0] <= cost <= found.bounds[1]
    for rows, expected in zip(found.strategy["switch"], table, strict=True):
        assert [level for _, level in rows] == list(expected.values())
        assert [stock for stock, _ in rows] == approx(list(expected), abs=0.03)


def test_the_first_strategy_of_table_6_3():
    assert deleve.evaluate(PLANT).average_cost == approx(21.362, abs=1e-3)


def dam(level, output, size):
    """Produce up to `level`. What the stock lacks of it is the work in a truncated M/G/1 queue."""
    load = RATE / output

    def at_most(work):
        if size == "exponential":
            return 1 + load * np.expm1((load - 1 / MEAN) * work) / (load - 1 / MEAN)
        lags = load * (work - MEAN * np.arange(int(work / MEAN) + 1))
        return sum((-lag) ** k / factorial(k) * np.exp(lag) for k, lag in enumerate(lags))

    kinks = np.arange(MEAN, level, MEAN)
    stock = integrate.quad(at_most, 0, level, points=kinks, epsabs=1e-12)[0] / at_most(level)
    busy = 1 - 1 / at_most(level)
    return RUNNING * busy + HOLDING * stock + EMERGENCY * (RATE * MEAN - output * busy)


@pytest.mark.parametrize("output", [1.5, 2.5, 6])
@pytest.mark.parametrize("size", ["exponential", "fixed"])
def test_free_switching_has_the_cost_of_the_best_dam(size, output):
    parameters = {
        "levels": [0, output],
        "production_costs": [0, RUNNING],
        "switching_costs": [[0, 0], [0, 0]],
        "capacity": CAPACITY,
        "holding_cost": HOLDING,
        "emergency_cost": EMERGENCY,
        "demand_rate": RATE,
        "demand_size": MEAN if size == "fixed" else {"distribution": size, "mean": MEAN},
    }
    best = optimize.minimize_scalar(
        dam, bounds=(0.1, CAPACITY), args=(output, size), options={"xatol": 1e-9}
    )
    found = deleve.solve({"model": "production-rate", "parameters": parameters})
    assert found.converged
    assert found.bounds[0] <= best.fun <= found.bounds[1]


@pytest.mark.parametrize("price", [1.5, 0])
def test_never_producing_can_be_best(price):
    found = deleve.solve(PLANT, overrides={"emergency_cost": price})
    assert found.converged
    assert found.average_cost == approx(price / 0.24)
    assert found.summary.startswith("Never produce")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"switching_costs": [[0] * 4] * 3}, "has 3 rows, but there are 4 levels"),
        ({"switching_costs[1]": [0, 0]}, r"switching_costs\[1\] has 2 costs"),
        ({"levels": [2, 4, 6, 8]}, "must be 0 for standing still"),
        ({"demand_size": {"distribution": "normal", "mean": 4, "sd": 2}}, "demand_size"),
        ({"demand_size": 0}, "always 0"),
        ({"strategy.switch": [[[30, 4]]] * 4}, "counted from 0 to 3"),
        ({"strategy.switch": [[[20, 1], [10, 0]]] * 4}, "rising order"),
        ({"strategy.switch": [[[30, 1]], [[30, 2]], [[30, 1]], [[30, 0]]]}, "no time passes"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(PLANT, overrides=changes)


def two_levels(output, switch_on, capacity, **parameters):
    plant = {
        "levels": [0, output],
        "production_costs": [0, 0],
        "switching_costs": [[0, switch_on], [0, 0]],
        "capacity": capacity,
        "holding_cost": 1,
        "demand_rate": 1,
    }
    return {"model": "production-rate", "parameters": plant | parameters}


def test_the_best_limit_may_lie_just_beside_a_kink():
    found = deleve.solve(two_levels(5, 0.1, 40, emergency_cost=50, demand_size=[0, 0.5, 0.5]))
    assert found.converged
    assert found.average_cost == pytest.approx(4.488089, abs=1e-6)


def test_a_fixed_size_counts_in_a_store_of_hundreds():
    """The stock falls by 501 orders, and takes as long to climb back."""
    spec = two_levels(2, 1002, 600, holding_cost=0, emergency_cost=0, demand_size=1)
    rule = {"switch": [[[50, 1], [600, 0]], [[550.5, 1], [600, 0]]]}
    # The finest grid's own bounds are wider than this, by rounding alone.
    found = deleve.evaluate(spec, rule, tolerance=1e-9)
    assert found.converged
    assert found.bounds[0] <= 1 <= found.bounds[1]


def test_free_switches_do_not_go_round():
    spec = two_levels(2, 0, 30, production_costs=[0, 2], emergency_cost=2, demand_size=1)
    assert deleve.solve(spec).average_cost == pytest.approx(2)


@pytest.mark.parametrize("at_rest", [[[0, 0], [5, 1], [30, 0]], [[5, 1], [30, 0]]])
def test_a_row_for_the_empty_store_alone_comes_back(at_rest):
    spec = two_levels(2, 1, 30, emergency_cost=9, demand_size=1)
    rule = {"switch": [at_rest, [[8, 1], [30, 0]]]}
    assert deleve.evaluate(spec, rule).strategy == rule
