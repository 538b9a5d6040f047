"""A model that cannot be solved is refused with the place and the cause."""

import math

import numpy as np
import pytest

import deleve
from deleve import Model, Reachable, Step, Steps
from oracles import model_of


def stay(state):
    return Step(state, time=1)


FAULTS = {
    'chances of "go" in state "A" add up to 0.95': model_of({"A": {"go": (1, 1, {"A": 0.95})}}),
    "negative chance -0.5": model_of({0: {None: (1, 1, {0: 1.5, 1: -0.5})}, 1: {"a": (1, 1, {})}}),
    'leads to "B", which is not one of the states': model_of({"A": {"go": (1, 1, {"B": 1})}}),
    "cost of waiting in state .* is nan": model_of({0: {None: (math.nan, 1, {0: 1})}}),
    "time of waiting in state .* is -1": model_of({0: {None: (1, -1, {0: 1})}}),
    'in state "B" one can neither wait nor': model_of({"A": {None: (1, 1, {"B": 1})}, "B": {}}),
    'from state "A" no choice ever lets time pass': model_of({"A": {"go": (1, 0, {"A": 1})}}),
    'earn money in a circle.*"buy" in state "A", "sell" in state "B"': model_of(
        {
            "A": {None: (1, 1, {"A": 1}), "buy": (5, 0, {"B": 1})},
            "B": {None: (1, 1, {"B": 1}), "sell": (-6, 0, {"A": 1})},
        }
    ),
    "lists the state .* twice": Model([0, 0], stay),
    "has no states": Model([], stay),
    r"has no __len__\(\)": Model(iter([0]), stay),
    r"natural takes \(\). It must be `def natural\(state\)": Model([0], lambda: None),
    "natural returned int": Model([0], lambda state: 1),
    "interventions returned list": Model([0], stay, lambda state: []),
    "need a name": Model([0], None, Steps([0], [0], time=1)),
    r"shape \(1, 2\), but must have \(1, 1\)": Model([0], Steps([0], np.ones((1, 2)))),
}


@pytest.mark.parametrize("command", [deleve.solve, deleve.check])
@pytest.mark.parametrize("message", FAULTS)
def test_refusal(command, message):
    with pytest.raises(deleve.DeleveError, match=message):
        command(FAULTS[message])


def test_a_space_that_grows_without_end_is_refused_as_it_is_explored():
    endless = Model(Reachable(0), lambda state: Step(state + 1, time=1))
    with pytest.raises(deleve.DeleveError, match="more than the limit of 1,000"):
        deleve.solve(endless, max_states=1000)


def test_a_product_space_is_refused_before_it_is_made():
    with pytest.raises(deleve.DeleveError, match="1,000,000,000,000 states"):
        deleve.ProductSpace({"a": range(10**6), "b": range(10**6)})


def test_walks_are_refused_where_a0_is_out_of_reach():
    with pytest.raises(deleve.DeleveError, match="there are no walks"):
        deleve.solve(Model([0], stay), method="walk")
