"""What-ifs, held against the shelf's closed form."""

import csv
import json
from pathlib import Path

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import deleve
from deleve.errors import InterruptedRun
from deleve.feedback import watching_progress

SPECS = Path(__file__).parents[2] / "specs"


def test_each_value_has_its_optimum_and_the_cost_of_keeping_the_strategy(shelf, command, lot_cost):
    done = command("sweep shelf.toml --vary order_cost=1,9,25 --json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["base"]["strategy"]) == (0, {"lot": 6})
    for row, order_cost, lot in zip(result["rows"], (1, 9, 25), (2, 6, 10), strict=True):
        assert (row["values"], row["strategy"]) == ({"order_cost": order_cost}, {"lot": lot})
        assert row["average_cost"] == pytest.approx(lot_cost(lot, order_cost=order_cost))
        assert row["kept_cost"] == pytest.approx(lot_cost(6, order_cost=order_cost))
        assert row["regret"] == pytest.approx(row["kept_cost"] - row["average_cost"])
        alone = deleve.solve(shelf, overrides=row["values"]).to_dict()
        assert alone.items() <= row.items()


def test_two_keys_a_table_and_a_file(shelf, command, lot_cost):
    done = command("sweep shelf.toml --vary demand.mean=2:8:2 --vary order_cost=1,9 -o out.csv")
    assert "loses most at demand.mean = 2 and order_cost = 1: 53.3%" in done.stdout
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    points = [(2, 1), (2, 9), (8, 1), (8, 9)]
    assert [(int(r["demand.mean"]), int(r["order_cost"])) for r in rows] == points
    assert [r["lot"] for r in rows] == ["2", "6", "4", "12"]
    assert [float(r["kept_cost"]) for r in rows] == pytest.approx([lot_cost(6, *p) for p in points])


def test_a_strategy_that_does_not_apply_leaves_the_optimum(shelf, lot_cost):
    result = deleve.sweep(shelf, {"room": np.array([4, 7, 8])}, overrides={"strategy.lot": 8})
    assert [row.strategy["lot"] for row in result.rows] == [4, 6, 6]
    assert [row.kept_cost for row in result.rows] == [None, *[pytest.approx(lot_cost(6))] * 2]
    assert [row.present_cost for row in result.rows] == [None, None, pytest.approx(lot_cost(8))]
    assert "At room = 4: The kept strategy does not apply" in str(result)
    assert result.to_dict()["rows"][0]["kept_cost"] is None


def test_a_pair_that_is_wrong_fails_alone(shelf, command):
    done = command("sweep shelf.toml --vary holding_cost=0.1,1 --vary room=8,12")
    assert done.exit_code == 4
    assert done.stdout.count("Not solved") == 1
    assert "Not solved at holding_cost = 0.1 and room = 12: room must be" in done.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary order_cots=1,2", "shelf.toml: unknown key parameters.order_cots. Did you mean"),
        ("--vary order_cost=1,-2", "order_cost is -2, but it must be at least 0"),
        ("--vary room=1:2:3", "room is 1.5, but it must be a whole number"),
        ("--vary room=1 --vary room=2", "room twice"),
        ("--vary room=1 --vary parameters.room=2", "the same key"),
        ("--vary room=1 --vary order_cost=2 --vary holding_cost=3", "one or two keys"),
        ("--vary order_cost=1:2:999 --vary holding_cost=1:2:999", "998,001 points"),
        ("--vary room=1 --plot none/a.png", "folder does not exist"),
    ],
)
def test_bad_input_is_refused(shelf, command, options, message):
    done = command(f"sweep shelf.toml {options}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_parameters_from_python_and_a_fixed_amount(shelf, lot_cost):
    from deleve_shelf import Shelf

    result = deleve.sweep(Shelf(demand=2, order_cost=9, holding_cost=1), {"demand": [8]})
    assert (result.rows[0].average_cost, result.notes) == (pytest.approx(lot_cost(12, 8)), ())
    assert "set demand.mean instead" in deleve.sweep(shelf, {"demand": [8]}).notes[0]
    with pytest.raises(deleve.DeleveError, match="a list of values"):
        deleve.sweep(shelf, {"demand": 8})


def test_ctrl_c_gives_the_rows_so_far(shelf):
    def press(stage, done, total):
        if (done, total) == (2, 3):
            raise KeyboardInterrupt

    with pytest.raises(InterruptedRun) as run, watching_progress(press):
        deleve.sweep(shelf, {"order_cost": [1, 9, 25]})
    assert [row.strategy["lot"] for row in run.value.best.rows] == [2, 6]


def test_curves_are_sorted_and_a_large_grid_is_a_map(shelf, lot_cost):
    axes = deleve.sweep(shelf, {"order_cost": [25, 1]}).plot(Figure().subplots())
    best, kept, _ = axes.lines
    assert (axes.get_xlabel(), list(best.get_xdata())) == ("order_cost", [1, 25])
    assert kept.get_ydata() == pytest.approx([lot_cost(6, 2, 1), lot_cost(6, 2, 25)])
    grid = {"demand.mean": range(2, 8), "order_cost": range(1, 8)}
    axes = deleve.sweep(shelf, grid).plot(Figure().subplots())
    regrets = axes.collections[0].get_array()
    assert (regrets.shape, regrets[0, 0]) == ((6, 7), pytest.approx(160 / 3))
    assert [name.get_text() for name in axes.get_yticklabels()] == list("234567")


def test_values_that_are_text_show_as_typed(shelf, command):
    name = "$x$ <b>.csv"
    Path(name).write_text("units\n1\n15\n")
    vary = f'demand={{ data = "{name}" }}'
    done = command("sweep shelf.toml --plot a.svg --vary room=7,12 --vary", f"{vary},[0.5,0.5]")
    assert done.exit_code == 0
    assert f"data: {name}" in done.stdout
    assert "data: $x$ &lt;b&gt;.csv" in Path("a.svg").read_text()


def test_rewards_are_shown_as_rewards():
    result = deleve.sweep(SPECS / "taxicab.toml", {"solver.method": ["howard", "iteration"]})
    assert "best reward" in str(result)
    assert result.plot(Figure().subplots()).lines[0].get_ydata() == pytest.approx(1588 / 119)


def test_the_picture_says_only_what_holds_for_every_row():
    def drawn(spec, vary, **more):
        return deleve.sweep(SPECS / spec, vary, **more).plot(Figure().subplots())

    horizons = drawn("taxicab.toml", {"objective.horizon": [2, 3]}, objective={"horizon": 3})
    assert (horizons.get_ylabel(), horizons.get_xscale()) == ("total reward", "linear")
    costs = drawn("backorders.toml", {"order_cost": [1, 10, 1000]})
    assert (costs.get_ylabel(), costs.get_xscale()) == ("average cost per unit of time", "log")


def test_the_kept_strategy_is_not_called_optimal_among_more_than_was_searched():
    result = deleve.sweep(SPECS / "backorders.toml", {"order_cost": [20]})
    assert "stays optimal throughout" in str(result)
    for change, words in (
        ({"optimal_among": "(s, S) rules"}, "stays the best among (s, S) rules throughout"),
        ({"converged": False}, "stays as good as the best found throughout"),
    ):
        assert words in str(attrs.evolve(result, rows=(attrs.evolve(result.rows[0], **change),)))
