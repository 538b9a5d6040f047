"""Random quantities, whose laws may depend on the state and on what was chosen."""

from typing import TypeAlias

import attrs
import numpy as np

from deleve import (
    DeleveError,
    Distribution,
    Floats,
    Function,
    Ints,
    RandomFunction,
    check_size,
    distribution,
)

from .formulas import Formula, Scope
from .variables import Columns, distinct

MOST_LAWS = 20_000
# Lets three chances of 0.333333333333 pass.
SUM_TOLERANCE = 1e-9


@attrs.frozen(eq=False)
class Laws:
    """Row i has `counts[i]` values with their chances, from `starts[i]` on."""

    values: Floats
    chances: Floats
    starts: Ints
    counts: Ints


@attrs.frozen(eq=False)
class NamedDraw:
    """A distribution, made once for each distinct value of the variables that it uses."""

    quantity: RandomFunction
    scope: Scope

    def law(self, columns: Columns, row: int = 0) -> Distribution:
        arguments = {name: float(column[row]) for name, column in columns.items()}
        law = self.quantity(**self.scope.constants, **arguments)
        if not law.is_discrete:
            raise DeleveError(
                f"{self.quantity.key} is {law}, but a draw must have separate values. Give a list "
                "of chances, observations, or a distribution such as poisson or binomial."
            )
        return law

    def laws(self, columns: Columns, size: int) -> Laws:
        used = [column for name, column in columns.items() if name in self.quantity.names]
        examples, kinds = distinct(used, size)
        if len(examples) > MOST_LAWS:
            raise DeleveError(
                f"{self.quantity.key} stands for more than {MOST_LAWS:,} different distributions. "
                'Give a list of formulas for its chances, such as ["1 - p", "p"].'
            )
        atoms, total = [], 0
        for row in examples:
            atoms.append(self.law(columns, row).atoms)
            check_size(transitions=(total := total + len(atoms[-1][0])))
        counts = np.array([len(values) for values, _ in atoms])
        values, chances = map(np.concatenate, zip(*atoms, strict=True))
        return Laws(values, chances, (np.cumsum(counts) - counts)[kinds], counts[kinds])


@attrs.frozen(eq=False)
class ListedDraw:
    """Formulas for the chances of 0, 1, 2, …"""

    chances: list[Formula]
    key: str
    scope: Scope

    def law(self, columns: Columns) -> Distribution:
        return distribution(self._table(columns)[0].tolist())

    def laws(self, columns: Columns, size: int) -> Laws:
        count = len(self.chances)
        check_size(transitions=size * count)
        values = np.tile(np.arange(count, dtype=float), size)
        starts = count * np.arange(size)
        return Laws(values, self._table(columns).ravel(), starts, np.full(size, count))

    def _table(self, columns: Columns) -> Floats:
        table = np.stack([formula(columns) for formula in self.chances], axis=1)
        sums = table.sum(axis=1)
        # 1 - 0.9 - 0.1 is a little below 0.
        is_wrong = (table.min(axis=1) < -1e-15) | (np.abs(sums - 1) > SUM_TOLERANCE)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            listed = ", ".join(f"{chance:.10g}" for chance in table[row, :10])
            raise DeleveError(
                f"{self.key} has the chances {listed} when {self.scope.describe(columns, row)}. "
                f"They add up to {sums[row]:.10g}. The sum must be 1, and none may be negative."
            )
        return np.asarray(table.clip(0) / sums[:, None])


Draw: TypeAlias = NamedDraw | ListedDraw


def bind_draw(quantity: RandomFunction | tuple[Function, ...], key: str, scope: Scope) -> Draw:
    """The checked draw for a value of a spec."""
    if isinstance(quantity, RandomFunction):
        numbers = [name for name, v in scope.variables.items() if not (v and v.is_named)]
        if named := sorted(quantity.names.intersection(scope.variables).difference(numbers)):
            raise DeleveError(
                f"{key} uses {named[0]}, which has named values. Give a list of formulas for the "
                "chances, or an event for each value."
            )
        quantity.check_names([*numbers, *scope.constants])
        return NamedDraw(quantity, scope)
    if not quantity:
        raise DeleveError(f"{key} is empty. Give the chances of 0, 1, 2 and so on.")
    return ListedDraw([scope.bind(chance) for chance in quantity], key, scope)
