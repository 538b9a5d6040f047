"""Each shipped spec against a closed form, or a computation that does without the framework."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import deleve

SPECS = Path(__file__).parents[3] / "specs"


def solved(name, **constants):
    overrides = {f"constants.{key}": value for key, value in constants.items()}
    solution = deleve.solve(SPECS / f"{name}.toml", overrides=overrides)
    assert solution.converged
    return solution


def rules(solution):
    return [line.strip() for line in solution.summary.splitlines()[1:]]


def test_server_on_off_is_the_best_n_policy():
    costs = {
        n: 2 * (0.8 / 0.2 + (n - 1) / 2) + 50 * 0.8 + 100 * 0.8 * 0.2 / n for n in range(1, 20)
    }
    solution = solved("server_on_off")
    assert solution.average_cost == pytest.approx(costs[4]) == min(costs.values()) == 55
    assert solution.costs == pytest.approx({"waiting": 11, "running": 40, "start": 4})
    assert rules(solution) == ["start when queue ≥ 4", "stop when queue = 0"]
    assert solution.notes == ()
    assert solution.measures == {}


def test_staffing_has_the_limits_of_tijms():
    solution = solved("staffing")
    wanted = {tuple(row["state"].values()): row["wanted"] for row in solution.strategy["rows"]}
    assert solution.average_cost == pytest.approx(319.37991, abs=1e-5)
    least = [0, 1, 2, 2, 3, 4, 5, 5, 6, 6, 7, 8, 8, 9, 9]
    most = [3, 4, 4, 5, 6, 6, 7, 8, 9, 9, 10, 10, 10, 10, 10]
    for queue, desks in itertools.product(range(15), range(11)):
        assert wanted.get((queue, desks), desks) == min(max(desks, least[queue]), most[queue])
    assert solution.notes == ()


@pytest.mark.parametrize("margin", [3, 30, 100])
def test_admission_control_is_the_best_finite_queue(margin):
    def cost(room):
        shares = 0.9 ** np.arange(room + 1)
        return (shares @ np.arange(room + 1) + 0.9 * margin * shares[-1]) / shares.sum()

    best = min(range(40), key=cost)
    solution = solved("admission_control", margin=margin)
    assert solution.average_cost == pytest.approx(cost(best))
    assert f"open when queue ≤ {best - 1}" in rules(solution)


def test_cash_balance_has_the_limits_of_miller_and_orr():
    def cost(back_to, top):
        # A fair walk from z takes z (h - z) steps to reach 0 or h, and averages (h + z) / 3.
        return 0.03 * 16 / (back_to * (top - back_to)) + 0.0002 * (top + back_to) / 3

    back_to, top = min(itertools.combinations(range(1, 61), 2), key=lambda pair: cost(*pair))
    assert back_to == round((3 * 0.03 * 16 / (4 * 0.0002)) ** (1 / 3))
    solution = solved("cash_balance")
    assert solution.average_cost == pytest.approx(cost(back_to, top))
    assert rules(solution) == [
        f"transfer (balance = {back_to}) when cash = 0",
        f"transfer (balance = {back_to}) when cash ≥ {top}",
    ]


def test_slow_server_is_used_from_the_best_threshold():
    def cost(threshold):
        states = [(n, busy) for n in range(61) for busy in (0, 1) if busy or n < threshold]
        rates = np.zeros((len(states), len(states)))
        for i, (n, busy) in enumerate(states):
            for rate, to in (
                (0.6, (min(n + 1, 60), busy)),
                (1, (max(n - 1, 0), busy)),
                (0.1, (n, 0)),
            ):
                rates[i, states.index(to if to in states else (to[0] - 1, 1))] += rate
        balance = (rates - np.diag(rates.sum(axis=1))).T
        balance[0] = 1
        return np.linalg.solve(balance, np.eye(len(states))[0]) @ np.sum(states, axis=1)

    best = min(range(2, 15), key=cost)
    solution = solved("slow_server")
    assert solution.average_cost == pytest.approx(cost(best))
    assert rules(solution) == [
        f"use_slow when jobs ≥ {best}",
        "The full table differs in 2 states towards a limit, at the same cost.",
    ]


@pytest.mark.parametrize("success", [0, 0.7, 0.99, 1])
def test_imperfect_repair_is_the_best_renewal_cycle(success):
    renewal = min(400 + (1 - success) * 2000, 2000)
    cycles = [renewal / 2, (100 + renewal) / 3, (100 + 750 + 2000) / 3.5]
    assert solved("imperfect_repair", success=success).average_cost == pytest.approx(min(cycles))


def test_pest_control_is_the_best_renewal_cycle():
    stays = 1 / (0.8 + 0.25 * np.arange(100))
    costs = (600 + np.cumsum(12 * np.arange(100) * stays)) / np.cumsum(stays)
    solution = solved("pest_control")
    assert solution.average_cost == pytest.approx(costs.min())
    assert solution.measures["fumigations"] == pytest.approx(1 / stays[: costs.argmin() + 1].sum())
    assert rules(solution) == [f"fumigate when nests ≥ {costs.argmin() + 1}"]


def test_freight_offers_has_a_reservation_price():
    chances = [math.comb(20, k) * 0.4**k * 0.6 ** (20 - k) for k in range(21)]

    def excess(income):
        return 3 * sum(p * max(price - 2 * income, 0) for price, p in enumerate(chances)) - income

    income = optimize.brentq(excess, 0, 20)
    solution = solved("freight_offers")
    assert solution.average_cost == pytest.approx(-income)
    assert f"accept when offer ≥ {math.ceil(2 * income)}" in rules(solution)


def test_joint_replenishment_agrees_with_value_iteration():
    bolts, nuts = np.meshgrid(np.arange(1, 17), np.arange(1, 17), indexing="ij")
    values = np.zeros((16, 16))
    for _ in range(3000):
        ahead = np.pad(values, ((1, 0), (1, 0)))
        for k in range(1, 17):
            ahead[0, k] = 25 + min(values[:, k - 1].min(), 5 + values[:, k - 1 :].min())
            ahead[k, 0] = 25 + min(values[k - 1].min(), 5 + values[k - 1 :].min())
        # Half of the steps stand still, which keeps the chain from being periodic.
        gains = bolts + 1.5 * nuts + 3 * ahead[:-1, 1:] + 2 * ahead[1:, :-1] - 5 * values
        if np.ptp(gains) < 1e-8:
            break
        values += gains / 10
    assert np.ptp(gains) < 1e-8
    assert solved("joint_replenishment").average_cost == pytest.approx(gains.mean())


def test_backorders_without_lead_time_agrees_with_its_own_plugin():
    own = deleve.solve(SPECS / "backorders.toml", overrides={"lead_time": 0})
    parameters = {
        "state": {"stock": {"min": -20, "max": 40}},
        "must_intervene": "stock < -16",
        "cost_rates": {"holding": "max(stock, 0)", "waiting": "4 * max(-stock, 0)"},
        "events": {
            "demand": {
                "rate": 2,
                "draw": {"size": [0.1, 0.4, 0.3, 0.2]},
                "then": {"stock": "stock - size"},
                "cost": "3 * max(size - max(stock, 0), 0)",
            }
        },
        "interventions": {
            "order": {
                "choose": {"d": {"min": 1, "max": "40 - stock"}},
                "then": {"stock": "stock + d"},
                "cost": 20,
            }
        },
    }
    solution = deleve.solve({"model": "events", "parameters": parameters})
    point, level = own.strategy["reorder_point"], own.strategy["order_up_to"]
    assert solution.average_cost == pytest.approx(own.average_cost)
    assert rules(solution) == [f"order (d = {level} - stock) when stock ≤ {point}"]
