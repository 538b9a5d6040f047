"""Chapter 2 of De Leve, Tijms and Weeda (1970), and the example specs."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

import deleve

SPECS = Path(__file__).parents[3] / "specs"
EXAMPLE = SPECS / "lot_production.toml"

# By stock and lot: q, k and t. The book prints 8.225, 15.766 and 8.852 for the last three k,
# which its own (2.47) does not give.
TABLE_2_1 = {
    (0, 1): ([0.393, 0.607, 0, 0, 0], 16.065, 2.107),
    (0, 2): ([0.090, 0.303, 0.607, 0, 0], 21.163, 3.016),
    (0, 3): ([0.014, 0.076, 0.303, 0.607, 0], 28.019, 4.002),
    (0, 4): ([0.002, 0.012, 0.076, 0.303, 0.607], 36.002, 5.000),
    (1, 1): ([0.282, 0.495, 0.223, 0, 0], 9.780, 1.441),
    (1, 2): ([0.062, 0.220, 0.495, 0.223, 0], 15.525, 2.379),
    (1, 3): ([0.010, 0.052, 0.220, 0.495, 0.223], 22.795, 3.369),
    (2, 1): ([0.142, 0.300, 0.335, 0.223, 0], 7.4887, 1.139),
    (2, 2): ([0.030, 0.112, 0.300, 0.335, 0.223], 14.2946, 2.109),
    (3, 1): ([0.054, 0.137, 0.251, 0.335, 0.223], 7.3801, 1.036),
}


def test_table_2_1():
    analysis = deleve.analyse(EXAMPLE)
    runs = deleve.solve(EXAMPLE).problem.build().interventions[-1]
    rows = dict(zip(zip(runs.states, runs.decision, strict=True), runs.to.toarray(), strict=True))
    assert rows.keys() == TABLE_2_1.keys()
    for pair, (q, k, t) in TABLE_2_1.items():
        assert rows[pair] == pytest.approx(q, abs=1e-3)
        assert (analysis.k[pair], analysis.t[pair]) == pytest.approx((k, t), abs=5e-4)


def test_the_iterations_of_section_2_6():
    iterations = deleve.solve(EXAMPLE, trace=True).trace["iterations"]
    stages = ("strategy", "after_improvement", "after_cut")
    assert [[found[stage]["lot_size"] for stage in stages] for found in iterations] == [
        [[1, 0, 0, 0, 0], [3, 3, 2, 1, 0], [3, 3, 0, 0, 0]],
        [[3, 3, 0, 0, 0], [2, 2, 1, 0, 0], [2, 2, 0, 0, 0]],
        [[2, 2, 0, 0, 0]] * 3,
    ]
    costs = [found["average_cost"] for found in iterations]
    assert costs == pytest.approx([7.626429, 6.768599, 6.565212], abs=5e-7)


def test_the_strategy_that_the_book_ends_with_is_not_the_best():
    cost = deleve.evaluate(EXAMPLE, {"lot_size": [3, 2, 0, 0, 0]}).average_cost
    assert cost == pytest.approx(6.571745, abs=5e-7)


@pytest.mark.parametrize("method", ["iteration", "step", "walk", "howard"])
@pytest.mark.parametrize(
    ("name", "cost", "lots"),
    [
        ("lot_production", 6.565212, [2, 2, 0, 0, 0]),
        ("lot_production_random_times", 10.891860, [12, 12, 12, 11, 10] + [0] * 11),
        ("lot_production_two_items", 12.039971, [{"stock": [0, 0], "lot": [4, 5]}]),
    ],
)
def test_the_example_specs(name, cost, lots, method):
    solution = deleve.solve(SPECS / f"{name}.toml", method=method)
    assert solution.converged
    assert solution.average_cost == pytest.approx(cost, abs=5e-7)
    assert solution.strategy["lot_size"][: len(lots)] == lots


def test_the_walks_of_section_2_4_are_those_of_the_natural_process():
    model = deleve.solve(SPECS / "lot_production_random_times.toml").problem.build()
    derived = deleve.analyse(deleve.Model(model.states, model.natural, model.interventions))
    np.testing.assert_allclose(model.walks.cost, list(derived.k0.values()), rtol=1e-12)
    np.testing.assert_allclose(model.walks.time, list(derived.t0.values()), rtol=1e-12)


def test_never_producing_can_be_best():
    solution = deleve.solve(EXAMPLE, overrides={"emergency_cost": 3})
    assert solution.average_cost == pytest.approx(3)
    assert solution.strategy == {"lot_size": [0] * 5}
    assert "never produce" in solution.summary.lower()
    assert solution.measures["fill_rate"] == 0


def test_instant_runs_give_the_economic_lot_size():
    overrides = {"run_time": 0, "idle_time": 0, "lot_cost": "50 + d", "capacity": 30}
    solution = deleve.solve(EXAMPLE, overrides=overrides | {"emergency_cost": 100})
    assert solution.strategy["lot_size"] == [10] + [0] * 30
    assert solution.average_cost == pytest.approx(50 / 10 + 1 + 11 / 2)
    assert solution.measures["fill_rate"] == 1


def test_sizes_with_a_very_heavy_tail_are_bought_in_at_their_rounded_mean():
    size = {"distribution": "pareto", "shape": 1.2, "scale": 0.5}
    solution = deleve.evaluate(EXAMPLE, {"lot_size": []}, overrides={"demand_size": size})
    assert solution.average_cost == pytest.approx(10 * 0.5**1.2 * special.zeta(1.2, 0.5), rel=1e-9)


def test_a_demand_of_5000_in_a_run():
    """Every run then ends with empty stock, and its lot is sold before the next one ends."""
    overrides = {"demand_rate": 5000, "capacity": 40, "idle_time": 0}
    solution = deleve.solve(EXAMPLE, overrides=overrides)
    cycles = (
        (4 * d + d * (d + 1) / 2 / 5000 - 10 * d) / (1 + max(2 * d - 40, 0) / 5000)
        for d in range(41)
    )
    assert solution.converged
    assert solution.average_cost - 50_000 == pytest.approx(min(cycles), rel=1e-9)
