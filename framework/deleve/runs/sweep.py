"""What-ifs: the optimum at other values of one or two keys, and the cost of not adapting to it."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import attrs
import numpy as np

from deleve.errors import DeleveError, InterruptedRun, located
from deleve.feedback import collecting_remarks, report_progress, watching_progress
from deleve.output.sweep import LISTED_PROBLEMS, place_of
from deleve.records import broken
from deleve.results import Solution, Sweep, WhatIf
from deleve.runs.commands import evaluate_problem, solve_problem
from deleve.runs.problem import Problem
from deleve.runs.template import Template, read_template
from deleve.spec.overrides import MAX_VARIED_VALUES, split_key
from deleve.values import show, wrong_kind

Point = dict[str, Any]


def sweep(
    source: Any,
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    **solver: Any,
) -> Sweep:
    """Solve a spec, or a plugin's parameters, at each value of one or two dotted keys.

    `vary` is such as `{"order_cost": [10, 20, 40]}`. `overrides` and further keywords change the
    spec first, as for `solve`. On Ctrl-C, `InterruptedRun.best` has the rows solved so far.
    """
    grid = _grid(vary)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    with collecting_remarks() as remarks:
        template = read_template(source, overrides, solver)
        with located(template.spec.source):
            as_written = template.problem({})
            _refuse_bad_values(template, grid)
            try:
                base = solve_problem(as_written)
            except InterruptedRun:
                raise KeyboardInterrupt from None
    rows: list[WhatIf] = []
    failures: list[str] = []

    def so_far(*notes: str) -> Sweep:
        return Sweep(
            model=base.model,
            title=base.title,
            keys=tuple(grid),
            written={key: value for key in grid if (value := template.written(key)) is not None},
            base=base,
            rows=tuple(rows),
            failures=tuple(failures),
            notes=(*remarks.notes, *base.notes, *notes),
            warnings=(*remarks.warnings, *base.warnings),
        )

    try:
        for done, point in enumerate(points):
            report_progress("Solving", done, len(points))
            try:
                with watching_progress(None):
                    rows.append(_what_if(template.problem(point), point, base))
            except DeleveError as error:
                failures.append(f"{place_of(point)}: {' '.join(error.problems)}")
    except KeyboardInterrupt:
        if not rows:
            raise KeyboardInterrupt from None
        remark = f"The run was interrupted after {len(rows):,} of {len(points):,} points."
        raise InterruptedRun(so_far(remark)) from None
    if not rows:
        with located(template.spec.source):
            raise DeleveError(*failures[:LISTED_PROBLEMS])
    return so_far()


def _grid(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise wrong_kind("vary", vary, 'a dict such as {"order_cost": [10, 20, 40]}')
    if not 1 <= len(vary) <= 2:
        raise DeleveError(
            f"a sweep varies one or two keys, not {len(vary)}. For more, give each case a row "
            "in a batch."
        )
    grid = {str(key): _values(key, values) for key, values in vary.items()}
    if len(set(map(split_key, grid))) < len(grid):
        raise DeleveError(f"{' and '.join(grid)} are the same key. Give all its values at once.")
    if (count := math.prod(map(len, grid.values()))) > MAX_VARIED_VALUES:
        raise DeleveError(
            f"the sweep has {count:,} points, more than the limit of {MAX_VARIED_VALUES:,}. "
            "Take fewer values."
        )
    return grid


def _values(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not np.iterable(values):
        raise wrong_kind(f"vary[{show(key)}]", values, "a list of values")
    limited = zip(range(MAX_VARIED_VALUES + 1), values, strict=False)
    listed = [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for _, v in limited]
    if not 0 < len(listed) <= MAX_VARIED_VALUES:
        raise DeleveError(f"{key} must have from 1 to {MAX_VARIED_VALUES:,} values.")
    return listed


def _refuse_bad_values(template: Template, grid: Mapping[str, list[Any]]) -> None:
    """Refuse, before any work, a value that is wrong whatever value the other key has."""
    problems: dict[str, None] = {}
    for key, values in grid.items():
        for value in values:
            template.note_if_fixed(key, value)
            points = product(*{**grid, key: [value]}.values())
            changes = (dict(zip(grid, point, strict=True)) for point in points)
            problems |= dict.fromkeys(_problems_unless_one_loads(template, changes))
            if len(problems) >= LISTED_PROBLEMS:
                raise DeleveError(*problems)
        if problems:
            raise DeleveError(*problems)


def _problems_unless_one_loads(template: Template, points: Iterable[Point]) -> tuple[str, ...]:
    problems: tuple[str, ...] = ()
    for point in points:
        try:
            template.problem(point)
        except DeleveError as error:
            problems = problems or error.problems
        else:
            return ()
    return problems


def _what_if(problem: Problem, point: Point, base: Solution) -> WhatIf:
    solution = _optimum(problem)
    notes, converged = solution.notes, solution.converged
    kept_cost = regret = None
    try:
        kept = evaluate_problem(_with_strategy(problem, base.strategy))
        if names := broken(kept.constraints):
            raise DeleveError(f"it breaks the constraint on {' and '.join(names)}.")
    except DeleveError as error:
        notes += (f"The kept strategy does not apply: {' '.join(error.problems)}",)
    else:
        kept_cost, converged = kept.objective.cost, converged and kept.converged
        # Within the tolerance, the kept strategy may come out a little below the optimum.
        regret = max(kept_cost - solution.objective.cost, 0.0)
    fields = attrs.asdict(solution, recurse=False)
    fields.update(notes=notes, converged=converged)
    return WhatIf(**fields, values=point, kept_cost=kept_cost, regret=regret)


def _optimum(problem: Problem) -> Solution:
    """The spec's present rule need not be feasible at every point."""
    try:
        return solve_problem(problem)
    except DeleveError as error:
        if problem.strategy is not None:
            with suppress(DeleveError):
                solution = solve_problem(_with_strategy(problem, None))
                remark = f"The present rule does not apply: {' '.join(error.problems)}"
                return attrs.evolve(solution, notes=(*solution.notes, remark))
        raise


def _with_strategy(problem: Problem, strategy: Mapping[str, Any] | None) -> Problem:
    return attrs.evolve(problem, spec=attrs.evolve(problem.spec, strategy=strategy))
