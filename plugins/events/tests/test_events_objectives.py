"""Discounting, a horizon, a goal and constraints."""

import pytest
from matplotlib.figure import Figure

import deleve

MACHINE = """
    state.machine = ["working", "down"]
    cost_rates.idle = "4 * (machine == down)"
    events.fail = { rate = 0.5, when = "machine == working", then.machine = "down", cost = 10 }
    events.repair = { when = "machine == down", then.machine = "working" }
"""
COMMUTE = """
    state.at = ["home", "park", "work"]
    period.choose.way = ["walk", "bus", "stay"]
    period.when = "at == home or way == walk"
    period.draw.lucky = [0.4, 0.6]
    period.then.at = "work if at == park or (way == bus and lucky) else park if way == walk else at"
    period.cost = "2 if at == park else 4 if way == walk else 3 * (way == bus)"
"""
SHOP = """
    start.stock = 3
    state.stock = { max = 3, firm = true }
    cost_rates.rent = "1"
    events.sale = { after = 2, then.stock = "stock - 1" }
    events.theft = { rate = 0.25, then.stock = "stock - 1", cost = 5 }
"""


@pytest.mark.parametrize(
    ("problem", "overrides", "objective", "total"),
    [
        ("car_rental", {}, {"discount_factor": 0.9}, -421.414063),
        ("seat_pricing", {}, None, -913.933796),
        (MACHINE, {"events.repair.after": 3}, {"discount_rate": 0.1}, 44.3555735),
        (MACHINE, {"events.repair.rate": 1 / 3}, {"discount_rate": 0.1}, 44.6428571),
        (COMMUTE, {}, {"until": "at == work"}, 5),
        (SHOP, {"start.stock": 1}, {"until": "stock == 0"}, 9 * 0.39346934029),
    ],
    ids=["cars", "seats", "clock", "rate", "commute", "shop"],
)
def test_total_is_right_and_is_simulated(problem, overrides, objective, total, spec):
    asked = {"overrides": overrides, "objective": objective}
    solution = deleve.solve(spec(problem), **asked)
    assert solution.total_cost == pytest.approx(total, rel=1e-6)
    assert not solution.warnings
    run = deleve.simulate(spec(problem), solution.strategy, precision=0.05, **asked)
    assert run.computed_cost == pytest.approx(total, rel=1e-6)
    assert abs(run.total_cost - total) < 2 * run.half_width


def test_perishable_discounted(spec):
    solution = deleve.solve(spec("perishable"), objective={"discount_factor": 0.99})
    assert solution.total_cost == pytest.approx(1510.47006, rel=1e-6)


def test_slight_discount_on_a_clock_gives_the_average(spec):
    solution = deleve.solve(spec("server_fixed_service"), objective={"discount_rate": 1e-6})
    assert 1e-6 * solution.total_cost == pytest.approx(51.8, rel=1e-4)


def test_words_and_picture_follow_the_period(spec, typed_back):
    solution = deleve.solve(spec("seat_pricing"))
    short = deleve.evaluate(spec("seat_pricing"), typed_back(solution.summary))
    assert short.total_cost == pytest.approx(solution.details["short_rule_cost"])
    assert 0 < short.total_cost - solution.total_cost < 5
    assert len(solution.strategy["rows"]) < 60
    axes = solution.plot(Figure().add_subplot())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("period", "seats")


def test_constraint_draws_lots_that_can_be_evaluated_and_simulated(spec):
    constraints = {"blocked": {"at_most": 0.01}}
    solution = deleve.solve(spec("service_speed"), constraints=constraints)
    assert solution.average_cost == pytest.approx(2.30772727)
    lots = [row for row in solution.strategy["rows"] if "chance" in row]
    assert sum(row["chance"] for row in lots) == pytest.approx(1)
    assert "draw lots" in solution.summary
    run = deleve.simulate(spec("service_speed"), solution.strategy, precision=0.02)
    assert run.computed_cost == pytest.approx(2.30772727)
    assert abs(run.average_cost - run.computed_cost) < 2 * run.half_width


def test_what_the_chances_leave_over_is_waiting(spec):
    problem = spec("""
        must_intervene = "q == 2"
        state.q = { max = 2, firm = true }
        cost_rates.waiting = "q"
        events.arrival = { rate = 1, then.q = "q + 1" }
        interventions.flush = { then.q = 0, cost = 6 }
    """)
    rows = [{"state": {"q": 1}, "intervention": "flush", "chance": 0.25}]
    rows.append({"when": "q == 2", "intervention": "flush"})
    assert deleve.evaluate(problem, {"rows": rows}).average_cost == pytest.approx(6.75 / 1.75)
    rows[0]["chance"] = 1.5
    with pytest.raises(deleve.DeleveError, match=r"rows\[0\].chance is 1.5"):
        deleve.evaluate(problem, {"rows": rows})


def test_horizon_needs_periods(spec):
    with pytest.raises(deleve.DeleveError, match=r"horizon counts periods"):
        deleve.solve(spec("server_on_off"), objective={"horizon": 3})


def test_unknown_constraint_lists_only_the_names_of_the_spec(spec):
    with pytest.raises(deleve.DeleveError, match=r"Choose from: holding, lost\.$"):
        deleve.solve(spec("lost_sales_pipeline"), constraints={"x": {"at_most": 1}})


def test_goal_beside_a_real_variable_is_refused_by_name(spec):
    with pytest.raises(deleve.DeleveError, match="until: cash is a real number"):
        deleve.solve(spec("cash_brownian"), objective={"until": "cash >= 10"})


def test_costs_and_rewards_are_limited_as_they_were_written(spec, typed_back):
    cars = spec("car_rental")
    capped = deleve.solve(cars, constraints={"moving": {"at_most": 0.2}})
    assert capped.costs["moving"] == pytest.approx(0.2)
    assert capped.constraints["moving"]["value"] == pytest.approx(0.2)
    assert capped.constraints["moving"]["price"] > 0
    loose = deleve.solve(cars, constraints={"rentals": {"at_least": 40}})
    assert loose.constraints["rentals"]["value"] == pytest.approx(-loose.costs["rentals"])
    followed = deleve.evaluate(cars, typed_back(loose.summary))
    assert followed.average_cost == pytest.approx(loose.average_cost)
