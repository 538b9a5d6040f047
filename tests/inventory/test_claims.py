"""What an answer says about itself: of which strategies it is the best, and what to doubt."""

from pathlib import Path

import pytest

import deleve
from deleve import Distribution
from deleve.inventory.backlog import system
from deleve.inventory.search import methods

SPECS = Path(__file__).parents[2] / "specs"
BACKORDERS, PERIODIC = SPECS / "backorders.toml", SPECS / "periodic_review.toml"
LOST_SALES = SPECS / "lost_sales.toml"


@pytest.mark.parametrize(
    ("spec", "changes", "among"),
    [
        (BACKORDERS, {}, None),
        (BACKORDERS, {"order_cost": "20 + 3 * d", "capacity": 12}, None),
        (BACKORDERS, {"order_cost": "20 + (3 if d < 10**7 else 1) * d"}, "(s, S) rules"),
        (BACKORDERS, {"order_multiple": 6}, "(s, S) rules"),
        (BACKORDERS, {"order_multiple": 6, "demand_size": 1}, None),
        (PERIODIC, {"order_multiple": 6, "order_cost": 0}, None),
        (SPECS / "backorders_trucks.toml", {"rule": "simple"}, "(s, S) rules"),
        (LOST_SALES, {}, None),
        (LOST_SALES, {"order_cost": 0}, "(Q, s) rules"),
    ],
)
def test_only_a_rule_that_no_strategy_beats_is_called_optimal(spec, changes, among):
    solution = deleve.solve(spec, overrides=changes)
    assert solution.optimal_among == among
    assert ('rule = "any" searches all' in solution.summary) == bool(among)
    if among is None:
        best = deleve.solve(spec, overrides=changes | {"rule": "any"})
        assert best.average_cost == pytest.approx(solution.average_cost, rel=1e-9)


def test_a_far_price_break_is_found_among_all_strategies():
    changes = {"order_cost": "10 + (2 if d % 144 == 0 else 5) * d", "rule": "any"}
    changes |= {"demand.mean": 15, "holding_cost": 0.4}
    solution = deleve.solve(PERIODIC, overrides=changes)
    assert solution.average_cost == pytest.approx(59.08188)
    assert "144 units" in solution.summary


def test_a_price_break_beyond_the_model_is_not_ruled_out(monkeypatch):
    monkeypatch.setattr(system, "_MOST_ORDERS", 0)
    monkeypatch.setattr(methods, "_MOST_WIDENINGS", 1)
    changes = {"order_cost": "1 + (0 if d % 144 == 0 else 50) * d", "rule": "any"}
    solution = deleve.solve(PERIODIC, overrides=changes)
    assert solution.optimal_among.startswith("strategies within the levels")
    assert "no other strategy is cheaper" not in solution.summary


@pytest.mark.parametrize("spec", [BACKORDERS, LOST_SALES])
def test_rounding_that_changes_the_mean_is_warned_of_with_its_mend(spec):
    kilograms = {"demand_size": Distribution.observed([0.25, 0.4, 0.4, 0.75])}
    (warning,) = deleve.solve(spec, overrides=kilograms).warnings
    assert "lowers its mean by 44.4%" in warning
    assert warning.endswith("unit = 0.05.")
    assert not deleve.solve(spec, overrides=kilograms | {"unit": 0.05}).warnings


def test_one_huge_sale_counts_in_full():
    # With no lead time, a stock of S serves all but what a customer asks beyond it.
    changes = {"demand_size": Distribution.observed([12] * 9 + [74_215]), "lead_time": 0}
    rule = {"reorder_point": 69_999, "order_up_to": 70_000}
    fill_rate = deleve.evaluate(BACKORDERS, rule, overrides=changes).measures["fill_rate"]
    assert fill_rate == pytest.approx(1 - 4215 / (108 + 74_215))


def test_a_backlog_that_costs_almost_nothing_is_solved_and_warned_of():
    solution = deleve.solve(BACKORDERS, overrides={"backorder_time_cost": 1e-6})
    assert solution.converged
    assert "raise parameters.backorder_time_cost" in solution.warnings[0]


def test_words_that_leave_rows_out_say_what_that_costs():
    orders = [[y, 40 - y] for y in range(20)]
    (note,) = deleve.evaluate(LOST_SALES, {"orders": orders}).notes
    shortened = deleve.evaluate(LOST_SALES, {"orders": orders[6:]}).average_cost
    assert f"below 6. Without those rows the strategy costs {shortened:.6g}" in note


@pytest.mark.parametrize("spec", [BACKORDERS, PERIODIC, LOST_SALES, SPECS / "supplier_terms.toml"])
def test_the_analysis_and_the_trace_agree_with_the_search(spec):
    solution = deleve.solve(spec, trace=True)
    analysis = deleve.analyse(spec, solution)
    assert list(analysis.r.values()) == pytest.approx([solution.average_cost] * len(analysis.r))
    assert solution.trace["iterations"][-1]["average_cost"] <= solution.average_cost * (1 + 1e-9)


def test_the_walks_of_unit_demand_are_those_of_the_book():
    # Each customer takes the position one down, so an order of d adds d gaps to the walk.
    analysis = deleve.analyse(SPECS / "backorders_unit_demand.toml")
    assert analysis.t[3, 5] == pytest.approx(5 / 1.5)
    assert analysis.t0[8] - analysis.t0[3] == pytest.approx(5 / 1.5)
