"""Limits that bind get a warning, and the words are the strategy."""

import re

import numpy as np
import pytest

import deleve

FLUSH = """
    must_intervene = "q == 6"
    state.q.max = 6
    cost_rates.waiting = "q"
    events.arrival = { rate = 1, then.q = "q + 1" }
    interventions.flush = { when = "q > 0", then.q = 0, cost = 100 }
"""
PAIRS = """
    state.q.max = 21
    cost_rates.waiting = "q"
    events.arrival = { rate = 0.9, when = "q + 2 <= 21", then.q = "q + 2" }
    events.service = { rate = 1, when = "q > 0", then.q = "max(q - 2, 0)" }
"""
CAPPED = """
    must_intervene = "stock == 0"
    state.stock.max = 60
    cost_rates.holding = "stock"
    events.sale = { rate = 5, then.stock = "stock - 1" }
    [interventions.order]
    choose.q = { min = 1, max = 10 }
    when = "stock == 0"
    then.stock = "q"
    cost = 100
"""
ORDER = "interventions.order.choose.q"


@pytest.mark.parametrize(
    ("problem", "overrides", "key", "cost"),
    [
        (FLUSH, {}, "state.q", 6.5 + 100 / 14),
        (PAIRS, {}, "state.q", 18),
        (PAIRS, {"events.arrival.when": "q <= 19"}, "state.q", 18),
        (CAPPED, {}, ORDER, 32.125),
        (CAPPED, {f"{ORDER}.max": "12 - stock"}, ORDER, 32.125),
        (CAPPED, {f"{ORDER}.max": "min(stock + 10, 60)"}, ORDER, 32.125),
        (CAPPED, {f"{ORDER}.min": 50, f"{ORDER}.max": 55}, ORDER, 32.125),
        (
            "lost_sales_pipeline",
            {"constants.lead": 2, "period.choose.order.max": 4},
            "period.choose.order",
            4.39529514,
        ),
    ],
)
def test_limit_that_binds_is_measured_unless_it_is_firm(problem, overrides, key, cost, spec):
    [warning] = deleve.solve(spec(problem), overrides=overrides).warnings
    assert f"parameters.{key}.m" in warning
    assert float(re.search(r"would be ([\d.]+),", warning)[1]) == pytest.approx(cost, rel=1e-5)
    assert not deleve.solve(spec(problem), overrides=overrides | {f"{key}.firm": True}).warnings


def test_lower_limit_gets_room_downwards(spec):
    overrides = {f"{ORDER}.min": 50, f"{ORDER}.max": 55}
    [warning] = deleve.solve(spec(CAPPED), overrides=overrides).warnings
    assert "q at 50 binds: with room down to 1," in warning
    assert f"Lower parameters.{ORDER}.min" in warning


def test_constant_may_be_a_formula_in_a_list(spec):
    overrides = {"constants": {"net": [50, 0], "gross": "2 * net"}}
    overrides["interventions.flush.cost"] = "gross[0]"
    assert deleve.solve(spec(FLUSH), overrides=overrides).average_cost == pytest.approx(
        2.5 + 100 / 6
    )
    with pytest.raises(deleve.DeleveError, match=r"constants\.unused.*divides by zero"):
        deleve.check(spec(FLUSH), overrides=overrides | {"constants.unused": "1 / net[1]"})


@pytest.mark.parametrize(
    "overrides",
    [
        {f"{ORDER}.max": 32},
        {ORDER: [1, 5, 10]},
        {"state.stock.max": 10, "state.stock.firm": True},
    ],
)
def test_limit_that_is_met_but_costs_nothing_or_is_real_gets_no_warning(overrides, spec):
    assert not deleve.solve(spec(CAPPED), overrides=overrides).warnings


STEADY = """
    must_intervene = "x <= 0"
    state.x = { max = 20, drift = -2 }
    cost_rates.holding = "0.5 * x"
    interventions.order = { choose.q = { max = 6, real = true }, then.x = "x + q", cost = 10 }
"""


@pytest.mark.parametrize(("top", "most"), [(20, "min(6, 20 - x)"), (6, "6 - x")])
def test_cap_on_a_real_choice_is_measured(top, most, spec):
    overrides = {"state.x.max": top, f"{ORDER}.max": most}
    [warning] = deleve.solve(spec(STEADY), overrides=overrides).warnings
    assert "q at 6 binds" in warning
    assert "would be 4.47214," in warning  # The economic order quantity costs √20.


@pytest.mark.parametrize("run", [1, 2])
def test_interrupted_answer_is_about_the_spec_and_has_no_gauges(run, spec, monkeypatch):
    iterate, runs = deleve.Task.iterate, []

    def interrupted(task, model):
        runs.append(iterate(task, model))
        if len(runs) == run:  # The second is the trial with more room.
            raise deleve.InterruptedRun(runs[-1])
        return runs[-1]

    monkeypatch.setattr(deleve.Task, "iterate", interrupted)
    with pytest.raises(deleve.InterruptedRun) as stop:
        deleve.solve(spec(FLUSH))
    best = stop.value.best
    assert best.average_cost == pytest.approx(2.5 + 100 / 6)
    assert (best.measures, len(best.strategy["rows"])) == ({}, 1)


def test_limit_that_a_formula_hides_is_still_named(spec):
    [warning] = deleve.solve(spec(PAIRS), overrides={"events.arrival.when": "2 * q < 39"}).warnings
    assert "q at 21 may bind" in warning


def test_evaluation_names_the_limit_that_its_strategy_meets(spec):
    [warning] = deleve.evaluate(spec(PAIRS), {"rows": []}).warnings
    assert "5.08% of the time" in warning


def test_forced_intervention_is_in_the_words(spec):
    assert "flush when q = 6" in deleve.solve(spec(FLUSH)).summary


def test_rules_that_leave_states_out_say_what_they_cost(spec, typed_back):
    problem = spec(FLUSH.replace("6", "400").replace("100", "3000"))
    rows = [{"when": "q % 5 == 4 and q > 100 or q == 400", "intervention": "flush"}]
    batches = {"events.arrival.draw.n": [0, 0.5, 0.5], "events.arrival.then.q": "min(q + n, 400)"}
    overrides = batches | {"must_intervene": "false", "state.q.firm": True}
    found = deleve.evaluate(problem, {"rows": rows}, overrides=overrides)
    assert "more states" in found.summary
    followed = deleve.evaluate(problem, typed_back(found.summary), overrides=overrides)
    assert found.details["short_rule_cost"] == pytest.approx(followed.average_cost)
    assert f"{followed.average_cost:.6g}" in found.summary


def random_problem(rng):
    a, b, c, d = rng.uniform(0.3, 2, 4).round(2)
    top = rng.integers(4, 14)
    queues = f"""
        state = {{ x.max = {top}, y.max = {top}, side = ["left", "right"] }}
        cost_rates.waiting = "{c} * x + {d} * y * y"
        events.one = {{ rate = {a / 2}, then.x = "min(x + 1, {top})" }}
        events.two = {{ rate = {b / 2}, then.y = "min(y + 1, {top})" }}
        events.left = {{ rate = 2, when = "side == left and x > 0", then.x = "x - 1" }}
        events.right = {{ rate = 3, when = "side == right and y > 0", then.y = "y - 1" }}
        interventions.turn = {{ then.side = "left if side == right else right", cost = {9 * c} }}
    """
    flush = f"""
        must_intervene = "x == {top}"
        state.x.max = {top}
        controls.pace = [0, 1, 2.5]
        cost_rates.all = "{c} * x + {d} * pace ** 2"
        events.come = {{ rate = {a}, then.x = "x + 1" }}
        events.go = {{ rate = "pace", when = "x > 0", then.x = "x - 1" }}
        interventions.flush = {{ choose.to.max = "x - 1", then.x = "to", cost = "{20 * b} - to" }}
    """
    stock = f"""
        state = {{ x.max = {top}, y.max = 6 }}
        period.choose.order = {{ max = "min(6, {top} - x)" }}
        period.draw.demand = {{ distribution = "poisson", mean = {a + b} }}
        period.then = {{ x = "min(max(x - demand, 0) + y, {top})", y = "order" }}
        period.cost = "{c} * x + 9 * max(demand - x, 0) + {3 * d} * (order > 0)"
    """
    return str(rng.choice([queues, flush, stock]))


@pytest.mark.parametrize("seed", range(9))
def test_words_typed_back_cost_what_they_say(seed, spec, typed_back):
    problem = spec(random_problem(np.random.default_rng(seed)))
    solution = deleve.solve(problem)
    said = re.search(r"short rule, with the average cost ([\d.]+) ", solution.summary)
    followed = deleve.evaluate(problem, typed_back(solution.summary)).average_cost
    assert followed == pytest.approx(float(said[1]) if said else solution.average_cost, rel=1e-5)
