"""Models on which grids are easily fooled, discounting, warnings, and the printed figures."""

import math

import numpy as np
import pytest
from pytest import approx

import deleve
from deleve import ContinuousModel, Jump, Mode, Move

LIFE = deleve.distribution({"distribution": "exponential", "mean": 10})


def alone(mode):
    return ContinuousModel({"on": mode})


def assert_holds(found, cost):
    assert found.converged
    assert found.bounds[0] <= cost <= found.bounds[1]


@pytest.mark.parametrize("stop", [3.3, math.pi])
def test_nothing_passes_a_drift_that_touches_zero(stop):
    model = alone(Mode(0, 10, drift=lambda x: (stop - x) ** 2, cost_rate=lambda x: x))
    assert_holds(deleve.solve(model), stop)
    assert deleve.simulate(model).average_cost == approx(stop, rel=2e-3)


def test_two_drifts_that_meet_share_the_time():
    room = Mode(0, 10, drift=lambda x: np.where(x < 5, 3, -1), cost_rate=lambda x: 1 + 7 * (x < 5))
    assert_holds(deleve.solve(alone(room)), 2.75)
    assert deleve.simulate(alone(room)).average_cost == approx(2.75)


def test_a_band_without_a_lower_end_can_be_drawn(tmp_path):
    refill = {"refill": Move(point=10, cost=8)}
    mode = Mode(0, 10, drift=-1, cost_rate=lambda x: (x - 6) ** 2, interventions=refill)
    deleve.solve(alone(mode)).save(tmp_path / "rule.svg")
    assert "refill" in (tmp_path / "rule.svg").read_text("utf-8")


def test_a_hump_between_the_nodes_is_paid_for():
    def cost(age):
        return 1 + 100 * np.exp(-(((age - 4.4) / 0.002) ** 2))

    renew = {"renew": Move(point=0, where=(10, 10))}
    mode = Mode(0, 10, drift=1, cost_rate=cost, interventions=renew, must_intervene=[(10, 10)])
    assert_holds(deleve.evaluate(alone(mode), {}), 1 + 0.02 * math.sqrt(math.pi))


def ageing(growth):
    failure, renew = Jump(lifetime=LIFE, point=0, cost=100), {"renew": Move(point=0, cost=100)}
    return alone(
        Mode(
            0, np.inf, drift=1, cost_rate=lambda x: growth**x, jumps=[failure], interventions=renew
        )
    )


@pytest.mark.parametrize(("growth", "rate"), [(1.08, 0), (1.1, 0), (1.12, 0.03)])
def test_a_cost_that_grows_in_the_tail_is_followed(growth, rate):
    objective = {"discount_rate": rate} if rate else {}
    cost = (10 + (0.1 + rate) / (0.1 + rate - math.log(growth))) / (rate or 1)
    assert_holds(deleve.evaluate(ageing(growth), {}, objective=objective), cost)


def test_a_cost_that_outgrows_the_tail_is_infinite_unless_one_steps_in():
    with pytest.raises(deleve.DeleveError, match="the cost is infinite"):
        deleve.evaluate(ageing(1.12), {})
    assert deleve.solve(ageing(1.12)).converged


def repaired(law):
    """A machine fails at rate 0.5 and cost 10, and its repair takes 3."""
    return alone(Mode(jumps=[Jump(rate=0.5, cost=10, time=3, law=law)]))


@pytest.mark.parametrize(
    ("law", "factor"),
    [
        ("fixed", math.exp(-0.3)),
        ("exponential", 1 / 1.3),
        (deleve.distribution({"distribution": "gamma", "mean": 1, "shape": 2}), 1.15**-2),
    ],
)
def test_a_time_is_discounted_by_its_law(law, factor):
    total, objective = 10 / (0.6 / 0.5 - factor), {"discount_rate": 0.1}
    assert_holds(deleve.solve(repaired(law), objective=objective), total)
    run = deleve.simulate(repaired(law), objective=objective)
    assert abs(run.total_cost - total) <= 2 * run.half_width


@pytest.mark.parametrize(
    ("objective", "words"),
    [({"discount_rate": 0.1}, "gives only its mean time"), ({"horizon": 5}, "support a horizon")],
)
def test_what_cannot_be_reckoned_is_refused(objective, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(repaired(None), objective=objective)


@pytest.mark.parametrize("run", [deleve.solve, lambda model: deleve.evaluate(model, {})])
def test_an_end_that_binds_is_measured(run):
    def queue(high, **more):
        return alone(Mode(0, high, drift=-0.5, volatility=1, cost_rate=lambda x: x, **more))

    def mean(high):
        return 1 - high / math.expm1(high)

    (warning,) = run(queue(4)).warnings
    assert "upper limit of position, 4, binds" in warning
    assert f"about {100 * (mean(8) / mean(4) - 1):.2g}% higher" in warning
    assert not run(queue(4, firm=(False, True))).warnings
    assert not run(queue(20)).warnings


@pytest.mark.parametrize("age", [12345.678, 1000.0, 0.99996])
def test_a_printed_age_is_on_the_safe_side_of_a_failure(age):
    failure = Jump(lifetime=deleve.distribution(age), point=0, cost=5000)
    renew = {"renew": Move(point=0, cost=100)}
    model = alone(Mode(0, np.inf, drift=1, jumps=[failure], interventions=renew))
    found = deleve.solve(model)
    figure = found.summary.split()[4]
    assert len(figure.replace(".", "").strip("0")) <= 5
    typed = {"interventions": [{"mode": "on", "from": float(figure), "intervention": "renew"}]}
    assert deleve.evaluate(model, typed).average_cost == approx(100 / age, rel=1e-3)


@pytest.mark.parametrize(
    ("mode", "words"),
    [
        (Mode(0, 1, volatility=-1), "at least 0"),
        (Mode(0, 1, volatility=1, jumps=[Jump(lifetime=LIFE)]), "a volatility and a lifetime"),
        (Mode(0, 1, controls=[1]), "must be named"),
        (Mode(0, 1, firm="yes"), "must be True, False"),
        (Mode(0, 1, jumps=[Jump(rate=1, size=LIFE)]), "needs a point"),
        (Mode(0, 1, jumps=[Jump(rate=1, law="normal")]), "has law='normal'"),
        (Mode(0, 1, interventions={"go": Move(joint_cost=3)}), "joint cost"),
    ],
)
def test_refusals(mode, words):
    with pytest.raises(deleve.DeleveError, match=words):
        deleve.solve(alone(mode))
