"""A simulation is no surer than what it has seen, and the general words are the strategy."""

import re

import pytest

import deleve
from deleve import Model, ProductSpace, Step


def with_a_rare_event(chance, cost):
    def natural(state):
        if state == "down":
            return Step("up", time=1, cost=cost)
        return Step({"idle" if state == "up" else "up": 1 - chance, "down": chance}, time=1, cost=1)

    return Model(["up", "idle", "down"], natural)


@pytest.mark.parametrize("seed", range(3))
def test_an_event_that_was_seen_a_few_times_widens_the_interval(seed):
    run = deleve.simulate(with_a_rare_event(4e-6, 1e3), seed=seed, precision=0.05)
    assert run.converged
    assert abs(run.average_cost - run.computed_cost) <= run.half_width


def test_a_part_that_was_never_paid_is_inside_the_interval():
    run = deleve.simulate(with_a_rare_event(1e-12, {"disaster": 4e9}))
    assert run.average_cost == 1 and run.computed_cost == pytest.approx(1.004)
    assert run.half_width == pytest.approx(0.004)


def test_a_run_that_misses_the_computed_cost_is_not_converged():
    run = deleve.simulate(with_a_rare_event(1e-12, 1e12))
    assert (run.average_cost, run.converged) == (1, False)
    assert "too rare" in run.warnings[0] and "± 0 " not in str(run)


def test_a_rare_failure_is_inside_the_interval():
    lifetime = {"distribution": "weibull", "shape": 2.5, "scale": 10}
    parameters = {"lifetime": lifetime, "price": 1, "failure_cost": 1e5, "new_only": True}
    run = deleve.simulate({"model": "replacement", "parameters": parameters}, precision=0.5)
    assert abs(run.average_cost - 19.6013) <= run.half_width


def flushing(states, flushes):
    def interventions(state):
        return {"flush": Step(states[0], time=1, cost=-1 if flushes(state) else 1)}

    return Model(states, lambda _: Step(states[0], time=1), interventions)


def test_neighbouring_states_are_told_as_ranges():
    states = ProductSpace({"queue": range(50), "on": (0, 1)})
    summary = deleve.solve(flushing(states, lambda s: s.queue >= 4 + 10 * s.on)).summary
    assert summary == 'Choose "flush" in states queue=4 to 49, on=0; queue=14 to 49, on=1.'


def test_words_that_leave_states_out_say_so():
    first, last = deleve.solve(flushing(range(100), lambda s: s % 2)).summary.splitlines()
    assert len(re.findall(r"\d+,", first)) == 11 and first.endswith("23 and 38 others.")
    assert last.startswith("This leaves out 38 states")
