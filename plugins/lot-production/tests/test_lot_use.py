"""What a user reads: the words, the table, the picture and the refusals."""

import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import deleve
from deleve.testing import parametrize_with_checks
from deleve_lot_production import Item, LotProduction

SPECS = Path(__file__).parents[3] / "specs"
ONE, TWO = SPECS / "lot_production.toml", SPECS / "lot_production_two_items.toml"
ITEM = {"demand_rate": 1, "capacity": 2, "holding_cost": 1, "emergency_cost": 20}


@parametrize_with_checks(ONE, TWO)
def test_conforms(check):
    check()


@pytest.mark.parametrize(
    ("lots", "words"),
    [
        ([1], "free and the stock has run out: make 1 unit."),
        ([2, 2], "free and the stock is 1 or less: make 2 units."),
        ([4, 3, 2], "the stock is 2 or less: make 4 less the stock."),
        ([3, 3, 1], "at a stock of 0 to 1, make 3 units\n  at a stock of 2, make 1 unit"),
        ([3, 0, 1], "start a run only at these stocks"),
        ([0, 2], "Once all stock has run out, never produce again."),
    ],
)
def test_the_rule_in_words(lots, words):
    assert words in deleve.evaluate(ONE, {"lot_size": lots}).summary


def test_several_items_in_words_and_as_a_table():
    solution = deleve.solve(TWO)
    assert "with nothing in stock, make 4 bolts and 5 nuts" in solution.summary
    rows = list(solution.problem.strategy_rows(solution.strategy))
    assert len(rows) == 42
    assert rows[0] == {"stock_bolts": 0, "stock_nuts": 0, "lot_bolts": 4, "lot_nuts": 5}


def test_a_strategy_may_name_the_items():
    by_name = {"lot_size": [{"stock": {}, "lot": {"nuts": 3, "bolts": 2}}]}
    assert deleve.evaluate(TWO, by_name).strategy == {
        "lot_size": [{"stock": [0, 0], "lot": [2, 3]}]
    }


@pytest.mark.parametrize("capacity", [1, 9])
def test_the_present_rule_still_serves_at_another_capacity(capacity):
    solution = deleve.solve(ONE, overrides={"capacity": capacity})
    assert solution.present_cost == pytest.approx(7.626429)


def test_parameters_from_python():
    machine = {"lot_cost": lambda d: 3 + d, "run_time": lambda d: d / 4}
    plain = deleve.solve(LotProduction(**ITEM, **machine))
    no_room = Item(**ITEM | {"capacity": 0})
    named = deleve.solve(LotProduction(items={"pins": Item(**ITEM), "M6 nuts": no_room}, **machine))
    assert named.average_cost == pytest.approx(plain.average_cost + 20)
    assert deleve.solve(LotProduction(**ITEM | {"capacity": 0}, **machine)).average_cost == 20


@pytest.mark.parametrize(
    ("spec", "overrides", "message"),
    [
        (ONE, {"lot_cost": "4 * q"}, "parameters.lot_cost: unknown name q"),
        (ONE, {"lot_cost": [0, 4, 8]}, "the one for d = 3 is needed"),
        (ONE, {"run_time": "2 - d"}, "parameters.run_time is -1 when d = 3"),
        (ONE, {"idle_time": {"distribution": "normal", "mean": 1, "sd": 1}}, "can be negative"),
        (ONE, {"demand_size": 0.3}, "no customer takes a whole unit"),
        (ONE, {"capacity": 10**9}, "more than the limit"),
        (ONE, {"capacity": 10**6}, "Make it smaller"),
        (TWO, {"lot_cost": "6 + bolt"}, "Did you mean bolts?"),
        (TWO, {"capacity": 3}, "parameters.capacity can't stand beside parameters.items"),
        (TWO, {"items": {}}, "parameters.items has 0 items"),
    ],
)
def test_bad_parameters_are_refused(spec, overrides, message):
    with pytest.raises(deleve.DeleveError) as refusal:
        deleve.solve(spec, overrides=overrides)
    assert message in str(refusal.value)


def test_every_missing_key_is_named():
    with pytest.raises(deleve.DeleveError) as refusal:
        deleve.solve(LotProduction(demand_rate=1, capacity=3, lot_cost=1, run_time=1))
    keys = [problem.split()[0] for problem in refusal.value.problems]
    assert keys == ["parameters.holding_cost", "parameters.emergency_cost"]


@pytest.mark.parametrize(
    ("spec", "lots", "message"),
    [
        (ONE, [1, 4], "strategy.lot_size[1]: a lot of 4 at a stock of 1 passes the capacity"),
        (ONE, [-1], "strategy.lot_size[0] is -1"),
        (TWO, [{"stock": [0, 2], "lot": [1, 5]}], "passes the capacity of nuts, which is 6"),
        (TWO, [{"stock": [0], "lot": [1, 5]}], "one number for each item: bolts, nuts"),
        (TWO, [{"stock": {"nut": 1}, "lot": [1, 1]}], "Did you mean nuts?"),
        (TWO, [{"stock": [0, 0], "lot": [1, 1]}] * 2, "repeats the stock [0, 0]"),
    ],
)
def test_bad_strategies_are_refused(spec, lots, message):
    with pytest.raises(deleve.DeleveError) as refusal:
        deleve.evaluate(spec, {"lot_size": lots})
    assert message in str(refusal.value)


def test_a_simulation_that_could_not_finish_one_run_is_refused():
    with pytest.raises(deleve.DeleveError, match="customers come in one run"):
        deleve.simulate(ONE, overrides={"demand_rate": 1e9})


def test_the_bars_show_the_lots():
    axes = deleve.solve(ONE).plot(Figure().subplots())
    assert [bar.get_height() for bar in axes.containers[1]] == [2, 2, 0, 0, 0]


def test_the_map_shows_the_lots():
    axes = deleve.solve(TWO).plot(Figure().subplots())
    assert {text.get_position(): text.get_text() for text in axes.texts}[0, 0] == "4, 5"
    three = LotProduction(items=dict.fromkeys("abc", ITEM), lot_cost="2 + d", run_time=0.5)
    axes = deleve.solve(three).plot(Figure().subplots())
    assert [text.get_text() for text in axes.texts] == ["with 0 c", "with 1 c", "with 2 c"]


def test_the_example_loads_nothing_heavy():
    code = f"""
import sys, deleve
deleve.solve({str(ONE)!r})
assert not {{"scipy.special", "scipy.stats", "scipy.fft", "matplotlib"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("size", "words"), [(1.3, "lowers its mean by 23.1%"), (1.995, None)])
def test_rounding_that_changes_the_mean_gets_a_warning(size, words):
    solution = deleve.solve(
        Path(__file__).parents[3] / "specs/lot_production.toml", overrides={"demand_size": size}
    )
    assert [words in warning for warning in solution.warnings] == [True] * bool(words)
