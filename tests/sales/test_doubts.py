"""Data that does not suit the model gets a warning, and data that does hardly ever."""

import numpy as np
import pytest

import deleve
from deleve.inventory.sales.doubts import doubts
from deleve.inventory.sales.history import History
from deleve.inventory.sales.market import watch_market
from deleve.inventory.sales.periods import Periods

WEEKS = np.arange(104)
MEANS = {
    "rising trend": 10 + WEEKS / 8,
    "a season": 10 + 6 * np.sin(WEEKS * 2 * np.pi / 52),
    "runs of high and low": np.repeat([4, 16, 16, 4, 16, 4, 4, 16, 4, 16, 4, 16, 4], 4),
    "too few": 3 * (WEEKS % 40 == 20),
    "decides the rule": 10 + 900 * (WEEKS == 95),
    "stopped selling": 10 * (WEEKS < 90),
    "no sale in its first 30 weeks": 10 * (WEEKS >= 30),
}
FOLLOWED = ("rising trend", "no sale in its first 30 weeks")


@pytest.mark.parametrize("forecast", ["history", "auto"])
@pytest.mark.parametrize("words", MEANS)
def test_each_misfit_is_named_unless_the_forecast_follows_it(weekly, words, forecast):
    totals = np.random.default_rng(3).poisson(MEANS[words])
    spec = weekly({"A": totals, "B": 1 + 0 * totals}, only="A", forecast=forecast)
    warnings = deleve.solve(spec).warnings
    if forecast == "auto" and words in FOLLOWED:
        assert not warnings
    else:
        assert len(warnings) == 1
        assert words in warnings[0]


@pytest.mark.parametrize(
    ("period", "last"), [("day", "2023-06-30"), ("week", "2023-12-31"), ("month", "2026-12-31")]
)
@pytest.mark.parametrize(("mean", "shape"), [(0.6, 1e6), (10, 1e6), (4, 1), (200, 3), (8, 0.4)])
def test_false_alarms_are_rare(period, last, mean, shape):
    periods = Periods.between(period, np.datetime64("2023-01-01"), np.datetime64(last))
    size = len(periods), 400
    sold = np.random.default_rng(4).negative_binomial(shape, shape / (shape + mean), size) * 1.0
    keys = {"source": "", "item": "", "are_totals": True, "returns": "net", "periods": periods}
    for market in (None, watch_market(sold, size[1])):
        times = np.arange(len(periods), dtype=float)
        histories = (History(times=times, quantities=x, market=market, **keys) for x in sold.T)
        assert np.mean([any(doubts(history, True)) for history in histories]) <= 0.025


def test_a_cancelled_sale_points_to_the_returns(spec_of):
    lines = [(day, "A", 3 + day % 4) for day in range(0, 140, 3)] + [(50, "A", 9000)]
    lines.append((50, "A", -9000))
    (warning,) = deleve.solve(spec_of(lines, returns="ignore")).warnings
    assert 'give returns = "net"' in warning
    assert not deleve.solve(spec_of(lines)).warnings


def test_columns_that_were_left_out_and_gaps_in_the_file(spec_of):
    lines = [(day, name, 2) for day in range(140) for name in "AB"]
    pooled, ignored = deleve.solve(spec_of(lines, item=None, quantity=None)).warnings
    assert 'item = "sku"' in pooled
    assert 'quantity = "qty"' in ignored
    assert (
        "no line at all in the 4 weeks"
        in deleve.check(spec_of(lines, only="A", to="2024-06-16"))[-2]
    )


@pytest.mark.parametrize(
    ("days", "items", "words"),
    [
        (range(0, 140, 7), "A", None),
        ([d for d in range(28) if d % 7 < 5], "A", None),
        ([*range(0, 70, 7), *range(91, 161, 7)], "A", "dates 3 missing"),
        ([0, *range(0, 133, 7)], "A", "dates 1 repeated"),
        (range(0, 140, 7), "AB", "several items"),
    ],
)
def test_a_column_of_demands_keeps_its_answer_and_warns(root, day, days, items, words):
    units = [4 + n % 5 for n in range(20)]
    data = {"date": list(map(day, days)), "item": list(items * 20)[:20], "units": units}
    spec = root / "specs/periodic_review.toml"
    found = deleve.solve(spec, overrides={"demand": {"data": data, "column": "units"}})
    plain = deleve.solve(spec, overrides={"demand": deleve.Distribution.observed(units)})
    assert found.average_cost == plain.average_cost
    assert [words in warning for warning in found.warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"price": [2.5] * 30}, None),
        ({"Qty": [1, 4] * 15}, '"Qty"'),
        ({"StockCode": ["A", "B"] * 15}, "several items"),
        ({"ordered": ["2023-01-01"] * 15 + ["2024-03-01"] * 15}, "far shorter"),
        ({"date": [f"2024-01-01 10:{n:02}" for n in range(30)]}, "far shorter"),
        ({"date": ["2014-01-01", *(f"2024-01-{n:02}" for n in range(1, 30))]}, "no customer from"),
    ],
)
def test_a_column_of_customers_warns(root, day, columns, words):
    data = {"date": [day(2 * n) for n in range(30)]} | columns
    rate = {"data": data, "column": "date", "time_unit": "week"}
    found = deleve.solve(
        root / "specs/backorders_unit_demand.toml", overrides={"demand_rate": rate}
    )
    assert [words in warning for warning in found.warnings] == [True] * bool(words)
