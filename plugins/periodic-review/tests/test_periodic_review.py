import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import deleve

SPECS = Path(__file__).parents[3] / "specs"
PUBLISHED = list(csv.DictReader((SPECS / "data/zheng_federgruen.csv").read_text().splitlines()))


def solve(**overrides):
    return deleve.solve(SPECS / "periodic_review.toml", overrides=overrides)


def newsvendor(chances, levels, backorder_time_cost=9):
    """The least cost without an order cost: that of one period's best level."""
    gaps = np.array(levels)[:, None] - np.arange(len(chances))
    return (np.maximum(gaps, -backorder_time_cost * gaps) @ chances).min()


def test_the_spec():
    solution = solve()
    assert solution.strategy == {"reorder_point": 6, "order_up_to": 40}
    assert solution.average_cost == pytest.approx(35.021555)


@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: row["mean_demand"])
def test_zheng_and_federgruen(row):
    mean = {"demand.mean": int(row["mean_demand"])}
    solution = solve(**mean)
    assert solution.strategy == {"reorder_point": int(row["s"]), "order_up_to": int(row["S"])}
    assert solution.average_cost == pytest.approx(float(row["cost"]), abs=5e-4)
    # Scarf's theorem.
    assert solve(rule="any", **mean).details["simple_rule"]["is_optimal"]


@pytest.mark.parametrize(("mean", "lead_time"), [(0.01, 0), (0.01, 300), (5000, 0), (1000, 4)])
def test_any_mean_demand(mean, lead_time):
    solution = solve(**{"demand.mean": mean}, lead_time=lead_time, order_cost=0)
    total = mean * (lead_time + 1)
    chances = stats.poisson.pmf(np.arange(int(1.2 * total) + 60), total)
    assert solution.converged
    assert solution.average_cost == pytest.approx(newsvendor(chances, np.arange(200) + int(total)))


@pytest.mark.parametrize("cost", [1e-9, 1e15])
def test_any_cost_of_shortage(cost):
    solution = solve(order_cost=0, backorder_time_cost=cost)
    chances = stats.poisson.pmf(np.arange(150), 10)
    assert solution.converged
    assert solution.average_cost == pytest.approx(newsvendor(chances, range(100), cost), rel=1e-9)


def test_demand_that_is_not_random():
    solution = solve(demand=5, lead_time=2)
    # An order every five periods, with 20, 15, 10, 5 and 0 left at their ends.
    assert solution.strategy["order_up_to"] == 35
    assert solution.average_cost == pytest.approx(64 / 5 + 10)
    assert solution.measures["fill_rate"] == 1


@pytest.mark.parametrize(
    ("demand", "law"),
    [
        ({"distribution": "gamma", "mean": 12, "shape": 3}, stats.gamma(3, scale=4)),
        ({"distribution": "normal", "mean": 12, "sd": 4}, stats.norm(12, 4)),
    ],
)
def test_continuous_demand_is_rounded_and_the_answer_says_so(demand, law):
    chances = np.diff(law.cdf(np.arange(300) + 0.5), prepend=0)
    solution = solve(demand=demand, lead_time=1)
    assert solution.average_cost == pytest.approx(solve(demand=chances, lead_time=1).average_cost)
    assert "parameters.demand was rounded to whole units." in solution.notes
    run = deleve.simulate(solution.problem)
    assert abs(run.average_cost - solution.average_cost) < 2 * run.half_width


def test_demand_from_a_history(tmp_path):
    history = tmp_path / "weeks.csv"
    history.write_text("week,units\n1,0\n2,3\n3,3\n4,1\n")
    found = solve(demand={"data": str(history), "column": "units"})
    assert found.average_cost == solve(demand=[0.25, 0.25, 0, 0.5]).average_cost


def test_of_reorder_points_that_tie_the_highest_is_given_for_a_fill_rate():
    solution = solve(**{"demand.mean": 1000}, min_fill_rate=0.9)
    assert solution.strategy["order_up_to"] - solution.strategy["reorder_point"] == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lead_time": 1.5}, "lead_time is 1.5, but it must be a whole number"),
        ({"demand": 0}, "nothing to order"),
        ({"demand": -3}, "demand can be -3"),
        (
            {"demand": {"distribution": "normal", "mean": 5, "sd": 5}},
            "negative with a chance of 0.16",
        ),
        ({"demand.mean": 1e12}, "demand: .* limit"),
        ({"demand.mean": 1e5, "lead_time": 1000}, "lead_time: .* limit"),
    ],
)
def test_what_has_no_answer_is_refused(changes, words):
    with pytest.raises(deleve.DeleveError, match=words):
        solve(**changes)
