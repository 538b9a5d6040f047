"""Continuous states: against relife and against dense grids, and the price of each digit."""

import tomllib

import numpy as np
from scipy import linalg, optimize, special

import deleve
from harness import SPECS, Section, measure

FLEET = np.linspace(1.5, 4, 1000)
SCALE, PRICE, FAILURE_COST = 1000.0, 1.0, 4.0
CONTINUOUS_SPECS = (
    "car_replacement",
    "van_replacement",
    "preventive_replacement",
    "production_rate",
    "production_rate_gamma",
    "motorist",
    "bonus_malus",
)
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def run():
    return [_age_replacement(), _production_rate(), _shared_specs(), _error_against_time()]


def _spec(name):
    """A shared spec as a dict, without the present rule that a solve would price as well."""
    spec = tomllib.loads((SPECS / f"{name}.toml").read_text())
    if "table" in (parameters := spec["parameters"]):
        parameters["table"] = str(SPECS / parameters["table"])
    return {"model": spec["model"], "parameters": parameters}


def _solving(name, tolerance=1e-6):
    spec = _spec(name)

    def call():
        found = deleve.solve(spec, tolerance=tolerance)
        return found.average_cost, found.bounds, found.converged

    return call


def _our_fleet(shapes):
    def spec(shape):
        lifetime = {"distribution": "weibull", "shape": shape, "scale": SCALE}
        costs = {"price": PRICE, "failure_cost": FAILURE_COST}
        return {
            "model": "replacement",
            "parameters": {"lifetime": lifetime, "new_only": True} | costs,
        }

    def call():
        solutions = [deleve.solve(spec(shape)) for shape in shapes.tolist()]
        return np.array([(s.strategy["sell_age"], s.average_cost) for s in solutions]).T

    return call


def _relife_fleet(shapes):
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    shape = shapes[0] if len(shapes) == 1 else shapes[:, None]
    costs = {"cp": PRICE, "cf": PRICE + FAILURE_COST}

    def call():
        policy = AgeReplacementPolicy(Weibull(shape=shape, rate=1 / SCALE + 0 * shape))
        ages = policy.compute_optimal_ar(**costs)
        cost = policy.asymptotic_expected_equivalent_annual_cost(ar=ages, **costs)
        return np.array([np.ravel(ages), np.ravel(cost)])

    return call


def _exact_age_replacement(shape):
    """The root of the optimality condition, and the cost there."""

    def cost(age):
        hazard = (age / SCALE) ** shape
        service = SCALE * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
        return (PRICE - FAILURE_COST * np.expm1(-hazard)) / service

    def condition(age):
        return FAILURE_COST * shape / SCALE * (age / SCALE) ** (shape - 1) - cost(age)

    age = optimize.brentq(condition, 1e-3 * SCALE, 10 * SCALE, rtol=1e-15)
    return age, cost(age)


def _age_replacement():
    rows = []
    for work, shapes, repeats in (("one asset", np.array([2.5]), 51), ("1,000 assets", FLEET, 5)):
        exact = np.array([_exact_age_replacement(shape) for shape in shapes]).T
        ours, theirs = (
            measure(side, shapes, repeats=repeats) for side in (_our_fleet, _relife_fleet)
        )
        for name, timing in (("deleve", ours), ("relife", theirs)):
            errors = ("", "") if timing.failure else np.abs(timing.answer / exact - 1).max(axis=1)
            ratio = f"{theirs.seconds / timing.seconds:.3g}"
            shown = (error and f"{error:.0e}" for error in errors)
            rows.append((work, name, timing, ratio, *shown, f"{timing.megabytes:.0f}"))
    return Section(
        "Age replacement against relife",
        "One asset is `specs/preventive_replacement.toml`. The fleet has Weibull shapes from 1.5 "
        "to 4: a loop over `deleve.solve` against relife's vectorised call. Both sides give the "
        "best age and its cost. Errors are relative, the worst against the root of the optimality "
        "condition.",
        ("work", "solver", "time", "speed against relife", "error in age", "error in cost", "MB"),
        rows,
    )


def _dense_howard():
    parameters = _spec("production_rate")["parameters"]

    def call():
        coarse, decisions = _howard(parameters, 300, None)
        fine, _ = _howard(parameters, 600, np.repeat(decisions, 2, axis=1)[:, 1:])
        return fine + (fine - coarse) / 3

    return call


def _dense_waits(parameters, cells):
    """For each level: the chances, costs and times of waiting, by the trapezoidal rule."""
    stock = np.linspace(0, parameters["capacity"], cells + 1)
    width, rate, mean = stock[1], parameters["demand_rate"], 1 / parameters["demand_size"]["rate"]
    falls = stock[:, None] - stock
    losses = np.where(falls > 0, mean * np.exp(-falls.clip(0) / mean), mean - falls)
    order = np.diff(np.diff(losses) / width, prepend=0.0, append=1.0)
    running = (
        parameters["holding_cost"] * stock + rate * parameters["emergency_cost"] * losses[:, 0]
    )
    for output, production in zip(
        parameters["levels"], parameters["production_costs"], strict=True
    ):
        if output == 0:
            yield order, (running + production) / rate, np.full(cells + 1, 1 / rate)
            continue
        onward = np.minimum(np.arange(cells + 1) + 1, cells)
        time = 1 / (output / width + rate / 2)
        chances = time * rate * (order + order[onward]) / 2
        chances[np.arange(cells + 1), onward] += 1 - time * rate
        yield (
            chances,
            time * ((running + running[onward]) / 2 + production),
            np.full(cells + 1, time),
        )


def _howard(parameters, cells, decisions):
    """Policy iteration, where a decision is the level at which to wait next."""
    chances, cost, time = map(np.array, zip(*_dense_waits(parameters, cells), strict=True))
    switching, nodes = np.array(parameters["switching_costs"]), np.arange(cells + 1)
    levels, size = np.arange(len(switching))[:, None], cost.size
    barred = np.zeros(cost.shape)
    barred[0, 0] = barred[1:, -1] = np.inf
    if decisions is None:
        decisions = np.where(nodes < cells / 2, levels[-1], 0 * levels)
    while True:
        matrix = np.zeros((*cost.shape, *cost.shape))
        matrix[levels, nodes, decisions] = -chances[decisions, nodes]
        matrix = matrix.reshape(size, size)
        matrix.flat[:: size + 1] += 1
        matrix[:, 0] = time[decisions, nodes].ravel()
        totals = (switching[levels, decisions] + cost[decisions, nodes]).ravel()
        values = linalg.solve(
            matrix.T, totals, overwrite_a=True, check_finite=False, transposed=True
        )
        average, values[0] = values[0], 0.0
        waits = cost - average * time + (chances @ values.reshape(*cost.shape, 1))[..., 0] + barred
        offers = switching[:, :, None] + waits
        is_better = offers.min(axis=1) < offers[levels, decisions, nodes] - 1e-10
        if not is_better.any():
            return average, decisions
        decisions = np.where(is_better, offers.argmin(axis=1), decisions)


def _production_rate():
    exact = measure(_solving, "production_rate", 1e-8, repeats=1).answer[0]
    ours, theirs = measure(_solving, "production_rate"), measure(_dense_howard)
    sides = (("deleve", ours, ours.answer[0]), ("Howard's iteration", theirs, theirs.answer))
    return Section(
        "A continuous stock against dense grids",
        "`specs/production_rate.toml` to 1e-6. Howard's iteration runs on dense grids of 300 and "
        "600 cells, the second from the strategy of the first, and is extrapolated. Errors are "
        "relative to our solve at 1e-8.",
        ("solver", "time", "speed against Howard's", "error", "MB"),
        [
            (
                name,
                timing,
                f"{theirs.seconds / timing.seconds:.3g}",
                f"{abs(cost / exact - 1):.0e}",
                f"{timing.megabytes:.0f}",
            )
            for name, timing, cost in sides
        ],
    )


def _shared_specs():
    timings = {name: measure(_solving, name) for name in CONTINUOUS_SPECS}
    return Section(
        "The example specs with a continuous state",
        "`deleve.solve` at the default tolerance.",
        ("spec", "time", "MB", "converged"),
        [(name, t, f"{t.megabytes:.0f}", t.answer[2]) for name, t in timings.items()],
    )


def _error_against_time():
    rows = []
    for name in ("van_replacement", "production_rate", "motorist"):
        exact = measure(_solving, name, 1e-9, repeats=1).answer[0]
        for tolerance in TOLERANCES:
            timing = measure(_solving, name, tolerance, repeats=3)
            cost, (lower, upper), converged = timing.answer
            error, holds = f"{abs(cost / exact - 1):.0e}", converged and lower <= exact <= upper
            rows.append((name, f"{tolerance:.0e}", timing, error, holds, f"{timing.megabytes:.0f}"))
    return Section(
        "Error against time",
        "Errors are relative to a solve at 1e-9.",
        ("spec", "tolerance", "time", "error", "converged, and the bounds hold", "MB"),
        rows,
    )
