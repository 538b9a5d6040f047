"""The commands, their statuses and what they print."""

import json
import shutil
from pathlib import Path

import pytest

from deleve.output.trace import trace_as_text

SPECS = Path(__file__).parents[2] / "specs"
LOTS = SPECS / "lot_production.toml"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_answer_opens_with_the_decision(cli):
    result = cli("solve", LOTS)
    decision, cost = result.stdout.split("\n\n")[1].splitlines()
    assert result.exit_code == 0
    assert "make 2 units" in decision
    assert cost.startswith("Average cost 6.56521 per unit of time, proved optimal.")


def test_the_trace_shows_each_iteration(cli):
    iterations = strict(cli("solve", LOTS, "--trace", "--json").stdout)["trace"]["iterations"]
    costs = [found["average_cost"] for found in iterations]
    assert costs == pytest.approx([7.626429, 6.768599, 6.565212])
    assert iterations[0]["after_improvement"] == {"lot_size": [3, 3, 2, 1, 0]}
    assert iterations[0]["after_cut"] == {"lot_size": [3, 3, 0, 0, 0]}
    text = cli("solve", LOTS, "--trace").stdout
    assert all(words in text for words in ("k0", "Simple ergodic sets", "[3, 3, 2, 1, 0]"))


def test_a_trace_too_wide_for_a_table_has_a_block_for_each_row():
    steps = [{"cost": 1.5, "bands": "x" * size} for size in (3, 100)]
    assert trace_as_text({"steps": steps[:1]}) == "Steps\n  cost  bands\n  1.5   xxx"
    assert trace_as_text({"steps": steps}).startswith("Steps\n  cost   1.5\n  bands  xxx\n\n")


def test_a_saved_result_can_be_priced_under_other_figures(cli, tmp_path):
    assert cli("solve", LOTS, "-o", tmp_path / "best.json").exit_code == 0
    same = cli("evaluate", LOTS, "--strategy", tmp_path / "best.json", "--json")
    dearer = cli("evaluate", LOTS, "--strategy", tmp_path / "best.json", "--set", "holding_cost=2")
    assert strict(same.stdout)["average_cost"] == pytest.approx(6.565212)
    assert "Average cost 8.08957" in dearer.stdout


def test_a_tolerance_that_is_not_reached_gives_status_3_and_bounds(cli):
    result = cli("solve", LOTS, "--set", "solver.max_iterations=1", "--json")
    found = strict(result.stdout)
    assert (result.exit_code, found["converged"]) == (3, False)
    assert found["bounds"][0] <= 6.565212 <= found["bounds"][1]
    assert "NOT reached" in cli("solve", LOTS, "--set", "solver.max_iterations=1").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing.toml"], "missing.toml"),
        (["solve", SPECS], "folder"),
        (["solve", LOTS, "--set", "holdingcost=1"], "Did you mean holding_cost?"),
        (["solve", LOTS, "--set", "capacity"], "--set"),
        (["solve", LOTS, "--set", "solver.method=howerd"], "Did you mean howard?"),
        (["solve", LOTS, "--plot", "picture.bmp"], ".png"),
        (["solve", LOTS, "-o", "no/such/folder.csv"], "does not exist"),
        (["check", LOTS, "--set", "strategy.lot_size=[9,0,0,0,0]"], "9"),
        (["evaluate", SPECS / "server_on_off.toml"], "no [strategy]"),
        (["simulate", LOTS, "--precision", "0"], "precision"),
        (["simulate", LOTS, "--seed", "-1"], "seed"),
        (["models", "markow"], "Did you mean markov?"),
        (["example", "taxi_cab"], "Did you mean taxicab?"),
        (["sovle"], "Did you mean solve?"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(cli, arguments, words):
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_title_shows_as_typed_and_steers_no_terminal(cli, tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text(LOTS.read_text().replace("One item", r"[bold]$x$ \u001b[2J<b>"))
    assert cli("solve", spec).stdout.startswith(r"[bold]$x$ \x1b[2J<b>")


def test_every_example_is_written_with_its_data_and_passes_its_check(cli, tmp_path):
    for spec in SPECS.glob("*.toml"):
        assert cli("example", spec.stem, "-o", tmp_path).exit_code == 0
        assert "is a valid" in cli("check", tmp_path / spec.name).stdout
        shutil.rmtree(tmp_path / "data", ignore_errors=True)


def test_an_example_never_overwrites_a_users_changes(cli, tmp_path):
    (tmp_path / "taxicab.toml").write_text("mine")
    assert cli("example", "taxicab", "-o", tmp_path).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_every_model_has_help_and_an_example(cli, tmp_path):
    for model in strict(cli("models", "--json").stdout)["models"]:
        about = strict(cli("models", model["name"], "--json").stdout)
        assert model["summary"]
        assert about["parameters"]
        assert "[parameters]" in cli("models", model["name"]).stdout
        assert cli("example", model["name"], "-o", tmp_path).exit_code == 0
