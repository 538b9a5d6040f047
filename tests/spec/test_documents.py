import json

import numpy as np
import pytest

from deleve import DeleveError
from deleve.spec.document import override, read_spec, read_strategy_file
from deleve.spec.overrides import parse_set, parse_vary

SPEC = 'model = "m"\ntitle = "Café"\n[parameters]\nrate = 1.5\n'


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "plant.toml").write_bytes(data)
        return read_spec("plant.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_spec_reads_the_same_in_every_form(read, tmp_path, encoding, line_end):
    spec = read(SPEC.replace("\n", line_end).encode(encoding))
    assert (spec.title, spec.parameters, spec.folder) == ("Café", {"rate": 1.5}, tmp_path)


@pytest.mark.parametrize(
    ("line", "mended"),
    [
        ("x = 0,5  # a day", "x = 0.5  # a day"),
        ("x = { mean = 4,5, shape = 2 }", "x = { mean = 4.5, shape = 2 }"),
        ("x = 1,000,000", "x = 1000000"),
        ("x = “4 * d”", 'x = "4 * d"'),
        ('x = "C:\\Users\\me\\moves.csv"', 'x = "C:/Users/me/moves.csv"'),
        ("x = 4 * d", 'x = "4 * d"'),
        ("x = { distribution = gamma }", 'x = { distribution = "gamma" }'),
        ("x = True", "x = true"),
        ("x = .5", "x = 0.5"),
        ("x = 95%", "x = 0.95"),
        ("x = [1/4, 3/4]", "x = [0.25, 0.75]"),
        ("x: −3", "x = -3"),
    ],
)
def test_a_slip_shows_the_mended_line(read, line, mended):
    with pytest.raises(DeleveError, match=r"^plant\.toml: line 5: ") as caught:
        read(SPEC + line)
    assert str(caught.value).endswith(f"Write: {mended}")


def test_several_slips_come_at_once(read):
    with pytest.raises(DeleveError) as caught:
        read(SPEC + "x = 0,5\ny = 1,5\nrate = 2\n")
    assert len(caught.value.problems) == 3
    assert "given twice: rate = 2" in caught.value.problems[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("format = 2\nnew_key = 1", "Please upgrade deleve"),
        ('modle = "m"', "Did you mean model?"),
        ("model = 3", "model is 3, but it must be text"),
        (SPEC + "x = " + "[" * 5000, "deeper than the limit"),
        (SPEC + "x" + ".x" * 5000 + " = 1", "deeper than the limit"),
        (SPEC + "x = " + "9" * 5000, "thousands of digits"),
        (SPEC + "#" * 10_100_000, "10.1 MB, and the limit is 10 MB"),
    ],
    ids=range(7),
)
def test_refusals(read, content, message):
    with pytest.raises(DeleveError, match=r"^plant\.toml: ") as caught:
        read(content)
    assert message in str(caught.value)


def test_faults_outside_the_parameters_wait_for_those_inside():
    spec = read_spec({"model": "m", "titel": "", "solver": {"tolerance": 0, "max_iteration": 5}})
    assert len(spec.problems) == 3


def test_overrides_copy_only_what_they_change():
    array = np.ones(3)
    parameters = {"array": array, "demand": {"mean": 1}, "premiums": [1, 2], "moves": "m.csv"}
    spec = read_spec({"model": "m", "parameters": parameters}, {"solver.tolerance": 0.1})
    keys = {"demand.mean": 2, "premiums[1]": 5, "moves.decimal": ",", 'strategy.action."1.5"': "go"}
    changed = override(spec, keys)
    assert changed.parameters["array"] is array
    assert changed.parameters["demand"] == {"mean": 2}
    assert changed.parameters["premiums"] == [1, 5]
    assert changed.parameters["moves"] == {"data": "m.csv", "decimal": ","}
    assert (changed.strategy, changed.settings.tolerance) == ({"action": {"1.5": "go"}}, 0.1)
    assert (parameters["demand"], parameters["premiums"]) == ({"mean": 1}, [1, 2])
    for key in ("premiums.2", "demand.mean.x", "a..b"):
        with pytest.raises(DeleveError, match=key):
            override(spec, {key: 1})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        (" .5", 0.5),
        ("1/4", 0.25),
        ("95%", 0.95),
        ("true", True),
        ("007", "007"),
        ("d >= 2", "d >= 2"),
        ("2 # 3", "2 # 3"),
        ('"any"', "any"),
        ("[1, 2]", [1, 2]),
        ('{distribution="poisson", mean=4}', {"distribution": "poisson", "mean": 4}),
    ],
)
def test_set(text, value):
    assert parse_set(f"demand.mean={text}") == ("demand.mean", value)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("10,20,40", [10, 20, 40]),
        ("0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("8:2:4", [8, 6, 4, 2]),
        ('[1,2], min(d, 2), "a,b"', [[1, 2], "min(d, 2)", "a,b"]),
    ],
)
def test_vary(text, values):
    assert parse_vary(f"x={text}") == ("x", values)


@pytest.mark.parametrize(
    "text", ["x", "=1", "x=", "x=1,,2", "x=1:2", "x=1:2:0.5", "x=1:2:1e9", "x=nan:1:3", "x=[1,"]
)
def test_bad_vary(text):
    with pytest.raises(DeleveError, match=r"^--vary "):
        parse_vary(text)


def test_a_saved_result_is_a_source_of_a_strategy(tmp_path):
    path = tmp_path / "result.json"
    path.write_text(json.dumps({"format": 1, "strategy": {"s": 4}}), encoding="utf-16")
    assert read_strategy_file(path) == {"s": 4}
    path.write_text(json.dumps({"format": 2, "strategy": {}}))
    with pytest.raises(DeleveError, match="upgrade"):
        read_strategy_file(path)
