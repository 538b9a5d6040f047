"""Discounting, a horizon and constraints, against reference values and plain recursion."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import deleve

SPECS = Path(__file__).parents[2] / "specs"
BACKORDERS, PERIODIC = SPECS / "backorders.toml", SPECS / "periodic_review.toml"
LOST_SALES = SPECS / "lost_sales.toml"


@pytest.mark.parametrize(
    ("objective", "lead_time", "cost"),
    [
        ({"discount_factor": 0.95}, 0, 732.732999),
        ({"discount_factor": 0.95}, 2, 992.053017),
        ({"horizon": 12}, 0, 430.035396),
    ],
)
def test_values_of_separate_programs(objective, lead_time, cost):
    given = {"objective": objective, "overrides": {"lead_time": lead_time}}
    solution = deleve.solve(PERIODIC, **given)
    assert (solution.converged, solution.evidence) == (True, "proved")
    assert solution.total_cost == pytest.approx(cost, rel=1e-8)
    assert deleve.evaluate(PERIODIC, solution, **given).total_cost == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize("order_cost", ["5", "3 + 0.5 * d", "4 * ceil(d / 3)"])
@pytest.mark.parametrize(("lead_time", "review", "multiple"), [(0, 1, 1), (2, 1, 2), (1, 3, 1)])
def test_a_horizon_is_that_of_recursion_on_the_stock_and_the_pipeline(
    order_cost, lead_time, review, multiple
):
    sizes, horizon, factor = [0.3, 0.2, 0.5], 7, 0.9

    @cache
    def least(period, net, pipeline):
        if period == horizon:
            return 3 * max(-net - sum(pipeline), 0)
        costs = []
        for d in range(0, 1 if period % review else 9 - net - sum(pipeline), multiple):
            due, *later = (*pipeline, d)
            cost = eval(order_cost, {"d": d, "ceil": lambda x: -(-x // 1)}) if d else 0
            for size, chance in enumerate(sizes):
                left, short = net + due - size, size - min(size, max(net + due, 0))
                now = max(left, -9 * left) + 2 * short
                cost += chance * (now + factor * least(period + 1, left, tuple(later)))
            costs.append(cost)
        return min(costs)

    changes = {"demand": sizes, "order_cost": order_cost, "backorder_cost": 2, "capacity": 8}
    changes |= {"lead_time": lead_time, "review_period": review, "order_multiple": multiple}
    objective = {
        "horizon": horizon,
        "discount_factor": factor,
        "final_cost": "3 * max(-position, 0)",
    }
    solution = deleve.solve(PERIODIC, overrides=changes, objective=objective)
    assert solution.converged
    assert solution.total_cost == pytest.approx(least(0, 0, (0,) * lead_time), rel=1e-9)


@pytest.mark.parametrize("order_cost", [10, "10 + d"])
def test_a_long_horizon_gives_the_discounted_cost(order_cost):
    spec, changes = SPECS / "supplier_terms.toml", {"lead_time": [0.5, 0, 0.5]}
    changes["order_cost"] = order_cost
    costs = [
        deleve.solve(spec, overrides=changes, objective={"discount_factor": 0.9, **more}).total_cost
        for more in ({}, {"horizon": 210})
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-7)


@pytest.mark.parametrize(
    ("spec", "changes"),
    [
        (BACKORDERS, {"objective.discount_rate": 0.8, "lead_time": [0, 0.5, 0.5]}),
        (PERIODIC, {"objective": {"horizon": 9, "final_cost": "abs(position)"}, "lead_time": 1}),
    ],
)
def test_the_simulator_agrees(spec, changes):
    solution = deleve.solve(spec, overrides=changes)
    run = deleve.simulate(spec, solution, overrides=changes, precision=0.02)
    assert abs(run.total_cost - solution.total_cost) <= 2 * run.half_width


def test_the_words_rows_and_picture_of_a_horizon_follow_the_periods():
    solution = deleve.solve(PERIODIC, objective={"horizon": 3}, overrides={"lead_time": 1})
    assert solution.summary.endswith("Period 3: Do not order.")
    rows = solution.problem.strategy_rows(solution.strategy)
    assert [row["period"] for row in rows] == [1, 2, 3]
    levels = solution.plot(Figure().add_subplot()).patches[0].get_data().values
    assert levels[:2].tolist() == [row["order_up_to"] for row in rows[:2]]


@pytest.mark.parametrize("spec", [BACKORDERS, LOST_SALES])
def test_a_constraint_does_at_least_as_well_as_the_same_target(spec):
    target = deleve.solve(spec, overrides={"min_fill_rate": 0.97}).average_cost
    constraints = {"fill_rate": {"at_least": 0.97}}
    solution = deleve.solve(spec, constraints=constraints)
    assert solution.measures["fill_rate"] == pytest.approx(0.97)
    assert 0.97 * target < solution.average_cost <= target
    priced = deleve.evaluate(spec, solution, constraints=constraints)
    assert priced.average_cost == pytest.approx(solution.average_cost)


@pytest.mark.parametrize(
    ("spec", "changes", "words"),
    [
        (LOST_SALES, {"objective.discount_rate": 0.1}, "does not support discounting"),
        (BACKORDERS, {"objective.horizon": 5}, "does not support a horizon"),
        (PERIODIC, {"objective.horizon": 5, "min_fill_rate": 0.9}, "min_fill_rate .* not go with"),
        (PERIODIC, {"objective": {"horizon": 2, "final_cost": "stock"}}, "unknown name stock"),
        (PERIODIC, {"objective": {"horizon": 2, "final_cost": "-50 * position"}}, "keeps falling"),
        (PERIODIC, {"objective.horizon": 5, "strategy.periods": []}, "no rule for period 1"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(spec, changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(spec, overrides=changes)


@pytest.mark.parametrize(
    ("changes", "stops"),
    [
        ({"order_cost": "64 + 500 * d"}, True),
        ({"order_cost": "4 + 46 * d", "backorder_cost": 50}, False),
        ({"order_cost": "4 + 46 * d", "backorder_cost": 30, "order_multiple": 2}, False),
        ({"order_cost": "4 + 46 * d", "backorder_cost": 6}, True),
        ({"order_cost": "150 * ceil(d / 3)"}, True),
        ({"order_cost": 90, "backorder_time_cost": 0, "backorder_cost": 5}, True),
        ({"order_cost": 3, "backorder_time_cost": 0, "backorder_cost": 5}, False),
    ],
)
def test_a_discount_may_make_it_best_to_stop_ordering(changes, stops):
    sizes, factor, positions = np.array([0.3, 0.2, 0.5]), 0.8, np.arange(-400, 31)
    given = {"backorder_cost": 0, "backorder_time_cost": 9, "order_multiple": 1} | changes
    left = positions[:, None] - np.arange(3)
    short = np.arange(3) - np.minimum(np.arange(3), positions.clip(0)[:, None])
    now = np.maximum(left, -given["backorder_time_cost"] * left) + given["backorder_cost"] * short
    d = positions - positions[:, None]
    ordering = eval(str(given["order_cost"]), {"d": d, "ceil": np.ceil}) * (d > 0)
    ordering = np.where((d >= 0) & (d % given["order_multiple"] == 0), ordering, np.inf)
    values = np.zeros(len(positions))
    for _ in range(130):
        values = (ordering + (now + factor * values[(left + 400).clip(0)]) @ sizes).min(axis=1)

    spec = {"overrides": {"demand": sizes, **changes}, "objective": {"discount_factor": factor}}
    solution = deleve.solve(PERIODIC, **spec)
    assert solution.converged
    assert solution.total_cost == pytest.approx(values[400], rel=1e-8)
    assert deleve.evaluate(PERIODIC, solution, **spec).total_cost == pytest.approx(values[400])
    assert ("never order" in solution.summary) == stops
    solution.plot(Figure().subplots())


@pytest.mark.parametrize("spec", [BACKORDERS, PERIODIC])
def test_the_simulator_agrees_with_a_backlog_that_is_left(spec):
    given = {"overrides": {"lead_time": 2}, "objective": {"discount_rate": 0.4}}
    rule = {"orders": [[-2, 0], [-1, 5], [0, 4]]}
    priced = deleve.evaluate(spec, rule, **given)
    run = deleve.simulate(spec, rule, precision=0.02, **given)
    assert abs(run.total_cost - priced.total_cost) <= 2 * run.half_width


def test_no_lots_are_drawn_where_the_stock_never_gets():
    solution = deleve.solve(PERIODIC, overrides={"constraints.mean_stock.at_most": 10})
    assert {row["state"] for row in solution.strategy["by_chance"]} == {4}
    assert any("whatever parameters.rule says" in note for note in solution.notes)
