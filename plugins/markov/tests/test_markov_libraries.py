"""Models as Gymnasium, QuantEcon, pandas and NumPy's masked arrays hold them."""

from decimal import Decimal
from types import SimpleNamespace

import gymnasium
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import deleve
from deleve import DeleveError

DISCOUNTED = {"discount_factor": 0.99}
# Puterman's example of two states, in which the second has one action. At the factor 0.95 its
# values are -60/7 and -20.
R = np.array([[5, 10], [-1, -np.inf]])
Q = np.array([[[0.5, 0.5], [0, 1]], [[0, 1], [0, 0]]])


def solve(transitions, objective=None, **parameters):
    spec = {"model": "markov", "parameters": {"transitions": transitions, **parameters}}
    return deleve.solve(spec, objective=objective)


@pytest.mark.parametrize(
    ("name", "reward"),
    [
        ("FrozenLake", 0.5420259320),
        ("FrozenLake8x8", 0.4146403618),
        ("CliffWalking", -12.2478977001),
        ("Taxi", 6.3274643149),
    ],
)
def test_gymnasiums_environments_and_their_tables(name, reward):
    latest = max(key for key in gymnasium.registry if key.startswith(f"{name}-v"))
    environment = gymnasium.make(latest)
    solution = solve(environment, DISCOUNTED)
    assert solution.total_reward == pytest.approx(reward, rel=1e-9)
    assert not solution.warnings
    by_state = solve(environment.unwrapped.P, DISCOUNTED).total_cost_by_state
    starts = enumerate(environment.unwrapped.initial_state_distrib)
    assert sum(chance * by_state[str(state)] for state, chance in starts) == pytest.approx(-reward)


def test_an_episode_may_be_counted_until_it_ends():
    table = {0: {0: [(0.5, 0, -1, False), (0.5, 0, -1, True)], 1: [(1.0, 0, -3, True)]}}
    assert solve(table, {"until": ["terminated"]}).total_reward == pytest.approx(-2)
    assert "discount_factor" in solve(table).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({0: {0: [(1.0, 7, 0, False)]}}, r"\[0\]\[0\] leads to a state that"),
        ({0: {0: [(1.0, 0, 0)]}}, r"\[0\]\[0\] is .* \(chance, next state, reward, terminated\)"),
        ({0: {1: [(0.9, 0, 0, False)]}}, '"1" in state "0" add up to 0.9'),
        ({0: {0: [(1.0, 0, "x", False)]}}, "must be a number"),
        ({0: {}}, "must be a dict"),
        (gymnasium.make("CartPole-v1"), "without a table P"),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    with pytest.raises(DeleveError, match=message):
        solve(table, DISCOUNTED)


@pytest.mark.parametrize(
    "members",
    [
        {"R": R, "Q": Q, "s_indices": None, "a_indices": None},
        {
            "R": R.ravel(),
            "Q": sparse.csr_matrix(Q.reshape(4, 2)),
            "s_indices": np.array([0, 0, 1, 1]),
            "a_indices": np.array([0, 1, 0, 1]),
        },
    ],
)
def test_both_forms_of_a_discrete_dp(members):
    problem = SimpleNamespace(beta=0.95, **members)
    solution = solve(problem, {"discount_factor": 0.95}, states=["a", "b"])
    assert solution.total_cost_by_state == pytest.approx({"a": 60 / 7, "b": 20})
    assert solution.strategy["action"] == {"a": "0", "b": "0"}
    assert not solution.notes + solution.warnings
    assert '{"discount_factor": 0.95}' in solve(problem).warnings[0]
    assert "was not used" in solve(problem, DISCOUNTED).notes[0]


def test_a_masked_action_is_not_on_offer():
    home = [[1, 0], [1, 0]]
    costs = np.ma.array([[5, 0], [5, 5]], mask=[[0, 1], [0, 0]])
    assert solve([home, home], costs=costs).average_cost == 5
    assert solve([home, [[0, 0], [1, 0]]], costs=costs, times=[home, home]).average_cost == 5
    with pytest.raises(DeleveError, match=r"times\[0\]\[1\] is masked"):
        solve([home, home], costs=1, times=costs)
    with pytest.raises(DeleveError, match='state "0" has no row'):
        solve([home, home], costs=np.ma.masked_less([[0, 0], [5, 5]], 1))


def test_a_row_of_zeros_is_told_how_to_leave_the_action_out():
    with pytest.raises(DeleveError, match=r"add up to 0, not 1\. .* leave it out: mask its cost"):
        solve(list(Q.transpose(1, 0, 2)), costs=1)
    rows = {"state": ["A"] * 2, "action": ["x", "y"], "next_state": ["A"] * 2}
    with pytest.raises(DeleveError, match="leave it out: remove these rows"):
        solve(rows | {"probability": [1, 0], "cost": [1, 0]})


def test_pandas_labels_count_for_more_than_the_order():
    names, chain = ["up", "down"], [[0.75, 0.25], [1, 0]]
    costs = pd.Series({"down": 10, "up": 0})
    frame = pd.DataFrame(chain, names, names)
    assert solve([chain], costs=costs, states=names).average_cost == pytest.approx(2)
    assert solve([frame[names[::-1]]], costs=costs).average_cost == pytest.approx(2)
    assert solve([chain], costs=pd.Series([10, 0], [1, 0])).average_cost == pytest.approx(2)
    both = pd.DataFrame({"dear": costs + 1, "cheap": costs})
    solution = solve([chain] * 2, costs=both, states=names, actions=["cheap", "dear"])
    assert solution.strategy["action"] == {"up": "cheap", "down": "cheap"}
    with pytest.raises(DeleveError, match='has the labels down, up, and none for "new"'):
        solve([chain], costs=costs, states=["new", "down"])
    with pytest.raises(DeleveError, match="same index in different orders"):
        solve(np.array(chain), costs=costs, s_indices=pd.Series([0, 1], names), a_indices=0)


def test_decimals_and_polars():
    chain = [[Decimal("0.75"), Decimal("0.25")], [1, 0]]
    assert solve([chain], costs=pl.DataFrame({"x": [0, 10]})).average_cost == pytest.approx(2)
