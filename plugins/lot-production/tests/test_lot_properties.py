"""Random plants against a linear programme on matrix exponentials, and against simulation."""

import itertools

import numpy as np
import pytest
from scipy import linalg, optimize

import deleve
from deleve_lot_production import depletion, model

SEEDS = range(24)


def random_item(rng, most):
    sizes = rng.dirichlet(np.ones(rng.integers(2, 6))) if rng.random() < 0.6 else np.array([0, 1])
    return {
        "demand_rate": rng.uniform(0.3, 3),
        "demand_size": sizes.tolist(),
        "capacity": int(rng.integers(1, most + 1)),
        "holding_cost": rng.uniform(0.1, 1),
        "emergency_cost": rng.uniform(3, 30),
    }


def random_time(rng):
    """A mean of a + b d, with the number of Erlang phases, or 0 for a fixed time."""
    a, b = rng.uniform(0, [1, 0.3]) * (rng.random(2) < 0.7)
    return float(a), float(b), int(rng.integers(0, 3))


class Case:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        count = (1, 1, 2, 3)[seed % 4]
        self.items = [random_item(rng, (9, 4, 2)[count - 1]) for _ in range(count)]
        self.setup, self.price = rng.uniform(0, [10, 3]).tolist()
        self.run, self.idle = random_time(rng), random_time(rng)
        self.states = list(itertools.product(*(range(i["capacity"] + 1) for i in self.items)))

    def spec(self, money=1.0, clock=1.0):
        def time(a, b, phases):
            mean = f"{clock} * ({a} + {b} * d)"
            return {"distribution": "erlang", "mean": mean, "shape": phases} if phases else mean

        factors = {"demand_rate": 1 / clock, "holding_cost": money / clock, "emergency_cost": money}
        items = [item | {k: item[k] * f for k, f in factors.items()} for item in self.items]
        machine = {
            "lot_cost": f"{money} * ({self.setup} + {self.price} * d)",
            "run_time": time(*self.run),
            "idle_time": time(*self.idle),
        }
        given = items[0] if len(items) == 1 else {"items": dict(zip("abc", items, strict=False))}
        return {"model": "lot-production", "parameters": given | machine}

    def generator(self):
        """The rates between the stocks, bordered by a last column with the cost rates."""
        rates = np.zeros((len(self.states) + 1,) * 2)
        for (row, state), (n, item) in itertools.product(
            enumerate(self.states), enumerate(self.items)
        ):
            rates[row, -1] += item["holding_cost"] * state[n]
            for size, chance in enumerate(item["demand_size"]):
                rate = item["demand_rate"] * chance
                after = (*state[:n], max(state[n] - size, 0), *state[n + 1 :])
                rates[row, self.states.index(after)] += rate
                rates[row, row] -= rate
                rates[row, -1] += rate * item["emergency_cost"] * max(size - state[n], 0)
        return rates

    def choices(self):
        """For each stock and lot: the flow to other stocks, the cost and the time."""
        rates, size = self.generator(), len(self.states)
        unit = np.eye(size + 1)

        def passing(a, b, phases, units):
            mean = a + b * units
            if phases:
                return np.linalg.matrix_power(unit - rates * mean / phases, -phases), mean
            return linalg.expm(rates * mean), mean

        for row, state in enumerate(self.states):
            yield state, self.states[0], rates[row, :size], rates[row, size], 1.0
        for lot in self.states[1:]:
            (run, first), (idle, second) = (passing(*t, sum(lot)) for t in (self.run, self.idle))
            delivery, fitting = np.diag([0.0] * size + [1.0]), []
            for row, state in enumerate(self.states):
                if (after := tuple(np.add(state, lot))) in self.states:
                    delivery[row, self.states.index(after)] = 1
                    fitting.append(row)
            whole = run @ delivery @ idle - unit
            for row in fitting:
                cost = whole[row, size] + self.setup + self.price * sum(lot)
                yield self.states[row], lot, whole[row, :size], cost, first + second

    def least_cost(self):
        *_, flows, costs, times = zip(*self.choices(), strict=True)
        balance = np.vstack([np.transpose(flows)[1:], times])
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        return optimize.linprog(
            costs, A_eq=balance, b_eq=np.eye(len(balance))[-1], options=tight
        ).fun

    def random_strategy(self, rng):
        lots = [rng.integers(0, np.subtract(self.states[-1], state) + 1) for state in self.states]
        if len(self.items) == 1:
            return {"lot_size": [int(lot) for (lot,) in lots]}
        pairs = zip(self.states, lots, strict=True)
        return {"lot_size": [{"stock": list(s), "lot": lot.tolist()} for s, lot in pairs]}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_the_optimum_of_a_linear_programme(seed):
    case = Case(seed)
    solution = deleve.solve(case.spec())
    assert solution.converged
    assert solution.bounds == pytest.approx((case.least_cost(),) * 2, rel=1e-7)
    assert sum(solution.costs.values()) == pytest.approx(solution.average_cost)
    again = deleve.evaluate(case.spec(), solution.strategy)
    assert again.average_cost == pytest.approx(solution.average_cost, rel=1e-10)
    other = deleve.evaluate(case.spec(), case.random_strategy(np.random.default_rng(seed)))
    assert other.average_cost >= solution.bounds[0]


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_operator_and_the_fourier_transform_give_the_same(seed, monkeypatch):
    spec = Case(seed).spec()
    by_matrix = deleve.solve(spec)
    monkeypatch.setattr(model, "_LARGEST_MATRIX", 0)
    monkeypatch.setattr(depletion, "_DIRECT_TERMS", seed // 4 % 2 * 10**6)
    by_operator = deleve.solve(spec)
    assert by_operator.converged
    assert by_operator.costs == pytest.approx(by_matrix.costs, rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:4])
@pytest.mark.parametrize(("money", "clock"), [(1e15, 1), (1e-9, 1), (1, 1e9), (1, 1e-9)])
def test_other_units_change_nothing_else(seed, money, clock):
    case = Case(seed)
    plain, scaled = deleve.solve(case.spec()), deleve.solve(case.spec(money, clock))
    assert scaled.converged
    assert scaled.strategy == plain.strategy
    assert scaled.average_cost * clock / money == pytest.approx(plain.average_cost, rel=1e-9)


def test_the_order_of_the_items_changes_nothing():
    case = Case(3)
    before = deleve.solve(case.spec())
    case.items.reverse()
    after = deleve.solve(case.spec())
    assert after.costs == pytest.approx(before.costs, rel=1e-10)
    assert after.measures["fill_rate_c"] == pytest.approx(before.measures["fill_rate_a"])


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_simulator_agrees_on_cost_and_measures(seed):
    spec = Case(seed).spec()
    assert_simulates(spec, deleve.solve(spec))


def test_the_simulator_agrees_on_heavy_tails_and_rounded_sizes():
    spec = Case(2).spec()
    spec["parameters"]["items"]["a"]["demand_size"] = {"distribution": "exponential", "mean": 1}
    spec["parameters"]["run_time"] = {"distribution": "lognormal", "mean": "0.2 + a / 4", "cv": 2}
    spec["parameters"]["idle_time"] = {"distribution": "uniform", "low": 0, "high": "b / 5"}
    solution = deleve.solve(spec)
    assert solution.notes == ("parameters.items.a.demand_size was rounded to whole units.",)
    assert_simulates(spec, solution)


def assert_simulates(spec, solution):
    run = deleve.simulate(spec, solution.strategy, precision=0.02)
    assert abs(run.average_cost - solution.average_cost) <= 2 * run.half_width
    assert run.measures.keys() == solution.measures.keys()
    for name, value in solution.measures.items():
        assert abs(run.measures[name] - value) <= 2 * run.measure_half_widths[name] + 1e-3, name


def test_an_item_that_is_hardly_ever_asked_for_changes_nothing():
    case = Case(0)
    alone = deleve.solve(case.spec())
    case.items.append(case.items[0] | {"demand_rate": 1e-12, "capacity": 2})
    together = deleve.solve(case.spec())
    assert together.converged
    assert together.average_cost == pytest.approx(alone.average_cost, rel=1e-9)
