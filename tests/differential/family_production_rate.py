"""Plants with fixed and lattice sizes, free switches, ties, slow levels, and some discounted."""

import math
import re

import numpy as np
from scipy import stats

from differential.harness import Case
from differential.plant_reference import Reference

RIVALS = 4


def draw(rng):
    given, size = _size(rng)
    mean = size[0] @ size[1] if isinstance(size, tuple) else size.mean()
    count = int(rng.choice([2, 2, 2, 3]))
    is_round = rng.random() < 0.6

    def figure(low, high, zero=0.0):
        value = math.exp(rng.uniform(math.log(low), math.log(high))) * (rng.random() >= zero)
        return float(f"{value:.1g}") if is_round else value

    levels = [0.0, *sorted(figure(0.6 * mean, 5 * mean) for _ in range(count - 1))]
    price = figure(0.3, 3, zero=0.3)
    plant = {
        "levels": levels,
        "production_costs": [price * level for level in levels],
        "switching_costs": [
            [figure(0.05, 20, 0.35) * (i != j) for j in range(count)] for i in range(count)
        ],
        "capacity": figure(2 * mean, 12 * mean),
        "holding_cost": figure(0.1, 2, zero=0.05),
        "emergency_cost": figure(1, 60, zero=0.03),
        "demand_rate": 1.0,
        "demand_size": given,
    }
    spec, rate = {"model": "production-rate", "parameters": plant}, figure(0.01, 0.5, zero=0.8)
    if rate:
        spec["objective"] = {"discount_rate": rate}

    def price_of(strategy):
        try:
            return Reference(plant, size, strategy["switch"], rate).cost()
        except ArithmeticError:
            return math.inf

    def rival(found):
        others = _neighbours(found.strategy["switch"], size, mean, rng)
        return min((price_of({"switch": other}) for other in others), default=math.inf)

    return Case(spec, price_of, rival, lambda found: retyped(found.summary, plant), accuracy=3e-8)


def retyped(words, plant):
    """The strategy that the printed lines say."""
    capacity, switch = plant["capacity"], []
    if words.startswith("Never produce"):
        return {"switch": [[[capacity, 0]] for _ in plant["levels"]]}
    for level, line in enumerate(re.findall(r"At level \d+ \(.*?\): (.*)\.", words)):
        steps = re.findall(r"(?:stay|go to (\d+)) (?:up to ([^,]+)|above that|at any stock)", line)
        switch.append([[float(stock or capacity), int(to or level)] for to, stock in steps])
    return {"switch": switch}


def _size(rng):
    """An order's size for the spec, and for the reference."""
    kind, mean = rng.integers(5), float(rng.choice([1, 0.25, 3, rng.uniform(0.5, 5)]))
    if kind == 0:
        return mean, (np.array([mean]), np.ones(1))
    if kind <= 2:
        chances = rng.integers(0, 3, int(rng.integers(3, 5))) * 1.0
        chances[[0, -1]] = rng.random() < 0.2, 1
        chances /= chances.sum()
        values = np.flatnonzero(chances)
        return chances.tolist(), (values * 1.0, chances[values])
    shape = int(rng.choice([1, 1, 2, 4]))
    given = {"distribution": "gamma", "mean": mean, "shape": shape}
    return given, stats.gamma(shape, scale=mean / shape)


def _neighbours(switch, size, mean, rng):
    """Strategies with one limit moved: a little, or to just beside where an order lands."""
    limits = sorted({stock for rows in switch for stock, _ in rows[:-1]})
    capacity = switch[0][-1][0]
    for _ in range(RIVALS if limits else 0):
        old = rng.choice(limits)
        new = old + rng.choice([-1, 1]) * mean * 10 ** rng.uniform(-3, -0.5)
        if isinstance(size, tuple) and rng.random() < 0.7:
            landings = np.add.outer([0, capacity, *limits], np.append(size[0], -size[0])).ravel()
            new = landings[np.abs(landings - old).argmin()] + rng.choice([-1e-8, 0, 1e-8]) * mean
        moved = [
            [[new if abs(s - old) < 1e-8 * mean else s, to] for s, to in rows] for rows in switch
        ]
        if new >= 0 and all((np.diff([s for s, _ in rows]) > 0).all() for rows in moved):
            yield moved
