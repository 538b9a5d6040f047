"""A replay against plain loops over the same sales."""

import json
from statistics import NormalDist

import numpy as np
import pytest

import deleve

TOTALS = {
    "A": np.random.default_rng(5).poisson(np.linspace(4, 14, 30)),
    "B": np.random.default_rng(6).poisson(0.7, 30),
    "late": np.array([0] * 25 + [5] * 5),
}


def by_hand(totals, rules, first):
    """The cost from period `first` on, with a lead time of one period and the tests' costs."""
    low, high = rules[first]
    net, underway, cost = high, 0, 0
    for period, sold in enumerate(totals):
        low, high = rules.get(period, (low, high))
        order = high - net - underway if net + underway <= low else 0
        net, underway = net + underway - sold, order
        cost += (period >= first) * (20 * (order > 0) + max(0.5 * net, -9 * net))
    return cost


def spreadsheet(seen):
    low = round(2 * seen.mean() + NormalDist().inv_cdf(9 / 9.5) * seen.std(ddof=1) * 2**0.5)
    return low, low + round((2 * 20 * seen.mean() / 0.5) ** 0.5)


@pytest.mark.parametrize("forecast", ["history", "auto"])
def test_rules_are_found_on_the_past_alone_and_run_in_order(weekly, day, forecast):
    spec = weekly(TOTALS, only="A", forecast=forecast)
    spec["strategy"] = {"reorder_point": 15, "order_up_to": 40}
    done = deleve.replay(spec, split=day(7 * 18), every=5)
    found = {t: deleve.solve(spec, overrides={"sales.to": day(7 * t - 1)}) for t in (18, 23, 28)}
    rules = {
        "found": {t: tuple(answer.strategy.values()) for t, answer in found.items()},
        "spreadsheet": {t: spreadsheet(TOTALS["A"][:t]) for t in found},
        "present": {18: (15, 40)},
    }
    for name, schedule in rules.items():
        assert done.rules[name]["cost"] == pytest.approx(by_hand(TOTALS["A"], schedule, 18))
    promised = np.dot([5, 5, 2], [answer.average_cost for answer in found.values()])
    assert done.rules["promised"]["cost"] == pytest.approx(promised)
    assert done.strategies == {day(7 * t): answer.strategy for t, answer in found.items()}


def test_a_catalogue_is_the_sum_of_the_items_that_had_sold(weekly, day, in_process):
    done = deleve.replay(weekly(TOTALS), split=day(140), workers=1)
    each = [deleve.replay(weekly(TOTALS, only=name), split=day(140)) for name in "AB"]
    assert (done.replayed, done.skipped, done.rows[2]["status"]) == (2, 1, "no sales")
    for name in ("found", "spreadsheet"):
        assert done.rules[name]["cost"] == pytest.approx(sum(r.rules[name]["cost"] for r in each))
    assert done.rows[1]["found.cost"] == each[1].rules["found"]["cost"]


@pytest.mark.parametrize(
    ("model", "terms", "cost", "fill_rate"),
    [
        # From 4 in stock, 3 go on day 1 and bring an order that comes on day 8. On day 4, 2 are
        # asked of the 1 that is left.
        ("backorders", {"order_up_to": 4}, 40 + (0.5 * (4 + 3 + 3 * 2 + 3 * 4) + 9 * 4) / 7, 0.8),
        ("lost-sales", {"order_quantity": 2}, 20 + 9 + 0.5 * (4 + 3 + 6 * 2) / 7 + 20, 0.8),
    ],
)
def test_customers_come_at_their_own_times(spec_of, day, model, terms, cost, fill_rate):
    spec = spec_of([(1, "A", 3), (4, "A", 2)], model, from_=day(0), to=day(13))
    present = deleve.replay(spec | {"strategy": {"reorder_point": 2} | terms}).rules["present"]
    assert (present["cost"], present["fill_rate"]) == pytest.approx((cost, fill_rate))


@pytest.mark.parametrize("model", ["periodic-review", "backorders", "lost-sales"])
def test_the_promise_is_kept_on_sales_that_suit_the_model(spec_of, model):
    rng = np.random.default_rng(7)
    lines = [(day, "A", rng.integers(1, 4)) for day in rng.integers(0, 7000, 3000)]
    done = deleve.replay(spec_of(lines, model, {"order_multiple": 4}))
    assert done.ratios["promised"] == pytest.approx(1, abs=0.04)


def test_the_command_prints_and_saves(root, cli, tmp_path):
    shop, items = root / "specs/shop.toml", root / "specs/data/shop_items.csv"
    files = ["-o", tmp_path / "rows.csv", "--plot", tmp_path / "replay.svg"]
    done = cli("replay", shop, items, "--split", "2024-07-01", "--json", "--workers", 1, *files)
    assert set(json.loads(done.stdout)["ratios"]) == {"promised", "present", "spreadsheet"}
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 6
    assert "your present rule" in (tmp_path / "replay.svg").read_text()
    assert "flatters" in cli("replay", shop).output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("periodic_review.toml", "needs sales"),
        ("shop.toml --every 4", "needs a split"),
        ("shop.toml --split 2024-07-01 --every 0", "at least 1"),
        ("shop.toml --split 2025-01-01", "a whole week on each side"),
        ("shop.toml --split summer", "a date such as"),
        ("spare_parts.toml --split 2022-06", "no sales before 2022-06-01"),
    ],
)
def test_refusals(root, cli, words, message):
    spec, *rest = words.split()
    done = cli("replay", root / "specs" / spec, *rest)
    assert done.exit_code == 2
    assert message in done.output


def test_the_texts_of_a_long_table_are_not_looked_for_on_disk(spec_of, monkeypatch):
    looked_for = []
    monkeypatch.setattr("deleve.files.text._existing", lambda text, _: looked_for.append(text))
    deleve.replay(spec_of([(day % 70, "A", 1) for day in range(1500)]))
    assert "week" in looked_for and "A" not in looked_for
