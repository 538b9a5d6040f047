"""An objective in a spec: how it is read, who takes it, and what every output makes of it."""

import csv
import json
from typing import ClassVar

import attrs
import pytest

import deleve
from deleve import Criterion, DeleveError, Model, Solution, Step, Stretch
from deleve.testing import check_plugin

DISCOUNT = {"discount_rate": 0.1}
SEASON = {"horizon": 8, "final_cost": {"A": -30}}


@pytest.fixture
def taxicab(root):
    return root / "specs" / "taxicab.toml"


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"objective": {"discount_rate": 0.1, "discount_factor": 0.9}}, "Give one of the two"),
        ({"objective": {"discount_factor": 1}}, "discounts nothing"),
        ({"objective": {"discount_factor": 95}}, "must be above 0 and at most 1"),
        ({"objective": {"horizn": 3}}, "Did you mean horizon"),
        ({"objective": {"final_cost": 1}}, "goes with a horizon"),
        ({"objective": {"horizon": 2, "final_cost": {"D": 1}}}, '"D" is not a state'),
        ({"objective": {"horizon": 2, "final_cost": "2 * x"}}, "Name the states"),
        ({"objective": {"until": []}}, "holds in no state"),
        ({"objective": {"until": 1.5}}, "a list of states"),
        ({"constraints": {"cost": 3}}, "at_most"),
        ({"constraints": {"cost": {"at_least": 2, "at_most": 1}}}, "Swap them"),
        ({"objective": {"horizon": 2}, "constraints": {"cost": {"at_most": 1}}}, "not with"),
    ],
)
def test_a_wrong_objective_is_refused_with_the_mend(taxicab, tables, words):
    with pytest.raises(DeleveError, match=words):
        deleve.solve(taxicab, **tables)


def test_the_command_line_gives_a_total_in_place_of_the_average(cli, taxicab):
    result = cli("solve", taxicab, "--set", "objective.discount_factor=0.9", "--json")
    data = json.loads(result.stdout)
    # Howard's own figures for this factor.
    rewards = {state: round(-cost, 2) for state, cost in data["total_cost_by_state"].items()}
    assert rewards == {"A": 121.65, "B": 135.31, "C": 122.84}
    assert (data["criterion"], data["total_reward"]) == ("discounted", -data["total_cost"])
    assert not any(key.startswith("average") for key in data)


@attrs.frozen
class Unaware:
    """Written for the average alone, with words, measures and a simulator that assume it."""

    objective: str = "a parameter of its own"

    def build(self):
        return Model([0], lambda _: Step.at_rates({}, cost_rate=2, measures={"busy": 0.25}))

    def describe(self, solution):
        return f"Pay {solution.average_cost:.2f}."

    def derive_measures(self, averages):
        return {"idle": 1 - averages["busy"]}

    def simulate(self, terms, rng):
        while True:
            yield Stretch(1, {"cost": 2})


@attrs.frozen
class Direct(Unaware):
    def solve(self, task):
        return Solution(average_cost=2, bounds=(2, 2))


@attrs.frozen
class Boastful(Direct):
    criteria: ClassVar = ("discounted", "constraints")


@attrs.frozen
class Aware(Unaware):
    criteria: ClassVar = ("discounted",)
    criterion: Criterion = attrs.field(factory=Criterion)

    def describe(self, solution):
        return f"At {self.criterion.discount_rate}."


def test_an_earlier_plugin_is_discounted_through_its_model_alone():
    solution = deleve.solve(Unaware(), objective=DISCOUNT)
    assert (solution.total_cost, solution.measures) == (
        pytest.approx(20),
        {"busy": pytest.approx(2.5)},
    )
    assert deleve.simulate(Unaware(), objective=DISCOUNT).total_cost == pytest.approx(20)


def test_a_parameter_called_objective_is_still_one():
    assert deleve.solve(Unaware(), overrides={"objective": "other"}).problem.objective == "other"


@pytest.mark.parametrize("plugin", [Direct(), Boastful()])
@pytest.mark.parametrize(
    ("tables", "name"),
    [
        ({"objective": DISCOUNT}, "discounting"),
        ({"constraints": {"busy": {"at_most": 1}}}, "constr"),
    ],
)
def test_a_method_for_the_average_never_ignores_an_objective(plugin, tables, name):
    with pytest.raises(DeleveError, match=f"does not support {name}"):
        deleve.solve(plugin, **tables)


def test_a_plugin_learns_of_the_criterion_by_its_field():
    assert deleve.solve(Aware(), objective=DISCOUNT).summary == "At 0.1."
    assert deleve.solve(Aware(criterion=Criterion(discount_rate=0.5))).total_cost == pytest.approx(
        4
    )
    with pytest.raises(DeleveError, match="does not support a horizon"):
        deleve.solve(Aware(), objective={"horizon": 2})


def test_analyse_refuses_by_name(taxicab):
    with pytest.raises(DeleveError, match="analyse does not support discounting"):
        deleve.analyse(taxicab, overrides={"objective.discount_rate": 0.1})


@pytest.mark.parametrize("objective", [DISCOUNT, SEASON, {"until": ["C"]}], ids=str)
def test_the_conformance_kit_takes_each_objective(root, objective):
    parameters = {"transitions": str(root / "specs" / "data" / "taxicab.csv")}
    spec = {"model": "markov", "parameters": parameters, "objective": objective}
    if "until" in objective:
        spec["parameters"] = {
            "transitions": [[[0.5, 0.5], [0, 1]]],
            "costs": [3, 1],
            "states": ["A", "C"],
        }
    assert "simulation_agrees" not in check_plugin(spec)


def test_a_strategy_by_period_is_told_saved_and_read(taxicab, tmp_path):
    solution = deleve.solve(taxicab, objective=SEASON, strategy={"action": ["stand"] * 3})
    assert 'From period 7: choose "cruise" in states A, C.' in solution.summary
    assert solution.present_cost > solution.total_cost
    solution.save(tmp_path / "rule.csv")
    rows = list(csv.DictReader((tmp_path / "rule.csv").read_text("utf-8-sig").splitlines()))
    assert rows[-1] == {"from period": "8", "state": "C", "action": "radio"}
    solution.save(tmp_path / "rule.json")
    priced = deleve.evaluate(taxicab, tmp_path / "rule.json", objective=SEASON)
    assert priced.total_cost == pytest.approx(solution.total_cost)
    with pytest.raises(DeleveError, match=r"has no objective\.horizon"):
        deleve.evaluate(taxicab, solution)


def test_chances_that_leave_something_over_need_a_way_to_wait(taxicab):
    lots = [{"state": "A", "decision": "radio", "chance": 0.5}]
    with pytest.raises(DeleveError, match=r'chances in state "A" add up to 0\.5'):
        deleve.evaluate(taxicab, {"action": ["stand"] * 3, "by_chance": lots})


def test_a_batch_has_totals_in_its_columns_and_its_saving(taxicab):
    items = [{"objective.discount_factor": 0.9}, {"objective.discount_factor": 0.5}]
    present = {"strategy.action": ["radio", "stand", "radio"]}
    batch = deleve.batch(taxicab, items, overrides=present, workers=1)
    assert batch.rows[0]["total_reward"] == pytest.approx(121.653471)
    assert "average_cost" not in batch.rows[0]
    assert "in total cost" in str(batch)
