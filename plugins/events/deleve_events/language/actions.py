"""Events, interventions and periods with their formulas bound, for many states at once."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from deleve import Bools, DeleveError, Floats, Function, Ints

from .draws import Draw, NamedDraw
from .phrases import shown
from .scope import Scope
from .variables import OUTSIDE, Columns, StateGrid, Variable, select, size_of

Kind: TypeAlias = Literal["cost", "measures"]
Account: TypeAlias = tuple[Kind, str]
"""Where an amount is reported: among the costs or the measures, under a name."""
Rewrite: TypeAlias = Callable[[Function, str], Function]
"""From a formula, and the variable that it gives a new value if any, to another formula."""


@attrs.frozen(eq=False)
class Amount:
    """A cost or a measure. A reward is a cost with the `sign` −1."""

    account: Account
    formula: Function
    sign: float = 1.0

    def __call__(self, columns: Columns) -> Floats:
        return self.sign * self.formula(**columns)

    def rewritten(self, change: Rewrite) -> "Amount":
        return attrs.evolve(self, formula=change(self.formula, ""))


def by_kind(amounts: Iterable[tuple[Account, Any]]) -> dict[str, Any]:
    """The amounts added up by account, as the arguments `cost` and `measures` of a step."""
    kinds: dict[str, Any] = {"cost": {}, "measures": {}}
    for (kind, name), amount in amounts:
        kinds[kind][name] = kinds[kind][name] + amount if name in kinds[kind] else amount
    return kinds


@attrs.frozen(eq=False, kw_only=True)
class Choice:
    """A number from `low` to `high`, or the value at such a place of `listed`."""

    key: str
    low: Function
    high: Function
    listed: Variable | None = None
    firm: bool = True
    is_real: bool = False

    def ends(self, columns: Columns, scope: Scope) -> tuple[Floats, Floats]:
        ends = self.low(**columns), self.high(**columns)
        for end, formula in zip(ends, (self.low, self.high), strict=True):
            if not self.is_real and len(wrong := np.flatnonzero(end != np.rint(end))):
                raise DeleveError(
                    f"{formula.key} is {shown(end[wrong[0]].item())} when "
                    f"{scope.describe(columns, int(wrong[0]))}, but it must be a whole number. "
                    "Round it with floor() or ceil(), or give a list of the values."
                )
        return ends

    def allows(self, numbers: Floats, columns: Columns) -> Bools:
        if self.listed:
            return np.asarray(self.listed.places(numbers) != OUTSIDE)
        within = (self.low(**columns) <= numbers) & (numbers <= self.high(**columns))
        return np.asarray(within & (self.is_real | (numbers == np.rint(numbers))))

    def typed(self, numbers: Floats) -> list[Any]:
        """These values as they would be typed."""
        if self.listed:
            return self.listed.typed(numbers)
        return list((numbers if self.is_real else numbers.astype(np.int64)).tolist())


@attrs.frozen(eq=False, kw_only=True)
class Action:
    """An event, which has a `rate` or comes `after` a time, an intervention, or waiting.

    Waiting has no name. Its `choices` are the controls, and in a model in periods it does all of
    a period's work. It is not on offer in a state where one of the conditions `barred` holds.
    """

    name: str
    key: str
    scope: Scope
    when: Function
    barred: tuple[Function, ...] = ()
    rate: Function | None = None
    after: NamedDraw | None = None
    choices: Mapping[str, Choice] = attrs.field(factory=dict)
    draws: Mapping[str, Draw] = attrs.field(factory=dict)
    then: Mapping[str, Function] = attrs.field(factory=dict)
    amounts: tuple[Amount, ...] = ()
    cyclic: frozenset[str] = frozenset()
    """The variables that it changes with %."""

    @property
    def title(self) -> str:
        """What a message calls it."""
        if not self.name:
            return "the period" if self.then else "waiting"
        return f'the {"event" if self.rate or self.after else "intervention"} "{self.name}"'

    def rewritten(self, change: Rewrite) -> "Action":
        """The same, with `change` applied to its formulas, apart from those of its draws."""
        choices = {
            name: attrs.evolve(choice, low=change(choice.low, ""), high=change(choice.high, ""))
            for name, choice in self.choices.items()
        }
        return attrs.evolve(
            self,
            when=change(self.when, ""),
            barred=tuple(change(condition, "") for condition in self.barred),
            rate=self.rate and change(self.rate, ""),
            choices=choices,
            then={name: change(formula, name) for name, formula in self.then.items()},
            amounts=tuple(amount.rewritten(change) for amount in self.amounts),
        )

    def is_open(self, columns: Columns) -> Bools:
        """The states in which it is not barred."""
        is_open = np.ones(size_of(columns), dtype=bool)
        for condition in self.barred:
            if condition.constant != 0:
                is_open[is_open] = condition(**select(columns, is_open)) == 0
        return is_open

    def allows(self, columns: Columns) -> Bools:
        """Where it can happen with the choices in `columns`."""
        allowed = self.is_open(columns)
        # Each test is made only where the earlier ones hold, since it may be undefined elsewhere.
        for name, choice in self.choices.items():
            kept = select(columns, allowed)
            allowed[allowed] = choice.allows(kept[name], kept)
        if not self.when.constant:
            allowed[allowed] = self.when(**select(columns, allowed)) != 0
        return allowed

    def targets(self, columns: Columns, grid: StateGrid) -> Ints:
        """Where it leads on the grid, from the states, choices and draws in `columns`."""
        places = []
        for name, variable in grid.variables.items():
            numbers = self.then[name](**columns) if name in self.then else columns[name]
            places.append(variable.places(numbers))
            if len(outside := np.flatnonzero(places[-1] == OUTSIDE)):
                raise self._out_of_range(variable, numbers[outside[0]], columns, int(outside[0]))
        return grid.numbers(places) if places else np.zeros(size_of(columns), dtype=np.intp)

    def _out_of_range(
        self, variable: Variable, number: float, columns: Columns, row: int
    ) -> DeleveError:
        mend = "Rule this out with when, or mend the formula."
        if variable.codes is None and number == round(number):
            mend = "Rule this out with when, cap it with min() or max(), or widen the range."
        return DeleveError(
            f"{self.key}.then: {self.title} makes {variable.name} = "
            f"{self.scope.show(number, variable)} when {self.scope.describe(columns, row)}, "
            f"but {variable.name} must be {variable.extent}. {mend}"
        )
