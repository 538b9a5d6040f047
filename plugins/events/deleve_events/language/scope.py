"""The names that a formula may use, and formulas written out in their variables alone."""

from collections.abc import Mapping, Sequence, Set
from keyword import iskeyword

import attrs
import numpy as np

from deleve import Definitions, DeleveError, Function, did_you_mean

from .named_values import Named, require_kind, values_given
from .variables import Columns, Variable, plain, shown


@attrs.frozen(eq=False)
class Scope:
    """The names in use at one place of a spec. `codes` has a number for every named value.

    `variables` has None for one that is just a number. `defined` has the constants, vectors and
    `let`s, each with the named values that it can give.
    """

    codes: Mapping[str, float]
    variables: Mapping[str, Variable | None] = attrs.field(factory=dict)
    defined: Mapping[str, Set[str]] = attrs.field(factory=dict)
    definitions: Definitions = attrs.field(factory=Definitions)

    def __contains__(self, name: str) -> bool:
        return name in self.variables or name in self.defined

    def with_variable(self, name: str, key: str, variable: Variable | None = None) -> "Scope":
        self._check_new(name, key)
        return attrs.evolve(self, variables={**self.variables, name: variable})

    def with_vector(self, name: str, key: str, elements: Sequence[Variable]) -> "Scope":
        self._check_new(name, key)
        return attrs.evolve(
            self,
            variables={**self.variables, **{element.name: element for element in elements}},
            defined={**self.defined, name: set()},
            definitions=self.definitions.with_vector(name, len(elements)),
        )

    def with_formula(self, name: str, function: Function) -> "Scope":
        """This scope with a constant, or with a `let`."""
        self._check_new(name, function.key)
        coded, named = self._prepared(function)
        return attrs.evolve(
            self,
            defined={**self.defined, name: values_given(function, named)},
            definitions=self.definitions.with_formula(name, coded),
        )

    def number(self, function: Function) -> float:
        """The value of a formula in the constants."""
        return float(attrs.evolve(self, variables={}).bind(function)())

    def bind(self, function: Function, gives: Variable | None = None) -> Function:
        """The checked formula for a number, or for a value of the variable `gives`."""
        if function.listed is not None:
            return self._bind_list(function, gives)
        coded, named = self._prepared(function)
        require_kind(function, named, gives)
        return self.definitions.write_out(coded)

    def bind_vector(self, function: Function, length: int) -> list[Function]:
        """The checked formula for each element of a vector."""
        coded, named = self._prepared(function)
        require_kind(function, named, None)
        return self.definitions.write_out_vector(coded, length)

    def bind_value(self, value: object, key: str, variable: Variable | None) -> Function:
        """The formula for a value of `variable`, which may be just the name of that value."""
        if isinstance(value, str) and variable and variable.is_named:
            if value in variable.values:
                return Function.read(self.codes[value], key)
            if value.isidentifier() and value not in self:
                raise DeleveError(f'{key} is "{value}", but it must be {variable.extent}.')
        return self.bind(Function.read(value, key, vectors=True), variable)

    def variable(self, name: str) -> Function:
        """The formula that is just this variable, which may be an element of a vector."""
        return self.definitions.write_out(Function.read(name, vectors=True))

    def describe(self, columns: Columns, row: int = 0) -> str:
        """One row of `columns`, for a message."""
        return ", ".join(
            f"{name} = {self.show(column[row], self.variables.get(name))}"
            for name, column in columns.items()
        )

    def show(self, number: float, variable: Variable | None) -> str:
        """A number that stands for a value of `variable`, or of one like it."""
        is_named = variable is not None and variable.is_named
        return list(self.codes)[int(number)] if is_named else shown(float(number) + 0.0)

    def _check_new(self, name: str, key: str) -> None:
        if not name.isidentifier() or iskeyword(name) or name in ("true", "false"):
            raise DeleveError(
                f'{key}: a formula cannot use the name "{name}". Choose one of letters, digits '
                "and _ that is no reserved word, such as lambda, in or class."
            )
        if name in self:
            raise DeleveError(f"{key}: the name {name} is taken already. Choose another.")

    def _prepared(self, function: Function) -> tuple[Function, Named]:
        """The function with codes for its named values, and what its names stand for."""
        # A named value may go without quotes, unless something else has its name.
        bare = {name for name in function.names if name in self.codes and name not in self}
        known = [*self.variables, *self.defined, *bare]
        if unknown := sorted(function.names.difference(known)):
            raise DeleveError(*(_unknown_name(name, function, known) for name in unknown))
        variables = {name: v for name, v in self.variables.items() if v and v.is_named}
        labels = {
            name: {int(self.codes[value]): value for value in variable.values}
            for name, variable in variables.items()
        }
        coded = function.with_codes(self.codes, labels)
        coded = coded.with_values({name: self.codes[name] for name in bare})
        named = {name: values for name, values in self.defined.items() if values}
        named |= {name: {name} for name in bare} | {n: set(v.values) for n, v in variables.items()}
        return coded, named

    def _bind_list(self, function: Function, gives: Variable | None) -> Function:
        if len(self.variables) != 1 or (gives and gives.is_named):
            raise DeleveError(
                f"{function.key} is a list, which serves only for a number that depends on a "
                'model\'s one variable. Give a formula, such as "[5, 8, 9][level]".'
            )
        # The codes of the only variable's named values are their places.
        return attrs.evolve(function, names=frozenset(self.variables))


def _unknown_name(name: str, function: Function, known: Sequence[str]) -> str:
    hint = did_you_mean(name[:100], known) or " Give a number in its place."
    return f'{function.key}: unknown name {name[:100]} in "{function.text[:200]}".{hint}'


def listed_variable(name: str, key: str, values: tuple[str | float, ...], scope: Scope) -> Variable:
    """The variable that takes these names, or these numbers."""
    if len({isinstance(value, str) for value in values}) != 1:
        raise DeleveError(f"{key} must list one or more names, or else one or more numbers.")
    if len(set(values)) < len(values):
        twice = next(value for place, value in enumerate(values) if value in values[:place])
        raise DeleveError(f"{key} lists {shown(twice)} twice. Leave one out.")
    codes = [scope.codes[value] if isinstance(value, str) else value for value in values]
    typed = (value if isinstance(value, str) else plain(value) for value in values)
    return Variable(name, tuple(typed), np.array(codes, dtype=float))
