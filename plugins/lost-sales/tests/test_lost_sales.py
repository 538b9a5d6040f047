import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import deleve
from deleve_lost_sales import LostSales, shelf

SPEC = Path(__file__).parents[3] / "specs" / "lost_sales.toml"


def solve(method="search", **overrides):
    return deleve.solve(SPEC, overrides=overrides, method=method)


def least_by_3_49(chances, rate, points, quantities, lost_sale_cost=20):
    """The least cost on a grid of rules, with the spec's other costs."""
    s, q, demands = np.array(points)[:, None], np.array(quantities), np.arange(len(chances))
    lost = (np.maximum(demands - s, 0) @ chances)[:, None]
    holding = (q * (q + 1) / 2 + (s - demands @ chances + lost) * q) / rate
    costs = (40 + holding + lost_sale_cost * lost) * rate / (q + lost)
    return min(costs[q >= s].min(), rate * lost_sale_cost)


@pytest.mark.parametrize("method", LostSales.methods)
def test_the_spec(method):
    solution = solve(method)
    assert solution.strategy == {"reorder_point": 13, "order_quantity": 24}
    assert solution.average_cost == pytest.approx(28.901988)


@pytest.mark.parametrize("method", LostSales.methods)
@pytest.mark.parametrize(("rate", "lost_sale_cost"), [(5, 20), (2, 100), (8, 9)])
def test_each_optimum_keeps_to_3_51_and_3_52(method, rate, lost_sale_cost):
    solution = solve(method, demand_rate=rate, lost_sale_cost=lost_sale_cost)
    (s, q), cost = solution.strategy.values(), solution.average_cost
    demand = stats.nbinom(4, 4 / (4 + 2 * rate))
    assert demand.sf(s) <= q / (q + rate * lost_sale_cost - cost) <= demand.sf(s - 1)
    assert q <= cost - demand.cdf(np.arange(s)).sum() <= q + 1


def test_the_textbook_rule_keeps_to_3_54_and_3_55_and_has_its_true_cost():
    textbook = solve().details["textbook"]
    s, q = textbook["strategy"].values()
    demand = stats.norm(10, math.sqrt(10 + 25))
    unrounded = demand.isf(q / (5 * 20 + q))
    assert s == round(unrounded)
    assert q == round(
        math.sqrt(10 * (40 + 20 * demand.expect(lambda x: x - unrounded, lb=unrounded)))
    )
    chances = stats.nbinom.pmf(np.arange(300), 4, 4 / 14)
    assert textbook["average_cost"] == pytest.approx(least_by_3_49(chances, 5, [s], [q]))


@pytest.mark.parametrize("mean", [0, 0.01, 3, 200, 5000])
def test_any_mean_demand_in_a_fixed_lead_time(mean):
    rate = max(mean, 1)
    solution = solve(demand_rate=rate, lead_time=mean / rate)
    chances = stats.poisson.pmf(np.arange(int(1.2 * mean) + 100), mean)
    near = np.arange(max(int(mean) - 100, 0), int(mean) + 300)
    assert solution.converged
    assert solution.average_cost == pytest.approx(least_by_3_49(chances, rate, near, near + 1))


def test_a_lead_time_of_one_or_four():
    chances = stats.poisson.pmf(np.arange(99), [[5], [20]]).T @ [0.8, 0.2]
    least = least_by_3_49(chances, 5, range(60), range(1, 60))
    assert solve(lead_time=[0, 0.8, 0, 0, 0.2]).average_cost == pytest.approx(least)


def test_a_heavy_tailed_lead_time_counts_in_full():
    # Without a reorder point, all demand in a lead time is lost, so only its mean matters.
    rule = {"reorder_point": 0, "order_quantity": 30}
    heavy = {"distribution": "pareto", "shape": 1.1, "scale": 0.2}
    costs = [deleve.evaluate(SPEC, rule, overrides={"lead_time": t}) for t in (heavy, 2.2)]
    assert costs[0].average_cost == pytest.approx(costs[1].average_cost)


def test_a_very_dear_lost_sale():
    chances = stats.nbinom.pmf(np.arange(600), 4, 4 / 14)
    least = least_by_3_49(chances, 5, range(200), range(1, 200), 1e15)
    assert solve(lost_sale_cost=1e15).average_cost == pytest.approx(least)


@pytest.mark.parametrize(
    "changes", [{"lost_sale_cost": 1}, {"lost_sale_cost": 0}, {"order_cost": 1e15}]
)
@pytest.mark.parametrize("rule", ["simple", "any"])
def test_holding_no_stock_can_be_best(changes, rule):
    solution = solve(rule=rule, **changes)
    assert solution.converged
    assert solution.average_cost == 5 * solution.problem.lost_sale_cost
    assert solution.summary.startswith("Hold no stock")
    assert solution.measures["fill_rate"] == 0
    assert deleve.evaluate(solution.problem, solution).average_cost == solution.average_cost


def test_holding_no_stock_can_be_simulated():
    run = deleve.simulate(SPEC, {"orders": []})
    assert abs(run.average_cost - 100) < 2 * run.half_width


def test_orders_below_the_reorder_point_can_pay(monkeypatch):
    monkeypatch.setattr(shelf, "_MOST_WRITTEN_OUT", 10**9)
    simple, best = (
        solve(demand_rate=8, order_cost=5),
        solve(demand_rate=8, order_cost=5, rule="any"),
    )
    assert "held back by Q ≥ s" in " ".join(simple.notes)
    assert best.average_cost < simple.average_cost
    assert best.evidence == "proved"
    monkeypatch.setattr(shelf, "_MOST_WRITTEN_OUT", 0)
    assert solve(demand_rate=8, order_cost=5, rule="any").strategy == best.strategy


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lost_sale_cost": None}, "lost_sale_cost is missing"),
        (
            {"lead_time": {"distribution": "normal", "mean": 2, "sd": 1}},
            "lead_time can be negative",
        ),
        ({"demand_rate": 1e9}, "limit"),
        ({"demand_rate": 50_000, "lead_time": 1, "rule": "any"}, "larger units"),
    ],
)
def test_what_has_no_answer_is_refused(changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        solve(**changes)


@pytest.mark.parametrize("target", [{"lost_sale_cost": 20}, {"min_fill_rate": 0.95}])
def test_a_rare_huge_customer_gets_a_rule_that_its_neighbours_do_not_beat(target):
    sizes = deleve.distribution([0, 0.5, 0.49] + [0] * 6000 + [0.01])
    costs = {"order_cost": 20, "holding_cost": 0.05, **target}
    item = LostSales(demand_rate=5, demand_size=sizes, lead_time=2, **costs)
    solution = deleve.solve(item)
    point, quantity = solution.strategy["reorder_point"], solution.strategy["order_quantity"]
    assert point + quantity > 6000
    assert solution.measures["fill_rate"] >= target.get("min_fill_rate", 0)
    assert deleve.evaluate(item, solution).average_cost == solution.average_cost
    higher = deleve.evaluate(item, {"reorder_point": point + 600, "order_quantity": quantity + 600})
    assert higher.average_cost > solution.average_cost
    system = solution.problem.system
    rough = system.total_cost(system.estimate(point, quantity))
    assert rough == pytest.approx(solution.average_cost, rel=0.005)


def test_the_running_sum_over_orders_equals_their_rows():
    rng = np.random.default_rng(0)
    stocks, quantities = rng.integers(0, 8, 60), rng.integers(1, 13, 60)
    orders = shelf._Deliveries(rng.dirichlet(np.ones(8)), stocks, quantities, 19)
    values = rng.normal(size=20)
    assert orders @ values == pytest.approx(orders[np.arange(60)] @ values)
