"""Volatility, free controls, and moves that depend on their start, each against a closed form."""

import math

import numpy as np
import pytest
from pytest import approx

import deleve
from deleve import ContinuousModel, Control, Jump, Mode, Move


def assert_holds(model, cost, simulated=False, **solver):
    found = deleve.solve(model, **solver)
    assert found.converged and not found.warnings
    assert found.bounds[0] <= cost <= found.bounds[1]
    if simulated:
        run = deleve.simulate(model, found, precision=0.03, **solver)
        assert abs(run.objective.cost - cost) <= 2 * run.half_width
    return found


def cash(drift, up, down):
    moves = {
        "top up": Move(choose=(lambda x: x, 30), joint_cost=lambda x, y: up[0] + up[1] * (y - x)),
        "invest": Move(
            choose=(0, lambda x: x), joint_cost=lambda x, y: down[0] + down[1] * (x - y)
        ),
    }
    mode = Mode(
        0,
        30,
        drift=drift,
        volatility=1,
        cost_rate=lambda x: 0.1 * x,
        interventions=moves,
        must_intervene=[(0, 0)],
    )
    return ContinuousModel({"open": mode}, "cash")


def test_miller_and_orr():
    point = (3 * 2 / (4 * 0.1)) ** (1 / 3)
    found = assert_holds(cash(0, (2, 0), (2, 0)), 0.2 * point, simulated=True)
    top_up, invest = found.strategy["interventions"]
    assert (top_up["point"], invest["point"], invest["from"]) == approx(
        (point, point, 3 * point), rel=1e-3
    )


def test_without_a_fixed_cost_the_best_rule_is_two_barriers():
    """Between 0 and b the balance is uniform, and each barrier pushes by 1 / 2b a day."""
    model = cash(0, (0, 0.3), (0, 0.1))
    found = assert_holds(model, 0.2, simulated=True)
    assert 'choose "invest", just enough to keep cash at 2.' in found.summary
    assert deleve.evaluate(model, found.details["rounded"]).average_cost == approx(0.2, rel=1e-6)


def test_a_reflected_motion_has_its_discounted_mean():
    mode = Mode(0, 60, drift=-0.5, volatility=1, cost_rate=lambda x: x)
    root = 0.5 - math.sqrt(0.25 + 2 * 0.3)
    total = (2 - 0.5 / 0.3 - math.exp(2 * root) / root) / 0.3
    model = ContinuousModel({"on": mode}, start=("on", 2))
    assert_holds(model, total, simulated=True, objective={"discount_rate": 0.3})


def test_a_volatility_that_dies_away_does_not_lead_to_extinction():
    """Logistic growth has a gamma law, with the mean K (1 − σ² / 2r)."""
    mode = Mode(
        0, 60, drift=lambda x: x * (1 - x / 10), volatility=lambda x: x / 2, cost_rate=lambda x: x
    )
    assert_holds(ContinuousModel({"on": mode}, start=("on", 5)), 8.75, tolerance=1e-5)


def test_the_hedging_point_of_bielecki_and_kumar():
    def cost(stock):
        return np.maximum(stock, -9 * stock)

    speeds = {"idle": Control(), "full": Control(drift=2)}
    up = Mode(-60, 30, drift=-1, cost_rate=cost, jumps=[Jump(rate=0.2, to="down")], controls=speeds)
    down = Mode(-60, 30, drift=-1, cost_rate=cost, jumps=[Jump(rate=1, to="up")])
    # A third of the time the stock is below the point, by an exponential amount of rate 0.8.
    point = math.log(10 / 3) / 0.8
    model = ContinuousModel({"up": up, "down": down}, start=("up", 0))
    found = assert_holds(model, point + 2 / 3 / 0.8, simulated=True)
    assert found.strategy["controls"][0]["to"] == approx(point, abs=2e-3)


def test_a_control_may_set_the_rate_of_a_jump():
    """The position is only the time since the last jump, so its mean is 1 / rate."""
    controls = {
        f"rate {rate}": Control(cost_rate=rate / 4, jumps=[Jump(rate=rate, point=0)], where=where)
        for rate, where in ((1, (0, 1)), (2, [(1, 3), (3, 40)]))
    }
    mode = Mode(0, 40, drift=1, cost_rate=lambda x: x, controls=controls)
    beyond = math.exp(-1)
    cycle = 1 - 2 * beyond + (1 - beyond) / 4 + beyond * (3 / 4 + 1 / 4)
    model = ContinuousModel({"on": mode})
    assert_holds(model, cycle / (1 - beyond / 2))
    with pytest.raises(deleve.DeleveError, match="is not feasible in state"):
        deleve.evaluate(model, {"controls": [{"mode": "on", "control": "rate 1"}]})


def test_a_move_that_is_held_by_its_range_goes_up_by_that_much():
    order = Move(choose=(lambda x: x, lambda x: x + 4), cost=30)
    mode = Mode(
        -10,
        20,
        drift=-1,
        cost_rate=lambda x: np.maximum(x, -3 * x),
        interventions={"order": order},
        must_intervene=[(-10, -10)],
    )
    found = assert_holds(ContinuousModel({"on": mode}), 30 / 4 + 1.5)
    assert found.summary == 'In "on" at position -1 or less, choose "order", up by 4.'


def test_a_cost_that_is_no_sum_of_start_and_arrival():
    """A cycle of length q costs 6 + q²/4 and 3q²/8."""
    order = Move(choose=(-10, 20), joint_cost=lambda x, y: 6 + (y - x) ** 2 / 4)
    mode = Mode(
        -10,
        20,
        drift=-1,
        cost_rate=lambda x: np.maximum(x, -3 * x),
        interventions={"order": order},
        must_intervene=[(-10, -10)],
    )
    assert_holds(ContinuousModel({"on": mode}), 2 * math.sqrt(6 * 5 / 8), tolerance=1e-5)


def test_a_jump_may_be_any_function_of_its_size():
    share = deleve.distribution({"distribution": "uniform", "low": 0, "high": 1})
    cut = Jump(rate=1, size=share, point=lambda x, kept: x * kept)
    mode = Mode(0, 30, drift=1, cost_rate=lambda x: x, jumps=[cut])
    assert_holds(ContinuousModel({"on": mode}), 2, simulated=True, tolerance=1e-5)


def test_a_size_may_be_negative():
    """On its own a symmetric walk that sticks at both ends has its mean in the middle."""
    size = deleve.distribution({"distribution": "normal", "mean": 0, "sd": 1})
    mode = Mode(0, 6, cost_rate=lambda x: x, jumps=[Jump(rate=1, up=size)], firm=True)
    assert_holds(ContinuousModel({"on": mode}), 3)


def test_the_dividend_barrier_of_de_finetti():
    moves = {
        "pay": Move(choose=(0, lambda x: x), joint_cost=lambda x, y: y - x),
        "ruin": Move(to="ruined", where=(0, 0)),
    }
    firm = Mode(0, 30, drift=1, volatility=2, interventions=moves, must_intervene=[(0, 0)])
    model = ContinuousModel({"open": firm, "ruined": Mode()}, start=("open", 2))
    down, up = sorted(np.roots([2, 1, -0.1]))
    barrier = 2 * math.log(-down / up) / (up - down)
    slope = up * math.exp(up * barrier) - down * math.exp(down * barrier)
    worth = (math.exp(2 * up) - math.exp(2 * down)) / slope
    found = assert_holds(model, -worth, objective={"discount_rate": 0.1})
    assert found.strategy["interventions"][-1]["point"] == approx(barrier, abs=1e-3)


def pushed(cost):
    moves = {
        "up": Move(choose=(lambda x: x, 8), joint_cost=lambda x, y: cost + 2 * (y - x)),
        "down": Move(choose=(-8, lambda x: x), joint_cost=lambda x, y: cost + 2 * (x - y)),
    }
    mode = Mode(-8, 8, volatility=1, cost_rate=np.square, interventions=moves)
    return ContinuousModel({"on": mode}, "x", start=("on", 0))


def test_two_barriers_are_two_lines_that_reach_the_ends():
    barrier = 1.5 ** (1 / 3)
    assert assert_holds(pushed(0), barrier**2 / 3 + 1 / barrier).summary.splitlines() == [
        'In "on" at x -1.14 or less, choose "up", just enough to keep x at -1.14.',
        'In "on" at x 1.14 or more, choose "down", just enough to keep x at 1.14.',
    ]


def test_a_barrier_with_a_fixed_cost_is_infinitely_dear():
    rule = [{"mode": "on", "from": 1, "intervention": "down", "point": 1}]
    with pytest.raises(deleve.DeleveError, match="cost is infinite"):
        deleve.evaluate(pushed(1), {"interventions": rule})


def test_to_harvest_a_free_reflection_is_refused():
    harvest = Move(choose=(0.001, lambda x: x), joint_cost=lambda x, y: y - x)
    stock = Mode(
        0.001,
        5,
        drift=lambda x: x * (1 - x),
        volatility=lambda x: 0.4 * x,
        interventions={"harvest": harvest},
    )
    with pytest.raises(deleve.DeleveError, match="gain is infinite"):
        deleve.solve(ContinuousModel({"open": stock}))


def test_a_boundary_at_zero_is_printed_as_zero():
    controls = {"left": Control(drift=-1), "right": Control(drift=1)}
    mode = Mode(-20, 20, volatility=1, cost_rate=abs, controls=controls)
    assert assert_holds(ContinuousModel({"on": mode}, "x"), 0.5).summary.count("at x 0 or") == 2


def test_a_drift_that_is_held_at_one_point_is_one_line():
    drain = Move(choose=(0, lambda x: x), joint_cost=lambda x, y: 2 * (x - y))
    tank = Mode(0, 10, drift=1, cost_rate=lambda x: (x - 3.3) ** 2, interventions={"drain": drain})
    assert assert_holds(ContinuousModel({"on": tank}, "x"), 2).summary == (
        'In "on" at x 3.3 or more, choose "drain", just enough to keep x at 3.3.'
    )


def test_an_end_that_cannot_be_rounded_leaves_the_other_figures_short():
    below = (-1, -1e-9)
    moves = {
        "pay": Move(choose=(0, lambda x: x), where=(0, 30), joint_cost=lambda x, y: y - x),
        "ruin": Move(to="ruined", where=below),
    }
    claim = Jump(rate=1, down=deleve.distribution("exponential", mean=1))
    insurer = Mode(-1, 30, drift=2, jumps=[claim], interventions=moves, must_intervene=[below])
    model = ContinuousModel({"open": insurer, "ruined": Mode()}, start=("open", 1))
    found = deleve.solve(model, objective={"discount_rate": 0.1}, tolerance=1e-3)
    assert found.bounds[0] <= -5.3593997 <= found.bounds[1]  # Gerber's closed form
    paying = found.details["rounded"]["interventions"][-1]
    assert paying["from"] == round(paying["from"], 3)
