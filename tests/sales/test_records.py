"""Sales records give the answer of the demand that they stand for, worked out by hand."""

import datetime

import numpy as np
import pandas as pd
import pytest

import deleve
from deleve import DeleveError, Distribution

# Four whole weeks, and two days more. B's lines set the ends of the file.
LINES = [(0, "B", 1), (8, "A", 5), (9, "A", 2), (15, "A", -3), (22, "A", 4), (29, "A", 50)]
WIDE = "part,name,2024-01,2024-02,2024-03,2024-04\n007,Nut,3,NA,0,5\n8,Bolt,1,1,,2\n"


def with_demand(spec, **demand):
    parameters = {key: value for key, value in spec["parameters"].items() if key != "sales"}
    return deleve.solve(spec | {"parameters": parameters | demand})


def same(one, other):
    return one.strategy == other.strategy and one.average_cost == pytest.approx(other.average_cost)


@pytest.mark.parametrize(
    ("keys", "totals"),
    [
        ({}, [0, 7, 0, 4]),
        ({"from_": "2024-01-04", "to": datetime.date(2024, 1, 31)}, [7, 0, 4, 50]),
        ({"from_": "2024-01-10", "to": "2024-01-24", "returns": "ignore"}, [2, 4]),
        ({"from_": "2024-01-10", "to": "2024-01-24"}, [0, 4]),
        ({"period": "day", "from_": "2024-01-09", "to": "2024-01-11"}, [5, 2, 0]),
        ({"period": "month", "from_": "2023-11-02", "to": "2024-02-28"}, [0, 58]),
    ],
)
def test_periods_are_whole_and_count_when_empty(spec_of, keys, totals):
    spec = spec_of(LINES, only="A", **keys)
    assert same(deleve.solve(spec), with_demand(spec, demand=Distribution.observed(totals)))


def test_a_sale_counts_on_the_day_that_is_written_whatever_its_zone(spec_of):
    lines = [(0, "A", 1), (6, "A", 9), (13, "A", 2)]
    zoned = spec_of(lines, from_="2024-01-01", to="2024-01-14")
    data = zoned["parameters"]["sales"]["data"]
    data["when"] = [f"{day} 20:00:00 -0800" for day in data["when"]]
    assert same(deleve.solve(zoned), with_demand(zoned, demand=Distribution.observed([10, 2])))


@pytest.mark.parametrize("model", ["backorders", "lost-sales"])
@pytest.mark.parametrize(("returns", "sizes"), [("net", [4, 4]), ("ignore", [5, 2, 4])])
def test_lines_are_customers_and_the_latest_is_returned_first(spec_of, model, returns, sizes):
    spec = spec_of(LINES[::-1], model, only="A", returns=returns)
    plain = with_demand(spec, demand_rate=len(sizes) / 4, demand_size=Distribution.observed(sizes))
    assert same(deleve.solve(spec), plain)


def test_the_answer_says_what_it_understood(spec_of):
    found = deleve.solve(spec_of(LINES, only="A"))
    assert found.details["sales"] == {
        **{"item": "A", "from": "2024-01-01", "to": "2024-01-28", "period": "week", "periods": 4},
        **{"periods_with_sales": 2, "periods_without_sales": 2, "periods_unknown": 0},
        **{"mean": 2.75, "sd": pytest.approx(np.std([0, 7, 0, 4])), "returns": 1},
        **{"units_returned": 3, "forecast": "history"},
    }
    text = str(found)
    assert "4 weeks from 2024-01-01 to 2024-01-28: 2 with sales, 2 without" in text
    assert "The lines after 2024-01-28 were left out" in text
    assert "for the demand estimated" in found.summary


@pytest.mark.parametrize(
    "headings",
    [
        "2024-01,2024-02,2024-03,2024-04",
        "Jan-24,Feb-24,Mar-24,Apr-24",
        "January 2024,February 2024,March 2024,April 2024",
        "2024-01-31,2024-02-29,2024-03-31,2024-04-30",
        "01/01/2024,01/02/2024,01/03/2024,01/04/2024",
    ],
)
def test_a_column_for_each_month(spec_of, tmp_path, headings):
    (path := tmp_path / "wide.csv").write_text(WIDE.replace(WIDE[10:41], headings))
    spec = spec_of(LINES)
    keys = {"item": "part", "only": "007", "period": "month", "forecast": "history"}
    spec["parameters"]["sales"] = {"data": path, **keys}
    found = deleve.solve(spec)
    assert same(found, with_demand(spec, demand=Distribution.observed([3, 0, 5])))
    assert found.details["sales"]["to"] == "2024-04-30"


def test_lines_that_are_dated_by_their_month(spec_of):
    data = {"when": ["2024-01", "2024-03"], "sku": ["A", "A"], "qty": [4, 6]}
    spec = spec_of(LINES, data=data, period="month")
    assert same(deleve.solve(spec), with_demand(spec, demand=Distribution.observed([4, 0, 6])))


@pytest.mark.parametrize("kind", ["frame", "xlsx"])
def test_frames_and_workbooks_read_as_text_does(root, tmp_path, kind):
    shop, parts = root / "specs/shop.toml", root / "specs/spare_parts.toml"
    lines = pd.read_csv(root / "specs/data/shop_sales.csv", parse_dates=["date"])
    wide = pd.read_csv(root / "specs/data/part_sales.csv")
    wide.columns = ["part", *pd.to_datetime(wide.columns[1:])]
    for spec, data in ((shop, lines), (parts, wide)):
        if kind == "xlsx":
            data.to_excel(data := tmp_path / "sales.xlsx", index=False)
        assert same(deleve.solve(spec, overrides={"sales.data": data}), deleve.solve(spec))


def test_kilograms_are_counted_in_their_unit(weekly):
    steps = np.random.default_rng(0).poisson(9, 30)
    costs = {"holding_cost": 5, "backorder_time_cost": 90, "unit": 0.1}
    kilograms = deleve.solve(weekly(steps / 10, "periodic-review", costs))
    assert kilograms.average_cost == pytest.approx(deleve.solve(weekly(steps)).average_cost)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"has 2 items in the column .*\. Pick one .* deleve batch"),
        ({"only": "a"}, r'no line of .*\. Did you mean "A"\?'),
        ({"only": "B", "from_": "2024-01-08"}, "has no sales in the 3 weeks"),
        ({"only": "A", "from_": "2024-01-28"}, "no whole week"),
        ({"only": "A", "to": "03/04/2024"}, "sales.to .* a date such as"),
        ({"only": "A", "date": None}, "sales.date is missing"),
        ({"only": "A", "quantity": "qyt"}, "Did you mean qty"),
        ({"data": {"when": ["2024-01-01", "soon"], "sku": ["A", "A"], "qty": [1, 2]}}, "row 1"),
        ({"only": "A", "parameters": {"demand": 3}}, "Leave out one"),
    ],
)
def test_bad_records_are_refused_with_the_mend(spec_of, keys, message):
    with pytest.raises(DeleveError, match=message):
        deleve.solve(spec_of(LINES, **keys))


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (WIDE, {"sales.period": "week"}, 'Give period = "month"'),
        (WIDE + "8,Bolt,1,1,1,1\n", {}, 'lines 3-4: the item "8" has more than one row'),
        (WIDE.replace("NA", "few"), {}, 'line 2: 2024-02 is "few"'),
        ("part,2024-01-01,2024-01-08,2024-01-17\n8,1,2,3\n", {}, "9 days apart"),
    ],
)
def test_bad_totals_are_refused_with_the_mend(root, tmp_path, table, changes, message):
    (path := tmp_path / "wide.csv").write_text(table)
    changes = {"sales.data": path, "sales.only": 8, **changes}
    with pytest.raises(DeleveError, match=message):
        deleve.solve(root / "specs/spare_parts.toml", overrides=changes)


def test_totals_do_not_suit_a_model_of_customers(root):
    sales = {"data": root / "specs/data/part_sales.csv", "item": "part", "period": "month"}
    with pytest.raises(DeleveError, match='use model = "periodic-review"'):
        deleve.solve(
            root / "specs/shop_lost_sales.toml", overrides={"sales": sales | {"only": "P-1001"}}
        )


def test_the_picture_shows_the_history(spec_of):
    from matplotlib.figure import Figure

    axes = deleve.solve(spec_of(LINES, only="A")).plot(Figure().subplots())
    (chart,) = (c for c in axes.child_axes if c.get_ylabel() == "sales a week")
    assert chart.patches[0].get_data().values.tolist() == [0, 7, 0, 4]
