"""Awkward ladders, against a year of short periods each with one accident at most."""

import re

import numpy as np
from scipy import stats

from differential.harness import Case

QUICK = range(4)
PERIODS = 120


def draw(rng):
    insurance = Insurance(rng)
    return Case(
        insurance.spec,
        price=lambda strategy: insurance.cost(strategy),
        rival=lambda _: insurance.cost(None),
        retyped=insurance.retyped,
        accuracy=3e-5 if insurance.observed is not None else 1e-6,
    )


class Insurance:
    def __init__(self, rng):
        classes, money = int(rng.integers(1, 7)), float(10 ** rng.uniform(-2, 4))
        self.depth, step = int(rng.integers(2, 5)), int(rng.integers(1, 4))
        self.next_class = np.array(
            [
                [max(c - 1, 0), *np.minimum(c + step * np.arange(1, self.depth), classes - 1)]
                for c in range(classes)
            ]
        )
        rises = rng.uniform(0.05, 1, classes) * rng.choice([0, 1, 1, 1], classes)
        self.premiums = money * (0.1 + rises.cumsum())
        if rng.random() < 0.2:  # Some claims are then an advantage.
            rng.shuffle(self.premiums)
        self.deductible = float(money * rng.choice([0, 0.2, 1]))
        self.accident_rate = float(10 ** rng.uniform(-2, 0.3))
        self.rate = float(rng.choice([0, 10 ** rng.uniform(-3, 0)]))
        parameters = {
            "premiums": self.premiums.tolist(),
            "next_class": self.next_class.tolist(),
            "deductible": self.deductible,
            "accident_rate": self.accident_rate,
            "damage": self.draw_damage(rng, money),
        }
        objective = {"objective": {"discount_rate": self.rate}} if self.rate else {}
        self.spec = {"model": "claims", "parameters": parameters, **objective}

    def draw_damage(self, rng, money):
        """Set `split`, which gives the chance of a damage above s, and the mean of those below."""
        self.observed, mean, shape = None, money * rng.uniform(0.5, 4), rng.uniform(0.5, 3)
        kind = rng.choice(["gamma", "lognormal", "pareto", "observed"])
        if kind == "observed":
            self.observed = seen = money * rng.gamma(2, 1, rng.integers(1, 30)).round(1)
            self.split = lambda s: (
                (seen > s[..., None]).mean(-1),
                (seen * (seen <= s[..., None])).mean(-1),
            )
            return {"data": {"amount": seen.tolist()}}
        # Each law comes with that of a damage drawn in proportion to its size.
        sigma, power = shape / 2, 0.7 + shape
        law, biased = {
            "gamma": (stats.gamma(shape, 0, mean), stats.gamma(shape + 1, 0, mean)),
            "lognormal": (
                stats.lognorm(sigma, 0, mean),
                stats.lognorm(sigma, 0, mean * np.exp(sigma**2)),
            ),
            "pareto": (stats.pareto(power, 0, mean / 3), stats.pareto(power - 1, 0, mean / 3)),
        }[kind]
        total = law.mean()
        self.split = lambda s: (law.sf(s), total * biased.cdf(s))
        return {"distribution": str(kind), "shape": law.args[0], "scale": law.args[2]}

    def cost(self, strategy):
        """That of the strategy, or the least. Errors of first and second order are taken out."""
        if strategy is None:
            costs = [self.least(periods) for periods in (PERIODS, 2 * PERIODS, 4 * PERIODS)]
        else:
            costs = [self.priced(self.levels(strategy, n * 8 * PERIODS))[0] for n in (1, 2, 4)]
        return (costs[0] - 6 * costs[1] + 8 * costs[2]) / 3

    def levels(self, strategy, periods):
        middles = (np.arange(periods) + 0.5) / periods
        rows = [(rows + rows[-1:] * self.depth)[: self.depth] for rows in strategy["thresholds"]]
        levels = [
            [np.interp(middles, strategy["times"], row) for row in by_claims] for by_claims in rows
        ]
        return np.moveaxis(levels, -1, 0)

    def priced(self, levels):
        """The cost from class 0, and the relative value of each class."""
        periods, classes, _ = levels.shape
        claimed, unclaimed = (self.accident_rate / periods * x for x in self.split(levels))
        chances, cost = np.zeros(levels.shape[1:]), self.premiums.copy()
        chances[:, 0], paid = 1, self.deductible * claimed + unclaimed
        for period in range(periods):
            cost += np.exp(-self.rate * period / periods) * (chances * paid[period]).sum(1)
            moved = chances[:, :-1] * claimed[period, :, :-1]
            chances[:, :-1] -= moved
            chances[:, 1:] += moved
        moves = np.zeros((classes, classes))
        np.add.at(moves, (np.arange(classes)[:, None], self.next_class), chances)
        system = np.eye(classes) - np.exp(-self.rate) * moves
        system[:, 0] = 1
        gain, *values = np.linalg.solve(system, cost)
        return gain / (-np.expm1(-self.rate) or 1), np.array([0, *values])

    def least(self, periods):
        """Howard's iteration on whole years."""
        levels = np.full((periods, *self.next_class.shape), self.deductible)
        one_more, before = np.minimum(np.arange(self.depth) + 1, self.depth - 1), np.inf
        while (priced := self.priced(levels))[0] < before * (1 - 1e-9):
            before, to_come = priced[0], priced[1][self.next_class]
            for period in reversed(range(periods)):
                to_come = to_come * np.exp(-self.rate / periods)
                price = to_come[:, one_more] - to_come
                levels[period] = self.deductible + price.clip(0)
                claimed, unclaimed = self.split(levels[period])
                to_come += (
                    self.accident_rate / periods * (unclaimed + claimed * (self.deductible + price))
                )
        return priced[0]

    def retyped(self, solution):
        if "shortened" in solution.summary:
            return solution.strategy
        levels = np.full((*self.next_class.shape, 3), self.deductible)
        if always := re.match(r"Claim any damage above (\S+)\.", solution.summary):
            levels[:] = float(always[1].replace(",", ""))
        for line in solution.summary.replace(",", "").splitlines():
            if re.match(r" +\d", line):
                class_, claims, *row = line.split()
                levels[int(class_), int(claims)] = list(map(float, row))
        return {"times": [0, 0.5, 1], "thresholds": levels.tolist()}
