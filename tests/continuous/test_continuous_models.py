"""Continuous models of other kinds than the bundled ones, each against a closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import deleve
from deleve import ContinuousModel, Jump, Mode, Move
from deleve.reductions.grids.mesh.initial import axis_of


def assert_holds(model, cost, **solver):
    found = deleve.solve(model, **solver)
    assert found.converged
    assert found.bounds[0] <= cost <= found.bounds[1]
    assert deleve.evaluate(model, found).average_cost == approx(cost, rel=1e-6)
    return found


def wearing(cost_rate, renewal=1.0, high=10.0):
    renew = {"renew": Move(point=0, cost=renewal)}
    mode = Mode(
        0, high, drift=1, cost_rate=cost_rate, interventions=renew, must_intervene=[(high, high)]
    )
    return ContinuousModel({"on": mode}, "age")


@pytest.mark.parametrize("method", ["iteration", "walk", "howard"])
def test_the_economic_order_quantity_with_backorders(method):
    order = Move(choose=(0, 40), cost=lambda stock: 30 - 2 * stock, arrival_cost=lambda x: 2 * x)
    store = Mode(
        -20,
        40,
        drift=-5,
        cost_rate=lambda stock: np.maximum(stock, -3 * stock),
        interventions={"order": order},
        must_intervene=[(-20, -20)],
    )
    found = assert_holds(ContinuousModel({"open": store}, "stock"), 15 + 10, method=method)
    band = found.strategy["interventions"][0]
    assert (band["to"], band["point"]) == approx((-5, 15), abs=1e-3)


def test_a_thermostat_has_a_band_in_each_mode():
    def mode(drift, other, end):
        switch = {"switch": Move(to=other, cost=0.25)}
        return Mode(
            -3, 3, drift=drift, cost_rate=np.square, interventions=switch, must_intervene=[end]
        )

    model = ContinuousModel({"on": mode(1, "off", (3, 3)), "off": mode(-1, "on", (-3, -3))})
    width = (3 / 16) ** (1 / 3)
    assert_holds(model, width**2 / 3 + 0.25 / (2 * width))


def test_a_drift_that_slows_down():
    """Fouling nears 1 as 1 - exp(-t), and costs as much."""
    clean = {"clean": Move(point=0, cost=0.3)}
    mode = Mode(0, 1, drift=lambda x: 1 - x, cost_rate=lambda x: x, interventions=clean)
    best = optimize.minimize_scalar(lambda t: (0.3 + t + np.expm1(-t)) / t, bounds=(0.1, 9))
    assert_holds(ContinuousModel({"fouling": mode}), best.fun)


def test_the_set_of_interventions_may_be_two_intervals():
    model = wearing(lambda age: 8.0 * ((age > 1) & (age < 2)) + 8.0 * (age > 7), renewal=3)
    found = assert_holds(model, 11 / 7)
    assert found.strategy["interventions"][-1]["from"] == approx(7)
    dear = assert_holds(wearing(lambda age: 30.0 * ((age > 1) & (age < 2)) + 9 * (age > 7), 3), 3)
    assert len(dear.strategy["interventions"]) == 2


def test_a_function_may_be_written_for_one_number():
    assert_holds(wearing(lambda age: 0 if age < 2 else 2 * (age - 2), renewal=5), 2)


def test_shocks_up_to_a_limit():
    """The number of exponential shocks below a level is Poisson."""
    renew = {"renew": Move(point=0, cost=lambda x: 1 + 4.0 * (x >= 5))}
    shock = Jump(rate=2, up=deleve.distribution({"distribution": "exponential", "mean": 1}))
    mode = Mode(0, 5, jumps=[shock], interventions=renew, must_intervene=[(5, 5)])
    model = ContinuousModel({"up": mode}, "damage")
    best = optimize.minimize_scalar(lambda x: 2 * (1 + 4 * np.exp(x - 5)) / (1 + x), bounds=(0, 5))
    assert_holds(model, best.fun)
    run = deleve.simulate(model)
    assert abs(run.average_cost - best.fun) <= 2 * run.half_width


def test_each_band_is_listed_once():
    life = deleve.distribution({"distribution": "weibull", "shape": 2.5, "scale": 1000})
    renew = {"renew": Move(to="up", point=0, cost=1)}
    failure = Jump(lifetime=life, to="down", cost=4)
    forced = [(np.inf, np.inf)]
    modes = {
        "up": Mode(0, np.inf, drift=1, jumps=[failure], interventions=renew, must_intervene=forced),
        "down": Mode(interventions=renew, must_intervene=[(0, 0)]),
    }
    found = assert_holds(ContinuousModel(modes), 0.0034620427)
    assert [row["mode"] for row in found.strategy["interventions"]] == ["up", "down"]


def test_rounding_near_the_end_of_a_period_is_no_break():
    ends = np.array([0.7095693, 1.1253987, 2.5445018, 2.5445918, 10.0])

    def rest(age):
        return ends[np.searchsorted(ends, age).clip(max=4)] - age

    assert axis_of(wearing(rest)).breaks == approx([0, *ends])


def test_a_run_that_is_cut_short_says_so():
    found = deleve.solve(wearing(np.square), max_iterations=1)
    assert not found.converged
    assert found.bounds[0] <= 1.5 ** (2 / 3) <= found.bounds[1]


@pytest.mark.parametrize(
    ("mode", "words"),
    [
        (Mode(0, np.inf, drift=1), "has no upper end"),
        (Mode(0, 1, jumps=[Jump()]), "either a rate or a lifetime"),
        (Mode(0, 1, jumps=[Jump(rate=lambda x: x - 0.5)]), "at least 0"),
        (Mode(0, 1, interventions={"go": Move(to="onn")}), "Did you mean on"),
        (Mode(0, 1, cost_rate=lambda x: 1 / x), "is inf at 0"),
        (Mode(0, 1, must_intervene=[(1, 1)]), "neither wait nor intervene"),
        (Mode(0, 1, interventions={"go": Move(point=0, cost=-1)}), "earn money in a circle"),
    ],
)
def test_refusals(mode, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(ContinuousModel({"on": mode}))


def test_a_simulation_counts_each_ergodic_set_by_its_chance_and_not_by_its_clock():
    def ending(cost, rate):
        return Mode(cost_rate=cost, jumps=[Jump(rate=rate)])

    toss = Mode(jumps=[Jump(rate=1, to="busy"), Jump(rate=1, to="quiet")])
    model = ContinuousModel({"toss": toss, "busy": ending(1, 10), "quiet": ending(3, 0.1)})
    run = deleve.simulate(model, {"interventions": []}, precision=0.05)
    assert run.converged and abs(run.average_cost - 2) < 2 * run.half_width
