"""Exported models, solved again by Storm and read again by umbi and by ourselves."""

import re

import numpy as np
import pytest
import umbi

import deleve
from deleve import DeleveError, Model, Step


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.umb"


def storm(file, question):
    stormpy = pytest.importorskip("stormpy")
    model = stormpy.build_model_from_umb(str(file))
    return stormpy.model_checking(model, stormpy.parse_property(question)).get_value(0)


def read_back(file, **objective):
    transitions = {"data": file, "cost": "cost"}
    spec = {"model": "markov", "parameters": {"transitions": transitions}}
    return deleve.solve(spec, objective=objective).objective.cost


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("taxicab", "decision process"),
        ("maintenance", "automaton"),
        ("lot_production", "automaton"),
        ("imperfect_repair", "automaton"),
        ("freight_offers", "automaton"),
        ("admission_control", "automaton"),  # Its door opens and shuts at once, and for nothing.
    ],
)
def test_storm_finds_the_same_optimum(cli, root, file, name, kind):
    spec = root / f"specs/{name}.toml"
    said = cli("export", spec, "-o", file).output
    assert f"a Markov {kind} with" in said
    cost = deleve.solve(spec).average_cost
    assert read_back(file) == pytest.approx(cost, rel=1e-9)
    assert umbi.umb.read(file).index.transition_system.num_initial_states == 1
    question = re.search(r"ask (.*)\.", said)[1]
    assert storm(file, question) == pytest.approx(-cost if "reward" in question else cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_circles_of_instant_moves_are_taken_out(file, seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 9))
    chances, costs = rng.dirichlet(np.ones(size) / 3, size), rng.uniform(1, 9, size)
    # Moves may earn, as long as no circle of them does.
    height = rng.integers(0, 4, size)
    tolls = rng.integers(0, 2, (size, size)) + height - height[:, None]
    is_open = rng.random((size, size)) < 0.3
    is_open[1:, 0] = True

    def natural(s):
        return None if s % 3 == 2 else Step(dict(enumerate(chances[s])), time=1 + s, cost=costs[s])

    def interventions(s):
        return {f"to {t}": Step(int(t), cost=tolls[s, t]) for t in np.flatnonzero(is_open[s])}

    model = Model(range(size), natural, interventions, firm=True)
    deleve.export(model, file)
    cost = deleve.solve(model).average_cost
    assert read_back(file) == pytest.approx(cost, rel=1e-9)
    assert storm(file, 'R{"cost"}min=? [LRA]') == pytest.approx(cost, rel=1e-4)


def test_a_chain_has_its_parts_and_measures(file):
    def natural(up):
        cost = {"Öl & Gas": 3.0 * up, "cost": 1.0}
        return Step.at_rates({1 - up: 1 + 2 * up}, cost_rate=cost, measures={"up": up})

    assert "chain in continuous time" in deleve.export(Model([0, 1], natural), file)[0]
    found = {n: storm(file, f'R{{"{n}"}}=? [LRA]') for n in ("cost", "part_cost", "up")}
    assert found == pytest.approx({"cost": 1.75, "part_cost": 1, "up": 0.25}, rel=1e-5)
    transitions = {"data": file, "cost": "Öl & Gas"}
    part = deleve.solve({"model": "markov", "parameters": {"transitions": transitions}})
    assert part.average_cost == pytest.approx(0.75)


def test_a_goal_is_a_label_and_a_discount_is_left_to_the_reader(root, file):
    spec, goal = root / "specs/maintenance.toml", {"objective.until": ["poor", "broken"]}
    said = deleve.export(spec, file, overrides=goal | {"objective.discount_rate": 0.1})
    assert any("no part of the file" in text for text in said)
    total = deleve.solve(spec, overrides=goal).total_cost
    assert read_back(file, until=["goal"]) == pytest.approx(total)
    assert storm(file, 'R{"cost"}min=? [F "goal"]') == pytest.approx(total, abs=1e-6)


def test_refusals_leave_nothing_behind(root, file, tmp_path):
    with pytest.raises(DeleveError, match="has a continuous state"):
        deleve.export(root / "specs/production_rate.toml", file)
    with pytest.raises(DeleveError, match=r"End its name in \.umb"):
        deleve.export(root / "specs/taxicab.toml", tmp_path / "model.csv")
    assert not list(tmp_path.iterdir())
    deleve.export(root / "specs/taxicab.toml", file)
    with pytest.raises(DeleveError, match="the spec reads this file"):
        deleve.export(
            {"model": "markov", "parameters": {"transitions": {"data": file, "cost": "cost"}}}, file
        )
