"""Discounting, a horizon and a goal in finite models, against exact arithmetic."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import deleve
from deleve import DeleveError, Model, Reachable, Step, Steps
from deleve.engine.total.leaky import LeakyChain
from objectives import small_models
from objectives.small_models import as_model, draw
from oracles import random_matrices


def assert_holds(solution, exact):
    assert solution.converged
    assert Fraction(solution.bounds[0]) <= exact <= Fraction(solution.bounds[1])
    assert solution.total_cost == pytest.approx(float(exact), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("factor", [0.5, 0.95, 0.999999])
@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_the_least_discounted_cost(seed, factor):
    rows = draw(seed, instants=seed % 2, spread=1e9 if seed % 3 else 1)
    objective = {"discount_factor": factor}
    solution = deleve.solve(as_model(rows), objective=objective)
    assert_holds(solution, least := small_models.least_total(rows, factor))
    assert_holds(deleve.evaluate(as_model(rows), solution, objective=objective), least)
    assert (solution.criterion, solution.average_cost) == ("discounted", None)


@pytest.mark.parametrize("seed", range(8))
def test_a_search_that_is_cut_short_says_so_and_its_bounds_still_hold(seed):
    rows = draw(seed, instants=seed % 2)
    found = deleve.solve(as_model(rows), objective={"discount_factor": 0.99}, max_iterations=1)
    least = small_models.least_total(rows, 0.99)
    assert found.bounds[0] <= least <= found.bounds[1]
    assert not found.converged or found.total_cost == pytest.approx(float(least))


@pytest.mark.parametrize("seed", range(25))
def test_the_bounds_hold_the_least_cost_until_a_goal(seed):
    rows = [row._replace(cost=max(row.cost - 2, 0)) for row in draw(seed, instants=seed % 2)]
    least = small_models.least_total(rows, goal=3)
    if least is None:
        with pytest.raises(DeleveError, match="no strategy reaches the goal for certain"):
            deleve.solve(as_model(rows), objective={"until": [3]})
    else:
        assert_holds(solution := deleve.solve(as_model(rows), objective={"until": [3]}), least)
        assert_holds(deleve.evaluate(as_model(rows), solution, objective={"until": [3]}), least)


@pytest.mark.parametrize("seed", range(10))
def test_a_horizon_agrees_with_backward_induction_by_hand(seed):
    rows, factor = draw(seed, size=5, instants=seed % 2), [1, 0.9][seed % 3 == 0]
    final = [0, 40, -25, 1e9 if seed % 2 == 0 else 5, 7]
    objective = {"horizon": 7, "final_cost": final, "discount_factor": factor}
    solution = deleve.solve(as_model(rows), objective=objective)
    assert_holds(solution, least := small_models.by_backward_induction(rows, 7, final, factor))
    assert_holds(deleve.evaluate(as_model(rows), solution, objective=objective), least)
    assert sum(solution.costs.values()) == pytest.approx(solution.total_cost)


def machine(repair):
    def natural(state):
        if state == "down":
            return repair
        return Step.at_rates({"down": 0.5}, cost_rate={"failures": 0.5 * 10})

    return Model(["up", "down"], natural)


def downtime(law):
    return Step("up", time=3, cost={"downtime": 12}, law=law, paid="evenly")


@pytest.mark.parametrize(
    ("repair", "factor"),
    [
        (downtime("fixed"), math.exp(-0.3)),
        (downtime("exponential"), 1 / 1.3),
        (
            downtime(deleve.distribution({"distribution": "gamma", "shape": 2, "scale": 1.5})),
            1.15**-2,
        ),
        (Step({"up": 0.8}, time=2, cost=8, law="discounted"), 0.8),
    ],
)
def test_each_law_of_a_duration_has_its_own_discount(repair, factor):
    cycle = 0.5 / 0.6 * (10 + 4 * (1 - factor) / 0.1) / (1 - 0.5 / 0.6 * factor)
    solution = deleve.solve(machine(repair), objective={"discount_rate": 0.1})
    assert solution.total_cost == pytest.approx(cycle, rel=1e-9)


def test_each_part_of_a_cost_counts_when_it_is_paid():
    cost, paid = {"a": 1, "b": 1, "c": 1}, {"b": "evenly", "c": "end"}
    model = Model([0], lambda _: Step(0, time=2, cost=cost, law="fixed", paid=paid))
    factor = math.exp(-1)
    expected = {"a": 1 / (1 - factor), "b": 1, "c": factor / (1 - factor)}
    assert deleve.solve(model, objective={"discount_rate": 0.5}).costs == pytest.approx(expected)


def test_a_mean_time_alone_is_not_discounted():
    with pytest.raises(DeleveError, match='waiting in state "down" gives only its mean time'):
        deleve.solve(machine(downtime(None)), objective={"discount_rate": 0.1})


def test_a_horizon_needs_periods():
    with pytest.raises(DeleveError, match=r"needs a model in periods.*a random time"):
        deleve.solve(machine(downtime("fixed")), objective={"horizon": 3})


def test_the_rate_times_the_total_tends_to_the_average():
    model = machine(downtime("fixed"))
    total = deleve.solve(model, objective={"discount_rate": 1e-9}).total_cost
    assert 1e-9 * total == pytest.approx(deleve.solve(model).average_cost, rel=1e-7)


def ways(**steps):
    """A model from each state's ways out: a name for each, with where it leads and its cost."""

    def interventions(state):
        return {name: Step(to, cost=cost) for name, (to, cost) in steps[state].items()}

    return Model(Reachable(next(iter(steps))), None, interventions)


def test_a_free_loop_is_no_way_to_the_goal():
    model = ways(a={"on": ("b", 0), "out": ("end", 9)}, b={"back": ("a", 0), "out": ("end", 5)})
    assert_holds(deleve.solve(model, objective={"until": ["end"]}), 5)


def test_a_loop_whose_costs_cancel_earns_nothing():
    model = ways(
        a={"on": ("b", 0.1), "out": ("end", 7)}, b={"on": ("c", 0.2)}, c={"on": ("a", -0.3)}
    )
    assert_holds(deleve.solve(model, objective={"until": ["end"]}), 7)


def test_a_loop_that_earns_is_refused_with_its_states():
    model = ways(a={"buy": ("b", 3), "out": ("end", 1)}, b={"sell": ("a", -4)})
    for command in (deleve.solve, deleve.check):
        with pytest.raises(DeleveError, match='"buy" in state "a", "sell" in state "b"'):
            command(model, objective={"until": ["end"]})


def test_a_trap_is_avoided_if_it_can_be_and_else_refused():
    risky, pit = ({"end": 0.999, "pit": 0.001}, 1), {"stay": ("pit", 0)}
    model = ways(a={"jump": risky, "walk": ("end", 50)}, pit=pit)
    solution = deleve.solve(model, objective={"until": ["end"]})
    assert dict(solution.total_cost_by_state) == {"a": 50, "end": 0}
    jumping = {"interventions": [{"state": "a", "decision": "jump"}]}
    with pytest.raises(DeleveError, match=r'does not reach the goal.*"pit"'):
        deleve.evaluate(model, jumping, objective={"until": ["end"]})


def test_a_goal_that_is_reached_once_in_ages_keeps_its_digits():
    def natural(level):
        return Step({max(level - 1, 0): 0.75, level + 1: 0.25}, time=1, cost=1)

    solution = deleve.solve(Model(Reachable(0), natural), objective={"until": lambda x: x == 30})
    assert_holds(solution, sum(2 * (3 ** (level + 1) - 1) for level in range(30)))


def queue(size, wrap=lambda matrix: matrix):
    level = np.arange(size)

    def steps(speed):
        places = (np.tile(level, 2), np.r_[np.minimum(level + 1, size - 1), (level - 1).clip(0)])
        to = sparse.csr_array((np.repeat([1 - speed, speed], size), places))
        cost = 0.05 * level + 10 * speed
        return Steps(level, wrap(to), time=1, cost=cost, decision=speed, law="fixed")

    return Model(range(size), None, [steps(0.4), steps(0.7)], firm=True)


class Operator:
    def __init__(self, matrix):
        self.matrix = matrix

    def __matmul__(self, values):
        return self.matrix @ values

    def __getitem__(self, rows):
        return self.matrix[rows]


@pytest.mark.parametrize(
    "objective",
    [
        {"discount_factor": 0.999},
        {"horizon": 60, "final_cost": "2 * state"},
        {"until": "state > 4"},
    ],
)
def test_an_operator_gives_what_its_matrix_gives(objective):
    matrix, operator = (
        deleve.solve(m, objective=objective) for m in (queue(40), queue(40, Operator))
    )
    assert operator.converged
    assert operator.total_cost == pytest.approx(matrix.total_cost, rel=1e-6)


def test_the_memory_of_a_horizon_does_not_grow_with_its_periods():
    def peak(horizon):
        tracemalloc.start()
        deleve.solve(queue(2000), objective={"horizon": horizon, "discount_factor": 0.5})
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(400) < 1.5 * peak(40)


def grid(side):
    """Two queues in a row, each with two speeds: too wide for a band, and slow to mix."""
    state = np.arange(side * side)
    first, second = np.divmod(state, side)
    moves = [
        np.where(first < side - 1, state + side, state),
        np.where((first > 0) & (second < side - 1), state - side + 1, state),
        np.where(second > 0, state - 1, state),
        state,
    ]

    def steps(one, two):
        chances = np.repeat([0.3, one, two, 0.7 - one - two], len(state))
        to = sparse.csr_array((chances, (np.tile(state, 4), np.concatenate(moves))))
        cost = first + 2.0 * second + 80 * (one + two)
        return Steps(state, to, time=1, cost=cost, decision=(one, two), law="fixed")

    return [steps(one, two) for one in (0.25, 0.34) for two in (0.25, 0.34)]


def shuffling(size):
    """Random moves, which mix at once."""
    rng, state = np.random.default_rng(0), np.arange(size)

    def steps(name):
        places = (state.repeat(4), rng.integers(size, size=4 * size))
        to = sparse.csr_array((np.full(4 * size, 0.25), places), shape=(size, size))
        return Steps(state, to, time=1, cost=rng.random(size), decision=name, law="fixed")

    return list(map(steps, range(5)))


@pytest.mark.parametrize("blocks", [grid(50), shuffling(2500)], ids=["grid", "random"])
def test_a_large_model_is_solved_with_no_exact_evaluation(blocks, monkeypatch):
    monkeypatch.delattr(LeakyChain, "totals")
    model = Model(range(2500), None, blocks, firm=True)
    solution = deleve.solve(model, objective={"discount_factor": 0.98})
    values = np.zeros(2500)
    for _ in range(1200):
        values = np.min([steps.cost + 0.98 * (steps.to @ values) for steps in blocks], axis=0)
    assert solution.converged
    assert solution.bounds[0] <= values[0] <= solution.bounds[1]
    assert list(solution.total_cost_by_state.values()) == pytest.approx(values, rel=1e-6)


def test_an_iteration_that_crawls_looks_ahead():
    """Going on pays only where the next state goes on, so one state a round would change."""

    def interventions(state):
        if state == 401:
            return {"rest": Step(state, time=1, law="fixed")}
        return {"stop": Step(401, cost=1), "on": Step(state + 1)}

    model = Model(Reachable(0), None, interventions)
    stopping = [{"state": state, "decision": "stop"} for state in range(401)]
    solution = deleve.solve(
        model, objective={"discount_rate": 1}, strategy={"interventions": stopping}
    )
    assert (solution.total_cost, solution.converged) == (0, True)
    assert solution.iterations < 20


def test_savings_that_are_rounding_around_a_total_of_zero_end_the_iteration():
    rng = np.random.default_rng(0)
    costs = rng.random((300, 3)) * (rng.random((300, 3)) < 0.3)
    parameters = {"transitions": random_matrices(rng, 300, 3, 2), "costs": costs}
    spec = {"model": "markov", "parameters": parameters}
    solution = deleve.solve(spec, objective={"discount_factor": 0.99999})
    assert (solution.converged, solution.total_cost) == (True, 0)
    assert solution.iterations <= 8
