"""Files are written whole or not at all, and text stays text."""

import csv
import errno
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from deleve.errors import DeleveError
from deleve.feedback import collecting_remarks
from deleve.files import sheets
from deleve.files.sheets import write_rows
from deleve.files.writing import check_writable, replacing

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"]
HARMLESS = ["007", "-1", "-1,5", "+3e4", "<script>", "#N/A", "Müller, Söhne", "a\nb"]


def saved(path, row):
    write_rows(path, ["=name"], [row])
    if path.suffix == ".xlsx":
        return list(openpyxl.load_workbook(path).active.iter_rows())[1]
    with path.open(encoding="utf-8", newline="") as file:
        header, cells = csv.reader(file)
    assert header == ["'=name"]
    return cells


def test_csv_marks_formulas_and_nothing_else(tmp_path):
    assert saved(tmp_path / "a.csv", FORMULAS) == [f"'{text}" for text in FORMULAS]
    assert saved(tmp_path / "a.csv", HARMLESS) == HARMLESS
    values = [-2, np.float64(-0.1), None, float("nan"), True, [1, np.int64(2)]]
    assert saved(tmp_path / "a.csv", values) == ["-2", "-0.1", "", "", "true", "[1, 2]"]


def test_xlsx_has_text_in_string_cells_and_every_digit(tmp_path):
    cells = saved(tmp_path / "a.xlsx", [*FORMULAS, *HARMLESS])
    assert [(c.value, c.data_type) for c in cells] == [(t, "s") for t in FORMULAS + HARMLESS]
    cells = saved(tmp_path / "a.xlsx", [0.1 + 0.2, -3, "\x1b[1m"])
    assert [cell.value for cell in cells] == [0.1 + 0.2, -3, "_x001B_[1m"]


def test_xlsx_says_what_it_cannot_hold(tmp_path, monkeypatch):
    with collecting_remarks() as remarks:
        (cell,) = saved(tmp_path / "a.xlsx", ["x" * 40_000])
    assert cell.value.endswith("(cut short)")
    assert "cut short" in remarks.notes[0]
    monkeypatch.setattr(sheets, "XLSX_ROWS", 3)
    with pytest.raises(DeleveError, match="at most 3 rows"):
        write_rows(tmp_path / "a.xlsx", ["a"], [[1], [2], [3]])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_write_that_runs_out_of_room_leaves_the_old_file_and_one_line(tmp_path, name):
    (tmp_path / name).write_text("old")
    script = f"""
import resource, sys
from deleve.errors import DeleveError
from deleve.files.sheets import write_rows
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
    write_rows({name!r}, ["a"], [[n / 7] for n in range(5000)])
except DeleveError as error:
    sys.exit(str(error))
"""
    done = subprocess.run(
        [sys.executable, "-Bc", script], cwd=tmp_path, capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert line.startswith(f"{name}: cannot be written")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "old")]


def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(DeleveError, match="the disk is full"), replacing(tmp_path / "a.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_a_bad_place_is_refused_beforehand(tmp_path, monkeypatch):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "locked.csv").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anything
    for name, cause in [
        ("a.ods", r"\.csv or \.xlsx"),
        ("none/a.csv", "folder does not exist"),
        ("folder.csv", "is a folder"),
        ("locked.csv", "no write access"),
    ]:
        with pytest.raises(DeleveError, match=cause):
            check_writable(tmp_path / name, sheets.SUFFIXES)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_a_link_and_a_mode_survive(tmp_path):
    (tmp_path / "real.csv").touch(mode=0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    write_rows(tmp_path / "link.csv", ["a"], [])
    assert (tmp_path / "real.csv").read_text() == "a\n"
    assert (tmp_path / "real.csv").stat().st_mode & 0o777 == 0o600
