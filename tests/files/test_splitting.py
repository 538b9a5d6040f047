"""The short cut for large files, held to the csv module and to a plain reading of each date."""

import csv
import datetime
import io
import random

import numpy as np
import pytest

from deleve import DeleveError, Table
from deleve.files import contents, splitting

CELLS = [
    "",
    "7",
    "007",
    " a",
    "é",
    "a,b",
    'a "b"',
    "two\nlines",
    "\xa0",
    "x" * 9,
    "x" * 17,
    "y" * 70,
]
SLIPS = [
    "",
    "",
    "",
    "\n",
    " \n",
    ",,\n",
    '"",\n',
    '1,5" pipe,2\n',
    '1, "a,b",2\n',
    "1,2\n",
    "1,2,3\r",
]


def everything(path):
    try:
        table = Table.read({"data": path, "delimiter": ",", "header_line": 1})
    except DeleveError as error:
        return str(error)
    return table.lines.tolist(), [table.text(name, default="") for name in table.columns]


def test_it_agrees_with_the_csv_module(tmp_path, monkeypatch):
    rng, path, taken = random.Random(0), tmp_path / "t.csv", []

    def watched(*arguments):
        taken.append(splitting.split(*arguments))
        return taken[-1]

    for _ in range(150):
        text, cells = io.StringIO(), rng.sample(CELLS, rng.choice([1, 2, 8]))
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        writer = csv.writer(text, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
        writer.writerow("abc")
        for _ in range(2):
            writer.writerows(rng.choices(cells, k=3) for _ in range(rng.randrange(6)))
            text.write(rng.choice(SLIPS))
        path.write_bytes(text.getvalue()[: rng.choice([None, -1])].encode())
        monkeypatch.setattr(contents, "split", lambda *_: None)
        expected = everything(path)
        monkeypatch.setattr(contents, "split", watched)
        assert everything(path) == expected
    assert 50 < sum(found is not None for found in taken) < len(taken)


def test_cells_whose_hashes_clash_stay_apart(monkeypatch):
    monkeypatch.setattr(splitting, "_MIXER", np.uint64(0))
    _, (column,) = splitting.split(b"a\nb\na\nc", ",", 1)
    assert list(column) == ["a", "b", "a", "c"]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%y, %I:%M %p"]
)
def test_dates_with_times(form):
    start = datetime.datetime(2026, 1, 1)
    moments = [start + datetime.timedelta(minutes=317 * i) for i in range(200)]
    texts = [moment.strftime(form) for moment in moments]
    assert Table.read({"day": texts}).dates("day").tolist() == moments
    for wrong in ("2026-02-30", "2026-02-03 25:00"):
        with pytest.raises(DeleveError, match=f'row 200: day is "{wrong}"'):
            Table.read({"day": [*texts, wrong]}).dates("day")
