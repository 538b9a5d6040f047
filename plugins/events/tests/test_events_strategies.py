"""Strategies as rows, as rules and as a picture."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import deleve

SPECS = Path(__file__).parents[3] / "specs"
SERVER, STAFFING = SPECS / "server_on_off.toml", SPECS / "staffing.toml"
START = {"state": {"queue": 4, "on": 0}, "intervention": "start"}


def test_rows_name_the_state_the_intervention_and_the_choice():
    assert START in deleve.solve(SERVER).strategy["rows"]
    row = {"state": {"queue": 0, "desks": 10}, "intervention": "change", "wanted": 3}
    assert row in deleve.solve(STAFFING).strategy["rows"]


def test_rows_may_have_a_condition():
    rows = [
        {"when": "queue >= 9", "intervention": "start"},
        {"when": "queue == 0", "intervention": "stop"},
    ]
    solution = deleve.solve(SERVER, strategy={"rows": rows})
    assert solution.present_cost == pytest.approx(2 * (4 + 8 / 2) + 40 + 16 / 9)


def test_choice_that_is_in_place_already_needs_no_step():
    rows = [{"when": 1, "intervention": "change", "wanted": "min(queue, 10)"}]
    priced = deleve.evaluate(STAFFING, {"rows": rows})
    stays = np.cumprod([1, *(7 / np.minimum(np.arange(1, 121), 10))])
    assert priced.costs["waiting"] == pytest.approx(10 * np.arange(121) @ stays / stays.sum())
    assert priced.costs["staff"] == pytest.approx(30 * 7)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (3, "strategy.rows must be a list"),
        ([3], "rows[0] must be a table"),
        ([START | {"intervention": "strat"}], "Did you mean start?"),
        ([START | {"speed": 1}], "has the keys state, intervention, speed"),
        ([START | {"state": {"queue": 4}}], "a value for each of queue, on"),
        ([START | {"state": {"queue": 999, "on": 0}}], "state.queue is 999"),
        ([START | {"state": {"queue": True, "on": 0}}], "state.queue is True"),
        ([START | {"state": {"queue": float("nan"), "on": 0}}], "state.queue is nan"),
        ([START | {"intervention": "stop"}], '"stop" is not feasible when queue = 4, on = 0'),
        ([START, START], "rows[0] and strategy.rows[1] have the same state"),
        ([START, {"when": "queue == 4", "intervention": "stop"}], "no time passes"),
        ([{"when": "qeue > 4", "intervention": "stop"}], "rows[0].when: unknown name qeue"),
    ],
)
def test_fault_in_a_strategy_is_named(rows, words):
    with pytest.raises(deleve.DeleveError, match=re.escape(words)):
        deleve.evaluate(SERVER, {"rows": rows})


def test_choice_out_of_range_and_missing_decision_are_refused():
    with pytest.raises(deleve.DeleveError, match=r"not feasible when .* wanted = 11"):
        deleve.evaluate(STAFFING, {"rows": [{"when": 1, "intervention": "change", "wanted": 11}]})
    with pytest.raises(deleve.DeleveError, match='needs a decision in state "queue=100, desks=0"'):
        deleve.evaluate(STAFFING, {"rows": []})


def summary_of(region, size):
    """The rules for a strategy that acts on a grid wherever `region` holds."""
    parameters = {
        "state": {"a": {"max": size}, "b": {"max": size}, "done": {"max": 1}},
        "events": {"nothing": {"rate": 0}},
        "interventions": {"act": {"when": "not done", "then": {"done": 1}}},
    }
    cells = itertools.product(range(size + 1), repeat=2)
    states = [{"a": a, "b": b, "done": 0} for a, b in cells if region(a, b)]
    rows = [{"state": state, "intervention": "act"} for state in states]
    solution = deleve.evaluate({"model": "events", "parameters": parameters}, {"rows": rows})
    return solution.summary.splitlines()


@pytest.mark.parametrize(
    ("region", "rules"),
    [
        (lambda a, b: a >= 3 and b <= 5, ["a ≥ 3 and b ≤ 5"]),
        (lambda a, b: a >= 7 or b == 2, ["b = 2", "a ≥ 7"]),
        (lambda a, b: a > b + 1, ["a - b ≥ 2"]),
        (lambda a, b: a < b, ["b - a ≥ 1"]),
        (lambda a, b: a + b >= 9 and a < 15, ["a ≤ 14 and a + b ≥ 9"]),
        (lambda a, b: True, ["it is allowed"]),
    ],
)
def test_regions_get_short_rules(region, rules):
    assert summary_of(region, 20)[1:] == [f"  act when {rule}" for rule in rules]


@pytest.mark.parametrize("seed", range(10))
def test_rules_say_exactly_what_the_table_says(seed):
    table = np.random.default_rng(seed).random((7, 7)) < 0.1 * seed + 0.05
    said = " or ".join(line.split("when")[1] for line in summary_of(table.item, 6)[1:])
    condition = said.replace(" = ", " == ").replace("≤", "<=").replace("≥", ">=").strip()
    assert [
        [eval(condition, {"a": a, "b": b}) for b in range(7)] for a in range(7)
    ] == table.tolist()


def test_rules_stop_at_a_page_and_say_what_is_left():
    table = np.random.default_rng(0).random((30, 30)) < 0.5
    lines = summary_of(table.item, 29)
    assert len(lines) <= 32
    assert re.match(r"  \.\.\. and in \d+ more states", lines[-1])


def test_rules_keep_an_odd_decision_near_a_limit_that_changes_the_cost():
    solution = deleve.solve(SPECS / "slow_server.toml", overrides={"constants.room": 12})
    assert re.search(r"use_slow when \d+ ≤ jobs ≤ 1[01]$", solution.summary)


def test_picture_is_a_map_of_the_regions():
    axes = deleve.solve(SERVER).plot(Figure().add_subplot())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("queue", "on")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["wait", "start", "stop"]
    assert axes.collections[0].get_array()[:, :6].tolist() == [
        [0, 0, 0, 0, 1, 1],
        [2, 0, 0, 0, 0, 0],
    ]


def test_picture_has_a_panel_for_each_value_of_a_third_variable():
    solution = deleve.solve(SERVER, overrides={"state.shift": ["day", "night"]})
    panels = solution.plot(Figure().add_subplot()).child_axes
    assert [p.get_xlabel() for p in panels] == ["queue\n(shift = day)", "queue\n(shift = night)"]
