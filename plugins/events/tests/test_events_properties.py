"""Random specs against a state-by-state reading of them, and numbers that are hard to work with."""

import itertools
import re
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest

import deleve
from deleve.testing import check_plugin
from oracles import best_by_enumeration, exact_averages

MODES = ("off", "on")


def random_spec(seed, money=1, time=1):
    rng = np.random.default_rng(seed)
    a, b, c, d, e, f, g = rng.integers(1, 9, 7).tolist()
    parameters = {
        "constants": {"money": money, "time": time, "top": 2},
        "state": {"x": {"min": 0, "max": "top"}, "mode": list(MODES)},
        "must_intervene": str(rng.choice(["0", "x == top"])),
        "cost_rates": {"held": f"money / time * ({a} * x + {b - 3} * (mode == 'on'))"},
        "events": {
            "come": {
                "rate": f"{rng.integers(0, 4)} / time",
                "draw": {"size": [0.25, 0.5, 0.25]},
                "then": {"x": "min(x + size, top)"},
                "cost": f"money * {c} * max(x + size - top, 0)",
            },
            "go": {"rate": f"{d} * x / time", "when": "mode == 'on'", "then": {"x": "x - 1"}},
        },
        "interventions": {
            "flip": {
                "when": f"x != {rng.integers(0, 4)}",
                "then": {"mode": "'on' if mode == 'off' else 'off'"},
                "cost": f"money * {e - 1}",
            },
            "drop": {
                "when": "x == top",
                "choose": {"n": {"min": 1, "max": "x"}},
                "draw": {"works": ["n / 4", "1 - n / 4"]},
                "then": {"x": "x - n * works"},
                "cost": f"money * ({f} + {g} * works)",
            },
        },
    }
    return {"model": "events", "parameters": parameters}


def value(formula, names):
    return eval(str(formula), {"top": 2, "money": Fraction(1), "time": Fraction(1)}, names)


def outcomes(action, names):
    [(drawn, chances)] = action.get("draw", {"_": [1]}).items()
    for number, chance in enumerate(chances):
        known = names | {drawn: number}
        to = tuple(value(action["then"].get(name, name), known) for name in ("x", "mode"))
        yield Fraction(value(chance, names)), to, value(action.get("cost", 0), known)


def step(weighted, cost, is_timed):
    to = defaultdict(Fraction)
    for weight, target, its_cost in weighted:
        to[target] += weight
        cost += weight * its_cost
    total = sum(to.values())
    return cost / total, is_timed / total, {s: p / total for s, p in to.items() if p}


def options_of(spec):
    """The decision problem in fractions, with Python's own reading of each formula."""
    parameters = spec["parameters"]

    options = {}
    for state in itertools.product(range(3), MODES):
        names, own = dict(zip(("x", "mode"), state, strict=True)), options.setdefault(state, {})
        if not value(parameters["must_intervene"], names):
            weighted = [(Fraction(1), state, 0)] + [
                (value(event["rate"], names) * chance, to, cost)
                for event in parameters["events"].values()
                if value(event.get("when", 1), names)
                for chance, to, cost in outcomes(event, names)
            ]
            own[None] = step(weighted, value(parameters["cost_rates"]["held"], names), 1)
        for name, act in parameters["interventions"].items():
            for n in range(1, state[0] + 1) if "choose" in act else [None]:
                if value(act["when"], names):
                    own[name, n] = step(outcomes(act, names | {"n": n}), 0, 0)
    return options


def terms_of(decisions):
    rows = [
        {"state": {"x": x, "mode": mode}, "intervention": d[0]} | ({"n": d[1]} if d[1] else {})
        for (x, mode), d in decisions.items()
        if d
    ]
    return {"rows": rows}


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_the_optimum_by_enumeration(seed):
    spec = random_spec(seed)
    least = [float(cost) for cost in best_by_enumeration(options_of(spec))]
    solution = deleve.solve(spec)
    assert solution.converged
    assert solution.bounds[0] - 1e-12 <= least[0] <= solution.bounds[1] + 1e-12
    by_state = solution.average_cost_by_state
    assert (list(by_state.values()) if by_state else least[:1] * 6) == pytest.approx(least)
    assert deleve.evaluate(spec, solution).average_cost == pytest.approx(least[0])


@pytest.mark.parametrize("seed", range(12))
def test_any_strategy_has_its_exact_cost_and_none_is_cheaper(seed):
    spec, rng = random_spec(seed), np.random.default_rng(seed)
    options, least = options_of(spec), deleve.solve(spec).bounds[0]
    for _ in range(3):
        decisions = {state: list(own)[rng.integers(len(own))] for state, own in options.items()}
        if (exact := exact_averages(options, decisions)) is None:
            with pytest.raises(deleve.DeleveError, match="no time passes"):
                deleve.evaluate(spec, terms_of(decisions))
        else:
            cost = deleve.evaluate(spec, terms_of(decisions)).average_cost
            assert cost == pytest.approx(float(exact[0]))
            assert cost >= least - 1e-12


@pytest.mark.parametrize(("money", "time"), [(1e15, 1), (1e-15, 1), (1, 1e9), (3, 1e-9)])
@pytest.mark.parametrize("seed", range(3))
def test_other_units_change_only_the_figures(seed, money, time):
    plain, scaled = deleve.solve(random_spec(seed)), deleve.solve(random_spec(seed, money, time))
    assert scaled.converged
    assert scaled.average_cost * time / money == pytest.approx(plain.average_cost)
    priced = deleve.evaluate(random_spec(seed), scaled)
    assert priced.average_cost == pytest.approx(plain.average_cost)


@pytest.mark.parametrize("seed", range(4))
def test_renaming_and_reordering_change_nothing(seed):
    spec = random_spec(seed)
    other = eval(re.sub(r"\bx\b", "größe", repr(spec)).replace("'on'", "'in_use'"))
    parameters = other["parameters"]
    parameters["start"] = {"mode": "off"}
    parameters["state"] = {"mode": ["in_use", "off"], "größe": parameters["state"]["größe"]}
    parameters["events"] = dict(reversed(parameters["events"].items()))
    assert deleve.solve(other).average_cost == pytest.approx(deleve.solve(spec).average_cost)


def test_simulator_agrees_where_both_kinds_of_action_draw():
    check_plugin(random_spec(1))


def queue(arrival, service, room, **more):
    events = {
        "come": {"rate": arrival, "when": f"n < {room}", "then": {"n": "n + 1"}},
        "go": {"rate": service, "when": "n > 0", "then": {"n": "n - 1"}},
    }
    parameters = {"state": {"n": {"max": room}}, "cost_rates": {"held": "n"}, "events": events}
    return {"model": "events", "parameters": parameters | more}


@pytest.mark.parametrize("load", [1e-12, 0.5, 1 - 1e-9, 1, 1e12])
def test_queue_at_any_load(load):
    weights = [Fraction(load) ** n for n in range(21)]
    mean = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    solution = deleve.solve(queue(load, 1, 20))
    assert solution.converged
    assert solution.average_cost == pytest.approx(float(mean), rel=1e-6, abs=0)


def test_a_rare_switch_beside_fast_events():
    spec = queue("1e6 if day else 5e5", 2e6, 30)
    spec["parameters"]["state"]["day"] = {"max": 1}
    spec["parameters"]["events"]["turn"] = {"rate": "1e-6 * (1 + day)", "then": {"day": "1 - day"}}
    assert deleve.solve(spec).average_cost == pytest.approx(2 / 3 * 1 / 3 + 1 / 3 * 1)


def test_exact_ties_end():
    idle = {"then": {"dial": "to"}, "choose": {"to": {"max": 4}}}
    spec = queue(1, 2, 30, interventions={"turn": idle})
    spec["parameters"]["state"]["dial"] = {"max": 4}
    solution = deleve.solve(spec)
    assert solution.converged
    assert solution.average_cost == pytest.approx(1)


def test_heavy_tail_keeps_its_mean():
    from scipy.special import zeta

    claim = {"rate": 1, "draw": {"size": {"distribution": "zipf", "a": 3.5}}, "cost": "size"}
    spec = {"model": "events", "parameters": {"state": {"x": [0]}, "events": {"claim": claim}}}
    assert deleve.solve(spec).average_cost == pytest.approx(zeta(2.5) / zeta(3.5))


def test_draw_may_depend_on_the_state_and_on_an_earlier_draw():
    draw = {
        "eggs": {"distribution": "poisson", "mean": "3 + season"},
        "chicks": {"distribution": "binomial", "n": "eggs", "p": 0.25},
    }
    lay = {"rate": 2, "draw": draw, "then": {"season": "1 - season"}, "cost": "chicks"}
    parameters = {"state": {"season": {"max": 1}}, "events": {"lay": lay}}
    spec = {"model": "events", "parameters": parameters}
    assert deleve.solve(spec).average_cost == pytest.approx(2 * 3.5 * 0.25)
    run = deleve.simulate(spec, precision=0.02)
    assert run.average_cost == pytest.approx(1.75, abs=2.5 * run.half_width)
