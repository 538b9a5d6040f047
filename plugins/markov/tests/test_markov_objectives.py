"""When the costs of a table count under a discount, and goals without rows."""

import math

import numpy as np
import pytest

import deleve

RATE = {"discount_rate": 0.1}


def solved(objective, header, *rows):
    table = dict(zip(header.split(), map(list, zip(*rows, strict=True)), strict=True))
    return deleve.solve(
        {"model": "markov", "parameters": {"transitions": table}}, objective=objective
    )


def test_a_goal_needs_no_rows_and_staying_for_nothing_is_no_way_there():
    solution = solved(
        {"until": ["work"]},
        "state action next_state probability cost",
        ("home", "walk", "park", 1, 4),
        ("home", "bus", "work", 0.6, 3),
        ("home", "bus", "home", 0.4, 3),
        ("home", "stay", "home", 1, 0),
        ("park", "on", "work", 1, 2),
    )
    assert solution.total_cost == pytest.approx(5)
    assert solution.strategy == {"action": {"home": "bus", "park": "on"}}


def test_in_a_table_of_rates_a_cost_counts_when_it_happens():
    header = "state action next_state rate cost cost_rate"
    solution = solved(
        RATE, header, ("up", "run", "down", 0.5, 10, 0), ("down", "fix", "up", 1 / 3, 0, 4)
    )
    assert solution.total_cost == pytest.approx(44.6428571)
    assert solution.notes == ()


def test_in_a_table_of_chances_each_time_is_fixed_and_a_lump_counts_at_the_start():
    header = "state action next_state probability time cost cost_rate"
    rows = [
        ("a", "go", "a", 0.5, 1, 6, 2),
        ("a", "go", "b", 0.5, 5, 8, 2),
        ("b", "rest", "b", 1, 1, 0, 0),
    ]
    solution = solved(RATE, header, *rows)
    soon, late = math.exp(-0.1), math.exp(-0.5)
    assert solution.total_cost == pytest.approx(
        (7 + 2 * (1 - (soon + late) / 2) / 0.1) / (1 - soon / 2)
    )
    assert "taken as fixed" in solution.notes[0]
    with pytest.raises(deleve.DeleveError, match="time depends on the next state"):
        solved({"horizon": 3}, header, *rows)


def test_matrices_may_have_a_time_for_each_transition():
    chances, times = np.array([[[0.5, 0.5], [0, 1]]]), np.array([[[1, 5], [0, 1]]])
    spec = {
        "model": "markov",
        "parameters": {"transitions": chances, "times": times, "costs": [7, 0]},
    }
    assert deleve.solve(spec, objective=RATE).total_cost == pytest.approx(
        7 / (1 - math.exp(-0.1) / 2)
    )
