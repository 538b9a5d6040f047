"""Strategies as users write and read them, and their pictures."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import deleve

SPECS = Path(__file__).parents[2] / "specs"
BACKORDERS, LOST_SALES = SPECS / "backorders.toml", SPECS / "lost_sales.toml"


def test_below_its_lowest_row_a_strategy_goes_on_as_there():
    assert deleve.evaluate(BACKORDERS, {"orders": [[3, 12], [4, 11]]}).average_cost == (
        deleve.evaluate(BACKORDERS).average_cost
    )
    rule = deleve.evaluate(LOST_SALES, {"orders": [[13, 24]]})
    assert rule.average_cost == deleve.solve(LOST_SALES).average_cost


@pytest.mark.parametrize(
    ("spec", "orders", "simple"),
    [(BACKORDERS, [[4, 14], [30, 1]], (4, 18)), (LOST_SALES, [[0, 30], [13, 24]], None)],
)
def test_the_engine_and_the_simulator_price_any_rows_alike(spec, orders, simple):
    priced = deleve.evaluate(spec, {"orders": orders})
    run = deleve.simulate(spec, {"orders": orders}, precision=0.02)
    assert abs(run.average_cost - priced.average_cost) < 2 * run.half_width
    if simple:  # The row for 30 is never reached.
        assert priced.average_cost == pytest.approx(13.859462)


@pytest.mark.parametrize(
    ("spec", "strategy", "words"),
    [
        (BACKORDERS, {"reorder_point": 5, "order_up_to": 5}, "order_up_to is 5, but it must be 1"),
        (BACKORDERS, {"reorder_point": 4.5, "order_up_to": 9}, "reorder_point is 4.5"),
        (BACKORDERS, {"reorder_point": 4, "order_quantity": 9}, "order_up_to"),
        (BACKORDERS, {"orders": []}, "backlog could grow"),
        (BACKORDERS, {"orders": [[1, 5], [1, 6]]}, r"orders\[1\] has the position 1 a second"),
        (BACKORDERS, {"orders": [[1, 5], [2, -6]]}, r"orders\[1\] has the quantity -6"),
        (BACKORDERS, {"orders": [[-(10**11), 5], [10**11, 6]]}, "limit"),
        (BACKORDERS, {"orders": [[0, 10**11]]}, "limit"),
        (LOST_SALES, {"reorder_point": 9, "order_quantity": 5}, r"orders = \[\[9, 5\]\]"),
        (LOST_SALES, {"reorder_point": 10**10, "order_quantity": 10**10}, "at most"),
        (LOST_SALES, {"orders": [[-1, 5]]}, "never below 0"),
    ],
)
def test_a_strategy_that_is_not_feasible_is_refused(spec, strategy, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.evaluate(spec, strategy)


@pytest.mark.parametrize(
    ("spec", "orders", "words"),
    [
        (
            BACKORDERS,
            [[3, 9], [4, 8]],
            "Order up to 12 whenever the inventory position is 4 or less.",
        ),
        (BACKORDERS, [[1, 9], [2, 9], [3, 9]], "at 1 or less: up to 10\n  at 2 to 3: 9 units"),
        (LOST_SALES, [[0, 1]], "Order 1 unit whenever the stock is 0 and no order is outstanding."),
        (LOST_SALES, [[2, 7], [3, 6]], "at 2 or less: 7 units\n  at 3: 6 units"),
        (LOST_SALES, [[y, 40 - y] for y in range(20)], "below 6: see the full strategy"),
        (LOST_SALES, [], "Hold no stock and never order."),
    ],
)
def test_a_strategy_in_words(spec, orders, words):
    assert words in deleve.evaluate(spec, {"orders": orders}).summary


def drawn(spec, **overrides):
    return deleve.solve(spec, overrides=overrides).plot(Figure().add_subplot())


@pytest.mark.parametrize("name", ["backorders", "periodic_review", "lost_sales"])
def test_the_picture_shows_the_rule_at_the_bottom_of_its_cost_curves(name):
    solution = deleve.solve(SPECS / f"{name}.toml")
    axes = solution.plot(Figure().add_subplot())
    point, level = solution.strategy.values()
    for chart, value in zip(axes.child_axes, (point, level), strict=True):
        values, costs = chart.lines[0].get_data()
        assert (values[costs.argmin()], costs.min()) == (value, solution.average_cost)
    assert axes.lines[1].get_ydata().max() == level + point * (name == "lost_sales")


def test_the_picture_marks_rules_that_miss_the_fill_rate():
    chart = drawn(SPECS / "backorders_history.toml").child_axes[0]
    assert chart.get_legend_handles_labels()[1] == ["fill rate too low", "this rule"]


def test_the_pictures_of_rules_that_are_not_simple():
    assert drawn(SPECS / "backorders_trucks.toml").child_axes[0].get_ylabel() == "order (units)"
    assert "hold no stock" in drawn(LOST_SALES, lost_sale_cost=1).get_legend_handles_labels()[1]


def test_never_ordering_has_a_picture_under_a_random_lead_time():
    changes = {"objective.discount_rate": 0.3, "order_cost": "400 * d", "lead_time": [0, 0.5, 0.5]}
    solution = deleve.solve(SPECS / "backorders.toml", overrides=changes)
    assert solution.strategy == {"orders": []}
    (dots,) = solution.plot(Figure().add_subplot()).lines
    assert not dots.get_ydata().any()
