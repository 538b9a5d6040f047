import csv
import json

import attrs
import openpyxl
import pytest

import deleve
from deleve.output.strategy_table import strategy_rows


def with_strategy(terms):
    return deleve.Solution(average_cost=0, bounds=(0, 0), strategy=terms)


@pytest.mark.parametrize(
    ("terms", "rows"),
    [
        ({"s": 4, "S": 18}, [{"s": 4, "S": 18}]),
        ({"lot": [2, 0]}, [{"index": 0, "lot": 2}, {"index": 1, "lot": 0}]),
        ({"action": {"007": "go"}}, [{"state": "007", "action": "go"}]),
        ({"low": [1], "high": [2], "on": True}, [{"on": True, "index": 0, "low": 1, "high": 2}]),
        ({"buy": 3, "sell": [[6, 9]]}, [{"buy": 3, "index": 0, "sell[0]": 6, "sell[1]": 9}]),
        ({"buy": 3, "sell": []}, [{"buy": 3}]),
        ({"rows": [{"state": {"a": 1}, "do": "x"}]}, [{"state.a": 1, "do": "x"}]),
        ({"to": [[[5, 1]], []]}, [{"index": 0, "index 2": 0, "to[0]": 5, "to[1]": 1}]),
        ({"interventions": []}, []),
    ],
)
def test_any_strategy_becomes_rows(terms, rows):
    assert strategy_rows(with_strategy(terms)) == rows


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    solution = with_strategy({"action": {"=1+1": "go"}, "level": -2})
    solution.save(tmp_path / "a.csv")
    solution.save(tmp_path / "a.xlsx")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["level", "state", "action"], ["-2", "'=1+1", "go"]]
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_plugin_may_name_the_columns():
    class Named:
        def strategy_rows(self, terms):
            return ({"stock": stock, "lot": lot} for stock, lot in enumerate(terms["lot"]))

    solution = attrs.evolve(with_strategy({"lot": [2]}), problem=Named())
    assert strategy_rows(solution) == [{"stock": 0, "lot": 2}]


def test_a_saved_result_can_be_evaluated_again(awkward, tmp_path):
    awkward.save(path := tmp_path / "a.json")
    assert json.loads(path.read_text()) == awkward.to_dict()
    assert deleve.evaluate(awkward.problem, path).average_cost == pytest.approx(4.4)


@pytest.mark.parametrize(
    ("name", "message"), [("a.docx", r"End its name in \.json"), ("no/a.html", "does not exist")]
)
def test_a_file_that_cannot_be_written_is_refused(awkward, tmp_path, name, message):
    with pytest.raises(deleve.DeleveError, match=message):
        awkward.save(tmp_path / name)
    assert not list(tmp_path.iterdir())
