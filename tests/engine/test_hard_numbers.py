"""Models on which rounding, size or structure would lead a plain solver astray."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, sparse

import deleve
from deleve import Step, Steps
from deleve.engine.average.bounds import Claim, bounds
from deleve.engine.average.optimise import optimise
from deleve.engine.kernel import Kernel
from deleve.engine.residuals import reduced_costs
from deleve.reductions.finite.tabulate import tabulate
from oracles import birth_and_death, in_discrete_time, model_of, random_matrices


def assert_costs(model, expected):
    solution = deleve.solve(model)
    assert solution.converged
    assert solution.bounds[0] <= expected <= solution.bounds[1]
    assert solution.average_cost == pytest.approx(expected, rel=1e-7)
    return solution


def by_linear_program(transitions, costs):
    size = len(costs)
    balance = sparse.hstack([(matrix - sparse.eye_array(size)).T for matrix in transitions])
    equations = sparse.vstack([balance, np.ones((1, costs.size))])
    return optimize.linprog(costs.T.ravel(), A_eq=equations, b_eq=np.eye(size + 1)[-1]).fun


def test_rare_moves():
    options = {"A": {None: (0, 1, {"A": 1, "B": 1e-17})}, "B": {None: (1, 1, {"B": 1, "A": 2e-17})}}
    assert_costs(model_of(options), 1 / 3)


@pytest.mark.parametrize("load", [0.8, 0.999, 1.0, 1.25])
def test_a_queue_whose_walks_last_1e20(load):
    size = 201
    waiting = np.arange(size)
    natural = Steps.at_rates(waiting, birth_and_death(size, load, 1.0), cost_rate=waiting)
    leave = Steps([size - 1], [size - 2], time=1.0, cost=size - 1, decision="serve")
    model = deleve.Model(range(size), natural, leave, must_intervene=waiting == size - 1)
    assert_costs(model, np.average(waiting, weights=load**waiting))


@pytest.mark.parametrize("size", [200, 3000])
def test_a_way_out_of_1e20_steps_does_not_spoil_the_bounds(size):
    # The states above 0 drift away from it, and are far cheaper, but all end there.
    up = 1e20 ** (1 / size)
    rates = birth_and_death(size, up, 1.0).tolil()
    rates[0, 1] = 0
    states = np.arange(size)
    cost = np.where(states == 0, 7.0, 1.0 + states % 3)
    assert_costs(deleve.Model(range(size), Steps.at_rates(states, rates, cost_rate=cost)), 7)


@pytest.mark.parametrize("size", [20, 400])
def test_two_clusters_that_hardly_meet(size):
    assert_costs(two_clusters(size), 0.25)


def two_clusters(size):
    (half,) = random_matrices(np.random.default_rng(1), size, 1, 4)
    rates = sparse.block_diag([half + half.T, half + half.T], format="lil")
    rates[0, size], rates[size, 0] = 1e-12, 3e-12
    states = np.arange(2 * size)
    natural = Steps.at_rates(states, rates, cost_rate=(states >= size) * 1.0)
    return deleve.Model(range(2 * size), natural)


def test_a_gamblers_ruin_has_a_cost_for_each_start():
    size = 20_001
    rates = birth_and_death(size, 1.0, 1.0).tolil()
    rates[0, 1] = rates[-1, -2] = 0
    states = np.arange(size)
    model = deleve.Model(range(size), Steps.at_rates(states, rates, cost_rate=1.0 + states))
    by_state = assert_costs(model, 1).average_cost_by_state
    assert list(by_state.values()) == pytest.approx(1.0 + states)


def test_exact_ties_everywhere_end_the_iteration():
    rng = np.random.default_rng(2)
    transitions, values = random_matrices(rng, 3000, 3, 4), rng.random(3000)
    costs = np.column_stack([5 + values - matrix @ values for matrix in transitions])
    assert assert_costs(in_discrete_time(transitions, costs), 5).iterations < 10


def test_a_decision_within_clusters_that_hardly_meet():
    """Each refinement shows one more improvement. Each cluster has half of the time."""
    rng, size = np.random.default_rng(6), 80
    inside = [random_matrices(rng, size, 6, 2) for _ in range(2)]
    transitions = [sparse.block_diag(pair, format="lil") for pair in zip(*inside, strict=True)]
    for matrix in transitions:
        matrix[np.arange(2 * size), np.arange(2 * size)[::-1]] = 1e-19
    costs = rng.random((2 * size, 6)) + (np.arange(2 * size) >= size)[:, None]
    halves = zip(inside, np.split(costs, 2), strict=True)
    assert_costs(
        in_discrete_time(transitions, costs), np.mean([by_linear_program(*h) for h in halves])
    )


@pytest.mark.parametrize("money", [1e-15, 1.0, 1e15])
@pytest.mark.parametrize("clock", [1e-9, 1e9])
def test_units_change_nothing(money, clock):
    options = {
        "up": {None: (0, 10 * clock, {"worn": 1})},
        "worn": {None: (4 * money, 5 * clock, {"down": 1}), "mend": (5 * money, 0, {"up": 1})},
        "down": {"mend": (20 * money, clock, {"up": 1})},
    }
    assert "worn" in assert_costs(model_of(options), 0.5 * money / clock).summary


def test_costs_that_cancel_to_zero_converge():
    solution = deleve.solve(model_of({0: {None: (3, 1, {1: 1})}, 1: {None: (-3, 1, {0: 1})}}))
    assert solution.converged
    assert solution.bounds[0] <= 0 <= solution.bounds[1]


def test_instant_interventions_lead_on_at_random():
    def interventions(state):
        attempt = Step({"broken": 0.75, "working": 0.25}, cost=1)
        return {"try": attempt} if state == "broken" else {}

    def natural(state):
        return Step("broken", time=8) if state == "working" else None

    assert_costs(deleve.Model(["working", "broken"], natural, interventions), 0.5)


def test_wrong_values_make_bounds_wide_but_never_false():
    rng = np.random.default_rng(4)
    transitions, costs = random_matrices(rng, 30, 3, 10), rng.random((30, 3))
    table = tabulate(in_discrete_time(transitions, costs))
    best, rows = by_linear_program(transitions, costs), optimise(table).rows
    for scale in (1e-3, 1.0, 1e18):
        wrong = [scale * rng.normal(size=30)]
        claim = Claim(wrong, np.full(30, rng.random()), np.full(30, 1e-3), thorough=True)
        lower, upper = bounds(table, rows, claim, optimal=True)
        assert lower.max() <= best <= upper.min()


def test_reduced_costs_keep_their_digits():
    rng = np.random.default_rng(5)
    (matrix,) = random_matrices(rng, 20, 1, 5)
    moves, values = Kernel.from_chances(np.arange(20), matrix), 1e18 * rng.normal(size=20)
    cost = -moves.change(values)
    found, error = reduced_costs(moves, cost, [values])
    for i, chances in enumerate(moves.away.toarray()):
        steps = (Fraction(v) - Fraction(values[i]) for v in values)
        exact = Fraction(cost[i]) + sum(
            Fraction(p) * s for p, s in zip(chances, steps, strict=True)
        )
        assert abs(Fraction(found[i]) - exact) <= error[i] < 1e-9


@pytest.mark.parametrize("form", ["with A0", "without A0", "without a natural process"])
def test_a_decision_that_pays_only_after_many_steps_does_not_spread_one_by_one(form):
    """Keeping a machine through its dear middle age pays only because of the cheap years after."""
    size = 20_000
    age = np.arange(size)
    running = np.select([age > 0.9 * size, age > 0.6 * size, age > 0.2 * size], [9.0, 0.0, 3.0])
    young = age[:-1] if form == "with A0" else age
    older = np.minimum(young + 1, size - 1)
    keep = deleve.Steps(young, older, time=1, cost=running[young], decision="keep")
    renew = deleve.Steps(age[1:], 0, cost=0.35 * size, decision="renew")
    rows = [{"state": a, "decision": "renew"} for a in range(size // 5, size)]
    model = deleve.Model(range(size), keep, renew)
    if form == "without a natural process":
        model = deleve.Model(range(size), None, [keep, renew])
        rows += [{"state": a, "decision": "keep"} for a in range(size // 5)]
    found = deleve.solve(model, strategy={"interventions": rows}, max_iterations=20)
    assert found.converged
    assert found.average_cost == pytest.approx(((0.35 * size + running.cumsum()) / (age + 1)).min())


@pytest.mark.parametrize("least", [10.0, 0.0, -5.0])
def test_a_huge_cost_that_is_never_paid_loosens_no_bound(least):
    def interventions(state):
        if state == "pit":
            return {"climb": Step("home", time=1, cost=1e17)}
        return {
            "rest": Step("home", time=1, cost=max(least, 0) + 1),
            "work": Step("home", time=2, cost=2 * least),
            "fall": Step("pit", time=1),
        }

    solution = assert_costs(deleve.Model(["home", "pit"], None, interventions), least)
    assert solution.bounds[1] - solution.bounds[0] <= 1e-5


def test_a_score_that_overflowed_is_never_the_least():
    table = tabulate(in_discrete_time([np.eye(2), np.eye(2)], np.zeros((2, 2))))
    with np.errstate(invalid="ignore"):
        least, rows = table.least_rows(np.array([np.nan, np.nan, 3.0, np.nan]))
    assert (least.tolist(), rows.tolist()) == ([3, np.inf], [2, 1])
