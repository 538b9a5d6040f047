"""What a spec may say, and what it is told when it is wrong."""

import tomllib
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import deleve
from deleve_events import Events

SPECS = Path(__file__).parents[3] / "specs"
SERVER, PUMP = SPECS / "server_on_off.toml", SPECS / "imperfect_repair.toml"


def spec_of(text):
    return {"model": "events", "parameters": tomllib.loads(text)}


def states_of(text):
    return list(deleve.structure(Events, tomllib.loads(text), "parameters").build().states)


def test_then_is_computed_from_the_state_before():
    assert states_of("""
        state = { a = { max = 5 }, b = { max = 5 } }
        start = { a = 4, b = 1 }
        events.swap = { rate = 1, then = { a = "b", b = "a" } }
    """) == [(4, 1), (1, 4)]


def test_first_state_has_the_least_or_first_values():
    solution = deleve.solve(
        spec_of("""
        state = { a = { min = -1, max = 0 }, b = ["z", "in repair"], c = [2.5, 1] }
        cost_rates.all = "a + c + 10 * (b == 'in repair')"
        events.nothing = { rate = 0 }
    """)
    )
    assert solution.average_cost == 1.5
    assert solution.average_cost_by_state["a=0, b=in repair, c=1"] == pytest.approx(11)


def test_named_values_may_go_without_quotes_and_be_chosen():
    solution = deleve.solve(
        spec_of("""
        state = { weather = ["dry", "wet"], tyres = ["wet", "dry", "no name"] }
        cost_rates.skids = "9 * (tyres != weather)"
        events.turn = { rate = 2, then = { weather = "wet if weather == dry else dry" } }
        interventions.fit = { choose.kind = ["dry", "wet"], then.tyres = "kind", cost = 1 }
        interventions.spoil = { then.tyres = "no name", cost = 1 }
    """)
    )
    assert solution.average_cost == pytest.approx(2)
    assert "fit (kind = dry) when weather is dry and tyres is wet or no name" in solution.summary


def test_faults_in_states_that_are_never_reached_do_not_count():
    text = """
        state = { up = { max = 300 }, down = { max = 300 } }
        start = { up = 300 }
        events.fail = { rate = "300 - down", then = { up = "up - 1", down = "down + 1" } }
        events.mend = { rate = "sqrt(300 - up - down) + down", then = { up = "up + 1", down = "down - 1" } }
    """  # noqa: E501
    assert states_of(text) == [(300, 0)] + [(up, 300 - up) for up in range(300)]


@pytest.mark.parametrize("seed", range(8))
def test_exploring_finds_what_a_plain_search_finds(seed):
    rng = np.random.default_rng(seed)
    tops, moves = rng.integers(3, 45, 3).tolist(), rng.integers(-3, 4, (4, 3)).tolist()
    start = tuple(top // 2 for top in tops)
    found, queue = {start}, [start]
    for state in queue:
        for move in moves:
            to = tuple(map(sum, zip(state, move, strict=True)))
            if to not in found and all(0 <= x <= top for x, top in zip(to, tops, strict=True)):
                found.add(to)
                queue.append(to)
    lines = [
        f"state.{n}.max = {top}\nstart.{n} = {top // 2}" for n, top in zip("abc", tops, strict=True)
    ]
    for number, move in enumerate(moves):
        steps = list(zip("abc", move, tops, strict=True))
        when = " and ".join(f"0 <= {name} + {step} <= {top}" for name, step, top in steps)
        then = ", ".join(f'{name} = "{name} + {step}"' for name, step, _ in steps)
        lines.append(f'events.e{number} = {{ rate = 1, when = "{when}", then = {{ {then} }} }}')
    assert states_of("\n".join(lines)) == [start, *sorted(found - {start})]


def test_space_that_turns_out_too_large_is_refused_as_it_is_explored():
    spec = spec_of("""
        state.queue.max = 1e12
        start.queue = 0
        events.come = { rate = 1, then.queue = "queue + 1" }
    """)
    with pytest.raises(deleve.DeleveError, match=r"start: .* more than the limit of 500,000"):
        deleve.solve(spec, max_states=500_000)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"constants.room": 1e7}, "20,000,002 states"),
        ({"constants.room": 1e15, "state.on.max": 1e15}, "more combinations"),
        ({"interventions.stop.choose.x.max": 1e14}, "stop.choose.x brings the combinations"),
        ({"constants.room": 1e5, "interventions.stop.choose.x.max": 1e5}, "the combinations"),
    ],
)
def test_oversized_spec_is_refused_before_the_memory_is_taken(overrides, words):
    tracemalloc.start()
    try:
        with pytest.raises(deleve.DeleveError, match=words):
            deleve.solve(SERVER, overrides=overrides)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("spec", "key", "value", "words"),
    [
        (SERVER, "events.arrival.when", 1, ['"arrival"', "queue = 201 when queue = 200, on = 0"]),
        (SERVER, "events.service.then.queue", "queue / 2", ["queue = 0.5", "a whole number"]),
        (SERVER, "events.service.then.qeue", 0, ["then.qeue", "Did you mean queue?"]),
        (SERVER, "events.service.rate", "on - 1", ["service.rate is -1 when queue = 1, on = 0"]),
        (SERVER, "events.service.rate", "onn", ["unknown name onn", "Did you mean on?"]),
        (SERVER, "events.service.rate", [1, 2], ["is a list", "Give a formula"]),
        (SERVER, "cost_rates.waiting", "1 / queue", ["divides by zero when queue = 0"]),
        (SERVER, "events.service.draw.x", [0.5, 0.45], ["draw.x", "0.95"]),
        (SERVER, "events.service.draw.x", ["queue", "1 - queue"], ["2, -1 when queue = 2"]),
        (SERVER, "events.service.draw.x", {"distribution": "exponential", "mean": 1}, ["separate"]),
        (SERVER, "events.service.draw.on", [1], ["draw.on", "taken already"]),
        (SERVER, "constants.lambda", 1, ['cannot use the name "lambda"']),
        (SERVER, "constants.room", "queue", ["constants.room", "unknown name queue"]),
        (SERVER, "constants.room", 2.5, ["state.queue.max is 2.5", "whole"]),
        (SERVER, "constants.room", -1, ["min = 0 above max = -1"]),
        (SERVER, "state.on", [0, "a"], ["names, or else one or more numbers"]),
        (SERVER, "state.on", [0, 1, 0], ["lists 0 twice"]),
        (SERVER, "start.queue", 201, ["start.queue is 201", "from 0 to 200"]),
        (SERVER, "interventions.stop.then", {}, ["stop.then is missing"]),
        (SERVER, "interventions.stop.choose.state", [1], ["rows use the name state"]),
        (SERVER, "interventions.stop.cost", -101, ["circle", '"start"', '"stop"']),
        (SERVER, "must_intervene", "queue == 7", ["queue=7", "time pass"]),
        (PUMP, "must_intervene", "pump == good", ["pump = good", "no intervention is allowed"]),
        (PUMP, "must_intervene", "pump == 'borken'", ["Did you mean broken?"]),
        (PUMP, "must_intervene", "pump == 3", ["compares pump with 3"]),
        (PUMP, "must_intervene", "pump >= leaking", ["uses pump as a number"]),
        (PUMP, "cost_rates.losses", "pump", ["must give a number"]),
        (PUMP, "cost_rates.losses", "1 / (pump != 'noisy')", ['when pump = "noisy"']),
        (PUMP, "events.wear.then.pump", "pump + 1", ["must give one of good, noisy"]),
        (PUMP, "events.wear.then.pump", "god", ['is "god"', "one of good, noisy"]),
        (PUMP, "events.wear.then.pump", "'good' if price else 2", ["a name in one case"]),
    ],
)
def test_fault_is_named(spec, key, value, words):
    with pytest.raises(deleve.DeleveError) as caught:
        deleve.solve(spec, overrides={key: value})
    for word in words:
        assert word in str(caught.value)


def test_all_unknown_names_are_reported_at_once():
    overrides = {"cost_rates.waiting": "a", "events.arrival.when": "b", "events.arrival.cost": "c"}
    with pytest.raises(deleve.DeleveError) as caught:
        deleve.check(SERVER, overrides=overrides)
    assert len(caught.value.problems) == 3


def test_limit_that_matters_is_noted_unless_it_is_firm():
    [note] = deleve.solve(SERVER, overrides={"constants.room": 35}).notes
    assert "queue is at its limit of 35" in note
    assert "Raise parameters.state.queue.max" in note
    firm = deleve.solve(SERVER, overrides={"constants.room": 35, "state.queue.firm": True})
    assert firm.notes == ()


def test_limit_that_an_intervention_runs_into_is_noted():
    [note] = deleve.solve(
        SPECS / "joint_replenishment.toml", overrides={"constants.shelf": 9}
    ).notes
    assert "bolts is at its limit of 9" in note


def test_lower_limit_is_noted_but_the_end_of_a_cycle_is_not():
    solution = deleve.solve(
        spec_of("""
        state = { stock = { min = -5, max = 0 }, hour = { max = 23 } }
        events.sale = { rate = 1, then.stock = "max(stock - 1, -5)" }
        events.tick = { rate = 1, then.hour = "(hour + 1) % 24" }
    """)
    )
    [note] = solution.notes
    assert "stock is at its limit of -5 for 100% of the time" in note
