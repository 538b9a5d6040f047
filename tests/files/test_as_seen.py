"""Files and Python's objects are read as their user sees them, or refused by cause."""

import re
import unicodedata
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import deleve
from deleve import DeleveError, Table
from deleve.feedback import collecting_remarks

ITEM = {"demand_rate": 5, "lead_time": 1, "order_cost": 64, "holding_cost": 1}
SPEC = {"model": "backorders", "parameters": ITEM | {"backorder_time_cost": 9}}
WEEKS = "week,units\n1,15\n2,33\n3,8\n4,21\n"
NAMED = "shop,units\nnorth,15\neast,33\nsouth,8\nwest,21\n"


@pytest.fixture
def path(tmp_path):
    def path(text, name="t.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return path


@pytest.fixture
def sheet(tmp_path):
    def sheet(rows, merged=(), formats=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        for cell, number_format in (formats or {}).items():
            book.active[cell].number_format = number_format
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return sheet


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (WEEKS + "Total,77\nAverage,19\n", "lines 6-7"),
        (WEEKS + "\nAverage per week,19.3\n", "line 7"),
        (WEEKS + "Total,70\n", "line 6"),  # A sum that was not kept up to date.
        (WEEKS + "Max,33\nStDev,10.6\n", "lines 6-7"),
        (WEEKS + ",77\n", "line 6"),
        (WEEKS + "Year,77\n", "line 6"),
        (NAMED + "Summe:,77\n", "line 6"),
        (NAMED + "mean,19.25\n", "line 6"),
        (NAMED.replace("units\n", "units\nGrand Total,77\n"), "line 2"),
        ("week,units\n1,15\n2,33\nQ1 total,48\n3,8\n4,21\nQ2 total,29\n5,1\n", "lines 4, 7"),
        ("day,units\n2026-01-05,1\n2026-01-06,2\nAverage,9\n", "line 4"),
    ],
)
def test_totals_and_averages_are_no_observations(path, text, place):
    with pytest.raises(DeleveError, match=rf"t\.csv, {place}: the rows? .*Remove"):
        Table.read(path(text)).numbers("units")


@pytest.mark.parametrize(("read", "column"), [(Table.text, "item"), (Table.dates, "day")])
def test_a_row_of_totals_is_named_whichever_column_is_read_first(path, read, column):
    table = Table.read(path("day,item,units\n2026-01-05,a,1\n2026-01-06,b,2\nSumme,,3\n"))
    with pytest.raises(DeleveError, match=r'line 4: .* If the row "Summe" sums up others, remove'):
        read(table, column)


@pytest.mark.parametrize(
    "text",
    [
        NAMED + "Total,5\n",
        NAMED + "Total,77\nnorth,3\nTotal,2\n",
        NAMED + "Min. order charge,8\n",
        WEEKS + "5,77\n",
        "state,next,units\ngood,average,1\nfair,good,2\npoor,good,3\naverage,good,2\n",
        "state,next,units\n0,0,0.5\n0,1,0.25\n0,broken,0.25\nbroken,0,1\n",
    ],
)
def test_names_and_chance_make_no_total(path, text):
    assert len(Table.read(path(text)).numbers("units")) == text.count("\n") - 1


def test_a_sum_under_a_lone_column_is_doubted(path):
    with collecting_remarks() as remarks:
        Table.read(path("units\n" + "3\n4\n" * 5 + "35\n")).numbers("units")
    assert "line 12: the last units, 35, is the sum" in remarks.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "item;demand_rate;order_cost\n10.01;5;1.500\n10.02;5;800\n",
        "demand_rate;Article No;order_cost\n5;10.01;1.500\n5;10.02;800\n",
        "demand_rate;shelf;order_cost\n5;10.01;1.500\n5;07.12;800\n",
        "item\tdemand_rate\torder_cost\n10.01\t5\t1,500\n10.02\t5\t800\n",
    ],
)
def test_codes_do_not_settle_the_decimal_mark(path, text):
    with pytest.raises(DeleveError, match="decimal = "):
        Table.read(path(text)).numbers("order_cost")


def test_in_a_batch_only_the_columns_of_keys_settle_it(path):
    def first(text):
        return deleve.batch(SPEC, path(text), workers=1).rows[0]

    assert "decimal = " in first("item;shelf;order_cost\na;10.01;1.500\nb;0.1;8\n")["message"]
    assert first("lead_time;order_cost\n0.5;1.500\n")["status"] == "ok"


@pytest.mark.parametrize("last", ["Total,9", "Average:,3"])
def test_a_row_of_totals_is_no_item(path, last):
    items = path(f"```csv\nitem,demand_rate\na,2\nTotal oil,4\nc,3\n{last}\n```\n")
    rows = deleve.batch(SPEC, items, workers=1).rows
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "bad input"]
    assert "sums up the items" in rows[-1]["message"]


def test_part_of_a_table_keeps_its_lines_and_its_decimal_mark(path):
    table = Table.read(path("item;x\na;0,5\nb;1.500\nb;NA\n"))
    names, codes = table.coded("item")
    assert (names, codes.tolist()) == (["a", "b"], [0, 1, 1])
    part = table.take(codes == 1)
    assert part.numbers("x", default=0, missing=True).tolist() == [1500, 0]
    with pytest.raises(DeleveError, match='line 4: x is "NA"'):
        part.numbers("x", default=0)


def test_a_header_may_consist_of_dates(path):
    table = Table.read(path("Sales\nitem,2026-01-05,2026-01-12,2026-01-19\na,1,2,3\n"))
    assert table.numbers("2026-01-12").tolist() == [2]


def test_merged_cells_hold_for_all_that_they_span(sheet):
    rows = [["Spring"], ["item", "Costs"], [None, "x", "y"], ["a", 6, 1], ["b", None, 2], ["c", 3]]
    with collecting_remarks() as remarks:
        table = Table.read(sheet(rows, ["A1:C1", "A2:A3", "B2:C2", "B4:B5", "B6:C6"]))
    assert table.text("item") == ["a", "b", "c"]
    assert (table.numbers("x").tolist(), table.numbers("y").tolist()) == ([6, 6, 3], [1, 2, 3])
    assert any("B4:B5" in text for text in remarks.notes)


@pytest.mark.parametrize(
    ("number_format", "shown"),
    [("0000", "0071"), ('"SKU-"000', "SKU-071"), (r"00\-00", "00-71"), ("0", "71"), ("0.00", "71")],
)
def test_a_code_is_what_its_format_shows(sheet, number_format, shown):
    table = Table.read(sheet([["item", "x"], [71, 123]], formats={"A2": number_format, "B2": "00"}))
    assert (table.text("item"), table.numbers("x").tolist()) == ([shown], [123])


@pytest.mark.parametrize(("is_pending", "saved"), [(True, 0), (True, 6), (False, 0)])
def test_a_zero_is_a_placeholder_in_a_workbook_that_awaits_computing(sheet, is_pending, saved):
    file = sheet([["days", "x"], [42, "=A2/7"]])
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            part = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%d</v>" % saved, part)
            archive.writestr(
                name, part if is_pending else part.replace(b"fullCalcOnLoad", b"calcOnSave")
            )
    if is_pending and not saved:
        with pytest.raises(DeleveError, match=r"cell B2 .* never computed"):
            Table.read(file)
    else:
        assert Table.read(file).numbers("x").tolist() == [saved]


def test_names_that_look_alike_are_alike(path):
    apart = unicodedata.normalize("NFD", "usé")
    rows = f"usé,run,{apart},1,3\n{apart},{apart},usé,1,2\n"
    path("state,action,next_state,probability,cost\n" + rows, f"{apart}.csv")
    spec = f'model="markov"\nparameters.transitions="usé.csv"\nstrategy.action."{apart}"="run"'
    solution = deleve.solve(path(spec, "m.toml"))
    assert (solution.strategy["action"], solution.present_cost) == ({"usé": "usé"}, 3)
    assert deleve.evaluate(solution.spec, {"action": {apart: apart}}).average_cost == 2


@pytest.mark.parametrize(
    ("title", "encoding", "is_doubted"),
    [("Склад", "cp1251", True), ("库存", "gbk", True), ("Größe à Ação, 5 °C", "cp1252", False)],
)
def test_a_spec_in_another_alphabet_gets_a_warning(path, root, title, encoding, is_doubted):
    text = re.sub("title = .*", f'title = "{title}"', (root / "specs/backorders.toml").read_text())
    solution = deleve.solve(
        path(text.encode(encoding, "ignore").decode(encoding), "s.toml", encoding)
    )
    assert any("UTF-8" in text for text in solution.warnings) == is_doubted


@pytest.mark.parametrize(
    "source",
    [
        {"x": np.ma.array([1.5, 7, 3], mask=[0, 1, 0])},
        {"x": [Decimal("1.5"), Decimal("NaN"), Decimal(3)]},
        {"x": np.array([1.5, np.nan, 3])},
        {"x": [1.5, pd.NA, 3]},
        [{"x": 1.5}, {}, {"x": 3}],
        pd.DataFrame({"x": pd.array([1.5, None, 3], dtype="Float64")}),
        pd.DataFrame({"y": 0}, index=pd.Index([1.5, None, 3], name="x")),
        pl.DataFrame({"x": [1.5, None, 3.0]}),
        {"x": pl.Series([1.5, float("nan"), 3.0])},
    ],
    ids=range(9),
)
def test_every_kind_of_missing_value_is_an_empty_cell(source):
    assert Table.read(source).numbers("x", default=0).tolist() == [1.5, 0, 3]
    with pytest.raises(DeleveError, match="row 1: x is empty"):
        Table.read(source).numbers("x")


def test_dates_from_frames():
    days = np.array(["2026-04-03T08:30", "2026-04-20"], "datetime64[ns]")
    for frame in (dict, pd.DataFrame, pl.DataFrame):
        assert (Table.read(frame({"day": days})).dates("day") == days).all()


def test_series_with_different_indexes_are_no_table():
    with pytest.raises(DeleveError, match="different indexes"):
        Table.read({"x": pd.Series([1, 2]), "y": pd.Series([1, 2], index=[1, 0])})


def test_a_decimal_is_a_number():
    exact = deleve.solve(SPEC, overrides={"demand_rate": Decimal("2.5")})
    assert exact.average_cost == deleve.solve(SPEC, overrides={"demand_rate": 2.5}).average_cost
    with pytest.raises(DeleveError, match="demand_rate is NaN, but it must be a finite number"):
        deleve.solve(SPEC, overrides={"demand_rate": Decimal("NaN")})


def test_a_series_is_a_table_of_names_by_its_index(root):
    def total(final_cost):
        objective = {"horizon": 2, "final_cost": final_cost}
        return deleve.solve(root / "specs/taxicab.toml", objective=objective).total_cost

    named = {"C": 100, "A": 0, "B": 0}
    assert total(pd.Series(named)) == total(named) == total(pd.Series([0, 0, 100])[::-1])


def test_masked_steps_are_refused():
    steps = deleve.Steps([0, 1], [1, 0], time=1, cost=np.ma.masked_equal([1, 0], 0))
    with pytest.raises(DeleveError, match="cost has masked entries"):
        deleve.solve(deleve.Model(range(2), steps))


def test_numpys_text_is_text():
    assert deleve.solve(SPEC, overrides={"rule": np.str_("simple")}).converged


def test_a_series_is_a_list_by_its_index(root):
    def cost(lot_cost, lot_size=(1, 0, 0, 0, 0)):
        spec, strategy = root / "specs/lot_production.toml", {"lot_size": lot_size}
        return deleve.evaluate(spec, strategy, overrides={"lot_cost": lot_cost}).average_cost

    listed = [0, 6, 9, 14, 15]
    assert cost(pd.Series(listed)[::-1], pd.Series([1, 0, 0, 0, 0])[::-1]) == cost(listed)
    assert cost(pl.Series(listed)) == cost(listed)
    with pytest.raises(DeleveError, match=r"lot_cost is a Series with the index \[1, 2"):
        cost(pd.Series(listed, index=range(1, 6)))
    with pytest.raises(DeleveError, match=r"lot_cost\[1\] is None"):
        cost(np.ma.masked_equal(listed, 6))
