"""Checks of the answer: against itself, other methods and a simulation."""

import json
import math
from contextlib import suppress
from typing import Any

from deleve.errors import DeleveError
from deleve.model.offers import offers
from deleve.results import Simulation
from deleve.runs.commands import evaluate_problem, simulate_problem, solve_problem
from deleve.runs.problem import Problem, load, methods_of
from deleve.testing.subject import ROUNDING, DoesNotApplyError, Subject, only_if, require

# A run without randomness has no half width, but still shows where it was cut off.
_SIMULATION_BIAS = 1e-3
# A part of the cost below this share would not show in a run with a precision of 1%.
_SLIGHT_PART = 0.025
# Slight beside the pace of a system even if its time is in hours.
_SLIGHT_RATE = 1e-8
# These would test the engine against itself, and say nothing more about a plugin.
_ENGINE_VARIANTS = ("step", "walk", "howard")


def bounds_hold_the_cost(subject: Subject) -> None:
    cost, (lower, upper) = subject.cost, subject.solution.bounds
    require(subject.solution.converged, f"the solver stopped between {lower} and {upper}.")
    require(lower <= cost <= upper, f"the cost {cost} lies outside [{lower}, {upper}].")
    require(
        upper - lower <= 2 * subject.slack or math.isclose(cost, 0, abs_tol=ROUNDING),
        f"the result is called converged, but [{lower}, {upper}] is wider than the tolerance.",
    )


def costs_add_up(subject: Subject) -> None:
    cost, parts = subject.cost, subject.solution.costs
    total = sum(parts.values())
    require(abs(total - cost) <= subject.slack, f"{parts} add up to {total}, not {cost}.")


def result_is_plain_data(subject: Subject) -> None:
    """It must fit in JSON, and its strategy in TOML too, which has no null."""

    def without_null(value: Any) -> bool:
        parts = value.values() if isinstance(value, dict) else value
        return (
            all(map(without_null, parts)) if isinstance(value, dict | list) else value is not None
        )

    data = json.loads(json.dumps(subject.solution.to_dict(), allow_nan=False))
    require(without_null(data["strategy"]), "the strategy holds None. Leave such a key out.")


def solving_again_gives_the_same(subject: Subject) -> None:
    first, again = subject.solution, solve_problem(subject.problem)
    require(
        abs(again.objective.cost - first.objective.cost) <= ROUNDING * abs(first.objective.cost),
        f"a second solve gives the cost {again.objective.cost}, after {first.objective.cost}.",
    )


def strategy_round_trips(subject: Subject) -> None:
    solution, priced = subject.solution, subject.read_back
    require(
        subject.agrees(priced),
        f"the optimal strategy costs {solution.objective.cost}, but {priced.objective.cost} "
        "once it has been written and read back.",
    )


def nonsense_strategy_is_refused(subject: Subject) -> None:
    nonsense = {**subject.solution.strategy, "nonsense": 1}
    for strategy in ({"nonsense": 1}, nonsense):
        with suppress(DeleveError):
            evaluate_problem(load(subject.source, strategy=strategy))
            raise AssertionError("an unknown key in a strategy passes. Use deleve.structure.")


def present_rule_is_no_cheaper(subject: Subject) -> None:
    solution, present = subject.solution, subject.solution.present_cost
    if present is None:
        raise DoesNotApplyError("the spec has no [strategy].")
    if present < (least := solution.bounds[0]) - subject.slack:
        only_if(not solution.optimal_among, f"the bounds are about {solution.optimal_among}.")
        only_if(not solution.constraints, "the spec's [strategy] may break the constraints.")
        raise AssertionError(
            f"the spec's own strategy costs {present}, less than the lower bound {least}."
        )


def estimated_bounds_hold_when_refined(subject: Subject) -> None:
    only_if(subject.solution.evidence == "estimated", "the bounds are proved.")
    finer = solve_problem(load(subject.source, tolerance=subject.problem.settings.tolerance / 10))
    require(
        subject.agrees(finer),
        f"with a tenth of the tolerance the cost is {finer.objective.cost}, which is outside "
        f"{list(subject.solution.bounds)}.",
    )


def methods_agree(subject: Subject) -> None:
    """Every method that takes this problem, and the engine on what `build` gives, find one cost."""
    problem, found, refusals = subject.problem, {}, []
    for method in set(methods_of(problem.plugin)) - {problem.settings.method, *_ENGINE_VARIANTS}:
        try:
            found[f'the method "{method}"'] = solve_problem(load(subject.source, method=method))
        except DeleveError as error:
            # A method may refuse a problem that it is not for, but then it says so by name.
            require(method in str(error), f'the method "{method}" fails: {error}')
            refusals.append(str(error))
    if offers(problem.plugin, "solve") and subject.model is not None:
        found["the engine"] = solve_problem(_of_the_model_alone(subject))
    only_if(found, " ".join(refusals) or "the plugin has only one method.")
    for name, other in sorted(found.items()):
        dearer = max(subject.solution, other, key=lambda solution: solution.objective.cost)
        is_narrower = dearer.optimal_among and subject.solution.optimal_among != other.optimal_among
        require(
            subject.agrees(other) or is_narrower,
            f"{name} finds the cost {other.objective.cost}, not {subject.cost}.",
        )


def _of_the_model_alone(subject: Subject) -> Problem:
    spec, settings = subject.problem.spec, subject.problem.settings
    criterion = {"objective": spec.objective, "constraints": spec.constraints}
    return load(subject.model, overrides=criterion, tolerance=settings.tolerance)


def slight_discount_gives_the_average(subject: Subject) -> None:
    """As the rate falls to 0, the rate times the discounted cost becomes the average cost."""
    only_if(not subject.problem.spec.criterion.is_total, "the spec's cost is a total already.")
    optimum, objective = subject.solution, {"discount_rate": _SLIGHT_RATE}
    try:
        problem = load(subject.source, strategy=optimum, objective=objective, tolerance=1e-3)
        total = evaluate_problem(problem).objective.cost
    except DeleveError as error:
        is_by_name = "discount" in str(error) or "[objective]" in str(error)
        require(is_by_name, f"with a discount, pricing fails: {error}")
        raise DoesNotApplyError(str(error)) from None
    require(
        abs(_SLIGHT_RATE * total - subject.cost) <= 0.01 * subject.size + ROUNDING,
        f"at the discount rate {_SLIGHT_RATE} the optimal strategy costs {total}, but that times "
        f"the rate is not near its average cost, {subject.cost}.",
    )


def simulation_agrees(subject: Subject) -> None:
    """A short run settles most cases. What looks doubtful in it gets a longer one."""
    if _disagreements(subject, seed=0, precision=0.02, half_widths=1.25):
        # A right simulator is 2.5 half widths off about once in 40,000 times.
        faults = _disagreements(subject, seed=1, precision=0.01, half_widths=2.5)
        require(not faults, " ".join(faults))


def _disagreements(subject: Subject, seed: int, precision: float, half_widths: float) -> list[str]:
    solution = subject.solution
    run = simulate_problem(load(subject.source, strategy=solution), seed=seed, precision=precision)
    _require_every_part(subject, run)
    figures = [("The cost", solution.objective.cost, run.objective.cost, run.half_width)]
    figures += [
        (f'The measure "{name}"', solution.measures[name], value, run.measure_half_widths[name])
        for name, value in run.measures.items()
        # What happened only a few times in the run has no half width to go by.
        if name in solution.measures and run.measure_half_widths[name] < abs(value) / 5
    ]
    return [
        f"{name} is computed as {computed:.6g}, but simulated as {simulated:.6g} ± {width:.2g}."
        for name, computed, simulated, width in figures
        if abs(simulated - computed) > half_widths * width + _SIMULATION_BIAS * abs(computed)
    ]


def _require_every_part(subject: Subject, run: Simulation) -> None:
    """A half width takes in the parts that were never paid, and so would hide a forgotten one."""
    parts = subject.solution.costs
    if offers(subject.problem.plugin, "simulate") and run.costs.keys() < parts.keys():
        for name in sorted(parts.keys() - run.costs.keys()):
            require(
                abs(parts[name]) <= _SLIGHT_PART * subject.size,
                f'the simulator leaves out the cost "{name}". Give it as 0 where it is not paid.',
            )


CHECKS = (
    bounds_hold_the_cost,
    costs_add_up,
    result_is_plain_data,
    solving_again_gives_the_same,
    strategy_round_trips,
    nonsense_strategy_is_refused,
    present_rule_is_no_cheaper,
    estimated_bounds_hold_when_refined,
    methods_agree,
    slight_discount_gives_the_average,
    simulation_agrees,
)
