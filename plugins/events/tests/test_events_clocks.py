"""Controls and clocks, against closed forms and the plugins that know these problems."""

import itertools
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import deleve

GAMMA = {"distribution": "gamma", "mean": 1, "cv": 0.5}


@pytest.mark.parametrize("waiting", [0.5, 3, 8])
def test_controls_are_the_best_of_all_speeds_by_state(waiting, spec):
    def cost(speeds):
        shares = np.cumprod([1, *(1 / np.array(speeds))])
        return shares @ (np.array([0, *speeds]) ** 2 + waiting * np.arange(6)) / shares.sum()

    overrides = {"cost_rates.waiting": f"{waiting} * queue"}
    solution = deleve.solve(spec("service_speed"), overrides=overrides)
    least = min(map(cost, itertools.product([1, 2, 3], repeat=5)))
    assert solution.average_cost == pytest.approx(least)
    curve = solution.plot(Figure().add_subplot()).lines[0].get_ydata()
    assert cost(curve[1:] + 1) == pytest.approx(least)
    rule = {"speed": "min(max(queue, 1), 3)"}
    run = deleve.simulate(spec("service_speed"), rule, overrides=overrides, precision=0.02)
    assert run.computed_cost == pytest.approx(cost([1, 2, 3, 3, 3]))
    assert abs(run.average_cost - run.computed_cost) < 2 * run.half_width


@pytest.mark.parametrize(
    ("time", "second_moment"),
    [
        (1, 1),
        (GAMMA, 1.25),
        ([0.5, 0, 0.5], 2),
        ({"distribution": "uniform", "low": 0, "high": 2}, 4 / 3),
        ({"distribution": "lognormal", "mean": 1, "cv": 0.5}, 1.25),
    ],
)
def test_server_has_the_cost_of_the_n_policy_within_its_bounds(time, second_moment, spec):
    solution = deleve.solve(spec("server_fixed_service"), overrides={"events.service.after": time})
    exact = 2 * (0.8 + 0.64 * second_moment / 0.4 + 3 / 2) + 40 + 4
    assert solution.bounds[0] <= exact <= solution.bounds[1]
    assert solution.converged
    assert "while a clock runs" in solution.optimal_among


@pytest.mark.parametrize("lead", [1.5, GAMMA])
def test_lost_sales_costs_what_its_own_plugin_says(lead, spec):
    item = {"demand_rate": 2, "lead_time": lead, "order_cost": 20, "holding_cost": 1}
    item |= {"lost_sale_cost": 12, "rule": "any"}
    problem = spec("""
        state = { stock = { max = 35 }, due = { max = 20 } }
        cost_rates.holding = "stock"
        events.sale = { rate = 2, then.stock = "max(stock - 1, 0)", cost = "12 * (stock == 0)" }
        events.delivery = { when = "due > 0", then = { stock = "min(stock + due, 35)", due = 0 } }
        interventions.order = { choose.q.max = 20, when = "due == 0", then.due = "q", cost = 20 }
    """)
    solution = deleve.solve(problem, overrides={"events.delivery.after": lead})
    own = deleve.solve({"model": "lost-sales", "parameters": item})
    assert solution.average_cost == pytest.approx(own.average_cost, rel=1e-6)
    assert solution.optimal_among is None


def test_lot_production_costs_what_its_own_plugin_says(spec):
    problem = spec("""
        state = { stock.max = 4, lot.max = 4, machine = ["free", "running", "idle"] }
        start = { stock = 0 }
        cost_rates.holding = "stock"
        events.sale = { rate = 1, then.stock = "max(stock - 1, 0)", cost = "10 * (stock == 0)" }
        events.rest = { after = 0.5, when = "machine == idle", then.machine = "free" }
        [events.finish]
        after = { distribution = "gamma", mean = "lot / 2", cv = 0.3 }
        when = "machine == running"
        then = { stock = "stock + lot", lot = 0, machine = "idle" }
        [interventions.make]
        choose.d = { min = 1, max = "4 - stock" }
        when = "machine == free"
        then = { lot = "d", machine = "running" }
        cost = "4 * d"
    """)
    run_time = {"distribution": "gamma", "mean": "d / 2", "cv": 0.3}
    own = deleve.solve(spec("lot_production"), overrides={"run_time": run_time})
    assert deleve.solve(problem).average_cost == pytest.approx(own.average_cost, rel=1e-9)


DROPPED = """
    state.pump = ["up", "down"]
    controls.care = [1, 2]
    cost_rates.all = "care ** 2 + 9 * (pump == down)"
    events.fail = { rate = "0.5 / care", when = "pump == up", then.pump = "down", cost = 7 }
    events.mend = { rate = 0.25, when = "pump == down", then.pump = "up" }
    events.service = { after = "2 * care", when = "pump == up", cost = 3 }
"""


def test_clock_is_dropped_when_its_condition_ceases(spec):
    def cost(care):
        survives = math.exp(-1)
        up = 2 * care
        return (care**2 * up + 3 * survives / (1 - survives) + 7 + 40) / (up + 4)

    run = deleve.simulate(spec(DROPPED), precision=0.02)
    assert run.computed_cost == pytest.approx(min(cost(1), cost(2)))
    assert abs(run.average_cost - run.computed_cost) < 2 * run.half_width


def test_fast_events_under_a_long_clock(spec):
    solution = deleve.solve(
        spec("""
        state.bit = { max = 1 }
        cost_rates.on = "bit"
        events.flip = { rate = 1e6, then.bit = "1 - bit" }
        events.bill = { after = { distribution = "pareto", shape = 1.5, scale = 10 }, cost = 30 }
    """)
    )
    assert solution.average_cost == pytest.approx(0.5 + 30 / 30)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("events.check.after", 2, '"service" and "check" both run when queue = 1, server = on'),
        ("events.service.rate", 2, "both rate and after"),
        ("events.check.cost", 2, "check.rate is missing.* after"),
        ("events.service.after", "queue - 2", "after is -1 when queue = 1"),
        ("must_intervene", "queue == 9", "can be running when queue = 9, server = on, where must"),
        ("controls.x", {"min": "queue", "max": "queue"}, "the controls would have to change"),
    ],
)
def test_fault_is_named(key, value, words, spec):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(spec("server_fixed_service"), overrides={key: value})
