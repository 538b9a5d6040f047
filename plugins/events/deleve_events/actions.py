"""Events and interventions with their formulas bound: what each does to many states at once."""

from collections.abc import Mapping

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats, Ints

from .draws import Draw
from .formulas import Formula, Scope
from .variables import OUTSIDE, Columns, Grid, Variable


@attrs.frozen(eq=False)
class Choice:
    """A number from `low` to `high`, or the value at such a place of `listed`."""

    low: Formula
    high: Formula
    listed: Variable | None = None

    def allows(self, numbers: Floats, columns: Columns) -> Bools:
        if self.listed:
            return np.asarray(self.listed.places(numbers) != OUTSIDE)
        within = (self.low(columns) <= numbers) & (numbers <= self.high(columns))
        return np.asarray(within & (numbers == np.rint(numbers)))


@attrs.frozen(eq=False, kw_only=True)
class Action:
    """An event, which has a `rate`, or an intervention, which may have `choices`."""

    name: str
    key: str
    scope: Scope
    when: Formula
    rate: Formula | None
    choices: Mapping[str, Choice]
    draws: Mapping[str, Draw]
    then: Mapping[str, Formula]
    cost: Formula
    measures: Mapping[str, Formula]

    def allows(self, columns: Columns) -> Bools:
        """Where it can happen with the choices in `columns`."""
        allowed = np.ones(len(next(iter(columns.values()))), dtype=bool)
        # Each test is made only where the earlier ones hold, since it may be undefined elsewhere.
        for name, choice in self.choices.items():
            kept = select(columns, allowed)
            allowed[allowed] = choice.allows(kept[name], kept)
        allowed[allowed] = self.when(select(columns, allowed)) != 0
        return allowed

    def targets(self, columns: Columns, grid: Grid) -> Ints:
        """Where it leads on the grid, from the states, choices and draws in `columns`."""
        places = []
        for name, variable in grid.variables.items():
            numbers = self.then[name](columns) if name in self.then else columns[name]
            places.append(variable.places(numbers))
            if len(outside := np.flatnonzero(places[-1] == OUTSIDE)):
                raise self._out_of_range(variable, numbers[outside[0]], columns, int(outside[0]))
        return grid.numbers(places)

    def _out_of_range(
        self, variable: Variable, number: float, columns: Columns, row: int
    ) -> DeleveError:
        kind = "intervention" if self.rate is None else "event"
        mend = "Rule this out with when, or mend the formula."
        if variable.codes is None and number == round(number):
            mend = "Rule this out with when, cap it with min() or max(), or widen the range."
        return DeleveError(
            f'{self.key}.then: the {kind} "{self.name}" makes {variable.name} = '
            f"{self.scope.show(number, variable)} when {self.scope.describe(columns, row)}, "
            f"but {variable.name} must be {variable.extent}. {mend}"
        )


def select(columns: Columns, rows: Ints | Bools) -> Columns:
    """Some rows of every column."""
    return {name: column[rows] for name, column in columns.items()}
