"""Small random models, and their optima by routes that share nothing with the engine."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from deleve import Model, Step


class Row(NamedTuple):
    state: int
    action: str
    to: dict
    time: int
    cost: float
    use: float
    wear: float


def draw(seed, size=4, instants=False, spread=1.0, dense=False):
    """Rows whose chances are exact in binary. Action "a" takes time, and no circle is instant."""
    rng, rows = np.random.default_rng(seed), []
    for state, action in product(range(size), "abc"):
        if action == "c" and rng.random() < 0.5:
            continue
        is_instant = instants and action != "a" and state > 0 and rng.random() < 0.5
        targets = rng.integers(state if is_instant else size, size=rng.choice([1, 2, 4]))
        targets = np.r_[np.arange(size), targets.repeat(size // len(targets))] if dense else targets
        to = {int(j): float((targets == j).mean()) for j in targets}
        cost = float(rng.integers(-2, 9) * spread ** rng.integers(2))
        rows.append(Row(state, action, to, 1 - is_instant, cost, rng.random(), rng.random()))
    return rows


def as_model(rows):
    def interventions(state):
        return {
            row.action: Step(
                row.to,
                time=row.time,
                cost=row.cost,
                measures={"use": row.use, "wear": row.wear},
                law="fixed",
            )
            for row in rows
            if row.state == state
        }

    return Model(range(1 + max(row.state for row in rows)), None, interventions, firm=True)


def strategies(rows):
    size = 1 + max(row.state for row in rows)
    return product(*([row for row in rows if row.state == state] for state in range(size)))


def exact_totals(strategy, factor=1, goal=None):
    """By elimination in fractions. None for a state from which the goal may be missed."""
    size = len(strategy)
    reach = [{i} | (set() if i == goal else set(row.to)) for i, row in enumerate(strategy)]
    for _ in range(size):
        reach = [set().union(*(reach[j] for j in own)) for own in reach]
    sure = [i for i in range(size) if goal is None or all(goal in reach[j] for j in reach[i])]
    system = {}
    for i in sure:
        row, weight = strategy[i], Fraction(factor) ** strategy[i].time * (i != goal)
        system[i] = {j: (i == j) - weight * Fraction(row.to.get(j, 0)) for j in sure}
        system[i]["cost"] = Fraction(row.cost) * (i != goal)
    for i in sure:
        system[i] = {key: entry / system[i][i] for key, entry in system[i].items()}
        for j in set(sure) - {i}:
            system[j] = {key: e - system[j][i] * system[i][key] for key, e in system[j].items()}
    return [system[i]["cost"] if i in sure else None for i in range(size)]


def least_total(rows, factor=1, goal=None):
    totals = (exact_totals(strategy, factor, goal)[0] for strategy in strategies(rows))
    return min((total for total in totals if total is not None), default=None)


def by_backward_induction(rows, horizon, final, factor=1):
    values = list(map(Fraction, final))
    for _ in range(horizon):
        later, values = values, []
        # An instant step leads to a lower state, whose value for this period is known by then.
        for state in range(len(later)):
            values.append(
                min(
                    Fraction(row.cost)
                    + sum(
                        Fraction(p) * (Fraction(factor) * later[j] if row.time else values[j])
                        for j, p in row.to.items()
                    )
                    for row in rows
                    if row.state == state
                )
            )
    return values[0]


def by_linear_program(rows, limits, factor=None):
    """The least cost over how often each row is used. For the average, one ergodic set only."""
    size = 1 + max(row.state for row in rows)
    flow = np.zeros((size + 1, len(rows)))
    for column, row in enumerate(rows):
        flow[row.state, column] += 1
        flow[list(row.to), column] -= (factor or 1) ** row.time * np.array(list(row.to.values()))
        flow[size, column] = 0 if factor else row.time
    return linprog(
        [row.cost for row in rows],
        [[getattr(row, name) for row in rows] for name in limits],
        list(limits.values()),
        flow,
        np.eye(size + 1)[0 if factor else size],
    )
