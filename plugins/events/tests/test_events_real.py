"""A real variable, against closed forms and the same models written in Python."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate

import deleve
from deleve_events import Events

FLAT = {"state.cash.drift": 0, "interventions.top_up.cost": 2, "interventions.invest.cost": 2}
PLANT = """
    state.stock = { max = 20, drift = "1.5 if machine == on else 0", firm = true }
    state.machine = ["off", "on"]
    cost_rates = { holding = "0.2 * stock", running = "machine == on" }
    interventions.start = { when = "machine == off", then.machine = "on", cost = 3 }
    interventions.stop = { when = "machine == on", then.machine = "off" }
    [events.demand]
    rate = 1
    draw.size = { distribution = "exponential", mean = 1 }
    then.stock = "max(stock - size, 0)"
    cost = "6 * max(size - stock, 0)"
"""
EOQ = """
    must_intervene = "x <= 0"
    state.x = { max = 60, drift = -2 }
    cost_rates.holding = "x"
    [interventions.order]
    choose.q = { min = 0, max = "60 - x", real = true }
    then.x = "x + q"
    cost = "100 + q"
"""


@pytest.mark.parametrize(("overrides", "cost"), [({}, 0.557834937), (FLAT, 0.493242415)])
def test_cash_has_its_closed_form_and_its_words_cost_that(overrides, cost, spec, typed_back):
    solution = deleve.solve(spec("cash_brownian"), overrides=overrides)
    assert solution.converged
    assert solution.bounds[0] <= cost <= solution.bounds[1]
    assert not solution.warnings
    typed = deleve.evaluate(
        spec("cash_brownian"), typed_back(solution.summary), overrides=overrides
    )
    assert typed.average_cost == pytest.approx(cost, rel=1e-3)


def test_jumps_and_modes_are_those_of_the_python_model(spec):
    jumps = [deleve.Jump(rate=1, down=deleve.distribution("exponential", mean=1), overshoot_cost=6)]

    def mode(drift, running, **moves):
        own = {"drift": drift, "cost_rate": lambda x: running + 0.2 * x, "interventions": moves}
        return deleve.Mode(0, 20, jumps=jumps, firm=True, **own)

    off, on = (
        mode(0, 0, start=deleve.Move(to="on", cost=3)),
        mode(1.5, 1, stop=deleve.Move(to="off")),
    )
    solution = deleve.solve(spec(PLANT))
    by_hand = deleve.solve(deleve.ContinuousModel({"off": off, "on": on}))
    assert solution.average_cost == pytest.approx(by_hand.average_cost, rel=1e-6)
    assert "start when machine is off and stock ≤ 2.58" in solution.summary
    assert solution.plot(Figure().add_subplot()).get_xlabel() == "stock"
    run = deleve.simulate(spec(PLANT), solution.strategy, precision=0.03)
    assert abs(run.average_cost - solution.average_cost) < 2 * run.half_width


@pytest.mark.parametrize(
    ("overrides", "cost"),
    [
        ({}, 22),
        ({"interventions.order.choose.q": [5, 25, 35], "interventions.order.when": "x < 9"}, 22.5),
        ({"interventions.order.cost": "100 + q + 50 * (q > 10)"}, math.sqrt(600) + 2),
    ],
)
def test_economic_order_quantity(overrides, cost, spec):
    assert deleve.solve(spec(EOQ), overrides=overrides).average_cost == pytest.approx(cost)


def test_real_choice_that_binds_is_measured(spec):
    capped = {"interventions.order.choose.q.max": 10, "interventions.order.when": "x < 9"}
    [warning] = deleve.solve(spec(EOQ), overrides=capped).warnings
    assert "would be 22, not 27" in warning


def test_discount_and_a_present_rule(spec):
    rule = {"rows": [{"when": "x <= 2", "intervention": "order", "q": "10"}]}
    asked = {"objective": {"discount_rate": 0.1}, "overrides": {"start.x": 12}}
    held = integrate.quad(lambda t: (12 - 2 * t) * math.exp(-0.1 * t), 0, 5)[0]
    total = (held + 110 * math.exp(-0.5)) / (1 - math.exp(-0.5))
    assert deleve.evaluate(spec(EOQ), rule, **asked).total_cost == pytest.approx(total)


def test_control_picks_the_drift(spec):
    solution = deleve.solve(
        spec("""
        state.work = { max = 12, drift = "-speed", volatility = 1, firm = true }
        controls.speed = [1, 2]
        cost_rates.waiting = "work"
    """)
    )
    assert solution.average_cost == pytest.approx(1 / 4, rel=1e-6)
    assert "speed = 2" in solution.summary


def test_reset_to_a_draw_with_a_cost_that_depends_on_both(spec):
    solution = deleve.solve(
        spec("""
        state.x = { max = 1, drift = 0, firm = true }
        [events.move]
        rate = 2
        draw = { works = [0.5, 0.5], u = { distribution = "uniform", low = 0, high = 1 } }
        then.x = "u if works else x"
        cost = "works * (u - x) ** 2"
    """)
    )
    assert solution.average_cost == pytest.approx(1 / 6, rel=1e-6)


@pytest.mark.parametrize("paid", ["max(size - x, 0)", "max(size - 2 * x, 0) ** 2", "size > x"])
def test_cost_of_a_jump_is_its_mean_over_the_size(paid, spec):
    problem = spec(f"""
        state.x = {{ max = 20, drift = 0 }}
        start.x = 0.5
        events.ask = {{ rate = 1, cost = "{paid}", draw.size = {{ distribution = "uniform", low = 0, high = 2 }} }}
    """)  # noqa: E501
    model = deleve.structure(Events, problem["parameters"]).build()
    mean = model.modes["any state"].jumps[0].cost["ask"](np.array([0.5]))
    exact = integrate.quad(lambda size: eval(paid, {"size": size, "x": 0.5}) / 2, 0, 2)[0]
    assert mean == pytest.approx([exact])


@pytest.mark.parametrize(
    ("problem", "key", "value", "words"),
    [
        (PLANT, "events.demand.then.stock", "stock - size", r"makes stock = -.*Cap it"),
        (PLANT, "events.demand.then.machine", "on if size > 1 else off", "which is continuous"),
        (PLANT, "events.demand.draw.size.mean", "stock + 1", "depends on stock"),
        (PLANT, "events.audit.after", 1, "cannot have a clock"),
        (PLANT, "state.heat", {"max": 1, "drift": 1}, "only one variable can be a real number"),
        (PLANT, "start.stock", 21, "from 0 to 20"),
        (PLANT, "interventions.start.draw.luck", [0.5, 0.5], "cannot draw"),
        (EOQ, "interventions.order.then.x", "x + q * q / 60", "must be linear"),
        (EOQ, "interventions.order.when", "q > 5", "Say that with its min and max"),
        (EOQ, "state.x.volatility", "x - 1", "volatility is -[01]"),
    ],
    ids=range(10),
)
def test_fault_is_named(problem, key, value, words, spec):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.check(spec(problem), overrides={key: value})


SMALL = {"state.cash.max": 8, "interventions.top_up.choose.balance.max": 8}
FREE = {
    "interventions.top_up.cost": "0.3 * (balance - cash)",
    "interventions.invest.cost": "0.1 * (cash - balance)",
}


def test_moves_without_a_fixed_cost_make_two_barriers(spec, typed_back):
    """Between them the balance has an exponential density, which gives the pushes at each."""
    top = np.linspace(2, 3, 10001)
    pushes_up = 0.2 / -np.expm1(-0.4 * top)
    costs = 0.1 * (2.5 - top / np.expm1(0.4 * top)) + 0.3 * pushes_up + 0.1 * (pushes_up - 0.2)
    solution = deleve.solve(spec("cash_brownian"), overrides=FREE | SMALL)
    assert solution.converged
    assert solution.bounds[0] <= costs.min() <= solution.bounds[1]
    assert not solution.warnings
    assert "when cash = 0  (just enough to keep cash at 0)" in solution.summary
    rule = typed_back(solution.summary)
    followed = deleve.evaluate(spec("cash_brownian"), rule, overrides=FREE | SMALL)
    assert followed.average_cost == pytest.approx(costs.min(), rel=1e-4)


def test_move_keeps_its_cost_where_more_room_is_tried(spec):
    problem = spec("""
        state.wear = { max = 5, drift = 1 }
        cost_rates.running = "wear"
        interventions.replace = { then.wear = 0, cost = 8 }
    """)
    solution = deleve.solve(problem)
    assert solution.average_cost == pytest.approx(4)
    assert not solution.warnings


def test_forced_step_that_never_comes_gets_a_warning(spec):
    solution = deleve.solve(spec("cash_brownian"), overrides={"must_intervene": "cash < 0"})
    assert "must_intervene never holds" in solution.warnings[0]
