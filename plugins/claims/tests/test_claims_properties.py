"""Seeded random ladders, held against routes that share no mathematics with the solver."""

import numpy as np
import pytest

import deleve


def random_spec(seed, observed=False):
    rng = np.random.default_rng(seed)
    classes, step = int(rng.integers(2, 7)), int(rng.integers(1, 3))
    next_class = [
        [max(c - 1, 0), *(min(c + step * n, classes - 1) for n in range(1, rng.integers(2, 5)))]
        for c in range(classes)
    ]
    law = str(rng.choice(["gamma", "lognormal", "weibull"]))
    damage = {"distribution": law, "mean": rng.uniform(0.5, 3), "cv": rng.uniform(0.3, 2)}
    if observed:
        damage = {"data": {"amount": rng.gamma(2, 1, rng.integers(1, 9)).tolist()}}
    parameters = {
        "premiums": np.cumsum(rng.uniform(0.05, 0.8, classes)).tolist(),
        "next_class": next_class,
        "deductible": rng.choice([0, 0.2, 0.6]),
        "accident_rate": rng.uniform(0.1, 2),
        "damage": damage,
    }
    return {"model": "claims", "parameters": parameters}


def by_value_iteration(parameters, periods):
    """The optimum of a year of so many periods, in each of which one accident at most happens."""
    depth = max(map(len, parameters["next_class"]))
    next_class = np.array([(row + row[-1:] * depth)[:depth] for row in parameters["next_class"]])
    damages = np.array(parameters["damage"]["data"]["amount"])[:, None, None]
    deductible, chance = parameters["deductible"], parameters["accident_rate"] / periods
    one_more = np.minimum(np.arange(depth) + 1, depth - 1)
    claim_costs = np.where(damages > deductible, deductible, np.inf)
    values = np.zeros(len(next_class))
    while True:
        to_come = values[next_class]
        for _ in range(periods):
            best = np.minimum(damages + to_come, claim_costs + to_come[:, one_more])
            to_come = to_come + chance * (best.sum(axis=0) / len(damages) - to_come)
        gains = parameters["premiums"] + to_come[:, 0] - values
        if np.ptp(gains) < 1e-8:
            return gains.mean()
        values += 0.8 * (gains - gains[0])


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_hold_the_optimum_of_value_iteration(seed):
    spec = random_spec(seed, observed=True)
    coarse, fine = (by_value_iteration(spec["parameters"], periods) for periods in (200, 400))
    solution = deleve.solve(spec, tolerance=1e-5)
    assert solution.converged
    # The reference's own error is well under a tenth of what extrapolation took away.
    slack = abs(fine - coarse) / 10 + 1e-8
    assert solution.bounds[0] - slack <= 2 * fine - coarse <= solution.bounds[1] + slack


@pytest.mark.parametrize("seed", range(4, 10))
def test_a_tighter_tolerance_stays_inside_the_bounds(seed):
    spec = random_spec(seed, observed=seed % 2)
    loose, tight = deleve.solve(spec, tolerance=1e-3), deleve.solve(spec, tolerance=1e-8)
    assert loose.converged and tight.converged
    assert loose.bounds[0] <= tight.average_cost <= loose.bounds[1]


@pytest.mark.parametrize("seed", range(10, 14))
def test_the_strategy_evaluates_and_simulates_to_its_cost_and_none_is_cheaper(seed):
    spec, rng = random_spec(seed, observed=seed % 2), np.random.default_rng(seed)
    solution = deleve.solve(spec)
    assert deleve.evaluate(spec, solution).average_cost == pytest.approx(
        solution.average_cost, 1e-9
    )
    simulated = deleve.simulate(spec, solution, seed=seed)
    assert abs(simulated.average_cost - solution.average_cost) < 2 * simulated.half_width
    for name, half_width in simulated.measure_half_widths.items():
        assert abs(simulated.measures[name] - solution.measures[name]) < 2.5 * half_width + 1e-3
    for spread in (0.02, 0.5):
        thresholds = [
            np.array(rows) * rng.lognormal(0, spread, (len(rows), 1))
            for rows in solution.strategy["thresholds"]
        ]
        other = deleve.evaluate(spec, solution.strategy | {"thresholds": thresholds})
        assert other.bounds[1] >= solution.bounds[0]


def test_wild_thresholds_simulate_to_their_price():
    spec, rng = random_spec(3), np.random.default_rng(3)
    thresholds = rng.uniform(0, 4, (len(spec["parameters"]["premiums"]), 5, 4)).tolist()
    thresholds[0][1][2] = "never"
    strategy = {"times": [0, 0.1, 0.7, 1], "thresholds": thresholds}
    simulated = deleve.simulate(spec, strategy, precision=0.004)
    assert abs(simulated.average_cost - simulated.computed_cost) < 2 * simulated.half_width
    priced = deleve.evaluate(spec, strategy)
    assert deleve.evaluate(spec, priced).average_cost == pytest.approx(priced.average_cost, 1e-9)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_another_unit_of_money_changes_nothing_else(scale):
    spec = random_spec(20)
    given = spec["parameters"]
    scaled = {
        "premiums": [scale * premium for premium in given["premiums"]],
        "deductible": scale * given["deductible"],
        "damage.mean": scale * given["damage"]["mean"],
    }
    before, after = deleve.solve(spec), deleve.solve(spec, overrides=scaled)
    assert after.converged
    assert after.average_cost / scale == pytest.approx(before.average_cost, rel=1e-9)
    for old, new in zip(before.strategy["thresholds"], after.strategy["thresholds"], strict=True):
        assert np.array(new) / scale == pytest.approx(np.array(old), rel=1e-6)


def test_numbering_the_classes_otherwise_changes_nothing():
    spec = random_spec(21)
    given = spec["parameters"]
    last = len(given["premiums"]) - 1
    turned = {
        "premiums": given["premiums"][::-1],
        "next_class": [[last - c for c in row] for row in given["next_class"][::-1]],
    }
    before, after = deleve.solve(spec), deleve.solve(spec, overrides=turned)
    assert after.average_cost == pytest.approx(before.average_cost, rel=1e-9)
    assert after.measures["share_in_class_0"] == pytest.approx(
        before.measures[f"share_in_class_{last}"]
    )


def test_a_ladder_of_thirty_classes():
    spec = random_spec(22)
    spec["parameters"] |= {
        "premiums": (0.5 * 1.06 ** np.arange(30)).tolist(),
        "next_class": [
            [max(c - 1, 0), *np.minimum(c + np.arange(4, 21, 4), 29)] for c in range(30)
        ],
        "accident_rate": 0.4,
    }
    solution = deleve.solve(spec)
    assert solution.converged
    simulated = deleve.simulate(spec, solution)
    assert abs(simulated.average_cost - solution.average_cost) < 2 * simulated.half_width
