"""Random equipment, against the renewal-reward ratio of each pair of ages."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import deleve

SEEDS = range(6)
MAX_AGE = 20


class Equipment:
    """Odd seeds have a kink in the price and a step in the operating cost."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.family = ["weibull", "gamma", "lognormal"][seed % 3]
        self.shape = rng.uniform(0.3, 0.9) if self.family == "lognormal" else rng.uniform(1, 5)
        self.scale = rng.uniform(8, 16) / (self.shape if self.family == "gamma" else 1)
        decay, wear, kink, step = rng.uniform([0.1, 0.5, 1, 3], [0.5, 6, 5, 12])
        self.price = f"20 + 200 * exp(-{decay} * AGE) + {seed % 2 * 9} * abs(min(AGE - {kink}, 0))"
        self.trade_in = f"5 + {rng.uniform(50, 195)} * exp(-{decay} * AGE)"
        self.operating_cost = f"10 + {wear} * AGE + {seed % 2 * 8} * (AGE > {step})"
        self.failure_cost, self.new_only = rng.uniform(0, 150), bool(rng.random() < 0.3)
        self.breaks = [kink, step]

    def spec(self, time=1.0, money=1.0):
        def formula(text, factor):
            return f"{factor} * ({text.replace('AGE', f'(age / {time})')})"

        life = {"distribution": self.family, "shape": self.shape, "scale": self.scale * time}
        parameters = {
            "lifetime": life,
            "max_age": MAX_AGE * time,
            "price": formula(self.price, money),
            "trade_in": formula(self.trade_in, money),
            "operating_cost": formula(self.operating_cost, money / time),
            "failure_cost": self.failure_cost * money,
            "new_only": self.new_only,
        }
        return {"model": "replacement", "parameters": parameters}

    def ratios(self, *ages):
        """The cost of a life over its length, by the age of buying and of selling."""
        ends = np.unique([*np.linspace(0, MAX_AGE, 401), *self.breaks, *ages])
        law = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}
        alive = law[self.family](self.shape, scale=self.scale).sf

        def at(text, ages):
            return eval(text, {"AGE": ages, "exp": np.exp, "min": np.minimum})

        def between(density):
            widths = np.diff(ends)
            cells = integrate.fixed_quad(
                lambda u: density(ends[:-1, None] + widths[:, None] * u), 0, 1, n=20
            )[0]
            total = np.append(0, np.cumsum(cells * widths))
            return total - total[:, None]

        bought, sold = alive(ends)[:, None], alive(ends)
        cost = bought * at(self.price, ends)[:, None] - sold * at(self.trade_in, ends)
        cost += (bought - sold) * (self.failure_cost - at(self.trade_in, MAX_AGE))
        cost += between(lambda age: alive(age) * at(self.operating_cost, age))
        time = between(alive)
        ratios = np.divide(cost, time, out=np.full(cost.shape, np.inf), where=time > 0)
        return ends, ratios[:1] if self.new_only else ratios


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_the_best_ratio(seed):
    equipment = Equipment(seed)
    found = deleve.solve(equipment.spec())
    buy, sell = found.strategy["buy_age"], found.strategy["sell_age"]
    nearby = np.clip(np.add.outer([buy, sell], np.linspace(-0.02, 0.02, 21)), 0, MAX_AGE)
    ends, ratios = equipment.ratios(buy, sell, *nearby.ravel())
    own = ratios[np.searchsorted(ends, buy), np.searchsorted(ends, sell)]
    assert found.converged
    assert found.bounds[0] <= ratios.min() <= own <= found.bounds[1]
    assert deleve.evaluate(equipment.spec(), found).average_cost == approx(own, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tighter_tolerance_stays_inside_the_bounds(seed):
    rough, fine = (deleve.solve(Equipment(seed).spec(), tolerance=t) for t in (1e-3, 1e-8))
    assert rough.bounds[0] <= fine.bounds[0] <= fine.bounds[1] <= rough.bounds[1]


@pytest.mark.parametrize("seed", SEEDS)
def test_other_units_change_nothing_else(seed):
    time, money = [(8760.0, 1e-9), (1e-3, 1e9)][seed % 2]
    plain, scaled = (deleve.solve(Equipment(seed).spec(*units)) for units in [(), (time, money)])
    assert scaled.average_cost == approx(plain.average_cost * money / time, rel=1e-6, abs=0)
    for age in ("buy_age", "sell_age"):
        assert scaled.strategy[age] / time == approx(plain.strategy[age], abs=1e-2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_simulator_agrees(seed):
    found = deleve.solve(Equipment(seed).spec())
    run = deleve.simulate(Equipment(seed).spec(), found, seed=seed, precision=0.003)
    assert abs(run.average_cost - found.average_cost) <= 2 * run.half_width
    for name, value in run.measures.items():
        assert abs(value - found.measures[name]) <= 2 * run.measure_half_widths[name] + 1e-5


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_against_every_pair_of_its_ages(seed):
    rng = np.random.default_rng(seed)
    ages = np.cumsum(rng.uniform(0.2, 1, 12))
    price, survival = np.sort(rng.uniform(10, 200, 12))[::-1], rng.uniform(0.7, 1, 12)
    trade_in, upkeep = price * rng.uniform(0.5, 1, 12), np.cumsum(rng.uniform(0, 6, 12))

    def ratio(buy, sell):
        *starts, sold = np.cumprod([1, *survival[buy:sell]])
        cost = price[buy] + starts @ upkeep[buy:sell] - sold * trade_in[sell]
        return (cost + (1 - sold) * (25 - trade_in[-1])) / (starts @ np.diff(ages)[buy:sell])

    columns = {"age": ages, "price": price, "trade_in": trade_in, "survival": survival}
    parameters = {"table": columns | {"operating_cost": upkeep}, "failure_cost": 25}
    spec = {"model": "replacement", "parameters": parameters}
    best = min(ratio(buy, sell) for sell in range(12) for buy in range(sell))
    listed = deleve.solve(spec, overrides={"ages": "table"})
    assert listed.average_cost == approx(best, rel=1e-9)
    assert deleve.evaluate(spec, listed).average_cost == approx(best, rel=1e-6)
    assert deleve.solve(spec).bounds[0] <= best
