"""Tables of transitions: published examples, awkward models, and what must be refused."""

import random
import tracemalloc
from pathlib import Path

import pytest

import deleve
from deleve import DeleveError

SPECS = Path(__file__).parents[3] / "specs"
HEADER = "state,action,next_state,probability,cost"
TIMED = HEADER + ",time"
RATES = "state,action,next_state,rate,cost_rate,cost"
MAINTENANCE = (SPECS / "data" / "maintenance.csv").read_text().split()
REPAIR_WHEN_POOR = {
    "new": "run",
    "good": "run",
    "fair": "run",
    "poor": "repair",
    "broken": "repair",
}


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def spec(*lines, action=None):
        Path("moves.csv").write_text("\n".join(lines), encoding="utf-8")
        strategy = {} if action is None else {"strategy": {"action": action}}
        return {"model": "markov", "parameters": {"transitions": "moves.csv"}, **strategy}

    return spec


def test_howards_taxicab():
    solution = deleve.solve(SPECS / "taxicab.toml")
    assert solution.average_reward == -solution.average_cost == pytest.approx(13.344538)
    assert solution.strategy == {"action": dict.fromkeys("ABC", "stand")}
    assert solution.summary == 'Choose "stand" in every state.'


def test_tijms_example_6_1_1():
    solution = deleve.solve(SPECS / "maintenance.toml")
    assert solution.average_cost == pytest.approx(0.43378995)
    assert solution.present_cost == pytest.approx(0.5128, abs=5e-5)
    assert (solution.iterations, solution.strategy["action"]) == (3, REPAIR_WHEN_POOR)
    assert solution.summary.splitlines() == [
        'Choose "run" in states new, good and fair.',
        'Choose "repair" in states poor and broken.',
    ]


def test_the_start_has_several_ergodic_sets(spec):
    moves = spec(HEADER, "A,stay,A,1,1", "A,go,B,1,5", "B,rest,B,1,0", action={"A": "stay"})
    solution = deleve.solve(moves)
    assert (solution.average_cost, solution.present_cost) == (0, 1)
    assert solution.strategy["action"] == {"A": "go", "B": "rest"}


def test_puterman_example_9_1_1(spec):
    rows = ["1,a,1,1,3", "1,b,2,1,1", "2,a,2,1,0", "2,b,3,1,1", "3,a,3,1,2"]
    solution = deleve.solve(spec(HEADER.replace("cost", "reward"), *rows))
    assert solution.average_reward == pytest.approx(3)
    assert solution.average_cost_by_state == pytest.approx({"1": -3, "2": -2, "3": -2})


@pytest.mark.parametrize(
    ("lines", "cost"),
    [
        pytest.param([HEADER, "A,go,B,1,1", "B,go,A,1,3"], 2, id="periodic"),
        pytest.param(
            [HEADER, "A,go,A,1,0", "A,go,B,1e-17,0", "B,go,B,1,1", "B,go,A,2e-17,1"],
            1 / 3,
            id="rare moves",
        ),
        pytest.param(
            [TIMED, "A,go,A,1/2,2,1", "A,go,B,1/2,4,3", "B,go,A,1,6,"],
            (3 + 6 / 2) / (2 + 1 / 2),
            id="cost and time belong to the transition",
        ),
        pytest.param(
            [
                TIMED,
                "off,wait,off,1,3,1",
                "off,flip,on,1,0,0",
                "on,wait,on,1,2,1",
                "on,flip,off,1,0,0",
            ],
            2,
            id="free switching",
        ),
        pytest.param(
            [HEADER + "_rate,time", "A,go,B,1,2,3", "B,go,A,1,6,1"], 3, id="cost rates with chances"
        ),
        pytest.param(
            [RATES, "up,run,down,0.5,1,10", "down,mend,up,2,6,"],
            0.8 * (1 + 5) + 0.2 * 6,
            id="rates",
        ),
        pytest.param(
            [RATES, "A,go,B,1,3,", "A,go,A,5,,2", "B,go,A,1,1,"],
            (3 + 5 * 2 + 1) / 2,
            id="a cost rate given once, and an event that changes nothing",
        ),
        pytest.param(
            [RATES, "A,go,B,2,9,1", "B,rest,B,0,4,7"], 4, id="a state that lasts for ever"
        ),
        pytest.param(
            [RATES, "A,go,B,1e-6,0,", "B,go,A,1e6,1e12,"], 1 / (1 + 1e-12), id="rates 1e12 apart"
        ),
        pytest.param(
            [RATES.replace("cost_rate", "reward_rate"), "up,run,down,1,9,0", "down,mend,up,2,0,3"],
            -(9 * 2 / 3 - 3 * 2 / 3),
            id="rewards less costs",
        ),
    ],
)
def test_costs_in_closed_form(spec, lines, cost):
    solution = deleve.solve(spec(*lines))
    assert solution.converged
    assert solution.average_cost == pytest.approx(cost, rel=1e-9)
    assert sum(solution.costs.values()) == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize(("factor", "per_day"), [(1, -10), (1e9, 0), (1e-9, 0), (1e15, 0)])
def test_other_units_change_no_decision(spec, factor, per_day):
    rows = [line.rsplit(",", 2) for line in MAINTENANCE[1:]]
    lines = [f"{a},{float(cost) * factor + per_day * float(t)},{t}" for a, cost, t in rows]
    solution = deleve.solve(spec(TIMED, *lines))
    assert solution.strategy["action"] == REPAIR_WHEN_POOR
    assert solution.average_cost == pytest.approx(0.43378995 * factor + per_day, rel=1e-7, abs=0)


def test_a_state_that_nothing_leads_to_gets_a_decision(spec):
    solution = deleve.solve(spec(HEADER, "A,go,A,1,1", "X,dear,A,1,9", "X,cheap,A,1,2"))
    assert solution.strategy["action"]["X"] == "cheap"


def test_names_are_kept_as_typed(spec):
    names = ["10", "2", "-1", "007", "7", "1.50", "broken", "Broken", "NA", "=1+1", "<b>$x$"]
    lines = [f"{a},01,{b},1,1" for a, b in zip(names, names[1:] + names[:1], strict=True)]
    assert list(deleve.solve(spec(HEADER, *lines)).strategy["action"].items()) == [
        (name, "01") for name in names
    ]


def test_shuffled_rows_and_zero_chances_change_nothing(spec):
    lines = [*MAINTENANCE[1:], "new,run,broken,0,99,5", "poor,repair,poor,0,0,0"]
    random.Random(0).shuffle(lines)
    solution = deleve.solve(spec(TIMED, *lines))
    assert solution.average_cost == pytest.approx(0.43378995)
    assert (solution.strategy["action"], solution.notes) == (REPAIR_WHEN_POOR, ())


@pytest.mark.parametrize(
    ("count", "chance", "is_noted"),
    [(10, "0.1", False), (3, "1/3", False), (3, "0.333333", True), (3, "33.33%", True)],
)
def test_rounded_chances(spec, count, chance, is_noted):
    lines = [f"{i},go,{j},{chance},{j}" for i in range(count) for j in range(count)]
    solution = deleve.solve(spec(HEADER, *lines))
    assert solution.average_cost == pytest.approx((count - 1) / 2, rel=1e-12)
    assert any("rescaled" in note for note in solution.notes) == is_noted


def test_a_long_birth_death_table_stays_sparse(spec):
    size = 20_000
    lines = [
        f"{i},serve,{j},{rate},{i},"
        for i in range(size)
        for j, rate in ((i + 1, 1), (i - 1, 2))
        if 0 <= j < size
    ]
    moves = spec(RATES, *lines)
    tracemalloc.start()
    solution = deleve.solve(moves)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.average_cost == pytest.approx(1)  # The mean length of M/M/1 at load 1/2.
    assert peak < size * size / 8


@pytest.mark.parametrize(
    ("lines", "parts"),
    [
        ([HEADER.replace("cost", "cots"), "A,go,A,1,1"], ['"cots". Did you mean cost?']),
        ([HEADER + ",tiem", "A,go,A,1,1,2"], ['"tiem". Did you mean time?']),
        (["state,action,next_state,cost", "A,go,A,1"], ["Add probability"]),
        (["state,action,next_state,rate", "A,go,A,1"], ["Add cost or reward"]),
        ([HEADER + ",reward", "A,go,A,1,1,1"], ["a column cost and a column reward"]),
        ([RATES + ",time", "A,go,A,1,1,1,1"], ["a column time and a column rate"]),
        (
            [HEADER, "B,go,A,1,0", "A,repair,A,0.5,1", "A,repair,B,0.45,1"],
            ['moves.csv, lines 3-4: the chances of "repair" in state "A" add up to 0.95, not 1.'],
        ),
        (
            [HEADER, "A,go,A,1.1,1", "A,go,B,-0.1,1", "B,go,A,1,0"],
            ["lines 2-3", '"go" in state "A" include -0.1, and add up to 1.', "not be negative"],
        ),
        ([HEADER, "A,go,A,0,1"], ["add up to 0, not 1"]),
        ([HEADER, "A,go,A,100,1"], ["25%"]),
        (
            [HEADER, "A,go,A,0.5,1", "A,stay,A,1,1", "A,go,A,0.5,1"],
            ["lines 2, 4", "more than once"],
        ),
        (
            [HEADER, "worn,go,Worn,1,1"],
            ['line 2: the next state "Worn" has no rows', 'Did you mean "worn"?'],
        ),
        ([HEADER, "A,go,A,nan,true"], ['probability is "nan"', 'cost is "true"']),
        ([HEADER, "A,go,A,1,inf"], ['line 2: cost is "inf"']),
        ([HEADER, "A,go,A,1,"], ["line 2: cost is empty"]),
        ([HEADER, "A,,A,1,1"], ["line 2: action is empty"]),
        ([TIMED, "A,go,A,1,1,-1"], ["time is -1"]),
        ([RATES, "A,go,A,-2,1,"], ["line 2: rate is -2"]),
        ([RATES, "A,go,A,1,,"], ['cost_rate of "go" in state "A" is empty']),
        ([RATES, "A,go,A,1,1,", "A,go,B,1,2,", "B,go,A,1,0,"], ["lines 2-3", "both 1 and 2"]),
        ([HEADER, "A,go,A,1,1e300"], ['"go" in state "A"', "1e+300"]),
        (
            [TIMED, "A,use,A,1,1,1", "A,sell,B,1,-5,0", "B,buy,A,1,4,0"],
            ["circle", '"sell" in state "A"', '"buy" in state "B"'],
        ),
        (
            [TIMED, "A,use,A,1,1,1", "B,flip,C,1,1,0", "C,flip,B,1,1,0"],
            ['state "B"', "lets time pass"],
        ),
    ],
)
def test_refusals(spec, lines, parts):
    with pytest.raises(DeleveError) as caught:
        deleve.solve(spec(*lines))
    assert [part for part in parts if part not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"new": "repair"}, '"repair" is not feasible in state "new"'),
        ({"por": "run"}, 'there is no state "por". Did you mean "poor"?'),
        ({"poor": None}, 'needs a decision in state "poor"'),
        ({"1": {"5": "run"}}, "Put a name with a dot in quotes"),
        ({"poor": True}, "strategy.action.poor is true"),
    ],
)
def test_a_strategy_that_is_not_feasible(spec, changes, message):
    action = {s: a for s, a in (REPAIR_WHEN_POOR | changes).items() if a is not None}
    with pytest.raises(DeleveError) as caught:
        deleve.evaluate(spec(*MAINTENANCE, action=action))
    assert message in str(caught.value)


def test_too_many_states(spec):
    with pytest.raises(DeleveError, match="5 states, more than the limit of 4"):
        deleve.solve(spec(*MAINTENANCE), max_states=4)


def test_keys_for_matrices_are_not_ignored(spec):
    with pytest.raises(DeleveError, match=r"parameters\.costs goes with matrices only"):
        deleve.solve(spec(*MAINTENANCE), overrides={"costs": [1, 2]})
