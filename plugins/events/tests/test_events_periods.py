"""Periods, vectors, `let` and rounded draws."""

import itertools
import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse, stats

import deleve
from deleve_events.finite.following import enough_to_price


@pytest.mark.parametrize(
    ("name", "overrides", "cost"),
    [
        ("lost_sales_pipeline", {"constants.lead": 2}, 4.39529514),
        ("lost_sales_pipeline", {}, 4.59871874),
        ("perishable", {}, 14.9544179),
        ("car_rental", {}, -49.5703412),
    ],
)
def test_example_has_its_published_cost_and_a_short_rule(name, overrides, cost, spec, typed_back):
    solution = deleve.solve(spec(name), overrides=overrides)
    assert solution.average_cost == pytest.approx(cost, rel=1e-6)
    assert solution.converged
    assert not solution.warnings
    assert len(solution.summary.splitlines()) <= 9
    short = deleve.evaluate(spec(name), typed_back(solution.summary), overrides=overrides)
    assert short.average_cost == pytest.approx(solution.details["short_rule_cost"], rel=1e-6)
    assert 0 < short.average_cost - solution.average_cost < 0.005 * abs(cost)


FORMULAS = [
    "min(max(a + u - x, 0), 3)",
    "(a + b + x * y) % 4",
    "min(b + y, 3) if x else a",
    "b",
    "u + (x > y)",
    "max(min(a - x + u - y + b, 3), 0)",
    "min(6 // x, 3) if x else 0",
]


@pytest.mark.parametrize("seed", range(12))
def test_stages_agree_with_listing_every_draw(seed, spec):
    rng = np.random.default_rng(seed)
    to_a, to_b, paid = rng.choice(FORMULAS, 3)
    first = rng.dirichlet(np.ones(3)).tolist()
    problem = spec(f"""
        state = {{ a = {{ max = 3, firm = true }}, b = {{ max = 3, firm = true }} }}
        period.choose.u = [0, 1, 2]
        period.draw = {{ x = {first}, y = {{ distribution = "binomial", n = "b + x", p = 0.3 }} }}
        period.then = {{ a = "{to_a}", b = "{to_b}" }}
        period.cost = "abs(({paid}) - 1.3) + u / 7 + a * y"
    """)
    moves, cost = np.zeros((4, 4, 3, 4, 4)), np.zeros((4, 4, 3))
    for a, b, u, x, y in itertools.product(range(4), range(4), range(3), range(3), range(6)):
        at, chance = dict(a=a, b=b, u=u, x=x, y=y), first[x] * stats.binom.pmf(y, b + x, 0.3)  # noqa: C408
        moves[a, b, u, eval(to_a, at), eval(to_b, at)] += chance
        cost[a, b, u] += chance * (abs(eval(paid, at) - 1.3) + u / 7 + a * y)
    values = np.zeros((4, 4))
    for _ in range(200):
        values = (cost + 0.8 * np.tensordot(moves, values)).min(axis=2)
    solution = deleve.solve(problem, objective={"discount_factor": 0.8})
    assert solution.total_cost == pytest.approx(values[0, 0], rel=1e-6)


def test_many_draws_are_not_multiplied_out(spec):
    draws = ", ".join(f'd{i} = {{ distribution = "poisson", mean = 1 }}' for i in range(12))
    total = " + ".join(f"d{i}" for i in range(12))
    solution = deleve.solve(
        spec(f"""
        state.seen = {{ max = 60, firm = true }}
        period = {{ draw = {{ {draws} }}, then.seen = "min({total}, 60)", cost = "seen" }}
    """)
    )
    assert solution.average_cost == pytest.approx(12)


@pytest.mark.parametrize("name", ["perishable", "car_rental"])
def test_simulation_agrees(name, spec):
    run = deleve.simulate(spec(name), precision=0.02)
    assert abs(run.average_cost - run.computed_cost) < 2 * run.half_width


def test_present_rule_as_a_formula_in_a_vector(spec):
    rule = {"order": "min(max(21 - stock - sum(pipe), 0), 10)"}
    solution = deleve.solve(spec("lost_sales_pipeline"), strategy=rule)
    assert 1.02 < solution.present_cost / solution.average_cost < 1.2
    assert solution.strategy["rows"][1] | {"order": 0} == {
        "state": {"stock": 0, "pipe": [0, 1]},
        "order": 0,
    }


def test_base_stock_rule_is_found_exactly(spec):
    solution = deleve.solve(
        spec("""
        state = { net = { min = -30, max = 20, firm = true }, due = { max = 8, firm = true } }
        period.choose.order = { max = 8, firm = true }
        period.draw.demand = [0.2, 0.3, 0.3, 0.2]
        period.then = { net = "min(max(net + due - demand, -30), 20)", due = "order" }
        period.cost = "max(net, 0) + 9 * max(-net, 0)"
    """)
    )
    assert "order = min(max(5 - (net + due), 0), 8)  (up to 5 in all)" in solution.summary
    assert len(solution.summary.splitlines()) == 2


@pytest.mark.parametrize(
    ("following", "kept"),
    [([1, 0, 0, 2], [0, 1]), ([1, 0, 3, 2], [0, 1, 2, 3]), ([2, 3, 2, 0], [0, 2])],
    ids=["all lead there", "two ergodic sets", "transient start"],
)
def test_rule_is_priced_in_a_part_only_if_all_states_lead_there(following, kept):
    chances = sparse.csr_array(np.eye(4)[following])
    assert enough_to_price(chances).tolist() == kept


def test_rounded_draw_keeps_its_negative_values(spec):
    solution = deleve.solve(
        spec("""
        state.s = [0]
        period.draw.x = { distribution = "normal", mean = 0.2, sd = 2, round = true }
        period.cost = "x == -1"
    """)
    )
    assert solution.average_cost == pytest.approx(np.diff(stats.norm.cdf([-1.5, -0.5], 0.2, 2))[0])


def test_new_words_are_not_reserved(spec):
    problem = spec("""
        constants = { shift = 2, prices = [3, 1, 2] }
        state = { sum = { length = 2, max = 1 }, period = { max = 1 } }
        period.choose.chance = [0, 1, 2]
        period.then = { sum = "shift(sum, 1)", period = "1 - period" }
        period.cost = "shift * sum(sum) + prices[chance] + period"
    """)
    solution = deleve.solve(problem, objective={"horizon": 4})
    assert solution.total_cost == pytest.approx(2 * (0 + 1 + 2 + 2) + 4 + 2)
    assert deleve.evaluate(problem, solution.strategy).average_cost == pytest.approx(5.5)


def test_let_serves_events_draws_and_named_values(spec):
    solution = deleve.solve(
        spec("""
        state.sky = ["dry", "wet"]
        [events.turn]
        let = { pace = "1 if sky == dry else 3", other = "wet if sky == dry else dry" }
        rate = "pace"
        draw.harm = { distribution = "poisson", mean = "pace if sky == 'wet' else 0" }
        then.sky = "other"
        cost = { repairs = "harm" }
    """)
    )
    assert solution.costs == {"repairs": pytest.approx(3 / (1 + 1 / 3))}


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        (
            "period.then.stock",
            "left + pipe[0]",
            r"period makes stock = 37 when stock = 2[789], .*demand = 0",
        ),
        (
            "period.cost.holding",
            "1 / (demand - 7)",
            r"divides by zero when stock = 0, .*demand = 7",
        ),
        ("period.cost.holding", "pipe", "is a vector, but it must be one number"),
        ("period.cost.holding", "pipe[2]", "has the elements 0 to 1"),
        ("period.cost.holding", "pipe[order]", "asks for element 2 of 0 to 1 when"),
        ("period.cost.holding", "sum(stock)", "stock is one number"),
        ("period.then.pipe", "[order]", "has 1 elements, but it must have 2"),
        ("period.then.pipe", "shift(pip, order)", "Did you mean pipe?"),
        ("period.when", "demand > 0", "period.when: unknown name demand"),
        ("period.when", "stock < 36", "allows no choice when stock = 36"),
        ("period.let.stock", "1", "taken already"),
        ("period.choose.order.max", "stock / 2", "max is 0.5 when stock = 1, .*whole number"),
        ("period.choose.order.real", True, "Give a list of values"),
        ("period.draw.demand", {"distribution": "gamma", "mean": 4, "cv": 1}, "Add round = true"),
        ("period.draw.demand.round", 1, "round is 1, .*true or false"),
        ("constants.lead", 1, "the vector has no elements"),
        ("constants.lead", 1e9, "the limit is 60"),
        ("events.tick.rate", 1, "both period and events"),
    ],
)
def test_fault_is_named(key, value, words, spec):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.check(spec("lost_sales_pipeline"), overrides={key: value})


def test_lets_that_double_are_refused_before_they_are_written_out(spec):
    lets = {f"period.let.v{i + 1}": f"v{i} * v{i}" for i in range(60)}
    with pytest.raises(deleve.DeleveError, match="written out in full"):
        deleve.check(spec("perishable"), overrides={"period.let.v0": "old"} | lets)


def test_formula_beyond_the_range_of_a_choice_is_refused(spec):
    with pytest.raises(deleve.DeleveError, match=re.escape("old = 0, fresh = 7, order = -1")):
        deleve.evaluate(spec("perishable"), {"order": "6 - old - fresh"})


def test_picture_is_a_heat_map_of_the_amount(spec):
    solution = deleve.solve(spec("perishable"))
    axes = solution.plot(Figure().add_subplot())
    shown = axes.collections[0].get_array()
    assert {axes.get_xlabel(), axes.get_ylabel()} == {"old", "fresh"}
    assert math.fsum(shown.ravel()) == sum(row["order"] for row in solution.strategy["rows"])


DAM = """
state = { water = { max = 40, firm = true }, price = [1, 3], season = { max = 3 } }
start = { water = 10 }
[period]
choose = { release = { max = "min(water, 8)", firm = true } }
draw = { rain = { distribution = "poisson", mean = "2 + season" }, flip = [0.8, 0.2] }
reward = "price * sqrt(release)"
[period.then]
water = "min(water - release + rain, 40)"
price = "4 - price if flip else price"
season = "(season + 1) % 4"
"""


@pytest.mark.parametrize(
    ("objective", "lines"),
    [
        (
            None,
            ["release = min(1, water) when", "release = 4 when price = 1 and water + season = 41"],
        ),
        ({"horizon": 12, "final_cost": "-0.3 * water"}, ["Periods 4 to 10:"]),
    ],
)
def test_short_rule_has_no_idle_cap_slope_or_span(objective, lines, spec, typed_back):
    solution = deleve.solve(spec(DAM), objective=objective)
    assert [line for line in lines if line not in solution.summary] == []
    typed = deleve.evaluate(spec(DAM), typed_back(solution.summary), objective=objective)
    assert typed.objective.cost == pytest.approx(solution.details["short_rule_cost"])
