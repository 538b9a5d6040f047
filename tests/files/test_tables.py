import datetime
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from deleve import DeleveError, Table
from deleve.feedback import collecting_remarks
from deleve.files import contents, workbook
from deleve.files.rows import open_rows
from deleve.spec.overrides import parse_cell

CLEAN = "next_state,chance,cost\ncafé,0.25,1200.5\n007,0.75,-3\n"
ROWS = [["next_state", "chance", "cost"], ["café", 0.25, 1200.5], ["007", 0.75, -3]]


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "t.csv").write_bytes(data)
        return Table.read({"data": "t.csv", **keys}, folder=tmp_path)

    return read


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_clean(table):
    table.require(["next_state", "chance"], ["cost", "time"])
    assert table.text("next_state") == ["café", "007"]
    assert table.numbers("chance").tolist() == [0.25, 0.75]
    assert table.numbers("cost").tolist() == [1200.5, -3]
    assert pickle.loads(pickle.dumps(table)) == table


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n") + ",,,,\n",
        CLEAN.replace("next_state,chance", " Next State ,CHANCE"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Moves; spring, 2026\n\n" + CLEAN,
        "Plant:,north,\nPrinted,2026-01-05,\n" + CLEAN,
        "next_state;chance;cost\ncafé;25 %;1.200,50 €\n007;3/4;−3\n",
        'next_state,chance,cost\n"café","0,25","$1,200.50"\n007,75%,(3)\n',
        "next_state,chance,cost\ncafé,０．２５,1200.5\n007,0.75,3-\n",
        ",next_state,chance,cost,remark\n0,café,.25,1200.5,dear\n1,007,7.5e-1,-3\n",
    ],
)
def test_a_file_reads_the_same_in_every_form(read, content):
    assert_clean(read(content))


def test_workbooks_and_python_objects_read_the_same(tmp_path):
    assert_clean(Table.read(save_workbook(tmp_path / "t.xlsx", moves=[["Title"], [], *ROWS])))
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    arrays = {name: np.array(cells) for name, cells in frame.to_dict("list").items()}
    for source in (frame, frame.to_dict("records"), frame.to_dict("list"), arrays):
        assert_clean(Table.read(source))


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("x;y\n1,234;a\n0,5;b", {}, [1.234, 0.5]),
        ("x;y\n1,234;0,5", {}, [1.234]),
        ("x;y\n1.234;0,5", {}, [1234]),
        ("x;y\n1.234;0,5\n0.5;1", {}, [1.234, 0.5]),
        ('x,y\n"1,234",0.5', {}, [1234]),
        ("x;y\n1.234;0.5", {}, [1.234]),
        ("x,y\n1.234,a", {}, [1.234]),
        ('x,state,y\n1.234,"0,1",0.5', {}, [1.234]),
        ("x;y\n1,234;a", {"decimal": ","}, [1.234]),
        ("x;y\n1,234;a", {"decimal": "."}, [1234]),
        ("x\n1,5\n2", {}, [1.5, 2]),
        ("Title\n\nx\n1\n2", {}, [1, 2]),
        ("a,b,c\nx,y\n1,2", {"header_line": 2}, [1]),
        ("x,X\n1,2", {}, [1]),
    ],
)
def test_numbers_follow_the_file(read, content, keys, expected):
    assert read(content, **keys).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;y\n1,234;a", 't.csv, line 2, column x: "1,234" could be 1234 or 1.234. Say which'),
        ("x;y\n1.234;a", 'decimal = ","'),
        # A name that looks like a number must not settle the decimal mark of another column.
        ("x;state\n1,234;1.5", "could be 1234 or 1.234"),
        ('x,state\n1.125,"0,1"', "could be 1.125 or 1125"),
        ('x,state\n"1,200","0,1"', "could be 1200 or 1.2"),
        ("x\tstate\n1.125\t0,1", "could be 1.125 or 1125"),
        ("x,y\n1,a\n\nnan,b", 't.csv, line 4: x is "nan", but it must be a number.'),
        ("x,y\n1e999,a", "must be a number"),
        ("x,y\n1_0,a", "must be a number"),
        ("x,y\n1/0,a", "must be a number"),
        ("x,y\n,a", "x is empty"),
        ("x,y\n-1,a", "line 2: x is -1, but it must be at least 0."),
        ("x,y\n0,5,a\n1,b", 'line 2: "a" stands beyond the 2 columns'),
        ("x,y,\n0,5,a\n1,b,", "stands beyond"),
        ('x,y\n1,"a\n2,b\n', "line 2: a quote is not closed"),
        ("x,x\n1,2", 'two columns are named "x"'),
        ("xx,y\n1,2", 'no column "x". Did you mean xx?'),
        ("x,y\n", "no rows"),
        ("\n \n", "empty"),
        ("x" * 100_001, "longer than the limit"),
        (b"x,y\n1,\x81\x8d", "line 2 is not text"),
        ("x,y\n1,été\n2,".encode() + b"\xe9", "line 3 is not text in UTF-8"),
        ("y,x\na,1\nb,2\nTotal,3", 'line 4: the row "Total" holds the sum of x'),
        ('x,y\n1,"a\r\nb"\n2,"c" d', "line 4: a quote is not closed"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_refusals(read, content, message):
    with pytest.raises(DeleveError) as caught:
        read(content).numbers("x", at_least=0)
    assert message in str(caught.value)


@pytest.mark.parametrize("cells", [[2.5, np.nan, -1.0, 2.5, np.nan], [7, 3, 7, 2**60]])
def test_an_array_reads_as_its_list_does(cells):
    array, listed = (Table.read({"x": form}) for form in (np.array(cells), cells))
    assert array.coded("x", "-")[0] == listed.coded("x", "-")[0]
    assert array.text("x", default="-") == listed.text("x", default="-")
    assert array.numbers("x", default=0).tolist() == np.nan_to_num(cells).tolist()


def test_a_misnamed_column_is_never_read_as_absent(read):
    with pytest.raises(DeleveError, match=r'^t.csv: unknown column "cots". Did you mean cost\?$'):
        read("state,cots\na,1").require(["state", "cost"])
    with pytest.raises(DeleveError, match=r'"duration".*name it one of: time'):
        read("state,duration\na,1").require(["state"], ["time"])
    with collecting_remarks() as remarks:
        read("state,remark\na,old").require(["state"], ["time"])
    assert remarks.notes == ['t.csv: these columns were not used: "remark".']


def test_empty_cells_take_the_default(read):
    assert read("x,y\n,a\n2,b").numbers("x", default=1, above=0).tolist() == [1, 2]
    assert Table.read(pd.DataFrame({"x": [None, 2]})).numbers("x", default=1).tolist() == [1, 2]


def test_places_count_the_lines_of_the_file(read):
    table = read('Title\nx,y\n1,"two\nlines"\n2,b\n3,c\n\n4,d\n')
    assert table.where([1, 2, 3]) == "t.csv, lines 5-6, 8"
    assert table.where(0) == "t.csv, line 3"


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        (["2026-04-03", "2026-04-20T00:00:00Z"], {}),
        (["2026/04/03", "20260420"], {}),
        (["03/04/2026", "20/04/2026"], {}),
        (["4/3/26", "4/20/26 12:00 AM"], {}),
        (["3.4.2026", "2026-04-20"], {"date_order": "dmy"}),
        (["03.04.26", "20.04.26"], {}),
        (["3 Apr 2026", "April 20, 2026"], {}),
        (["03-Apr-26", "20-Apr-26"], {}),
        (["26-04-03", "26-04-20"], {"date_order": "ymd"}),
    ],
)
def test_dates(read, cells, keys):
    dates = read(
        "\n".join(f"{cell};1" for cell in ["day", *cells]).replace("day;1", "day;n"), **keys
    )
    assert dates.dates("day").tolist() == [datetime.datetime(2026, 4, day) for day in (3, 20)]


@pytest.mark.parametrize(
    ("cell", "in_utc"),
    [
        ("2024-01-07 20:00:00 -0800", "2024-01-08T04"),
        ("2024-01-07T20:00:00.25+01:00", "2024-01-07T19"),
        ("2024-01-07 20:00:00 UTC", "2024-01-07T20"),
    ],
)
def test_a_time_with_a_zone(read, cell, in_utc):
    table = read(f"day,n\n{cell},1")
    assert table.dates("day") == np.datetime64(in_utc)
    assert table.local_dates("day") == np.datetime64("2024-01-07T20")


def test_dates_that_are_ambiguous_or_at_odds_are_refused(read):
    with pytest.raises(DeleveError, match='date_order = "dmy" for 03 April 2026, or date_order'):
        read("day\n03/04/2026").dates("day")
    with pytest.raises(DeleveError, match=r"line 3: day is .* a date in the order dmy"):
        read("day\n20/04/2026\n04/21/2026").dates("day")


def test_sheets(tmp_path):
    path = save_workbook(
        tmp_path / "t.xlsx", moves=ROWS, other=[["x"], [datetime.date(2026, 4, 3)]]
    )
    with collecting_remarks() as remarks:
        assert_clean(Table.read(path))
    assert 'sheet = "other"' in remarks.notes[0]
    assert Table.read({"data": path, "sheet": "other"}).dates("x")[0] == np.datetime64("2026-04-03")


def test_a_cover_sheet_is_passed_over(tmp_path):
    assert_clean(Table.read(save_workbook(tmp_path / "t.xlsx", cover=[["Export"]], moves=ROWS)))


def test_lines_are_counted_across_chunks(read):
    table = read('x,y\r\n1,"a\r\nb"\r\n' + "\r\n2,c" * 30_000)
    assert (len(table), table.where(30_000)) == (30_001, "t.csv, line 30004")


def test_another_code_page_is_mentioned_and_can_be_stated(read):
    content = "x,y\nцех,1".encode("cp1251")
    with collecting_remarks() as remarks:
        read(content)
    assert "encoding = " in remarks.warnings[0]
    assert read(content, encoding="cp1251").text("x") == ["цех"]


def test_a_formula_without_a_saved_value_is_not_an_empty_cell(tmp_path):
    with pytest.raises(DeleveError, match="cell B2 has no saved value"):
        Table.read(save_workbook(tmp_path / "t.xlsx", moves=[["x", "y"], [1, "=A2+1"]]))


def test_limits(tmp_path, read, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 3_000_000)
    with pytest.raises(DeleveError, match="unpacks to 3 MB, and the limit is 1 MB"):
        Table.read(tmp_path / "t.xlsx")
    monkeypatch.setattr(contents, "MAX_TABLE_CELLS", 100)
    with pytest.raises(DeleveError, match="limit of 100 cells"):
        read("x,y\n" + "1,2\n" * 60)


def test_bloated_styles_are_refused_before_they_are_parsed(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/styles.xml", "<a/>" * 6_000_000)
    with pytest.raises(DeleveError, match="styles and settings unpack to 24 MB"):
        Table.read(tmp_path / "t.xlsx")


def test_windows_paths(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "t.csv").write_text(CLEAN, encoding="utf-8")
    assert_clean(Table.read("data\\t.csv", folder=tmp_path))
    with pytest.raises(DeleveError, match=r'Write "data/t\.csv"'):
        Table.read("data\t.csv", folder=tmp_path)


def test_streaming_keeps_cells_as_typed_and_survives_a_ragged_row(tmp_path):
    (tmp_path / "t.csv").write_text("Code;rate\n007;1,5\n008;2;3\n009\n")
    with open_rows(tmp_path / "t.csv") as table:
        rows = list(table)
    assert table.columns == ("Code", "rate")
    assert rows == [(2, ["007", "1,5"]), (3, ["008", "2", "3"]), (4, ["009", ""])]
    values = [parse_cell(cell, table.convention) for cell in ("1,234", "95%", "4 * d", "[1, 2]")]
    assert values == [1.234, 0.95, "4 * d", [1, 2]]
