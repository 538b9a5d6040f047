"""The checks that any plugin must pass, as a function and as pytest parameters.

A `source` is whatever `deleve.solve` takes. In a plugin's tests:

    @parametrize_with_checks(*Path("specs").glob("*.toml"))
    def test_conforms(check):
        check()

A check passes where it does not apply, as that of the walks does for a model without any.
"""

import json
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from deleve.engine.table import NO_ROW, DecisionTable
from deleve.errors import DeleveError
from deleve.model import Model
from deleve.model.offers import offers
from deleve.reductions.finite.tabulate import tabulate
from deleve.results import Solution
from deleve.routes.choice import route_for
from deleve.runs.commands import evaluate_problem, simulate_problem, solve_problem
from deleve.runs.problem import Problem, load, methods_of

__all__ = ["Check", "check_plugin", "checks", "parametrize_with_checks"]

# A run without randomness has no half width, but still shows where it was cut off.
_SIMULATION_BIAS = 1e-3
_ROUNDING = 1e-9
# These would test the engine against itself, and say nothing more about a plugin.
_ENGINE_VARIANTS = ("step", "walk", "howard")


class _Subject:
    """What the checks of one source share. Nothing is computed until a check runs."""

    def __init__(self, source: Any) -> None:
        self.source = source

    @cached_property
    def problem(self) -> Problem:
        return load(self.source)

    @cached_property
    def solution(self) -> Solution:
        return solve_problem(self.problem)

    @cached_property
    def read_back(self) -> Solution:
        """The optimal strategy, priced after a passage through JSON."""
        saved = json.loads(json.dumps(self.solution.to_dict()["strategy"]))
        return evaluate_problem(load(self.source, strategy=saved))

    @cached_property
    def model(self) -> Any:
        with self.problem.running():
            return self.problem.plugin.build() if offers(self.problem.plugin, "build") else None

    @cached_property
    def table(self) -> DecisionTable | None:
        with self.problem.running():
            return tabulate(self.model) if isinstance(self.model, Model) else None

    @property
    def slack(self) -> float:
        """How far a second computation of the optimal cost may be off."""
        size = max(abs(self.solution.objective.cost), sum(map(abs, self.solution.costs.values())))
        return max(self.problem.settings.tolerance, _ROUNDING) * size

    def agrees(self, other: Solution) -> bool:
        (low, high), (other_low, other_high) = self.solution.bounds, other.bounds
        return max(low, other_low) <= min(high, other_high) + self.slack


@attrs.frozen
class Check:
    """One named check of one source. Calling it raises `AssertionError` if it fails."""

    name: str
    _run: Callable[[], None] = attrs.field(repr=False)

    def __call__(self) -> None:
        try:
            self._run()
        except AssertionError:
            raise
        except Exception as error:
            kind = "" if isinstance(error, DeleveError) else f"{type(error).__name__}: "
            raise AssertionError(f"{kind}{error}") from error


def checks(source: Any) -> list[Check]:
    """Every check of `source`, not yet run."""
    subject = _Subject(source)
    return [Check(test.__name__.lstrip("_"), partial(test, subject)) for test in _TESTS]


def check_plugin(source: Any) -> None:
    """Run every check, and raise one `AssertionError` that names each that failed."""
    failures: dict[str, str] = {}
    for check in checks(source):
        try:
            check()
        except AssertionError as error:
            # A model that cannot be built fails many checks for one reason.
            failures.setdefault(str(error), check.name)
    if failures:
        raise AssertionError("\n".join(f"{name}: {why}" for why, name in failures.items()))


def parametrize_with_checks(*sources: Any) -> Any:
    """A pytest decorator that hands the test each check of each source, as `check`."""
    import pytest

    if not sources:
        raise DeleveError("parametrize_with_checks has nothing to check. Give one or more specs.")
    cases = [
        pytest.param(check, id=f"{_label(source)}-{check.name}")
        for source in sources
        for check in checks(source)
    ]
    return pytest.mark.parametrize("check", cases)


def _label(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    return str(source.get("model")) if isinstance(source, Mapping) else type(source).__name__


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _parameters_are_frozen(subject: _Subject) -> None:
    plugin = subject.problem.plugin
    for field in attrs.fields(type(plugin)):
        with suppress(attrs.exceptions.FrozenError):
            setattr(plugin, field.name, getattr(plugin, field.name))
            raise AssertionError(f"{type(plugin).__name__} can be changed. Use @attrs.frozen.")


def _chances_and_times_are_valid(subject: _Subject) -> None:
    if subject.table is None and subject.model is not None:
        with subject.problem.running():
            task = attrs.evolve(subject.problem.task(), start=None)
            route_for(subject.model).check(subject.model, task)


def _strategies_are_feasible(subject: _Subject) -> None:
    """Solving prices the spec's own strategy, and pricing refuses what cannot be followed."""
    _ = subject.read_back


def _walks_agree_with_the_natural_process(subject: _Subject) -> None:
    """A walk is one step of waiting, and then the walk from where that step leads."""
    if (table := subject.table) is None or table.given_walks is None:
        return
    states = np.flatnonzero(table.wait_row != NO_ROW)
    rows = table.wait_row[states]
    for kind, step, walk in zip(
        ("cost", "time"), (table.cost, table.time), table.given_walks, strict=True
    ):
        given, expected = walk[states], (step + table.kernel.change(walk))[rows] + walk[states]
        allowed = _ROUNDING * (np.abs(given) + np.abs(step[rows]) + np.median(np.abs(walk)))
        if len(wrong := np.flatnonzero(np.abs(given - expected) > allowed)):
            raise AssertionError(
                f"the walk from state {table.state_name(states[wrong[0]])} has the {kind} "
                f"{given[wrong[0]]:.10g}, but a step of the natural process and the walk after "
                f"it have {expected[wrong[0]]:.10g}."
            )


def _bounds_hold_the_cost(subject: _Subject) -> None:
    cost, (lower, upper) = subject.solution.objective.cost, subject.solution.bounds
    _require(subject.solution.converged, f"the solver stopped between {lower} and {upper}.")
    _require(lower <= cost <= upper, f"the cost {cost} lies outside [{lower}, {upper}].")
    _require(
        upper - lower <= 2 * subject.slack or math.isclose(cost, 0, abs_tol=_ROUNDING),
        f"the result is called converged, but [{lower}, {upper}] is wider than the tolerance.",
    )


def _costs_add_up(subject: _Subject) -> None:
    cost, parts = subject.solution.objective.cost, subject.solution.costs
    total = sum(parts.values())
    _require(abs(total - cost) <= subject.slack, f"{parts} add up to {total}, not {cost}.")


def _result_is_plain_data(subject: _Subject) -> None:
    """It must fit in JSON, and its strategy in TOML too, which has no null."""

    def without_null(value: Any) -> bool:
        parts = value.values() if isinstance(value, dict) else value
        return (
            all(map(without_null, parts)) if isinstance(value, dict | list) else value is not None
        )

    data = json.loads(json.dumps(subject.solution.to_dict(), allow_nan=False))
    _require(without_null(data["strategy"]), "the strategy holds None. Leave such a key out.")


def _solving_again_gives_the_same(subject: _Subject) -> None:
    first, again = subject.solution, solve_problem(subject.problem)
    _require(
        abs(again.objective.cost - first.objective.cost) <= _ROUNDING * abs(first.objective.cost),
        f"a second solve gives the cost {again.objective.cost}, after {first.objective.cost}.",
    )


def _strategy_round_trips(subject: _Subject) -> None:
    solution, priced = subject.solution, subject.read_back
    _require(
        subject.agrees(priced),
        f"the optimal strategy costs {solution.objective.cost}, but {priced.objective.cost} "
        "once it has been written and read back.",
    )


def _nonsense_strategy_is_refused(subject: _Subject) -> None:
    nonsense = {**subject.solution.strategy, "nonsense": 1}
    for strategy in ({"nonsense": 1}, nonsense):
        with suppress(DeleveError):
            evaluate_problem(load(subject.source, strategy=strategy))
            raise AssertionError("an unknown key in a strategy passes. Use deleve.structure.")


def _present_rule_is_no_cheaper(subject: _Subject) -> None:
    present, least = subject.solution.present_cost, subject.solution.bounds[0]
    _require(
        present is None or present >= least - subject.slack,
        f"the spec's own strategy costs {present}, less than the lower bound {least}.",
    )


def _methods_agree(subject: _Subject) -> None:
    """Every method that takes this problem, and the engine on what `build` gives, find one cost."""
    problem, found = subject.problem, {}
    for method in set(methods_of(problem.plugin)) - {problem.settings.method, *_ENGINE_VARIANTS}:
        with suppress(DeleveError):
            found[f'the method "{method}"'] = solve_problem(load(subject.source, method=method))
    if offers(problem.plugin, "solve") and subject.model is not None:
        tolerance = problem.settings.tolerance
        found["the engine"] = solve_problem(load(subject.model, tolerance=tolerance))
    for name, other in sorted(found.items()):
        _require(
            subject.agrees(other),
            f"{name} finds the cost {other.objective.cost}, not {subject.solution.objective.cost}.",
        )


def _simulation_agrees(subject: _Subject) -> None:
    """A short run settles most cases. What looks doubtful in it gets a longer one."""
    if _disagreements(subject, seed=0, precision=0.02, half_widths=1.25):
        # A right simulator is 2.5 half widths off about once in 40,000 times.
        faults = _disagreements(subject, seed=1, precision=0.01, half_widths=2.5)
        _require(not faults, " ".join(faults))


def _disagreements(subject: _Subject, seed: int, precision: float, half_widths: float) -> list[str]:
    solution = subject.solution
    run = simulate_problem(load(subject.source, strategy=solution), seed=seed, precision=precision)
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


def _plot_names_its_axes(subject: _Subject) -> None:
    if offers(plugin := subject.problem.plugin, "plot"):
        from matplotlib.figure import Figure

        axes = Figure().add_subplot()
        plugin.plot(subject.solution, axes)
        panels = [panel for panel in (axes, *axes.child_axes) if panel.axison]
        for name, sides in ("x", [p.xaxis for p in panels]), ("y", [p.yaxis for p in panels]):
            has_scale = any(len(side.get_ticklocs()) for side in sides)
            is_named = any(side.get_label_text() for side in sides)
            _require(is_named or not has_scale, f"the plot's {name} axis has no label.")


_TESTS = (
    _parameters_are_frozen,
    _chances_and_times_are_valid,
    _strategies_are_feasible,
    _walks_agree_with_the_natural_process,
    _bounds_hold_the_cost,
    _costs_add_up,
    _result_is_plain_data,
    _solving_again_gives_the_same,
    _strategy_round_trips,
    _nonsense_strategy_is_refused,
    _present_rule_is_no_cheaper,
    _methods_agree,
    _simulation_agrees,
    _plot_names_its_axes,
)
