"""The commands as Python functions.

A `source` is the path of a spec, a dict with a spec's keys, a plugin's parameters or a model.
`overrides` changes keys as `--set` does, `objective` and `constraints` take the place of those
tables, and further keywords are keys of `[solver]`. A `strategy` is a dict as under
`[strategy]`, an earlier result, or the path of a saved one.
"""

from collections.abc import Mapping
from typing import Any

from deleve.results import Simulation, Solution
from deleve.runs.commands import check_problem, evaluate_problem, simulate_problem, solve_problem
from deleve.runs.problem import load


def solve(
    source: Any,
    *,
    strategy: Any = None,
    overrides: Mapping[str, Any] | None = None,
    trace: bool = False,
    **solver: Any,
) -> Solution:
    """The strategy with the least cost, and bounds on that cost.

    `strategy` is the present rule, and `trace` keeps each iteration in the result.
    """
    return solve_problem(load(source, strategy=strategy, overrides=overrides, **solver), trace)


def evaluate(
    source: Any, strategy: Any = None, *, overrides: Mapping[str, Any] | None = None, **solver: Any
) -> Solution:
    """The cost of `strategy`, by default the spec's own."""
    return evaluate_problem(load(source, strategy=strategy, overrides=overrides, **solver))


def simulate(
    source: Any,
    strategy: Any = None,
    *,
    seed: int = 0,
    precision: float = 0.01,
    overrides: Mapping[str, Any] | None = None,
    **solver: Any,
) -> Simulation:
    """Simulate `strategy`, or the spec's own, or else the optimal one.

    The run goes on until the 95% half width is at most `precision` times the cost.
    """
    problem = load(source, strategy=strategy, overrides=overrides, **solver)
    return simulate_problem(problem, seed=seed, precision=precision)


def check(
    source: Any, *, overrides: Mapping[str, Any] | None = None, **solver: Any
) -> tuple[str, ...]:
    """Raise `DeleveError` for all that is wrong, without solving. Gives remarks on the model."""
    remarks = check_problem(load(source, overrides=overrides, **solver))
    return *remarks.notes, *remarks.warnings
