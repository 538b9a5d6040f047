import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import deleve
from deleve_backorders import Backorders

SPECS = Path(__file__).parents[3] / "specs"
LUMPY, UNIT = SPECS / "backorders.toml", SPECS / "backorders_unit_demand.toml"
UNIT_ITEMS = [
    {},
    {"backorder_cost": 300},
    {"demand_rate": 40, "backorder_cost": 25, "backorder_time_cost": 5},
    {"demand_rate": 12, "lead_time": 0.5, "backorder_cost": 80, "backorder_time_cost": 0},
]


def solve(spec, method=None, **overrides):
    return deleve.solve(spec, overrides=overrides, **({"method": method} if method else {}))


def rule_of(solution):
    return solution.strategy["reorder_point"], solution.strategy["order_up_to"]


class Book:
    """The formulas of section 3.2.4, as printed."""

    def __init__(self, item):
        self.rate, self.mean = item.demand_rate, item.demand_rate * item.lead_time
        self.fixed, self.c1 = item.order_cost.constant, item.holding_cost
        self.c2, self.c13 = item.backorder_cost, item.holding_cost + item.backorder_time_cost

    def p(self, k):
        return stats.poisson.sf(k - 1, self.mean)

    def alpha(self, k):
        return self.mean * self.p(k) - k * self.p(k + 1)

    def beta(self, k):
        p, m = self.p, self.mean
        return m * m / 2 * p(k - 1) - m * k * p(k) + k * (k + 1) / 2 * p(k + 1)

    def cost(self, s, q):
        """(3.35)."""
        short = self.c2 * self.rate * (self.alpha(s) - self.alpha(s + q))
        waiting = self.c13 * (self.beta(s) - self.beta(s + q))
        return (self.rate * self.fixed + short + waiting) / q + self.c1 * (
            (q + 1) / 2 + s - self.mean
        )

    def v1(self, s, q):
        """(3.33)."""
        p, m, c, once = self.p, self.mean, self.c13, self.rate * self.c2
        total = self.rate * self.fixed + (once * s - c / 2 * (s * (s + 1) - q * (q - 1))) * p(s + q)
        total += m * (c * s - once) * (p(s + q - 1) - p(s)) - m * m / 2 * c * (
            p(s + q - 2) - p(s - 1)
        )
        return (total + (c / 2 * s * (s + 1) - once * s) * p(s + 1)) / (q * (q - 1))

    def v2(self, s, q):
        """(3.34)."""
        p, c, once = self.p, self.c13, self.rate * self.c2
        total = self.mean * c * (p(s - 1) - p(s + q - 1))
        return (total + (c * (s + q) - once) * p(s + q) - (c * s - once) * p(s)) / q


@pytest.mark.parametrize("method", Backorders.methods)
def test_lumpy_demand(method):
    solution = solve(LUMPY, method)
    assert rule_of(solution) == (4, 18)
    assert solution.average_cost == pytest.approx(13.859462)
    assert solution.present_cost == pytest.approx(14.136028)
    assert solution.summary == "Order up to 18 whenever the inventory position is 4 or less."


def test_unit_demand_as_in_stockpyl_example_5_8():
    solution = solve(UNIT)
    assert rule_of(solution) == (3, 8)
    assert solution.average_cost == pytest.approx(107.923581)
    assert solution.details["order_quantity"] == 5
    assert "Q = 5" in solution.summary


@pytest.mark.parametrize("method", ["search", "iteration"])
def test_a_negative_reorder_point(method):
    changes = {"lead_time": 0.5, "order_cost": 200, "backorder_cost": 0, "backorder_time_cost": 0.5}
    solution = solve(LUMPY, method, **changes)
    assert rule_of(solution) == (-40, 21)
    assert solution.average_cost == pytest.approx(20.690744)


@pytest.mark.parametrize("method", Backorders.methods)
@pytest.mark.parametrize("changes", UNIT_ITEMS)
def test_each_optimum_keeps_to_3_31_and_3_32(method, changes):
    solution = solve(UNIT, method, **changes)
    book, s, q = Book(solution.problem), rule_of(solution)[0], solution.details["order_quantity"]
    assert book.v1(s, q + 1) <= book.c1 / 2 <= book.v1(s, q)
    assert book.v2(s + 1, q) <= book.c1 <= book.v2(s, q)


@pytest.mark.parametrize("changes", UNIT_ITEMS)
def test_the_textbook_rule_keeps_to_3_38_and_has_its_true_cost(changes):
    solution = solve(UNIT, **changes)
    book, textbook = Book(solution.problem), solution.details["textbook"]
    s, level = textbook["strategy"].values()
    shortage = book.c2 * book.alpha(s) + book.c13 / book.rate * book.beta(s)
    assert level - s == round(math.sqrt(2 * book.rate / book.c1 * (book.fixed + shortage)))
    assert textbook["average_cost"] == pytest.approx(book.cost(s, level - s))
    assert textbook["average_cost"] >= solution.average_cost


def test_the_textbook_needs_unit_demand_and_a_linear_order_cost():
    assert "textbook" in solve(UNIT, order_cost="100 + 3 * d").details
    assert "textbook" not in solve(UNIT, order_cost="100 * ceil(d / 6)").details
    assert "textbook" not in solve(LUMPY).details


@pytest.mark.parametrize("mean", [0, 0.01, 1, 800, 5000])
def test_any_mean_demand_in_a_lead_time(mean):
    rate = max(mean, 1)
    solution = solve(UNIT, demand_rate=rate, lead_time=mean / rate, backorder_cost=30)
    points, quantities = np.arange(-200, 300)[:, None] + int(mean), np.arange(1, 400)
    book = Book(solution.problem)
    positions = np.arange(points.min(), points.max() + 400)
    alpha, beta = book.alpha(positions), book.beta(positions)
    book.alpha, book.beta = (lambda k: alpha[k - positions[0]]), (lambda k: beta[k - positions[0]])
    assert solution.converged
    assert solution.average_cost == pytest.approx(book.cost(points, quantities).min())


def test_lumpy_demand_of_5000_in_a_lead_time():
    # Customers who take 1 or 2 units are two independent Poisson streams.
    changes = {"demand_rate": 2000, "demand_size": [0, 0.5, 0.5], "lead_time": 5 / 3}
    solution = solve(LUMPY, order_cost=0, backorder_cost=0, **changes)
    ones, twos = stats.poisson.pmf(np.arange(2400), 5000 / 3), np.zeros(4800)
    twos[::2] = ones
    chances = np.convolve(ones, twos)
    gaps = np.arange(5000, 5200)[:, None] - np.arange(len(chances))
    assert solution.average_cost == pytest.approx((np.maximum(gaps, -4 * gaps) @ chances).min())


@pytest.mark.parametrize("size", [{"shape": 1.2, "scale": 3}, {"shape": 2.5, "scale": 1}])
def test_a_heavy_tail_counts_in_full(size):
    # By the balance of the books: stock less backlog is the position less a lead time's demand.
    changes = {"demand_size": {"distribution": "pareto", **size}, "order_cost": 0}
    solution = solve(LUMPY, **changes)
    law = stats.pareto(size["shape"], scale=size["scale"])
    mean = law.sf(np.arange(10**5) + 0.5).sum() + 1e5 * law.sf(1e5) / (size["shape"] - 1)
    net = solution.measures["mean_stock"] - solution.measures["mean_backlog"]
    assert solution.converged
    assert rule_of(solution)[1] - net == pytest.approx(3 * mean)


@pytest.mark.parametrize("cost", [1e9, 1e15])
def test_a_very_dear_shortage(cost):
    solution = solve(UNIT, order_cost=0, backorder_time_cost=cost)
    gaps = np.arange(60)[:, None] - np.arange(100)
    least = (np.maximum(20 * gaps, -cost * gaps) @ stats.poisson.pmf(np.arange(100), 3)).min()
    assert solution.converged
    assert solution.average_cost == pytest.approx(least)


def test_without_a_lead_time_or_an_order_cost_nothing_need_cost_anything():
    for rule in ("simple", "any"):
        solution = solve(LUMPY, lead_time=0, order_cost=0, backorder_cost=0, rule=rule)
        assert (solution.average_cost, solution.converged) == (0, True)


def test_a_fill_rate_that_is_met_exactly():
    changes = {"lead_time": 0, "order_cost": 2400, "backorder_time_cost": 0, "min_fill_rate": 0.95}
    solution = solve(UNIT, **changes)
    assert rule_of(solution) == (-1, 19)
    assert solution.measures["fill_rate"] == 0.95


def test_a_present_rule_that_misses_the_fill_rate_is_pointed_out():
    assert "0.82" in " ".join(solve(LUMPY, min_fill_rate=0.95).notes)


def test_full_trucks_beat_ordering_up_to_a_level():
    solution = solve(SPECS / "backorders_trucks.toml")
    assert {quantity for _, quantity in solution.strategy["orders"]} == {24}
    assert not solution.details["simple_rule"]["is_optimal"]
    assert "is not optimal" in solution.summary


@pytest.mark.parametrize(("unit", "rate"), [("day", 0.5), ("week", 3.5), ("hour", 1 / 48)])
def test_demand_from_a_history(tmp_path, unit, rate):
    sales = tmp_path / "sales.csv"
    sales.write_text("date,units\n2026-01-07,2\n2026-01-01,1\n2026-01-02,1\n2026-01-02,3\n")
    dates = {"data": str(sales), "column": "date", "time_unit": unit}
    found = solve(LUMPY, demand_rate=dates, demand_size={"data": str(sales), "column": "units"})
    given = solve(LUMPY, demand_rate=rate, demand_size=[0, 0.5, 0.25, 0.25])
    assert found.average_cost == pytest.approx(given.average_cost)


def test_parameters_from_python():
    item = Backorders(
        demand_rate=1.5, lead_time=2, order_cost=100, holding_cost=20, backorder_time_cost=150
    )
    assert deleve.solve(item).average_cost == solve(UNIT).average_cost


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"holding_cost": 0}, "holding_cost is 0"),
        ({"backorder_time_cost": 0}, "Give a backorder_time_cost"),
        ({"backorder_time_cost": 0, "backorder_cost": 1}, "putting off every order"),
        ({"demand_size": [1]}, "demand_size .* never comes to a whole unit"),
        ({"demand_size": {"distribution": "normal", "mean": 5, "sd": 2}}, "can be negative"),
        ({"demand_size": 1e8}, "demand_size: .* limit"),
        ({"demand_rate": 1e12}, "limit"),
        (
            {"demand_rate": {"data": {"on": ["2026-01-01"]}, "column": "on", "time_unit": "day"}},
            "two",
        ),
        ({"order_cost": 1e15}, "larger units"),
        ({"order_cost": "100 - d"}, "order_cost is -"),
        ({"min_fill_rate": 1}, "min_fill_rate"),
        ({"min_fill_rate": 0.9, "rule": "any"}, "Leave out one of the two"),
        ({"min_fill_rate": 0.9, "method": "iteration"}, "Leave the method out"),
        ({"rule": "any", "method": "alternating"}, "Leave the method out"),
    ],
)
def test_what_has_no_answer_is_refused(changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        solve(UNIT, **changes)
