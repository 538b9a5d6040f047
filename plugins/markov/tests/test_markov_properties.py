"""Seeded random tables against enumeration and against a linear program."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import deleve


def random_table(seed, size, most_moves, kind="probability"):
    """Few moves a row make many of these multichain or periodic, and whole costs make ties."""
    rng = random.Random(seed)
    rows = []
    for state in range(size):
        for action in "abc"[: rng.randint(1, 3)]:
            targets = rng.sample(range(size), rng.randint(1, most_moves))
            weights = [rng.randint(1, 9) for _ in targets]
            cost_rate = rng.randint(-3, 9)
            for target, weight in zip(targets, weights, strict=True):
                row = {"state": f"s{state}", "action": action, "next_state": f"s{target}"}
                if kind == "rate":
                    row |= {"rate": weight, "cost_rate": cost_rate}
                else:
                    row |= {
                        "probability": Fraction(weight, sum(weights)),
                        "time": rng.randint(1, 3),
                    }
                rows.append(row | {"cost": rng.randint(-3, 9)})
    return rows


def spec(rows):
    return {"model": "markov", "parameters": {"transitions": rows}}


def generators(rows):
    """By state and action: the rates of leaving for each state, and the cost per unit of time."""
    states = list(dict.fromkeys(row["state"] for row in rows))
    found = {state: {} for state in states}
    for (state, action), group in itertools.groupby(rows, lambda r: (r["state"], r["action"])):
        moves = list(group)
        time = sum(m["probability"] * m["time"] for m in moves) if "time" in moves[0] else None
        flows, cost = np.zeros(len(states)), moves[0].get("cost_rate", 0)
        for move in moves:
            rate = move["probability"] / time if time else move["rate"]
            flows[states.index(move["next_state"])] += rate
            flows[states.index(state)] -= rate
            cost += rate * move["cost"]
        found[state][action] = flows, float(cost)
    return found


def long_run_costs(choices):
    """By state, from a very high power of the uniformised chain."""
    flows, costs = map(np.array, zip(*choices, strict=True))
    power = np.eye(len(costs)) + flows / (1 + 2 * np.abs(flows).max())
    for _ in range(40):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    return power @ costs


def by_state(solution):
    everywhere = dict.fromkeys(solution.strategy["action"], solution.average_cost)
    return solution.average_cost_by_state or everywhere


@pytest.mark.parametrize("kind", ["probability", "rate"])
@pytest.mark.parametrize("seed", range(25))
def test_no_strategy_is_cheaper_from_any_state(seed, kind):
    rows = random_table(seed, size=5, most_moves=1 + seed % 2, kind=kind)
    options = generators(rows)
    strategies = itertools.product(*(actions.values() for actions in options.values()))
    least = np.min([long_run_costs(choices) for choices in strategies], axis=0)
    solution = deleve.solve(spec(rows))
    chosen = [options[state][action] for state, action in solution.strategy["action"].items()]
    assert solution.converged
    assert list(by_state(solution).values()) == pytest.approx(least, abs=1e-9)
    assert long_run_costs(chosen) == pytest.approx(least, abs=1e-9)
    assert solution.bounds[0] - 1e-12 <= least[0] <= solution.bounds[1] + 1e-12
    assert by_state(deleve.evaluate(spec(rows), solution.strategy)) == pytest.approx(
        by_state(solution)
    )


@pytest.mark.parametrize("kind", ["probability", "rate"])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_state_has_the_cost_of_the_linear_program(seed, kind):
    rows = random_table(seed, size=80, most_moves=4, kind=kind)
    pairs = [pair for actions in generators(rows).values() for pair in actions.values()]
    flows, costs = map(np.array, zip(*pairs, strict=True))
    balance = np.vstack([flows.T, np.ones(len(costs))])
    program = linprog(costs, A_eq=balance, b_eq=np.eye(len(balance))[-1])
    assert min(by_state(deleve.solve(spec(rows))).values()) == pytest.approx(program.fun, abs=1e-7)


@pytest.mark.parametrize(("money", "time"), [(1e9, 1), (1, 1e-6), (1e-9, 1e6)])
@pytest.mark.parametrize("seed", range(5))
def test_units_names_and_order_change_nothing_else(seed, money, time):
    rows = random_table(seed, size=12, most_moves=2)
    others = [
        row
        | {"state": row["state"].upper(), "next_state": row["next_state"].upper()}
        | {"cost": row["cost"] * money, "time": row["time"] * time}
        for row in random.Random(seed).sample(rows, len(rows))
    ]
    found = {s.lower(): c * time / money for s, c in by_state(deleve.solve(spec(others))).items()}
    assert found == pytest.approx(by_state(deleve.solve(spec(rows))), abs=1e-9)
