"""Models stated in Python, of kinds whose cycles have a cost in closed form or by quadrature."""

import math
import re

import numpy as np
from scipy import integrate, optimize

import deleve
from deleve import ContinuousModel, Control, Jump, Mode, Move
from differential.harness import Case

QUICK = range(12)


def draw(rng):
    kinds = [minimal_repair, stepped_wear, workload, impulse_control, drift_control]
    model, price, rival = kinds[rng.integers(len(kinds))](rng)
    rate = model.pop("discount_rate", 0)
    solver = {"objective": {"discount_rate": rate}} if rate else {}
    return Case(ContinuousModel(**model), price, rival, retyped, accuracy=2e-8, solver=solver)


def retyped(found):
    """The strategy that the printed lines say."""
    terms, figure = {"interventions": [], "controls": []}, r"(-?\d[\d.]*(?:e[-+]\d+)?)"
    ends = {
        ("from",): rf" at \w+ {figure} or more,",
        ("to",): rf" at \w+ {figure} or less,",
        ("from", "to"): rf" from \w+ {figure} to {figure},",
        ("point",): rf"(?:\" to|keep) \w+ (?:at )?{figure}\.$",
    }
    for line in re.findall(r'^In ".*', found.summary, re.MULTILINE):
        mode, decision = re.findall(r'"(.*?)"', line)
        row = {"mode": mode, "control" if "run with" in line else "intervention": decision}
        line = re.sub(rf" at (\w+) {figure},", r" from \1 \2 to \2,", line)
        for keys, pattern in ends.items():
            if match := re.search(pattern, line):
                row |= dict(zip(keys, map(float, match.groups()), strict=True))
        terms["controls" if "control" in row else "interventions"].append(row)
    return terms


def minimal_repair(rng):
    """Failures at a Weibull rate, which has an infinite slope at 0 for a shape below 2."""
    shape, scale = rng.choice([1.1, 1.2, 1.5, 2, rng.uniform(1.1, 6)]), _spread(rng, 0.01, 1e5)
    repair = _spread(rng, 0.3, 30)
    best = scale * (repair * (shape - 1)) ** (-1 / shape)
    high = best * _spread(rng, 0.5, 100)
    failure = Jump(rate=lambda age: shape / scale * (age / scale) ** (shape - 1), cost=repair)
    mode = Mode(0, high, drift=1, jumps=[failure], **_renewal(1.0, high))

    def cost(age):
        return (1 + repair * (age / scale) ** shape) / age

    return {"modes": {"on": mode}}, lambda s: cost(_first(s)), lambda _: cost(min(best, high))


def stepped_wear(rng):
    """An operating cost with steps and a narrow hump, and a lifetime that may have a heavy tail."""
    scale, price, failure = _spread(rng, 0.1, 1e4), _spread(rng, 0.1, 10), _spread(rng, 0.1, 50)
    life = deleve.distribution(
        [
            {"distribution": "weibull", "shape": rng.uniform(0.6, 5), "scale": scale},
            {"distribution": "lognormal", "mean": scale, "cv": _spread(rng, 0.2, 2)},
            {"distribution": "uniform", "low": scale / 2, "high": 2 * scale},
        ][rng.integers(3)]
    )
    start, length = scale * rng.uniform(0.1, 1.5), scale * _spread(rng, 1e-4, 1)
    height, slope = _spread(rng, 0.1, 10) / length, _spread(rng, 0.01, 3) / scale**2
    shape = f"exp(-((age - {start!r}) / {length / 8!r})**2)"
    if rng.random() < 0.7:
        shape = f"({start!r} <= age < {start + length!r})"
    wear = deleve.Function.read(f"{slope!r} * age + {height!r} * {shape}")
    rate = rng.choice([0, 0, _spread(rng, 0.01, 1) / scale])
    mode = Mode(
        0,
        math.inf,
        drift=1,
        cost_rate=lambda age: wear(age=age),
        jumps=[Jump(lifetime=life, point=0, cost=price + failure)],
        breaks=wear.breaks("age", 0, math.inf).tolist(),
        **_renewal(price, math.inf),
    )
    near = start + length * np.linspace(-1, 1, 33)
    edges = np.concatenate(
        [[0], near, life.isf(np.geomspace(1e-18, 1, 300)), scale * 0.7 ** np.arange(90)]
    )
    edges = np.unique(edges.clip(0))

    def cost(age):
        points, weights = _gauss(np.append(edges[edges < age], min(age, edges[-1])))
        alive = weights * life.sf(points) * np.exp(-rate * points)
        planned = life.sf(age) * math.exp(-rate * age) if age < math.inf else 0.0
        failed = 1 - planned - rate * alive.sum()
        cycle = alive @ wear(age=points) + price * planned + (price + failure) * failed
        return cycle / alive.sum() / (rate or 1)

    def rival(found):
        ages = np.append(life.isf(np.geomspace(1e-4, 0.999, 25)), near[::4].clip(scale / 1e3))
        best = min([*ages, min(_first(found.strategy), edges[-1])], key=cost)
        return min(cost(best), _least(cost, best / 1.3, best * 1.3))

    return {"modes": {"on": mode}, "discount_rate": rate}, lambda s: cost(_first(s)), rival


def workload(rng):
    """A server that starts at a threshold of work, which comes in jobs of one size."""
    size, load = rng.choice([1, 0.1, _spread(rng, 0.1, 10)]), rng.uniform(0.1, 0.7)
    rate, setup = load / size, size**2 * _spread(rng, 0.5, 300)
    high = size * rng.choice([50, 64, 100, 1000, 77.7])

    def mode(drift, label, other, cost, end):
        return Mode(
            0,
            high,
            drift=drift,
            cost_rate=lambda work: work,
            jumps=[Jump(rate=rate, up=deleve.distribution(float(size)))],
            interventions={label: Move(to=other, cost=cost, where=(0, high * (drift == 0)))},
            must_intervene=[(end, end)],
        )

    def cost(jobs):
        return (
            rate * size**2 / 2 / (1 - load)
            + (jobs - 1) * size / 2
            + setup * rate * (1 - load) / jobs
        )

    def price(strategy):
        rows = [row for row in strategy["interventions"] if row["mode"] == "off"]
        spans = [
            (row.get("from", 0) / size - 1e-11, row.get("to", high) / size + 1e-11) for row in rows
        ]
        return cost(next(n for n in range(1, 99) if any(a <= n <= b for a, b in spans)))

    modes = {"off": mode(0, "start", "on", setup, high), "on": mode(-1, "stop", "off", 0, 0)}
    return {"modes": modes, "variable": "work"}, price, lambda _: min(map(cost, range(1, 30)))


def impulse_control(rng):
    """Cash as a Brownian motion, with fixed and proportional costs both ways."""
    volatility, holding = _spread(rng, 0.1, 10), _spread(rng, 0.02, 1)
    drift = volatility * rng.choice([0, rng.uniform(-0.6, 0.6)])
    up, down = ((_spread(rng, 0.1, 10) * volatility, rng.choice([0, rng.random()])) for _ in "ud")
    rate = rng.choice([0, 0, _spread(rng, 0.005, 0.5 * holding)])
    high = volatility * _spread(rng, 150, 3000)
    start = volatility * rng.random() if rate else 0
    moves = {
        "up": Move(choose=(lambda x: x, high), joint_cost=lambda x, y: up[0] + up[1] * (y - x)),
        "down": Move(choose=(0, lambda x: x), joint_cost=lambda x, y: down[0] + down[1] * (x - y)),
    }
    mode = Mode(
        0,
        high,
        drift=drift,
        volatility=volatility,
        cost_rate=lambda x: holding * x,
        interventions=moves,
        must_intervene=[(0, 0)],
    )

    def cost(limits):
        low, filled, left, top = limits
        if not 0 <= low < min(filled, left) <= max(filled, left) < top:
            return math.inf
        basis = _brownian_values(drift, volatility**2 / 2, holding, rate, low, top)
        rows = np.array([basis(low) - basis(filled), basis(top) - basis(left)])
        jumps = np.array([up[0] + up[1] * (filled - low), down[0] + down[1] * (top - left)])
        unknown = np.append(np.linalg.solve(rows[:, :2], jumps - rows[:, 2]), 1)
        if start > top:
            return down[0] + down[1] * (start - left) + basis(left) @ unknown
        return basis(start) @ unknown if rate else unknown[0]

    def limits(strategy):
        first, second = strategy["interventions"][:2]
        return first["to"], first["point"], second["point"], second["from"]

    def rival(found):
        guess = np.array(limits(found.strategy)[1:]) * 1.02
        options = {"xatol": 1e-6 * volatility, "fatol": 1e-12}
        return optimize.minimize(
            lambda z: cost([0, *z]), guess, method="Nelder-Mead", options=options
        ).fun

    model = {"modes": {"on": mode}, "start": ("on", start), "discount_rate": rate}
    return model, lambda strategy: cost(limits(strategy)), rival


def drift_control(rng):
    """A queue in heavy traffic with two speeds. Its stationary density is known."""
    spread, slow = _spread(rng, 0.1, 10), rng.choice([0, rng.uniform(-0.5, 0.5)])
    fast, extra = max(slow, 0) + _spread(rng, 0.2, 3), spread * _spread(rng, 0.3, 30)
    high = spread * _spread(rng, 400, 4000)
    controls = {"slow": Control(drift=-slow), "fast": Control(drift=-fast, cost_rate=extra)}
    volatility = math.sqrt(2 * spread)
    mode = Mode(0, high, volatility=volatility, cost_rate=lambda x: x, controls=controls)

    def cost(limit):
        def below(power):
            return integrate.quad(
                lambda x: x**power * math.exp(slow * (limit - x) / spread), 0, limit
            )[0]

        tail = spread / fast
        return (below(1) + tail * (limit + tail + extra)) / (below(0) + tail)

    def limit(strategy):
        return next(row.get("from", 0) for row in strategy["controls"] if row["control"] == "fast")

    def rival(found):
        return _least(cost, 0, 2 * limit(found.strategy) + spread)

    return {"modes": {"on": mode}}, lambda strategy: cost(limit(strategy)), rival


def _brownian_values(drift, spread, holding, rate, low, top):
    """The values as a function of x, in the terms of two unknowns and 1. The gain is the first."""
    if rate:
        roots = np.sort(np.roots([spread, drift, -rate]))
        return lambda x: np.array(
            [*np.exp(roots * [x - low, x - top]), holding * (x + drift / rate) / rate]
        )
    if not drift:
        return lambda x: np.array([x**2 / 2 / spread, x, -holding * x**3 / 6 / spread])
    return lambda x: np.array(
        [
            x / drift,
            math.exp(-drift / spread * (x - (low if drift > 0 else top))),
            holding * (spread * x / drift**2 - x**2 / 2 / drift),
        ]
    )


def _renewal(price, high):
    return {"interventions": {"renew": Move(point=0, cost=price)}, "must_intervene": [(high, high)]}


def _first(strategy):
    """The first age at which the strategy acts."""
    return min((row.get("from", 0) for row in strategy["interventions"]), default=math.inf)


def _least(cost, low, high):
    options = {"xatol": 1e-7 * high}
    return optimize.minimize_scalar(cost, bounds=(low, high), options=options).fun


def _spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _gauss(edges):
    points, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()
