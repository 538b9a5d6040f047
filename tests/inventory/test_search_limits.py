"""The search's pruning and limits, on items too large for one table and too awkward for a dip."""

import numpy as np
import pytest

import deleve
from deleve.inventory.backlog import reach, search, tree
from deleve.runs.problem import load
from inventory.instances import random_item

SPEC = {
    "model": "backorders",
    "parameters": {
        "demand_rate": 2,
        "demand_size": [0.1, 0.4, 0.3, 0.2],
        "lead_time": 1.5,
        "order_cost": 20,
        "holding_cost": 1,
        "backorder_time_cost": 4,
    },
}


@pytest.mark.parametrize("model", ["backorders", "periodic-review"])
@pytest.mark.parametrize("fill_rate", [False, True])
@pytest.mark.parametrize("seed", range(16, 24))
def test_pruning_loses_no_rule(monkeypatch, model, fill_rate, seed):
    spec, _ = random_item(model, seed, fill_rate=fill_rate)
    spec["parameters"]["holding_cost"] /= 20
    monkeypatch.setattr(tree, "_TABLE_CELLS", 10**9)
    tabulated = deleve.solve(spec)
    monkeypatch.setattr(tree, "_TABLE_CELLS", 300)
    assert deleve.solve(spec).average_cost == pytest.approx(tabulated.average_cost, rel=1e-10)


@pytest.mark.parametrize("model", ["backorders", "lost-sales"])
def test_a_price_break_far_beyond_the_first_dip_is_found(model):
    shortage = "backorder_time_cost" if model == "backorders" else "lost_sale_cost"
    parameters = {"demand_rate": 500, "lead_time": 0.01, "holding_cost": 1, shortage: 50}
    parameters["order_cost"] = "1 + (20 if d < 5000 else 10) * d"
    solution = deleve.solve({"model": model, "parameters": parameters})
    assert solution.converged
    assert 500 * solution.measures["fill_rate"] / solution.measures["order_rate"] > 4800


@pytest.mark.parametrize("seed", range(8))
def test_no_rule_of_a_span_is_cheaper_than_its_floor(seed):
    spec, _ = random_item("backorders", seed)
    system = load(spec).plugin.system
    for span in (40, 150, 600):
        rules = (
            system.averages(level - span, span) for level in np.linspace(0, span, 30, dtype=int)
        )
        least = min(map(system.total_cost, rules))
        assert reach.longest_span(system, least, None).span >= span


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    least = deleve.solve(SPEC, overrides={"order_cost": 1e6}).average_cost
    for module in (search, tree):
        monkeypatch.setattr(module, "MAX_BRANCHES", 2)
    solution = deleve.solve(SPEC, overrides={"order_cost": 1e6})
    assert not solution.converged
    assert solution.bounds[0] <= least <= solution.bounds[1]


def test_nothing_is_proved_about_a_python_function():
    solution = deleve.solve(SPEC, overrides={"order_cost": lambda d: 20 + d})
    assert solution.evidence == "estimated"
    assert solution.average_cost == pytest.approx(deleve.solve(SPEC).average_cost + 3.2)
