"""Each check catches a plugin with the fault that it is for."""

import itertools

import attrs
import numpy as np
import pytest

import deleve
from deleve import Model, Step, Stretch
from deleve.testing import check_plugin, checks, parametrize_with_checks

FULL = 8


@attrs.frozen
class Terms:
    empty_at: int


@attrs.frozen
class Sound:
    """A container to empty, with every offer that a plugin can make. It is best emptied at 4."""

    fee: float = 8.0

    def build(self):
        return Model(range(FULL + 1), self.natural, self.interventions, walks=self.walks)

    def natural(self, items):
        return (
            Step(items + 1, time=1, cost=items, measures={"held": items}) if items < FULL else None
        )

    def interventions(self, items):
        return {"empty": Step(0, cost=self.fee)} if items else {}

    def walks(self, items):
        return sum(range(items, FULL)), FULL - items

    def write_strategy(self, strategy):
        return {"empty_at": min(items for items, _ in strategy.items())}

    def read_strategy(self, terms):
        first = deleve.structure(Terms, terms, "strategy").empty_at
        return dict.fromkeys(range(first, FULL + 1), "empty")

    def simulate(self, terms, rng):
        while True:
            stays = rng.exponential(size=(100, terms["empty_at"])).sum(axis=0)
            held = stays @ np.arange(len(stays))
            yield Stretch(stays.sum(), {"cost": held + 100 * self.fee}, {"held": held})

    def plot(self, solution, axes):
        axes.set(xlabel="time", ylabel="items")


def with_step(**changes):
    def natural(self, items):
        step = Sound.natural(self, items)
        return attrs.evolve(step, **changes) if items == 2 else step

    return {"natural": natural}


def with_answer(**changes):
    return {"solve": lambda self, task: attrs.evolve(task.iterate(self.build()), **changes)}


def with_stretches(change):
    return {"simulate": lambda self, terms, rng: map(change, Sound.simulate(self, terms, rng))}


def with_a_fee_that_creeps():
    fees = itertools.count(8)
    return {"build": lambda self: Sound(next(fees)).build()}


def solve_badly(self, task):
    return task.price(self.build(), {"empty_at": 6})


def fails_if_quick(self, task):
    if task.settings.method == "quick":
        raise deleve.DeleveError("something went wrong.")
    return task.iterate(self.build())


def solve_roughly(self, task):
    rough = Sound(self.fee * (1 + 1000 * task.settings.tolerance))
    return attrs.evolve(task.iterate(rough.build()), evidence="estimated")


FAULTS = {
    "chances add up to 0.9": (with_step(to={3: 0.9}), "chances_and_times_are_valid"),
    "negative chance": (with_step(to={3: 1.5, 1: -0.5}), "chances_and_times_are_valid"),
    "negative time": (with_step(time=-1), "chances_and_times_are_valid"),
    "cost is NaN": (with_step(cost=np.nan), "chances_and_times_are_valid"),
    "leads to no state": (with_step(to=99), "chances_and_times_are_valid"),
    "dead end": ({"interventions": lambda self, items: {}}, "chances_and_times_are_valid"),
    "time never passes": (
        {"natural": lambda self, items: None, "interventions": lambda s, n: {"empty": Step(0)}},
        "strategies_are_feasible",
    ),
    "infeasible decision": (
        {"read_strategy": lambda self, terms: dict.fromkeys(range(FULL + 1), "empty")},
        "strategies_are_feasible",
    ),
    "walk's cost is off": (
        {"walks": lambda self, items: (sum(range(items + 1, FULL)), FULL - items)},
        "walks_agree_with_the_natural_process",
    ),
    "walk's time is off": (
        {"walks": lambda self, items: (sum(range(items, FULL)), 1.0001 * (FULL - items))},
        "walks_agree_with_the_natural_process",
    ),
    "cost outside its bounds": (with_answer(bounds=(3.6, 3.6)), "bounds_hold_the_cost"),
    "wide bounds called converged": (with_answer(bounds=(3, 4)), "bounds_hold_the_cost"),
    "a part of the cost is lost": (with_answer(costs={"holding": 1.5}), "costs_add_up"),
    "None in the strategy": (with_answer(strategy={"empty_at": None}), "result_is_plain_data"),
    "a set in the details": (with_answer(details={"at": {4}}), "result_is_plain_data"),
    "hidden state": (with_a_fee_that_creeps(), "solving_again_gives_the_same"),
    "strategy written off by one": (
        {"write_strategy": lambda self, z: {"empty_at": min(n for n, _ in z.items()) + 1}},
        "strategy_round_trips",
    ),
    "unchecked strategy": (
        {"read_strategy": lambda self, t: dict.fromkeys(range(t["empty_at"], FULL + 1), "empty")},
        "nonsense_strategy_is_refused",
    ),
    "direct method misses the optimum": ({"solve": solve_badly}, "methods_agree"),
    "simulated cost is 5% off": (
        with_stretches(lambda s: attrs.evolve(s, costs={"cost": 1.05 * s.costs["cost"]})),
        "simulation_agrees",
    ),
    "the simulator forgets a part": (
        {
            "interventions": lambda self, n: {"empty": Step(0, cost={"fee": 8})} if n else {},
            **with_stretches(lambda s: attrs.evolve(s, costs={"cost": s.costs["cost"] - 800})),
        },
        "simulation_agrees",
    ),
    "simulated measure is off": (
        with_stretches(lambda s: attrs.evolve(s, measures={"held": s.time})),
        "simulation_agrees",
    ),
    "a method that fails": (
        {"methods": ("iteration", "quick"), "solve": fails_if_quick},
        "methods_agree",
    ),
    "an estimate that is too sure": (
        {"solve": solve_roughly},
        "estimated_bounds_hold_when_refined",
    ),
    "a warning that is no tuple": (with_answer(warnings="Mind the gap."), "remarks_are_sentences"),
    "rows that cannot be made": (
        {"strategy_rows": lambda self, terms: [terms["lot"]]},
        "answer_can_be_shown_and_saved",
    ),
    "a figure rounded across a step": (
        {
            "write_strategy": lambda self, z: {"empty_at": min(n for n, _ in z.items()) - 0.001},
            "read_strategy": lambda s, t: dict.fromkeys(range(int(t["empty_at"]) + 1, 9), "empty"),
            "describe": lambda self, found: f"Empty above {found.strategy['empty_at']:.1f}.",
        },
        "printed_figures_cost_the_same",
    ),
    "bare plot": ({"plot": lambda self, solution, axes: None}, "plot_names_its_axes"),
}


def faulty(members):
    return attrs.frozen(type("Faulty", (Sound,), members))()


def named(source, name):
    return next(check for check in checks(source) if check.name == name)


@parametrize_with_checks(Sound(), Sound().build())
def test_sound_plugin_passes(check):
    check()


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_caught(fault):
    members, check = FAULTS[fault]
    with pytest.raises(AssertionError):
        named(faulty(members), check)()


def test_parameters_that_can_change_are_caught():
    @attrs.define
    class Loose:
        fee: float = 8

        def build(self):
            return Sound(self.fee).build()

    with pytest.raises(AssertionError, match="parameters_are_frozen: Loose can be changed"):
        check_plugin(Loose())


def test_lower_bound_above_the_present_rule_is_caught(monkeypatch):
    cls = type(faulty({"solve": solve_badly}))
    monkeypatch.setattr("deleve.registry.Entry.load", lambda entry: cls)
    spec = {"model": "events", "strategy": {"empty_at": 4}}
    with pytest.raises(AssertionError, match=r"own strategy costs 3\.5"):
        named(spec, "present_rule_is_no_cheaper")()


def test_words_that_ignore_the_strategy_are_caught(monkeypatch):
    cls = type(faulty({"describe": lambda self, solution: "Never intervene."}))
    monkeypatch.setattr("deleve.registry.Entry.load", lambda entry: cls)
    with pytest.raises(AssertionError, match="get the same words"):
        named({"model": "events", "strategy": {"empty_at": 7}}, "words_follow_the_strategy")()


def test_a_check_that_does_not_apply_says_why():
    model = attrs.evolve(Sound().build(), walks=None)
    skipped = check_plugin(model)
    assert skipped["walks_agree_with_the_natural_process"] == "the model gives no walks."
    assert "simulation_agrees" not in skipped
    cases = {case.id: case.values[0] for case in parametrize_with_checks(model).args[1]}
    with pytest.raises(pytest.skip.Exception, match="gives no walks"):
        cases["Model-walks_agree_with_the_natural_process"]()


def test_one_fault_is_reported_once():
    with pytest.raises(AssertionError) as caught:
        check_plugin(faulty(with_step(to={3: 0.9})))
    assert str(caught.value) == (
        'chances_and_times_are_valid: the chances of waiting in state "2" add up to 0.9, not 1.'
    )


def test_an_empty_list_of_specs_does_not_pass_in_silence():
    with pytest.raises(deleve.DeleveError, match="nothing to check"):
        parametrize_with_checks()
