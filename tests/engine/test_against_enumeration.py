"""Seeded random models against the best of all strategies, found in exact fractions."""

import numpy as np
import pytest

import deleve
from deleve.engine.average import acceleration, evaluation, search, warm_start
from deleve.engine.average.multistep import improve_many_steps
from deleve.engine.average.optimise import optimise
from deleve.reductions.finite.tabulate import tabulate
from oracles import best_by_enumeration, exact_averages, model_of, random_options


def assert_optimal(options, methods, rel=1e-8):
    best = np.array(best_by_enumeration(options), dtype=float)
    table = tabulate(model_of(options))
    for method in methods:
        outcome = optimise(table, method=method)
        own = exact_averages(options, dict(enumerate(table.decisions(outcome.rows))))
        assert outcome.converged
        assert (outcome.lower <= best).all()
        assert (best <= outcome.upper).all()
        assert outcome.values.gain == pytest.approx(best, rel=rel, abs=1e-12)
        assert np.array(own, dtype=float) == pytest.approx(best, rel=rel, abs=1e-12)
    return best


@pytest.mark.parametrize("first_seed", range(0, 300, 100))
def test_by_step_by_walk_and_without_the_cut(first_seed):
    seeds = range(first_seed, first_seed + 100)
    optima = [assert_optimal(random_options(s), ("step", "walk", "howard")) for s in seeds]
    assert sum(np.ptp(best) > 0 for best in optima) >= 5, "multichain models must be among them"


def test_multi_step_improvement_in_every_round(monkeypatch):
    further = []

    def recorded(*arguments):
        further.append(improve_many_steps(*arguments))
        return further[-1]

    monkeypatch.setattr(acceleration, "improve_many_steps", recorded)
    monkeypatch.setattr(acceleration, "SLOW_ROUNDS", 1)
    monkeypatch.setattr(acceleration, "SLOW_CHANGE", 1.0)
    for seed in range(400, 500):
        assert_optimal(random_options(seed), ("step", "walk", "howard"))
    assert sum(rows is not None for rows in further) >= 5


def test_the_speed_ups_of_large_models_on_small_ones(monkeypatch):
    """Warm start, looking ahead and iterative evaluation meet ties, circles and many sets here."""
    for module in (acceleration, evaluation, search, warm_start):
        monkeypatch.setattr(module, "LARGE", 0)
    monkeypatch.setattr(evaluation, "is_plainly_direct", lambda equations: False)
    for seed in range(500, 600):
        assert_optimal(random_options(seed, with_a0=seed % 3 > 0), ("iteration",), rel=1e-6)


def test_models_without_a0():
    for seed in range(100):
        assert_optimal(random_options(seed, with_a0=False), ("iteration",))


# The single seeds have a way to a cheaper set below the rounding of r, values of 1e17, or a
# transient r that loses digits.
@pytest.mark.parametrize(
    "seeds", [range(1000, 1100), (1171, 1510, 1585, 1816, 3254)], ids=["any", "hard"]
)
def test_chances_down_to_1e_minus_20(seeds):
    for seed in seeds:
        options = random_options(seed, with_a0=seed % 3 > 0, rare=20, most_states=6)
        assert_optimal(options, ("iteration", "howard"))


def test_step_and_walk_take_the_same_path():
    for seed in range(40):
        model = model_of(random_options(seed))
        paths = [deleve.solve(model, method=m, trace=True).trace for m in ("step", "walk")]
        costs = [[found["r"] for found in path["iterations"]] for path in paths]
        assert np.array(costs[0]) == pytest.approx(np.array(costs[1]))


def test_a_run_that_is_cut_short_has_bounds_that_hold():
    cut_short = 0
    for seed in range(60):
        options = random_options(seed)
        solution = deleve.solve(model_of(options), max_iterations=1)
        assert solution.bounds[0] <= best_by_enumeration(options)[0] <= solution.bounds[1]
        cut_short += not solution.converged
    assert cut_short > 20


def test_any_strategy_is_priced_as_in_fractions():
    rng = np.random.default_rng(0)
    for seed in range(100):
        options = random_options(seed, rare=seed % 2 * 12)
        decisions = {state: list(own)[rng.integers(len(own))] for state, own in options.items()}
        rows = [{"state": s, "decision": d} for s, d in decisions.items() if d is not None]
        if (exact := exact_averages(options, decisions)) is None:
            with pytest.raises(deleve.DeleveError, match="no time passes"):
                deleve.evaluate(model_of(options), {"interventions": rows})
        else:
            low, high = deleve.evaluate(model_of(options), {"interventions": rows}).bounds
            assert low <= exact[0] <= high
            assert high - low <= 1e-6 * abs(exact[0]) + 1e-10
