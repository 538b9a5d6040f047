"""Steps, tails, ties, repairs and discounts, each with a known answer."""

import math
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from pytest import approx

import deleve

SPECS = Path(__file__).parents[3] / "specs"
CAR, VAN, PART = (SPECS / f"{name}_replacement.toml" for name in ("car", "van", "discounted"))


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def spec(**parameters):
    return {"model": "replacement", "parameters": {"price": 1, "new_only": True} | parameters}


def assert_holds(solution, cost):
    assert solution.converged and not solution.warnings
    assert solution.bounds[0] <= cost <= solution.bounds[1]


def test_a_short_overhaul_is_paid_for():
    overhaul = "0.1 + (50 if 90000 <= age < 90100 else 0)"
    assert_holds(deleve.solve(spec(max_age=200000, price=30000, operating_cost=overhaul)), 0.275)


def test_a_step_in_a_python_function_is_found():
    dearer = spec(max_age=10, price=12, operating_cost=lambda age: 1 + 9 * (age > math.pi))
    assert_holds(deleve.solve(dearer), 1 + 12 / math.pi)


@pytest.mark.parametrize("growth", [1.08, 1.105])
def test_a_cost_that_grows_is_followed_into_the_tail(growth):
    growing = spec(lifetime=weibull(1, 10), price=100, operating_cost=f"{growth}**age")
    assert_holds(deleve.evaluate(growing, {"buy_age": 0}), 10 + 0.1 / (0.1 - math.log(growth)))


@pytest.mark.parametrize(
    "changes",
    [
        {"lifetime": weibull(1, 10), "operating_cost": "1.12**age"},
        {
            "lifetime": {"distribution": "lognormal", "mean": 9, "cv": 2},
            "operating_cost": "1.1**age",
        },
        {"lifetime": {"distribution": "pareto", "mean": 9, "shape": 1.8}, "operating_cost": "age"},
        {"lifetime": weibull(1.2, 10), "repair": "minimal", "failure_cost": 1},
    ],
)
def test_an_infinite_cost_is_called_so_and_is_avoided(changes):
    with pytest.raises(deleve.DeleveError, match="infinite"):
        deleve.evaluate(spec(**changes), {"buy_age": 0})
    found = deleve.solve(spec(**changes))
    assert found.converged and "sell_age" in found.strategy
    assert "saving_against_run_to_failure" not in found.measures


def test_the_printed_age_is_on_the_safe_side_of_a_failure():
    lives = {"data": {"hours": [12345.6, 20000, 30000]}}
    found = deleve.solve(spec(lifetime=lives, price=100, failure_cost=5000))
    assert "at age 12340, just before age 12345.6," in found.summary
    assert "only 3 observations" in found.warnings[0]


@pytest.mark.parametrize("method", ["direct", "iteration"])
def test_where_all_ages_tie_the_cost_is_plain(method):
    ageless = spec(lifetime=weibull(1, 5), price=100, failure_cost=50, new_only=False)
    assert_holds(found := deleve.solve(ageless, method=method), 30)
    assert method != "direct" or found.summary.startswith("Buy new and never replace early")


def test_where_older_is_always_better_no_age_is_the_best():
    hardening = spec(lifetime=weibull(0.7, 5), price=100, failure_cost=50, new_only=False)
    with pytest.raises(deleve.DeleveError, match="no age is the best"):
        deleve.solve(hardening)
    assert deleve.solve(hardening, overrides={"max_age": 100}).converged


@pytest.mark.parametrize("method", ["direct", "iteration"])
def test_a_limit_that_no_rule_comes_near_is_bounded_and_not_claimed(method):
    """The cost is 4200 plus a multiple of the life's length to the power 0.2."""
    value = "3000 + 27000 * exp(-0.1 * age)"
    changes = {"price": value, "trade_in": value, "lifetime.shape": 1.2}
    found = deleve.solve(VAN, overrides=changes, method=method)
    assert not found.converged and "ever more often" in found.notes[0]
    assert 4150 < found.bounds[0] <= 4200 < found.bounds[1] < 4250


def test_a_mixture():
    parts = [weibull(0.8, 2), weibull(4, 12)]
    mixed = {"distribution": "mixture", "weights": [0.2, 0.8], "parts": parts}
    assert_holds(found := deleve.solve(spec(lifetime=mixed, failure_cost=4)), 0.353837993)
    assert found.strategy["sell_age"] == approx(7.609, abs=1e-3)


@pytest.mark.parametrize(("shape", "repair"), [(2.5, 5), (1.2, 4), (1.2, 1e-3), (30, 2)])
def test_minimal_repair_against_barlow_and_hunters_closed_form(shape, repair):
    repaired = spec(lifetime=weibull(shape, 1000), failure_cost=repair, repair="minimal")
    age = 1000 * (repair * (shape - 1)) ** (-1 / shape)
    assert_holds(found := deleve.solve(repaired), shape / (shape - 1) / age)
    assert found.strategy["sell_age"] == approx(age, rel=1e-5)
    assert len(found.strategy["replace"]) == 1
    run = deleve.simulate(repaired)
    assert abs(run.average_cost - found.average_cost) < 2 * run.half_width


@pytest.mark.parametrize(("shape", "cost"), [(1, 3.5), (0.7, 3)])
def test_equipment_that_does_not_wear_is_repaired_for_ever(shape, cost):
    lasting = spec(lifetime=weibull(shape, 10), failure_cost=5, operating_cost=3, repair="minimal")
    found = deleve.solve(lasting)
    assert found.converged and found.average_cost == approx(cost)
    assert found.strategy == {"buy_age": 0, "replace": []}
    assert ["endlessly old" in warning for warning in found.warnings] == [True] * (shape < 1)
    with pytest.raises(deleve.DeleveError, match="repaired for ever"):
        deleve.solve(lasting, method="iteration")


def test_overhauls_without_end_are_all_paid_for():
    upkeep = "1 + 5 * (age % 2 > 1.9)"
    lasting = spec(lifetime=weibull(1, 10), failure_cost=4, operating_cost=upkeep, repair="minimal")
    low, high = deleve.solve(lasting).bounds
    assert 1.64 < low <= 1.65 <= high < 1.66


def test_of_ages_that_tie_the_youngest_is_bought():
    found = deleve.solve(spec(lifetime=weibull(1, 5), price="1 + (age < 2)", new_only=False))
    assert found.strategy["buy_age"] == approx(2)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (spec(lifetime=5, repair="minimal"), "needs a lifetime with a failure rate"),
        (spec(max_age=5, repair="minimal"), "needs a lifetime with a failure rate"),
        (spec(max_age=5) | {"objective": {"horizon": 3}}, "does not support a horizon"),
        (spec(max_age=5) | {"constraints": {"failures": {"at_most": 1}}}, "only with a table"),
    ],
)
def test_refusals(source, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(source)


def test_the_discounted_part():
    found = deleve.solve(PART)
    assert found.total_cost == approx(2.33266571, abs=1e-8)
    assert found.strategy["sell_age"] == approx(22.3077, abs=1e-4)


@pytest.mark.parametrize("rate", [0.01, 0.1])
def test_discounting_against_relife(rate):
    models = pytest.importorskip("relife.lifetime_models")
    from relife.policies import AgeReplacementPolicy

    policy = AgeReplacementPolicy(models.Weibull(shape=3, rate=1 / 40))
    terms = {"cp": 1, "cf": 5, "discounting_rate": rate}
    age = policy.compute_optimal_ar(**terms)
    found = deleve.solve(PART, objective={"discount_rate": rate})
    assert found.strategy["sell_age"] == approx(age, rel=1e-4)
    # relife leaves out the first purchase.
    assert found.total_cost == approx(
        1 + policy.asymptotic_expected_net_present_value(ar=age, **terms)
    )


FORMS = {
    "formulas": (VAN, {}),
    "a table": (CAR, {}),
    "listed ages": (CAR, {"ages": "table"}),
    "repairs": (VAN, {"repair": "minimal"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_discounted_alike_by_three_routes(form):
    source, changes = FORMS[form]
    asked = {"overrides": changes, "objective": {"discount_rate": 0.2}}
    found, engine = (deleve.solve(source, method=m, **asked) for m in ("direct", "iteration"))
    assert found.converged and engine.converged
    assert engine.total_cost == approx(found.total_cost, rel=1e-6)
    assert engine.costs == approx(found.costs, rel=1e-3)
    run = deleve.simulate(source, found, precision=0.004, **asked)
    assert abs(run.total_cost - found.total_cost) < 2 * run.half_width
    axes = found.plot(Figure().add_subplot())
    assert axes.lines[0].get_ydata().min() == approx(found.total_cost, rel=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_a_vanishing_discount_gives_the_average(form):
    source, changes = FORMS[form]
    slight = deleve.solve(source, overrides=changes, objective={"discount_rate": 1e-7})
    average = deleve.solve(source, overrides=changes).average_cost
    assert slight.measures["equivalent_cost_per_unit_of_time"] == approx(average, rel=1e-5)


def test_listed_ages_may_be_held_to_fewer_failures():
    asked = {"overrides": {"ages": "table"}, "constraints": {"failures": {"at_most": 0.2}}}
    found = deleve.solve(CAR, **asked)
    assert found.measures["failures_per_unit_of_time"] == approx(0.2)
    # Each lot is a whole life under one pair of ages, so the best mix lies between two rules.
    pure = [
        deleve.evaluate(CAR, {"buy_age": buy, "sell_age": 5.5}, overrides={"ages": "table"})
        for buy in (2, 3)
    ]
    failures = [rule.measures["failures_per_unit_of_time"] for rule in pure]
    share = (0.2 - failures[0]) / (failures[1] - failures[0])
    assert found.average_cost == approx(
        (1 - share) * pure[0].average_cost + share * pure[1].average_cost
    )


@pytest.mark.parametrize("repair", ["replace", "minimal"])
def test_a_rare_and_dear_breakdown_is_simulated_often_enough(repair):
    run = deleve.simulate(spec(lifetime=weibull(2.5, 10), failure_cost=1e5, repair=repair))
    assert run.converged and abs(run.average_cost - 19.6013) < 2 * run.half_width


def test_the_ages_at_which_to_replace_one_that_is_held_are_the_engines():
    direct, engine = (deleve.solve(CAR, method=m).strategy for m in ("direct", "iteration"))
    for ours, theirs in zip(direct["replace"], engine["replace"], strict=True):
        assert ours == approx(theirs, abs=1e-3)


def test_a_discount_too_slight_to_simulate_is_refused():
    with pytest.raises(deleve.DeleveError, match="too long to simulate"):
        deleve.simulate(PART, objective={"discount_rate": 1e-9})
