"""What `forecast = "auto"` follows, and what it must not know."""

import numpy as np
import pytest

import deleve


def expected(spec):
    return deleve.solve(spec).problem.system.demand_rate


@pytest.mark.parametrize("model", ["periodic-review", "backorders"])
def test_it_uses_nothing_after_the_window(weekly, day, model):
    rng = np.random.default_rng(1)
    past = {name: rng.poisson(np.linspace(3, 9, 20)) for name in "ABCD"}
    future = {name: [*sold, 500, -400, 0, 90] for name, sold in past.items()} | {
        "new": [0] * 20 + [70] * 4
    }
    keys = {"only": "A", "forecast": "auto", "to": day(139)}
    known, more = (deleve.solve(weekly(totals, model, **keys)) for totals in (past, future))
    assert (known.strategy, known.average_cost) == (more.strategy, more.average_cost)


def test_it_follows_a_new_level_and_starts_at_the_first_sale(weekly):
    assert expected(weekly([10] * 40 + [30] * 24, forecast="auto")) == pytest.approx(27.5, abs=0.1)
    assert expected(weekly([0] * 40 + [30] * 10, forecast="auto")) == pytest.approx(30, rel=1e-3)


def test_it_learns_of_growth_from_the_other_items(weekly):
    others = {f"other {n}": [20 + n] * 26 + [40 + 2 * n] * 4 for n in range(9)}
    found = deleve.solve(weekly({"A": [10] * 30} | others, only="A", forecast="auto"))
    assert 12 < found.problem.system.demand_rate < 14
    assert "all items together having lately sold" in " ".join(found.notes)


def test_it_loses_little_where_nothing_changes(weekly):
    rng = np.random.default_rng(2)
    totals = {str(n): rng.poisson(10, 104) for n in range(20)}
    truth = weekly(totals)
    truth["parameters"] |= {"sales": None, "demand": {"distribution": "poisson", "mean": 10}}
    rules = (deleve.solve(weekly(totals, only=name, forecast="auto")) for name in totals)
    costs = [deleve.evaluate(truth, rule).average_cost for rule in rules]
    assert np.mean(costs) < 1.01 * deleve.solve(truth).average_cost


@pytest.mark.parametrize("totals", [[3], [0, 0, 1], [1] + [0] * 900, [1, 1, 1], [0.2, 0.9, 0.7]])
def test_the_thinnest_history_gets_a_rule(weekly, totals):
    found = deleve.solve(weekly(totals, forecast="auto"))
    assert found.converged
    assert "too few" in found.warnings[0]


def test_one_huge_sale_counts_as_five_times_the_next(weekly):
    spec = weekly([4, 9, 0, 7] * 5 + [70_000], forecast="auto")
    half_life = deleve.solve(spec).problem.history.market.half_lives[-1]
    mean = np.average([4, 9, 0, 7] * 5 + [45], weights=2 ** (np.arange(21) / half_life))
    assert expected(spec) == pytest.approx(mean, rel=1e-3)


def test_a_very_long_tail_gets_a_proved_rule(weekly):
    assert deleve.solve(weekly([0, 30] * 20 + [4000, 0, 14_000], forecast="auto")).converged
