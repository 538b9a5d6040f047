"""solve, evaluate, simulate and analyse from Python."""

import json
import math
from typing import NamedTuple

import attrs
import pytest

import deleve
from deleve import Step
from oracles import best_by_enumeration, model_of, random_options


class Tank(NamedTuple):
    level: int
    is_open: bool


@attrs.frozen
class Filling:
    size: int = deleve.parameter("the most that fits", at_least=1, default=6)

    def build(self):
        return deleve.Model(deleve.Reachable(Tank(0, True)), self.natural, self.interventions)

    def natural(self, tank):
        if tank.level == 0:
            return None
        lower = tank._replace(level=tank.level - 1)
        return Step.at_rates({lower: 2}, cost_rate={"holding": tank.level}, measures={"use": 2})

    def interventions(self, tank):
        return {
            ("fill", level): Step(Tank(level, True), cost={"filling": 4})
            for level in range(tank.level + 1, self.size + 1)
        }


def test_a_plugin_with_only_build_gets_everything():
    # Filling to q costs 4 * 2 / q + (q + 1) / 2.
    solution = deleve.solve(Filling())
    assert solution.costs == pytest.approx({"holding": 2.5, "filling": 2})
    assert solution.measures == pytest.approx({"use": 2})
    saved = json.loads(json.dumps(solution.to_dict()))
    assert deleve.evaluate(Filling(), saved["strategy"]).average_cost == pytest.approx(4.5)
    assert deleve.solve(Filling(), overrides={"size": 2}).average_cost == pytest.approx(5.5)
    simulation = deleve.simulate(Filling(), precision=0.001)
    assert simulation.average_cost == pytest.approx(4.5, rel=0.002)


def test_parameters_from_python_are_checked_as_a_spec_is():
    with pytest.raises(deleve.DeleveError, match=r"parameters\.size is 0"):
        deleve.solve(Filling(0))


def test_the_present_rule_is_priced_beside_the_optimum():
    small = deleve.solve(Filling(2))
    solution = deleve.solve(Filling(), strategy=small)
    assert solution.present_cost == pytest.approx(5.5)
    assert "costs 5.5 (22.2% more)" in str(solution)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"state": {"level": 9, "is_open": True}, "decision": "x"}, "not a state"),
        (
            {"state": {"is_open": True, "level": 0}, "decision": ["fill", 7]},
            "not feasible in state",
        ),
        ({"state": {"level": 1, "is_open": True}, "decision": ["fill", 2]}, "needs a decision"),
        ({"state": 0, "decison": 1}, "Did you mean decision"),
    ],
)
def test_a_strategy_that_is_not_feasible_is_refused(row, message):
    with pytest.raises(deleve.DeleveError, match=message):
        deleve.evaluate(Filling(), {"interventions": [row]})


@pytest.mark.parametrize("source", [3, None, Filling, [1]])
def test_what_is_no_problem_is_refused(source):
    with pytest.raises(deleve.DeleveError, match="Give the path of a spec"):
        deleve.solve(source)


def test_all_errors_of_a_spec_come_at_once():
    spec = {"model": "periodic-review", "titel": "", "solver": {"tolerance": -1}}
    with pytest.raises(deleve.DeleveError) as caught:
        deleve.solve(spec)
    assert all(key in str(caught.value) for key in ("titel", "tolerance", "holding_cost"))


def test_simulated_intervals_cover_the_exact_cost():
    covered = 0
    for seed in range(30):
        options = random_options(seed)
        exact = best_by_enumeration(options)[0]
        found = deleve.simulate(model_of(options), seed=seed, precision=0.05)
        covered += abs(found.average_cost - exact) <= found.half_width + 1e-3
    assert covered >= 27


@pytest.mark.parametrize("size", [5, 60])
def test_a_simulation_keeps_each_chance_with_its_target_in_any_order(size):
    def queue(n):
        return Step.at_rates({n + 1: 1.0 * (n < size), n - 1: 4.0 * (n > 0)}, cost_rate=n)

    found = deleve.simulate(deleve.Model(range(size + 1), queue), precision=0.05)
    assert found.average_cost == pytest.approx(1 / 3, rel=0.05)


def test_runs_that_end_in_sets_with_other_clocks_count_alike():
    options = {
        "start": {None: (0, 1, {"slow": 0.5, "fast": 0.5})},
        "slow": {None: (100, 100, {"slow": 1})},
        "fast": {None: (3, 1, {"fast": 1})},
    }
    assert deleve.simulate(model_of(options), precision=0.05).average_cost == pytest.approx(2, 0.05)


def test_the_seed_fixes_the_run(root):
    runs = [deleve.simulate(root / "specs/maintenance.toml", seed=s) for s in (1, 1, 2)]
    assert runs[0] == runs[1]
    assert runs[0].average_cost != runs[2].average_cost


def test_a_precision_out_of_reach_is_admitted(root):
    found = deleve.simulate(root / "specs/maintenance.toml", precision=1e-9)
    assert not found.converged
    assert found.half_width > 1e-9


def wear():
    """Ages 0 to 3. From 2 on one must renew, but the natural process goes on to 3."""
    return deleve.Model(
        range(4),
        lambda age: Step(age + 1, time=1 + age, cost=age**2) if age < 3 else None,
        lambda age: {"renew": Step(0, cost=5)} if age else {},
        must_intervene=lambda age: age >= 2,
    )


def test_the_books_quantities():
    analysis = deleve.analyse(wear())
    assert analysis.k0 == pytest.approx({0: 1, 1: 1, 2: 0, 3: 0})
    assert analysis.t0 == pytest.approx({0: 3, 1: 2, 2: 0, 3: 0})
    assert (analysis.k[2, "renew"], analysis.t[2, "renew"]) == pytest.approx((6, 3))
    assert analysis.ergodic_sets == [{0, 1, 2}]
    assert analysis.graph[3][0]["chance"] == 1
    assert analysis.r == pytest.approx(dict.fromkeys(range(4), 2))


def test_the_two_walks_may_end_in_other_sets_without_a_change_in_cost():
    analysis = deleve.analyse(wear(), time_walk_ends=[3])
    assert analysis.t0 == pytest.approx({0: 6, 1: 5, 2: 3, 3: 0})
    assert analysis.k0[0] == pytest.approx(1)
    assert analysis.r[0] == pytest.approx(2)
    with pytest.raises(deleve.DeleveError, match='cannot end in "1"'):
        deleve.analyse(wear(), cost_walk_ends=[1])


def test_a_direct_method_cannot_return_what_is_not_a_number():
    @attrs.frozen
    class Careless(Filling):
        def solve(self, task):
            return deleve.Solution(average_cost=math.nan, bounds=(0, 1))

    with pytest.raises(deleve.DeleveError, match="came out as nan"):
        deleve.solve(Careless())


def test_a_trace_that_a_method_does_not_keep_is_not_passed_over_in_silence():
    class Direct:
        def solve(self, task):
            return deleve.Solution(average_cost=1, bounds=(1, 1), summary="Wait.")

        def evaluate(self, terms, task):
            return self.solve(task)

    plugin = attrs.frozen(Direct)()
    assert "no trace" in deleve.solve(plugin, trace=True).notes[0]
    assert not deleve.solve(plugin).notes
