"""The JSON Schema takes every sound spec, and finds the slips that need no model to be built."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import deleve

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "docs/spec.schema.json").read_text("utf-8"))
VALIDATOR = Draft7Validator(SCHEMA)


def test_the_committed_schema_is_that_of_the_bundled_models(cli):
    Draft7Validator.check_schema(SCHEMA)
    is_current = json.loads(cli("schema").stdout) == SCHEMA
    assert is_current, "Run: deleve schema -o docs/spec.schema.json"


def test_every_example_and_every_documented_spec_is_valid():
    texts = [path.read_text("utf-8") for path in ROOT.glob("specs/*.toml")]
    for page in [*ROOT.glob("docs/*.md"), *ROOT.glob("plugins/*/README.md")]:
        texts += re.findall(r"^```toml\n(model = .*?)^```", page.read_text("utf-8"), re.M | re.S)
    assert len(texts) > 40
    for spec in map(tomllib.loads, texts):
        VALIDATOR.validate(spec)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/promises/format_1/*.json")), ids=lambda p: p.stem
)
def test_the_strategy_of_a_saved_result_is_valid(path):
    spec = tomllib.loads(path.with_suffix(".toml").read_text("utf-8"))
    VALIDATOR.validate(spec | {"strategy": json.loads(path.read_text("utf-8"))["strategy"]})


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("backorders", "model", "backorder"),
        ("backorders", "holding_cost", 1),
        ("backorders", "parameters.holdingcost", 1),
        ("backorders", "parameters.holding_cost", "1"),
        ("backorders", "parameters.holding_cost", -1),
        ("backorders", "parameters.holding_cost", None),
        ("backorders", "parameters.rule", "simplest"),
        ("backorders", "parameters.demand_size", {"distribution": "poisson", "maen": 2}),
        ("backorders", "parameters.demand_size", {"data": "sales.csv", "colum": "quantity"}),
        ("backorders", "parameters.demand_size", [0.5, "0.5"]),
        ("backorders", "solver", {"method": "guess"}),
        ("backorders", "solver", {"tolerance": 0}),
        ("backorders", "strategy", {"reorder_point": 4, "order_upto": 18}),
        ("backorders", "strategy", {"reorder_point": 4, "order_quantity": 14}),
        ("lot_production", "strategy", {"lot_size": [1.5, 0]}),
        ("maintenance", "strategy", {"actions": {}}),
        ("admission_control", "strategy", {"row": [{"intervention": "close"}]}),
        ("lot_production", "parameters.capacity", 2.5),
        ("maintenance", "parameters.transitions", {"data": "model.umb", "costs": "x"}),
        ("maintenance", "objective", {"discount_factor": 1.5}),
        ("maintenance", "constraints", {"cost": {"atmost": 1}}),
        ("admission_control", "parameters.events.arrival.rates", 1),
        ("shop", "parameters.sales.period", "fortnight"),
    ],
)
def test_what_it_refuses_is_refused_by_deleve_too(monkeypatch, name, key, value):
    monkeypatch.chdir(ROOT / "specs")
    spec = table = tomllib.loads(Path(f"{name}.toml").read_text("utf-8"))
    *outer, last = key.split(".")
    for part in outer:
        table = table[part]
    table.pop(last) if value is None else table.update({last: value})
    assert not VALIDATOR.is_valid(spec)
    with pytest.raises(deleve.DeleveError):
        deleve.check(spec)


PLUGIN = """
import attrs, deleve

@attrs.frozen
class Plugin:
    ends: tuple[int, float] = deleve.parameter("where it ends", at_least=0)

    def build(self):
        return deleve.Model([0], lambda state: deleve.Step(0, time=1))
"""


def test_it_covers_a_third_partys_plugin_and_passes_over_a_broken_one(cli, install, tmp_path):
    install("rope", "rope", PLUGIN)
    install("torn", "torn", "import absent")
    result = cli("schema")
    assert "torn is left out" in result.stderr
    assert cli("schema", "rope", "-o", tmp_path / "rope.json").exit_code == 0
    for text in (result.stdout, (tmp_path / "rope.json").read_text()):
        validator = Draft7Validator(json.loads(text))
        given = ([1, 2.5], [1.5, 2], [1, -2], [1])
        found = [validator.is_valid({"model": "rope", "parameters": {"ends": e}}) for e in given]
        assert found == [True, False, False, False]
