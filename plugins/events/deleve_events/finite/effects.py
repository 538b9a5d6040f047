"""What an action does in many cases: where it leads, and its mean amounts, over all its draws."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from deleve import Bools, Floats, Function, Ints, Stages, draw_by_stages

from ..language.actions import Account, Action
from ..language.draws import Draw
from ..language.variables import OUTSIDE, Columns, StateGrid, States, select, size_of

IsFaulty: TypeAlias = Callable[[Sequence[Floats]], Bools]
"""From the values of some formulas by outcome, the outcomes that are not allowed."""


def outcomes(action: Action, columns: Columns, grid: StateGrid) -> tuple[Stages, Ints]:
    """The chances of some outcomes from each row, and the number of each outcome on the grid."""
    if not action.draws:
        size = size_of(columns)
        return Stages(np.arange(size), (), size), action.targets(columns, grid)
    formulas = [action.then.get(name) or action.scope.formula(name) for name in grid.variables]

    def places(values: Sequence[Floats]) -> list[Ints]:
        pairs = zip(grid.variables.values(), values, strict=True)
        return [variable.places(np.where(np.isfinite(v), v, 1e300)) for variable, v in pairs]

    def is_faulty(values: Sequence[Floats]) -> Bools:
        return np.asarray(np.any([place == OUTSIDE for place in places(values)], axis=0))

    chances, values = draw_by_stages(formulas, columns, action.draws)
    if is_faulty(values).any():
        action.targets(_witness(formulas, columns, action.draws, is_faulty), grid)
    return chances, grid.numbers(places(values))


def transitions(action: Action, columns: Columns, states: States) -> Stages:
    """The chances of the next states from each row."""
    used = set().union(
        *(f.names for f in (*action.then.values(), *(a.formula for a in action.amounts)))
    )
    for name, draw in action.draws.items():
        if name not in used and draw.names <= columns.keys():  # It must be sound all the same.
            draw.atoms(columns, size_of(columns))
    chances, numbers = outcomes(action, columns, states.grid)
    return chances.leading_to(states.find(numbers), len(states))


def entries(chances: Stages, outcomes: int) -> tuple[Ints, Ints]:
    """The row and the column of each chance of one of so many `outcomes`."""
    if not chances.work:  # Nothing is drawn, so each row has one outcome.
        ends = (chances @ np.arange(outcomes, dtype=float)).astype(np.intp)
        return np.arange(len(ends)), ends
    matrix = chances[:]
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices


def in_rows(matrix: Any, rows: Ints, size: int) -> Any:
    """A sparse matrix of `size` rows, whose rising `rows` are those of `matrix`. The rest are 0."""
    counts = np.zeros(size + 1, dtype=matrix.indptr.dtype)
    counts[rows + 1] = np.diff(matrix.indptr)
    starts = counts.cumsum(dtype=counts.dtype)
    return sparse.csr_array((matrix.data, matrix.indices, starts), (size, matrix.shape[1]))


def mean_amounts(action: Action, columns: Columns) -> list[tuple[Account, Floats]]:
    """The mean of each cost and measure, by row."""
    return [(a.account, a.sign * _mean(a.formula, columns, action.draws)) for a in action.amounts]


def _mean(formula: Function, columns: Columns, draws: Mapping[str, Draw]) -> Floats:
    if formula.names.isdisjoint(draws):
        return formula(**columns)

    def is_faulty(values: Sequence[Floats]) -> Bools:
        return ~np.isfinite(values[0])

    chances, values = draw_by_stages([formula], columns, draws)
    if is_faulty(values).any():
        formula(**_witness([formula], columns, draws, is_faulty))
    return chances @ values[0]


def _witness(
    formulas: Sequence[Function], columns: Columns, draws: Mapping[str, Draw], is_faulty: IsFaulty
) -> Columns:
    """One row with a value for each draw, at which the formulas give a faulty outcome.

    The stages have merged the states away, and a message must name one.
    """
    ahead = dict(draws)
    while True:
        chances, values = draw_by_stages(formulas, columns, ahead)
        columns = select(columns, np.flatnonzero(chances @ is_faulty(values).astype(float))[:1])
        if not ahead:
            return columns
        name = next(iter(ahead))
        atoms, weights, _, _ = ahead.pop(name).atoms(columns, 1)
        atoms = atoms[weights > 0]
        columns = select(columns, np.zeros(len(atoms), dtype=np.intp)) | {name: atoms}
