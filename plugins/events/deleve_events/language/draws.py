"""Random quantities, whose laws may depend on the state and on what was chosen."""

from collections.abc import Iterator, Mapping, Sequence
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
    distinct_rows,
)

from .scope import Scope
from .variables import Columns, size_of

MOST_LAWS = 20_000
MOST_DRAWS = 60
# Lets three chances of 0.333333333333 pass.
SUM_TOLERANCE = 1e-9

Atoms: TypeAlias = tuple[Floats, Floats, Ints, Ints]
"""Values and their chances, and for each row its first entry and its number of entries."""


@attrs.frozen(eq=False)
class NamedDraw:
    """A distribution, made once for each distinct value of the `formulas` for its parameters."""

    quantity: RandomFunction
    formulas: Sequence[Function]
    constants: Mapping[str, float]
    _laws: dict[tuple[float, ...], Distribution] = attrs.field(factory=dict, init=False)

    @property
    def key(self) -> str:
        return self.quantity.key

    @property
    def names(self) -> frozenset[str]:
        return self.quantity.names.difference(self.constants)

    def law(self, columns: Mapping[str, Floats], row: int = 0) -> Distribution:
        arguments = {name: float(columns[name][row]) for name in sorted(self.names)}
        if (values := tuple(float(f(**arguments)) for f in self.formulas)) not in self._laws:
            self._laws[values] = self.quantity(**self.constants, **arguments)
        return self._laws[values]

    def laws(self, columns: Mapping[str, Floats], size: int) -> tuple[Iterator[Distribution], Ints]:
        """The distinct laws, and the number of each row's."""
        examples, kinds = distinct_rows(
            [np.broadcast_to(f(**columns), size) for f in self.formulas], size
        )
        if len(examples) > MOST_LAWS:
            raise DeleveError(
                f"{self.key} stands for more than {MOST_LAWS:,} different distributions. "
                'Give a list of formulas for its chances, such as ["1 - p", "p"].'
            )
        return (self.law(columns, row) for row in examples), kinds

    def atoms(self, columns: Mapping[str, Floats], size: int) -> Atoms:
        (laws, kinds), atoms, total = self.laws(columns, size), [], 0
        for law in laws:
            if not law.is_discrete:
                raise DeleveError(
                    f"{self.key} is {law}, but this draw must have separate values. Add round = "
                    "true, or give a list of chances or a distribution such as poisson. For a die, "
                    'write { distribution = "randint", low = 1, high = 7 }.'
                )
            atoms.append(law.atoms)
            check_size(transitions=(total := total + len(atoms[-1][0])))
        counts = np.array([len(values) for values, _ in atoms])
        values, chances = map(np.concatenate, zip(*atoms, strict=True))
        return values, chances, (np.cumsum(counts) - counts)[kinds], counts[kinds]

    def sample(self, columns: Columns, rng: np.random.Generator) -> Floats:
        """A value for each row, from the distribution itself."""
        laws, kinds = self.laws(columns, size_of(columns))
        values = np.empty(len(kinds))
        for kind, law in enumerate(laws):
            values[kinds == kind] = law.sample(rng, int(np.count_nonzero(kinds == kind)))
        return values


@attrs.frozen(eq=False)
class ListedDraw:
    """Formulas for the chances of 0, 1, 2, …"""

    chances: list[Function]
    key: str
    scope: Scope

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(chance.names for chance in self.chances))

    def atoms(self, columns: Mapping[str, Floats], size: int) -> Atoms:
        count = len(self.chances)
        check_size(transitions=size * count)
        values = np.tile(np.arange(count, dtype=float), size)
        chances = self.table(columns, size).ravel()
        return values, chances, count * np.arange(size), np.full(size, count)

    def sample(self, columns: Columns, rng: np.random.Generator) -> Floats:
        """A value for each row."""
        up_to = self.table(columns, size_of(columns)).cumsum(axis=1)[:, :-1]
        return np.asarray((up_to <= rng.random((len(up_to), 1))).sum(axis=1), float)

    def table(self, columns: Mapping[str, Floats], size: int) -> Floats:
        """The chances, with a row for each row of `columns`."""
        table = np.stack([np.broadcast_to(f(**columns), size) for f in self.chances], axis=1)
        sums = table.sum(axis=1)
        # 1 - 0.9 - 0.1 is a little below 0.
        is_wrong = (table.min(axis=1) < -1e-15) | (np.abs(sums - 1) > SUM_TOLERANCE)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            listed = ", ".join(f"{chance:.10g}" for chance in table[row, :10])
            used = {name: columns[name] for name in self.scope.variables if name in self.names}
            at = f" when {self.scope.describe(used, row)}" if used else ""
            raise DeleveError(
                f"{self.key} has the chances {listed}{at}. "
                f"They add up to {sums[row]:.10g}. The sum must be 1, and none may be negative."
            )
        return np.asarray(table.clip(0) / sums[:, None])


Draw: TypeAlias = NamedDraw | ListedDraw


def bind_quantity(quantity: RandomFunction, scope: Scope) -> NamedDraw:
    """The checked quantity, in the variables alone."""
    formulas: list[Function] = []

    def bind(function: Function) -> Function:
        formulas.append(scope.bind(function))
        return formulas[-1]

    bound = quantity.with_formulas(bind)
    # A Python function is not rewritten, so it is handed its constants and told apart by variable.
    others = sorted(bound.names.difference(scope.variables))
    constants = {name: scope.number(Function.read(name, quantity.key)) for name in others}
    variables = [scope.formula(name) for name in sorted(bound.names.difference(others))]
    return NamedDraw(bound, formulas or variables, constants)


def bind_draw(quantity: RandomFunction | tuple[Function, ...], key: str, scope: Scope) -> Draw:
    """The checked draw for a value of a spec."""
    if isinstance(quantity, RandomFunction):
        return bind_quantity(quantity, scope)
    if not quantity:
        raise DeleveError(f"{key} is empty. Give the chances of 0, 1, 2 and so on.")
    return ListedDraw([scope.bind(chance) for chance in quantity], key, scope)
