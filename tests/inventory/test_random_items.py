"""Seeded random items against exhaustive search, linear programming and simulation."""

import pytest

import deleve
from inventory.instances import MODELS, random_item

COSTS = "holding_cost", "backorder_cost", "backorder_time_cost", "lost_sale_cost"
RATES = "demand_rate", "holding_cost", "backorder_time_cost"

every_model = pytest.mark.parametrize("model", MODELS)


def assert_holds(solution, least):
    lower, upper = solution.bounds
    assert solution.converged
    assert lower - 1e-8 * least <= least <= upper + 1e-8 * least


@every_model
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("fill_rate", [False, True])
def test_the_optimum_is_that_of_exhaustive_search(model, seed, fill_rate):
    spec, reference = random_item(model, seed, fill_rate=fill_rate)
    solution = deleve.solve(spec)
    assert_holds(solution, reference.least())
    assert solution.evidence == "proved"
    cost, measures = reference.priced(*solution.strategy.values())
    assert solution.average_cost == pytest.approx(cost, rel=1e-10)
    assert solution.measures == pytest.approx(measures, abs=1e-10)
    assert sum(solution.costs.values()) == pytest.approx(cost)
    assert deleve.evaluate(spec, solution).average_cost == solution.average_cost


@every_model
@pytest.mark.parametrize("seed", range(8, 16))
def test_the_best_of_all_strategies_is_that_of_a_linear_program(model, seed):
    spec, reference = random_item(model, seed)
    simple, best = deleve.solve(spec), deleve.solve(spec, overrides={"rule": "any"})
    least = reference.least_of_all(40) if model == "lost-sales" else reference.least_of_all(-15, 40)
    assert_holds(best, least)
    assert best.average_cost <= simple.average_cost
    verdict = best.details["simple_rule"]
    assert verdict["loss"] == pytest.approx(simple.average_cost - least, abs=1e-6)
    assert verdict["is_optimal"] == (simple.average_cost < least + 1e-7)
    priced = deleve.evaluate(spec, best)
    assert priced.average_cost == pytest.approx(best.average_cost, rel=1e-9)
    assert priced.strategy == best.strategy
    assert priced.average_cost_by_state is None


@every_model
@pytest.mark.parametrize("seed", [0, 3, 5, 6])
def test_the_iteration_finds_the_optimum_of_the_search(model, seed):
    spec, _ = random_item(model, seed)
    iterated = deleve.solve(spec, method="iteration")
    assert_holds(iterated, deleve.solve(spec).average_cost)
    assert "reorder_point" in iterated.strategy


@every_model
@pytest.mark.parametrize("seed", range(8))
def test_the_alternating_search_says_when_it_has_missed(model, seed):
    spec, _ = random_item(model, seed)
    local, least = deleve.solve(spec, method="alternating"), deleve.solve(spec).average_cost
    assert local.bounds[0] <= least <= local.bounds[1]
    assert local.converged == (local.average_cost <= least * (1 + 1e-6))
    assert any("only a local optimum" in note for note in local.notes)


@every_model
@pytest.mark.parametrize(("seed", "rule"), [(0, "simple"), (5, "simple"), (12, "any")])
def test_the_simulator_agrees(model, seed, rule):
    spec, _ = random_item(model, seed)
    solution = deleve.solve(spec, overrides={"rule": rule})
    run = deleve.simulate(spec, solution, seed=seed, precision=0.02)
    assert abs(run.average_cost - solution.average_cost) <= 2 * run.half_width
    for name, value in solution.measures.items():
        assert abs(run.measures[name] - value) <= 2 * run.measure_half_widths[name] + 1e-12


@every_model
@pytest.mark.parametrize("seed", [1, 4, 5])
@pytest.mark.parametrize("factor", [1e-12, 1e15])
def test_other_money_changes_only_the_cost(model, seed, factor):
    spec, _ = random_item(model, seed)
    given = spec["parameters"]
    changes = {name: factor * given[name] for name in COSTS if name in given}
    changes["order_cost"] = f"{factor} * ({given['order_cost']})"
    usual, scaled = deleve.solve(spec), deleve.solve(spec, overrides=changes)
    assert_holds(scaled, factor * usual.average_cost)
    assert scaled.strategy == usual.strategy
    assert scaled.measures == pytest.approx(usual.measures)


@pytest.mark.parametrize("model", ["backorders", "lost-sales"])
@pytest.mark.parametrize("seed", [1, 4, 5])
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_another_unit_of_time_changes_only_the_rates(model, seed, factor):
    spec, _ = random_item(model, seed)
    given = spec["parameters"]
    changes = {name: factor * given[name] for name in RATES if name in given}
    if model == "lost-sales":
        changes["lead_time.mean"] = given["lead_time"]["mean"] / factor
    else:
        changes["lead_time"] = given["lead_time"] / factor
    usual, scaled = deleve.solve(spec), deleve.solve(spec, overrides=changes)
    assert_holds(scaled, factor * usual.average_cost)
    assert scaled.strategy == usual.strategy
    assert scaled.measures["fill_rate"] == pytest.approx(usual.measures["fill_rate"])
