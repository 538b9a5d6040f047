"""A supplier's terms: reference values, exhaustive search, simulation and refusals."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import deleve
from deleve.inventory.backlog import lots, scan
from deleve_lost_sales import lumps
from inventory.instances import MODELS
from inventory.terms import Termed

SPECS = Path(__file__).parents[2] / "specs"
TERMS, LOST_SALES = SPECS / "supplier_terms.toml", SPECS / "lost_sales.toml"


def item(model, **parameters):
    return {"model": model, "parameters": {"holding_cost": 1, **parameters}}


POISSON = {"distribution": "poisson", "mean": 6}
BASE = item("periodic-review", demand=POISSON, lead_time=1, order_cost=10, backorder_time_cost=9)
UNIT = item("backorders", demand_rate=2, lead_time=1.5, order_cost=20)
LUMPY = item("lost-sales", demand_rate=2, lead_time=1.5, order_cost=20, lost_sale_cost=12)
GAMMA = {"distribution": "gamma", "mean": 1.5, "shape": 4}

every_model = pytest.mark.parametrize("model", MODELS)


@pytest.mark.parametrize(
    ("spec", "changes", "cost", "rule"),
    [
        (TERMS, {}, 3.22859514, (27, 32)),
        (TERMS, {"rule": "any"}, 3.2024594, None),
        (TERMS, dict.fromkeys(["order_multiple", "min_order", "capacity"]), 3.01041057, None),
        (BASE, {"rule": "any", "order_multiple": 12}, 13.5688048, None),
        (BASE, {"rule": "any", "min_order": 40}, 20.9280564, None),
        (BASE, {"rule": "any", "capacity": 15}, 16.3695383, None),
        (BASE, {"backorder_time_cost": 0, "min_cycle_service": 0.95}, 14.2080695, (15, 23)),
        (UNIT, {"backorder_time_cost": 9, "lead_time": GAMMA}, 10.5638511, (2, 13)),
        (UNIT, {"min_cycle_service": 0.95}, 12.4471635, (6, 15)),
        (LUMPY, {"rule": "any", "demand_size": [0, 0.5, 0.3, 0.2]}, 16.408482, None),
    ],
)
def test_values_of_separate_programs(spec, changes, cost, rule):
    solution = deleve.solve(spec, overrides=changes)
    assert (solution.converged, solution.evidence, solution.warnings) == (True, "proved", ())
    assert solution.average_cost == pytest.approx(cost, rel=1e-7)
    assert rule in (None, tuple(solution.strategy.values()))


@every_model
@pytest.mark.parametrize("seed", [100, 101])
def test_the_rule_is_that_of_exhaustive_search(model, seed):
    drawn = Termed(model, np.random.default_rng(seed))
    solution = deleve.solve(drawn.spec)
    least = drawn.least_simple(range(-6, 20), range(-2, 28))
    assert solution.average_cost == pytest.approx(least, rel=1e-8)
    _, measures = drawn.priced(drawn.ordering(solution.strategy))
    for name in measures.keys() & solution.measures.keys():
        assert solution.measures[name] == pytest.approx(measures[name], abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_large_chain_of_lots_gives_what_a_small_one_does(monkeypatch, seed):
    spec = Termed("backorders", np.random.default_rng(seed)).spec
    terms = {"min_order": 14, "order_multiple": 2 + seed % 2, "capacity": None}
    by_matrix = deleve.solve(spec, overrides=terms).average_cost
    monkeypatch.setattr(lots, "_SMALL", 0)
    assert deleve.solve(spec, overrides=terms).average_cost == pytest.approx(by_matrix, rel=1e-9)


@pytest.mark.parametrize("target", [{}, {"min_fill_rate": 0.97}, {"min_cycle_service": 0.9}])
def test_the_sieve_loses_no_rule(monkeypatch, target):
    changes = {"holding_cost": 0.1, "backorder_time_cost": 0.5, "order_multiple": 7, **target}
    sieved = deleve.solve(BASE, overrides=changes).average_cost
    monkeypatch.setattr(scan, "fixed_part", lambda _: None)
    monkeypatch.setattr(scan.Scan, "zoom", lambda *_: None)
    assert deleve.solve(BASE, overrides=changes).average_cost == pytest.approx(sieved, rel=1e-10)


@pytest.mark.parametrize(
    ("module", "work", "spec", "changes"),
    [
        (scan, 2e4, BASE, {"order_multiple": 5, "order_cost": "90 * sqrt(d)"}),
        (lumps, 1, LUMPY, {"demand_size": [0, 0.5, 0, 0.5]}),
    ],
)
def test_a_search_that_cannot_try_all_says_so(monkeypatch, module, work, spec, changes):
    least = deleve.solve(spec, overrides=changes)
    monkeypatch.setattr(module, "MOST_WORK", work)
    solution = deleve.solve(spec, overrides=changes)
    assert solution.optimal_among == f"{least.optimal_among} of those tried"
    assert solution.average_cost == pytest.approx(least.average_cost, rel=1e-2)


def test_an_average_that_depends_on_the_start_is_that_from_no_stock():
    pairs = {"demand": [0, 0, 1], "lead_time": 0, "order_multiple": 4}
    # From 0 the stock at the end of a period is 2 and 0 by turns. From 1 it would be 3 and 1.
    priced = deleve.evaluate(BASE, {"reorder_point": 1, "order_up_to": 2}, overrides=pairs)
    assert priced.average_cost == pytest.approx(10 / 2 + 1)
    assert "from no stock" in " ".join(priced.notes)


@pytest.mark.parametrize(
    ("spec", "changes"),
    [
        (TERMS, {"min_cycle_service": 0.9, "lead_time": [0, 0, 0.3, 0.2, 0.5]}),
        (TERMS, {"rule": "any", "unit": 2, "demand": [0.2, 0, 0.5, 0, 0.3]}),
        (UNIT, {"min_cycle_service": 0.8, "lead_time": GAMMA, "order_multiple": 4}),
        (LUMPY, {"demand_size": [0.1, 0.4, 0.2, 0.3], "order_multiple": 1.5, "unit": 0.5}),
    ],
)
def test_the_simulator_and_the_picture_follow_the_terms(spec, changes):
    solution = deleve.solve(spec, overrides=changes)
    run = deleve.simulate(spec, solution, overrides=changes, precision=0.02)
    assert abs(run.average_cost - solution.average_cost) <= 2 * run.half_width
    for name, value in solution.measures.items():
        assert abs(run.measures[name] - value) <= 2 * run.measure_half_widths[name] + 1e-12
    position = solution.plot(Figure().add_subplot()).lines[1].get_ydata()
    highest = solution.problem.read_rule(solution.strategy).highest * changes.get("unit", 1)
    assert highest / 2 < position.max() <= highest


@every_model
def test_steps_of_a_tenth_give_a_tenth_of_the_rule(model):
    demand = "demand" if model == "periodic-review" else "demand_size"
    shortage = "lost_sale_cost" if model == "lost-sales" else "backorder_time_cost"

    def solved(unit, per_truck):
        given = {"order_cost": f"5 + 4 * ceil(d / {per_truck})", "lead_time": 1, "unit": unit}
        given |= {demand: deleve.Distribution.observed(unit * np.array([1, 3, 3, 7]))}
        given |= {"holding_cost": 1 / unit, shortage: 9 / unit, "order_multiple": per_truck}
        rate = {} if model == "periodic-review" else {"demand_rate": 2}
        return deleve.solve(item(model, capacity=20 * unit, **given, **rate))

    whole, tenths = solved(1, 3), solved(0.1, 0.3)
    assert tenths.average_cost == pytest.approx(whole.average_cost)
    assert tenths.strategy == {key: level / 10 for key, level in whole.strategy.items()}
    assert tenths.measures["mean_stock"] == pytest.approx(whole.measures["mean_stock"] / 10)
    assert deleve.evaluate(tenths.problem, tenths).average_cost == tenths.average_cost


@pytest.mark.parametrize(
    ("spec", "changes", "words"),
    [
        (TERMS, {"min_order": 61}, "min_order is 61 and .*order_multiple is 12.*capacity is only"),
        (TERMS, {"order_multiple": 2.5}, "order_multiple is 2.5.*parameters.unit"),
        (TERMS, {"capacity": 24, "min_fill_rate": 0.99}, "min_fill_rate = 0.99 within .*capacity"),
        (
            BASE,
            {"capacity": 8, "min_cycle_service": 0.99},
            "min_cycle_service .* within .*capacity",
        ),
        (LOST_SALES, {"capacity": 5, "min_fill_rate": 0.9}, "min_fill_rate = 0.9 within"),
        (TERMS, {"min_cycle_service": 0.9, "rule": "any"}, "min_cycle_service .* one of the two"),
        (TERMS, {"solver.method": "alternating"}, "does not serve a simple rule under"),
        (TERMS, {"strategy.orders": [[0, 30]]}, "30, which is no multiple"),
        (TERMS, {"strategy.orders": [[0, 12]]}, "12, which is below 24"),
        (
            LOST_SALES,
            {"capacity": 30, "strategy": {"reorder_point": 13, "order_quantity": 24}},
            "leads to 37, more than parameters.capacity",
        ),
        (LUMPY, {"demand_size": 2, "solver.method": "iteration"}, '"iteration" does not serve'),
        (LUMPY, {"demand_size": 0.2}, "never comes to a whole unit"),
    ],
)
def test_terms_that_clash_are_refused_by_name(spec, changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(spec, overrides=changes)


def test_one_huge_sale_does_not_widen_the_search_of_all_strategies():
    demand = np.zeros(50_001)
    demand[[0, 20, 50_000]] = 0.5, 0.49, 0.01
    costs = {"order_cost": 20, "holding_cost": 0.05, "backorder_time_cost": 1}
    terms = {"demand": demand, "order_multiple": 12, **costs}
    spec = {"model": "periodic-review", "parameters": terms}
    best = deleve.solve(spec, overrides={"rule": "any"}, max_states=5000)
    assert (best.evidence, best.optimal_among) == ("proved", None)
    assert best.average_cost <= deleve.solve(spec).average_cost
