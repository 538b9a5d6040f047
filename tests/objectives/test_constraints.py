"""Constraints, against the linear program over how often each step is taken."""

import json

import attrs
import pytest

import deleve
from deleve import DeleveError, Model, Step
from objectives.small_models import as_model, by_linear_program, draw

RARELY_BLOCKED = {"blocked": {"at_most": 0.01}}


def server(queue):
    def at(speed):
        rates = ({queue + 1: 1} if queue < 5 else {}) | ({queue - 1: speed} if queue else {})
        costs = {"energy": speed**2 * (queue > 0), "waiting": 0.5 * queue}
        measures = {"blocked": queue == 5, "served": speed * (queue > 0)}
        return Step.at_rates(rates, cost_rate=costs, measures=measures)

    return {speed: at(speed) for speed in (1, 2, 3)}


SERVER = Model(range(6), None, server, firm=True)


@pytest.mark.parametrize("factor", [None, 0.9])
@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_and_its_prices_are_those_of_the_linear_program(seed, factor):
    rows = draw(seed, instants=bool(factor), dense=not factor)
    names = ["use", "wear"][: 1 + seed % 2]
    limits = dict.fromkeys(names, 4.2 if factor else 0.42)
    objective = {"discount_factor": factor} if factor else None
    question = {"objective": objective, "constraints": {n: {"at_most": limits[n]} for n in names}}
    program = by_linear_program(rows, limits, factor)
    if not program.success:
        with pytest.raises(DeleveError, match="cannot be met"):
            deleve.solve(as_model(rows), **question)
        return
    solution = deleve.solve(as_model(rows), **question)
    assert solution.converged
    assert solution.objective.cost == pytest.approx(program.fun, rel=1e-6)
    assert solution.bounds[0] - 1e-9 <= program.fun <= solution.bounds[1] + 1e-9
    prices = [solution.constraints[name]["price"] for name in names]
    assert prices == pytest.approx(-program.ineqlin.marginals, rel=1e-5, abs=1e-7)
    lots = solution.strategy.get("by_chance", ())
    assert len({row["state"] for row in lots}) <= len(names)
    again = deleve.evaluate(as_model(rows), json.loads(json.dumps(solution.strategy)), **question)
    assert again.objective.cost == pytest.approx(program.fun, rel=1e-6)
    assert all(again.measures[name] <= limits[name] * (1 + 1e-8) for name in names)


def test_the_answer_tells_the_lots_the_price_and_the_best_without_lots():
    solution = deleve.solve(SERVER, constraints=RARELY_BLOCKED)
    assert solution.average_cost == pytest.approx(2.30772727)
    assert solution.cost_without_lots > solution.average_cost
    for words in (
        "draw lots each time in state",
        "tightening it costs",
        "that draws no lots costs",
    ):
        assert words in str(solution)
    run = deleve.simulate(SERVER, solution, precision=0.005)
    assert run.measures["blocked"] == pytest.approx(
        0.01, abs=3 * run.measure_half_widths["blocked"]
    )


def test_limits_out_of_reach_are_refused_with_the_nearest():
    # At full speed the queue is full for 1/364 of the time.
    assert deleve.solve(SERVER, constraints={"blocked": {"at_most": 0.00274726}}).converged
    with pytest.raises(DeleveError, match=r"nearest that one can come is blocked = 0\.00274726\."):
        deleve.solve(SERVER, constraints={"blocked": {"at_most": 0.001}})


def test_a_lower_limit_and_a_limit_on_a_cost():
    served = deleve.solve(SERVER, constraints={"served": {"at_least": 0.99}})
    assert served.average_cost == pytest.approx(2.30772727)
    frugal = deleve.solve(SERVER, constraints={"waiting": {"at_most": 0.6}})
    assert frugal.costs["waiting"] == pytest.approx(0.6)


@pytest.mark.parametrize("objective", [None, {"discount_factor": 0.5}])
def test_a_least_cost_of_0_counts_as_converged(objective):
    rows = [
        row._replace(cost=float(row.cost > 3), use=float(row.use > 0.5))
        for row in draw(36, 4, True)
    ]
    rows = [row._replace(cost=row.cost * (row.action != "a")) for row in rows]
    solution = deleve.solve(
        as_model(rows), objective=objective, constraints={"use": {"at_most": 5}}
    )
    assert (solution.objective.cost, solution.converged) == (pytest.approx(0), True)


def test_an_unknown_name_is_refused():
    with pytest.raises(DeleveError, match=r"constraints.bloked.*Did you mean blocked"):
        deleve.check(SERVER, constraints={"bloked": {"at_most": 1}})


def test_a_present_rule_that_breaks_a_constraint_is_called_out():
    solution = deleve.solve(SERVER, strategy=deleve.solve(SERVER), constraints=RARELY_BLOCKED)
    assert solution.present_cost < solution.average_cost
    assert "breaks a constraint" in solution.notes[0]


def two_places(way_back):
    def interventions(place):
        here = Step(place, time=1, cost=2 - place, measures={"noise": place})
        return {"stay": here} | ({"go": Step(1 - place, cost=10)} if way_back or not place else {})

    return Model([0, 1], None, interventions)


def test_a_mixture_of_ergodic_sets_is_met_within_the_tolerance_by_rare_moves():
    solution = deleve.solve(two_places(True), constraints={"noise": {"at_most": 0.3}})
    assert solution.converged
    assert (solution.average_cost, solution.measures["noise"]) == pytest.approx((1.7, 0.3))
    assert "very long time" in solution.warnings[0]


def test_lots_on_the_way_share_out_the_ergodic_sets():
    def interventions(place):
        if place == "start":
            return {"left": Step(0), "right": Step(1)}
        return {"stay": Step(place, time=1, cost=2 - place, measures={"noise": place})}

    model = Model(["start", 0, 1], None, interventions)
    solution = deleve.solve(model, constraints={"noise": {"at_most": 0.3}})
    chances = {row["decision"]: row["chance"] for row in solution.strategy["by_chance"]}
    assert solution.converged
    assert chances == pytest.approx({"left": 0.7, "right": 0.3})


def test_a_mixture_that_no_lots_attain_is_not_called_optimal():
    solution = deleve.solve(two_places(False), constraints={"noise": {"at_most": 0.3}})
    assert not solution.converged
    assert (solution.bounds[0], solution.average_cost) == pytest.approx((1.7, 2))
    assert "divides its time" in solution.notes[0]


@attrs.frozen
class Shop:
    power: int = 1

    def build(self):
        return SERVER

    def derive_measures(self, averages):
        served, lost = averages["served"], averages["blocked"]
        return {"fill_rate": served / (served + lost**self.power)}


def test_a_ratio_of_measures_can_be_limited_and_nothing_more_bent():
    wanted = {"fill_rate": {"at_least": 0.99}}
    solution = deleve.solve(Shop(), constraints=wanted)
    assert solution.average_cost == pytest.approx(2.30772727)
    price = deleve.solve(SERVER, constraints=RARELY_BLOCKED).constraints["blocked"]["price"]
    assert solution.constraints["fill_rate"]["price"] == pytest.approx(price, rel=1e-5)
    with pytest.raises(DeleveError, match="neither a sum"):
        deleve.solve(Shop(power=2), constraints=wanted)


def test_a_sweep_over_a_limit_gives_the_trade_off():
    sweep = deleve.sweep(Shop(), {"constraints.waiting.at_most": [0.1, 0.4, 0.6, 9]})
    costs = [row.average_cost for row in sweep.rows]
    assert costs[0] > costs[1] > costs[2] == pytest.approx(sweep.base.average_cost)
    assert [row.kept_cost is None for row in sweep.rows] == [True, True, False]
    assert "cannot be met" in sweep.failures[0]
