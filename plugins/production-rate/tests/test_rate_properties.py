"""Random plants, with slow levels, free switches and every kind of order size."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import deleve

SEEDS = range(5)


def plant(seed, time=1.0, stock=1.0, money=1.0):
    rng = np.random.default_rng(seed)
    count, mean = int(rng.integers(2, 5)), rng.uniform(1, 4) * stock
    levels = np.append(0, np.sort(rng.uniform(0.5, 2.5, count - 1))) * mean
    switching = rng.uniform(0, 8, (count, count)) * (rng.random((count, count)) < 0.85)
    np.fill_diagonal(switching, 0)
    sizes = [
        {"distribution": "gamma", "mean": mean, "cv": rng.uniform(0.3, 1.2)},
        {"distribution": "uniform", "low": mean / 2, "high": 3 * mean / 2},
        mean,
        {"data": {"size": rng.exponential(mean, 7)}, "column": "size"},
        {"distribution": "lognormal", "mean": mean, "cv": rng.uniform(0.3, 2)},
    ]
    parameters = {
        "levels": (levels / time).tolist(),
        "production_costs": (levels / stock * rng.uniform(1.5, 2.5, count) * money / time).tolist(),
        "switching_costs": (switching * money).tolist(),
        "capacity": rng.uniform(3, 8) * mean,
        "holding_cost": rng.uniform(0.1, 1) * money / stock / time,
        "emergency_cost": rng.uniform(5, 20) * money / stock,
        "demand_rate": 1 / time,
        "demand_size": sizes[seed % len(sizes)],
    }
    return {"model": "production-rate", "parameters": parameters}


@cache
def solved(seed):
    return deleve.solve(plant(seed), tolerance=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_simulator_agrees(seed):
    found = solved(seed)
    run = deleve.simulate(plant(seed), found, seed=seed, tolerance=1e-5)
    assert found.converged
    assert found.bounds[0] <= run.computed_cost <= found.bounds[1]
    assert abs(run.average_cost - found.average_cost) <= 2 * run.half_width
    for name, value in run.measures.items():
        assert abs(value - found.measures[name]) <= 2 * run.measure_half_widths[name] + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tighter_tolerance_stays_inside_the_bounds(seed):
    rough = deleve.solve(plant(seed), tolerance=1e-3)
    assert rough.bounds[0] <= solved(seed).bounds[0] <= solved(seed).bounds[1] <= rough.bounds[1]


@pytest.mark.parametrize("seed", SEEDS)
def test_other_units_change_nothing_else(seed):
    time, stock, money = [(168.0, 1e-3, 1e9), (1e-2, 1e6, 1e-9)][seed % 2]
    found = deleve.solve(plant(seed, time, stock, money), tolerance=1e-5)
    assert found.average_cost * time / money == approx(solved(seed).average_cost, rel=1e-5)
    assert found.measures["fill_rate"] == approx(solved(seed).measures["fill_rate"], abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_shifted_strategy_is_cheaper(seed):
    for factor in (0.9, 0.99):
        switch = [
            [[stock * factor, level] for stock, level in rows]
            for rows in solved(seed).strategy["switch"]
        ]
        other = deleve.evaluate(plant(seed), {"switch": switch}, tolerance=1e-5)
        assert other.bounds[1] >= solved(seed).bounds[0]
