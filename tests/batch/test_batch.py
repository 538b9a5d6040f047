"""Batches: what the columns mean, what comes out, and rows that fail."""

import csv
import datetime
import json
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import attrs
import openpyxl
import pandas as pd
import pytest

import deleve
from deleve.feedback import watching_progress

ITEMS = "item,demand.mean,order_cost,strategy.lot\n007,8,,3\nMüller,0.5,25,\n=1+1,,1,4\n"
LOTS = ["12", "5", "2"]


def read(name):
    with Path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_rows_override_the_spec_and_the_rest_is_carried(shelf, command, lot_cost, in_process):
    Path("items.csv").write_text(ITEMS, encoding="utf-8")
    done = command("batch shelf.toml items.csv -o out.csv")
    rows = read("out.csv")
    assert done.exit_code == 0
    assert list(rows[0])[4:] == [
        *("lot", "average_cost", "lower_bound", "upper_bound", "present_cost", "saving"),
        *("costs.holding", "costs.ordering", "refills", "status", "message"),
    ]
    assert [row["item"] for row in rows] == ["007", "Müller", "'=1+1"]
    assert [row["lot"] for row in rows] == LOTS
    costs = [lot_cost(12, 8), lot_cost(5, 0.5, 25), lot_cost(2, 2, 1)]
    assert [float(row["average_cost"]) for row in rows] == pytest.approx(costs)
    assert float(rows[0]["present_cost"]) == pytest.approx(lot_cost(3, 8))
    assert rows[1]["present_cost"] == ""
    assert 'carried over as typed: "item".' in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Total saving 14 per unit of time (48.3%)")
    assert {file.name for file in Path().iterdir()} == {"shelf.toml", "items.csv", "out.csv"}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ITEMS.replace("\n", "\r\n"), "utf-8-sig"),
        (ITEMS.replace(",", "\t"), "utf-16"),
        (ITEMS.replace(",", ";").replace("0.5", "0,5"), "cp1252"),
        ("Our range,,,\n\n" + ITEMS.replace("\n", ",,\n\n"), "utf-8"),
        (ITEMS.replace("order_cost,strategy.lot", " Order Cost ,Strategy.Lot"), "utf-8"),
        (ITEMS.replace("0.5,25", "50%,€ 25.00"), "utf-8"),
    ],
)
def test_files_as_people_save_them(shelf, in_process, text, encoding):
    Path("items.csv").write_bytes(text.encode(encoding))
    deleve.batch(shelf, "items.csv", "out.csv")
    rows = read("out.csv")
    assert [row["lot"] for row in rows] == LOTS
    assert (rows[1]["item"], rows[1]["demand.mean"]) == ("Müller", "0.5")


def test_xlsx_in_and_out(shelf, in_process):
    book, day = openpyxl.Workbook(), datetime.datetime(2026, 4, 3)
    for row in (["code", "since", "room", "order_cost"], ["007", day, 4.0, "25"], [12, None, 9]):
        book.active.append(row)
    book.save("items.xlsx")
    deleve.batch(shelf, "items.xlsx", "out.xlsx")
    _, *rows = openpyxl.load_workbook("out.xlsx").active.iter_rows(max_col=5, values_only=True)
    assert rows == [("007", day, 4, 25, 4), (12, None, 9, None, 6)]
    deleve.batch(shelf, "items.xlsx", "out.csv")
    assert read("out.csv")[0]["since"] == "2026-04-03"


def test_an_ambiguous_number_names_the_option_that_settles_it(shelf, command, in_process):
    Path("items.csv").write_text("item;order_cost\na;1,234\n")
    done = command("batch shelf.toml items.csv -o out.csv")
    assert done.exit_code == 4
    assert "items.csv, line 2: column order_cost:" in done.stdout
    assert "--decimal" in done.stdout
    assert command("batch shelf.toml items.csv -o out.csv --decimal ,").exit_code == 0
    assert read("out.csv")[0]["order_cost"] == "1.234"


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("room,order_cots", 'items.csv: unknown column "order_cots". Did you mean order_cost?'),
        ("room,holding", "Did you mean holding_cost?"),
        ("room,order cost (EUR)", "Did you mean order_cost?"),
        ("room,demand.maen", "Did you mean demand.mean?"),
        ("room,mean demand", "Did you mean demand.mean?"),
        ("room,stratgy.lot", "Did you mean strategy.lot?"),
        ("room,Room", "set the same key"),
        ("item,size", "no column is named after a parameter"),
    ],
)
def test_a_near_miss_is_refused(shelf, command, header, message):
    Path("items.csv").write_text(f"{header}\n1,2\n")
    done = command("batch shelf.toml items.csv -o out.csv")
    assert (done.exit_code, Path("out.csv").exists()) == (2, False)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o items.csv", "the file of the items"),
        ("-o none/out.csv", "folder does not exist"),
        ("-o out.txt", ".csv or .xlsx"),
        ("-o out.csv --workers 0", "workers is 0"),
        ("-o out.csv --set holding_cost=-1", "shelf.toml: parameters.holding_cost is -1"),
        ("-o out.csv --scheduler nowhere://", "give its address as tcp://HOST:PORT"),
        ("-o out.csv --set rom=3", "Did you mean room?"),
    ],
)
def test_what_is_no_fault_of_a_row_is_refused(shelf, command, options, message):
    Path("items.csv").write_text(ITEMS, encoding="utf-8")
    done = command(f"batch shelf.toml items.csv {options}")
    assert (done.exit_code, Path("out.csv").exists()) == (2, False)
    assert message in done.stderr


def test_the_items_may_supply_what_the_spec_lacks(shelf, in_process):
    spec = {"model": "shelf", "parameters": {"demand": 2, "holding_cost": 1}}
    rows = deleve.batch(spec, [{"order_cost": None}, {"order_cost": 9}]).rows
    assert [(row["status"], row["lot"]) for row in rows] == [("bad input", None), ("ok", 6)]


def test_rows_that_may_be_no_items_are_pointed_out(shelf, in_process):
    Path("items.csv").write_text("item,demand\na,8\nBolts,\nTotal,8\n")
    result = deleve.batch(shelf, "items.csv")
    fixed, idle, total, _ = result.notes
    assert [row["lot"] for row in result.rows] == [12, 6, 12]
    assert "set demand.mean instead" in fixed
    assert idle.startswith("items.csv, line 3 sets no parameter")
    assert total.startswith("items.csv, line 4 was taken for an item")


def test_an_output_can_be_the_next_input(shelf, in_process):
    Path("items.csv").write_text(ITEMS, encoding="utf-8")
    deleve.batch(shelf, "items.csv", "out.csv")
    result = deleve.batch(shelf, "out.csv", overrides={"room": 4})
    assert [(row["lot (input)"], row["lot"]) for row in result.rows] == [
        ("12", 4),
        ("5", 4),
        ("2", 2),
    ]


def test_each_kind_of_bad_row_fails_alone(shelf):
    rows = ["a,-1,", "b,,exit", "c,25,print", "d,,raise", "e,1,,5", "f,1,"]
    Path("items.csv").write_text("\n".join(["item,order_cost,trap", *rows]))
    line = "-m deleve batch shelf.toml items.csv -o out.csv --json --workers 1"
    done = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (4, "a remark\n")
    assert json.loads(done.stdout).items() >= {"count": 6, "solved": 2, "failed": 4}.items()
    expected = [
        ("bad input", "", "parameters.order_cost is -1"),
        ("killed its worker", "", "exit status 9"),
        ("ok", "10", ""),
        ("error", "", "ZeroDivisionError: a slip"),
        ("bad input", "", '"5" stands beyond the 3 columns'),
        ("ok", "2", ""),
    ]
    for row, (status, lot, message) in zip(read("out.csv"), expected, strict=True):
        assert (row["status"], row["lot"]) == (status, lot)
        assert message in row["message"]


def test_a_row_short_of_the_tolerance_has_its_bounds_and_status_3(shelf, command, in_process):
    Path("items.csv").write_text("item,solver.max_iterations,solver.tolerance\na,1,1e-300\n")
    done = command("batch shelf.toml items.csv -o out.csv")
    (row,) = read("out.csv")
    assert (done.exit_code, row["status"]) == (3, "not converged")
    assert float(row["lower_bound"]) <= 6.5 <= float(row["upper_bound"])


def test_a_frame_on_a_pool_of_processes(shelf):
    frame = pd.DataFrame({"order_cost": [1, None], "room": [None, 4]})
    frame.index = pd.Index(["007", "b"], name="item")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        result = deleve.batch(shelf, frame, executor=pool)
    assert [(row["item"], row["lot"]) for row in result.rows] == [("007", 2), ("b", 4)]


def test_a_class_that_no_worker_can_import(shelf):
    from deleve_shelf import Shelf

    @attrs.frozen
    class Local(Shelf):
        pass

    items = ({"order_cost": cost} for cost in (1, 25))
    with ThreadPoolExecutor(1) as pool:
        result = deleve.batch(Local(2, 9, 1), items, "out.csv", executor=pool)
    assert (result.solved, [row["lot"] for row in read("out.csv")]) == (2, ["2", "10"])


def test_workers_need_no_shared_disk(shelf, in_process):
    class Elsewhere(Executor):
        def submit(self, function, *arguments):
            Path("data").rename("hidden")
            (future := Future()).set_result(function(*arguments))
            Path("hidden").rename("data")
            return future

    Path("data").mkdir()
    Path("data/usual.csv").write_text("units\n1\n3\n")
    Path("data/busy.csv").write_text("units\n7\n9\n")
    result = deleve.batch(
        shelf,
        [{"demand.data": None}, {"demand.data": "data/busy.csv"}],
        overrides={"demand": {"data": "data/usual.csv"}},
        executor=Elsewhere(),
    )
    assert [row["lot"] for row in result.rows] == [6, 12]


def stop_before_writing(stage, done, total):
    if stage == "Writing":
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("name", "old", "new", "lot"),
    [
        ("items.csv", "a,", "renamed,", "6"),
        ("items.csv", ",9", ",1", "2"),
        ("shelf.toml", "holding_cost = 1", "holding_cost = 4", "3"),
        ("sales.csv", "3", "15", "12"),
        ("out.csv.deleve-journal", "SQLite", "damage", "6"),
    ],
)
def test_a_run_is_resumed_unless_its_inputs_have_changed(shelf, in_process, name, old, new, lot):
    Path("items.csv").write_text("item,order_cost\na,9\n")
    Path("sales.csv").write_text("units\n1\n3\n")
    Path("out.csv").write_text("last week")
    job = {
        "items": "items.csv",
        "output": "out.csv",
        "overrides": {"demand": {"data": "sales.csv"}},
    }
    with pytest.raises(KeyboardInterrupt), watching_progress(stop_before_writing):
        deleve.batch(shelf, **job)
    assert Path("out.csv").read_text() == "last week"
    Path(name).write_bytes(Path(name).read_bytes().replace(old.encode(), new.encode()))
    result = deleve.batch(shelf, **job)
    assert (result.resumed, read("out.csv")[0]["lot"]) == (new == "renamed,", lot)


def test_two_runs_cannot_share_an_output(shelf, in_process):
    def second_run(stage, done, total):
        if stage == "Writing":
            with watching_progress(None):
                deleve.batch(shelf, [{"room": 5}], "out.csv")

    with pytest.raises(deleve.DeleveError, match="another batch"), watching_progress(second_run):
        deleve.batch(shelf, [{"room": 4}], "out.csv")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_running_out_of_room_gives_one_line_and_keeps_the_old_file(shelf):
    import resource

    Path("items.csv").write_text("order_cost\n" + "9\n" * 200)
    Path("out.csv").write_text("last week")
    words = "-Bm deleve batch shelf.toml items.csv -o out.csv --workers 1"
    done = subprocess.run(
        [sys.executable, *words.split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)),
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.splitlines()
    assert (done.returncode, Path("out.csv").read_text()) == (2, "last week")
    assert line.startswith("out.csv: cannot be written")
