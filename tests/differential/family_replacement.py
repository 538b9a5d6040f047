"""Awkward equipment, against ratios of cost to time that are summed with SciPy's own densities."""

import re

import numpy as np
from scipy import stats

from differential.harness import Case

QUICK = [*range(25), 67, 109, 1459]
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(10)
FUNCTIONS = {"exp": np.exp, "sqrt": np.sqrt, "floor": np.floor, "min": np.minimum}


def draw(rng):
    equipment = Equipment(rng)
    return Case(
        equipment.spec, price=equipment.price, rival=equipment.rival, retyped=retyped, accuracy=1e-8
    )


def retyped(solution):
    sentence = solution.summary.splitlines()[0]
    ages = {
        "buy_age": re.match(r"Buy at age (\S+?),? ", sentence),
        "sell_age": re.search(r"replace it at age (\S+?)[,.]? ", sentence),
    }
    return {key: float(found[1]) for key, found in ages.items() if found}


def family(rng, scale, kinds):
    """A lifetime as a spec has it, and as SciPy does."""
    kind, shape = str(rng.choice(kinds)), float(np.exp(rng.uniform(-0.6, 2.3)))
    start = float(rng.choice([0, 0, 0, scale * rng.uniform(0.1, 1)]))
    given, law = {
        "weibull": ({"shape": shape, "scale": scale}, (stats.weibull_min, shape)),
        "gamma": ({"shape": shape, "scale": scale}, (stats.gamma, shape)),
        "lognormal": ({"sigma": 0.9 / shape, "median": scale}, (stats.lognorm, 0.9 / shape)),
        "exponential": ({"mean": scale}, (stats.expon,)),
        "uniform": ({"low": 0, "high": scale}, (stats.uniform,)),
        "pareto": ({"shape": 2 + shape, "scale": scale}, (stats.pareto, 2 + shape)),
    }[kind]
    return {"distribution": kind, "location": start} | given, law[0](*law[1:], start, scale)


class Equipment:
    def __init__(self, rng):
        self.scale = scale = float(10 ** rng.uniform(-2, 4))
        self.money = float(10 ** rng.uniform(-3, 5))
        self.rate = float(rng.choice([0, 0, 10 ** rng.uniform(-3, 0.5) / scale]))
        self.is_minimal, self.new_only = bool(rng.random() < 0.15), bool(rng.random() < 0.55)
        self.failure_cost = float(self.money * rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(-1, 3))
        lifetime = self.draw_lifetime(rng)
        is_bounded = self.is_minimal or not (lifetime and self.new_only) or rng.random() < 0.3
        self.max_age = float(scale * rng.uniform(0.5, 3)) if is_bounded else np.inf
        if not self.new_only:
            self.max_age = min(self.max_age, self.old_age(1e-6) * 0.999)
        self.formulas = self.draw_formulas(rng)
        self.parameters = {
            **self.formulas,
            **({"lifetime": lifetime} if lifetime else {}),
            **({"max_age": self.max_age} if self.max_age < np.inf else {}),
            **({"repair": "minimal"} if self.is_minimal else {}),
            "failure_cost": self.failure_cost,
            "new_only": self.new_only,
        }
        objective = {"objective": {"discount_rate": self.rate}} if self.rate else {}
        self.spec = {"model": "replacement", "parameters": self.parameters, **objective}

    def draw_lifetime(self, rng):
        """Set `parts`, with a weight and a density each, and `atoms`, with chances by age."""
        self.parts, self.atoms = [], {}
        kinds = ["weibull", "weibull", "gamma", "lognormal", "exponential", "uniform", "pareto"]
        form = rng.choice(["family"] * 5 + ["mixture", "mixture", "observed", "atom", "none"])
        if self.is_minimal:
            form, kinds = "family", ["weibull", "lognormal", "exponential"]
        if form == "none":
            return None
        if form == "observed":
            lives = self.scale * rng.weibull(3, rng.integers(1, 40)).round(1).clip(0.1)
            ages, counts = np.unique(lives, return_counts=True)
            self.atoms = dict(zip(ages, counts / len(lives), strict=True))
            return {"data": {"life": lives.tolist()}}
        first, law = family(rng, self.scale, kinds)
        if form == "family":
            self.parts = [(1.0, law)]
            return first
        share, other = float(10 ** rng.uniform(-2.5, -0.2)), self.scale * rng.uniform(0.05, 2)
        self.parts, second = [(1 - share, law)], other
        if form == "atom":
            self.atoms = {other: share}
        else:
            second, law = family(rng, other, kinds)
            self.parts.append((share, law))
        return {"distribution": "mixture", "weights": [1 - share, share], "parts": [first, second]}

    def draw_formulas(self, rng):
        scale, (drop, step, kink) = self.scale, (self.scale * rng.uniform(0.05, 1.5, 3)).tolist()
        short, decay = scale * 10 ** rng.uniform(-4, -1), rng.uniform(0.2, 3) / scale
        self.breaks = [drop, step, step + short, kink, *(scale / 2 * np.arange(1, 200))]
        curve = f"(0.1 + exp(-{decay} * age))"
        price = rng.choice(["1.1", curve, f"{curve} + 0.3 * (age < {drop})"])
        fraction = rng.uniform(0, 0.99)
        trade_in = rng.choice(["0", "0.1", f"{fraction} * {curve} * (1 - (age >= {drop}) / 2)"])
        upkeep = [
            "0",
            "1",
            f"age / {scale}",
            f"sqrt(age / {scale})",
            f"0.2 + 3 * (age > {step})",
            f"0.2 + {scale / short} * (age >= {step}) * (age < {step + short})",
            f"2 - min(age, {kink}) / {kink}",
            f"floor(min(age / {scale / 2}, 100))",
        ]
        factor = self.money / scale * 10 ** rng.uniform(-1, 1)
        formulas = {
            "price": (self.money, price),
            "trade_in": (self.money, trade_in),
            "operating_cost": (factor, rng.choice(upkeep)),
        }
        return {
            key: f"{factor} * ({text})" if "age" in text else factor * float(text)
            for key, (factor, text) in formulas.items()
        }

    def at(self, key, ages):
        return eval(str(self.formulas[key]), {"age": ages, **FUNCTIONS}) + 0 * ages

    def alive(self, ages):
        if not (self.parts or self.atoms):
            return 1 + 0 * ages
        atoms = sum(chance * (ages < age) for age, chance in self.atoms.items())
        return atoms + sum(weight * law.sf(ages) for weight, law in self.parts)

    def old_age(self, chance):
        return max([*self.atoms, *(law.isf(chance) for _, law in self.parts)], default=np.inf)

    def ages(self, low, high, more=()):
        chances = np.geomspace(1e-14, 0.5, 60)
        steps = np.array([*self.breaks, *self.atoms])
        ages = [[low, high], more, steps, steps * (1 - 1e-13), steps * (1 + 1e-13)]
        ages += [np.linspace(low, min(high, low + 5 * self.scale), 150)]
        ages += [np.geomspace(1e-9 * self.scale, high, 150)]
        for _, law in self.parts:
            ages += [law.ppf(chances), law.isf(chances), law.isf(chances**3), law.support()]
        ages = np.unique(np.concatenate(ages))
        return ages[(low <= ages) & (ages <= high)]

    def sums(self, ages):
        """The weight of being in service at each age, and the cost and the time up to there."""
        widths = np.diff(ages)[:, None]
        points = ages[:-1, None] + widths * (POINTS + 1) / 2
        discount, at_ends = (np.exp(-self.rate * (x - ages[0])) for x in (points, ages))
        failures = sum(chance * (ages[1:] == age) for age, chance in self.atoms.items())
        failures = failures * at_ends[1:]
        for weight, law in self.parts:
            logarithm = law.logpdf(points) - (law.logsf(points) if self.is_minimal else 0)
            density = np.exp(logarithm.clip(-600, 600)) * WEIGHTS
            counts = -np.diff(law.logsf(ages) if self.is_minimal else law.sf(ages))
            failures = failures + weight * counts * (density * discount).sum(1) / density.sum(1)
        scrap = 0 if self.is_minimal else self.at("trade_in", min(self.max_age, 1e20 * self.scale))
        alive = (lambda x: 1) if self.is_minimal else self.alive
        time = discount * alive(points) * widths * WEIGHTS / 2
        cost = (time * self.at("operating_cost", points)).sum(1)
        cost += (self.failure_cost - scrap) * failures
        return at_ends * alive(ages), *(np.append(0, x.cumsum()) for x in (cost, time.sum(1)))

    def ratios(self, ages, buying):
        """The cost for each of the nodes `buying`, and each node at which to sell."""
        weight, cost, time = self.sums(ages)
        spent = cost - weight * self.at("trade_in", ages)
        spent = spent + (weight * self.at("price", ages) - cost)[buying, None]
        time = time - time[buying, None]
        ratios = np.divide(spent, time, out=np.full(time.shape, np.inf), where=time > 0)
        return ratios / (self.rate or 1)

    def last_age(self):
        return self.max_age if self.is_minimal else min(self.max_age, self.old_age(1e-42))

    def price(self, strategy):
        sell = min(strategy.get("sell_age", np.inf), self.last_age())
        return self.ratios(self.ages(strategy["buy_age"], sell), [0])[0, -1]

    def rival(self, solution):
        found = [solution.strategy.get(key, self.scale) for key in ("buy_age", "sell_age")]
        near = np.multiply.outer(found, 1 + np.outer([1e-4, 1e-2], np.linspace(-1, 1, 21)))
        ages = self.ages(0, self.last_age(), near.ravel())
        is_sure = (self.alive(ages) > 1e-3) & (self.rate * ages < 7) & (ages < 0.999 * ages[-1])
        return self.ratios(ages, [0] if self.new_only else np.flatnonzero(is_sure)).min()
