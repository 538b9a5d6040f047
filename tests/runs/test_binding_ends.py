"""A Python model that leans on the end of its states gets a warning, and a sound one none."""

import attrs
import numpy as np
import pytest

import deleve
from deleve import Model, ProductSpace, Reachable, Step


def queue(room, *, group=1, states=None):
    """Groups come at the rate 0.9 and leave at the rate 1, so 9 groups wait on average."""

    def natural(waiting):
        rates = {
            waiting + group: 0.9 * (waiting + group <= room),
            waiting - group: waiting >= group,
        }
        return Step.at_rates(rates, cost_rate=waiting)

    return Model(states or range(room + 1), natural)


def two_queues(room):
    def natural(s):
        rates = {
            (s.first + 1, s.second): 0.5 * (s.first < 29),
            (s.first - 1, s.second): 1.0 * (s.first > 0),
            (s.first, s.second + 1): 0.8 * (s.second < room),
            (s.first, s.second - 1): 1.0 * (s.second > 0),
        }
        return Step.at_rates(rates, cost_rate=s.first + s.second)

    return Model(ProductSpace({"first": range(30), "second": range(room + 1)}), natural)


def shelf(most, backlog):
    """The best lot is 20, ordered at a backlog of 10."""

    def natural(stock):
        return Step(stock - 1, time=1, cost=abs(stock)) if stock > -backlog else None

    def order(stock):
        return {level: Step(level, cost=100) for level in range(max(stock + 1, 0), most + 1)}

    return Model(range(-backlog, most + 1), natural, order)


def machine():
    def natural(wear):
        return (
            None
            if wear == 9
            else Step({wear + 1: 0.9, 9: 0.1} if wear < 8 else 9, time=1, cost=wear)
        )

    return Model(range(10), natural, lambda wear: {"renew": Step(0, cost=9 + 20 * (wear == 9))})


def by_chance(seed):
    rng = np.random.default_rng(seed)
    steps = deleve.Steps(range(20), rng.dirichlet(np.ones(20), 20), time=1, cost=rng.random(20))
    return Model(range(20), steps)


@pytest.mark.parametrize(
    ("model", "end"),
    [
        (queue(20), "state = 20"),
        (queue(21, group=2), "state = 21"),
        (queue(20, states=Reachable(0)), "state = 20"),
        (two_queues(9), "second = 9"),
        (shelf(7, 30), "state = 7"),
        (shelf(30, 6), "state = -6"),
    ],
)
def test_an_end_that_binds_is_named(model, end):
    (warning,) = deleve.solve(model).warnings
    assert f"against {end}," in warning
    assert deleve.solve(attrs.evolve(model, firm=True)).warnings == ()


@pytest.mark.parametrize(
    "model", [queue(200), two_queues(80), shelf(30, 30), machine(), *map(by_chance, range(5))]
)
def test_a_sound_model_gets_no_warning(model):
    assert deleve.solve(model).warnings == ()


@pytest.mark.parametrize("room", [40, 60, 80])
def test_the_estimate_is_of_the_right_size(room):
    solution = deleve.solve(queue(room))
    said = float(solution.warnings[0].split("some ")[1].split("%")[0]) / 100
    assert 1 / 3 < said / (9 / solution.average_cost - 1) < 3
