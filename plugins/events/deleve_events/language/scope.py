"""The names that a formula may use, and formulas written out in their variables alone."""

from collections.abc import Mapping, Sequence, Set
from functools import cached_property
from keyword import iskeyword

import attrs
import numpy as np

from deleve import DeleveError, Function, did_you_mean

from .named_values import Named, require_kind, values_given
from .phrases import shown
from .variables import Columns, Variable, plain


@attrs.frozen(eq=False, slots=False)
class Scope:
    """The names in use at one place of a spec. `codes` has a number for every named value.

    `variables` has None for one that is just a number. `defined` has the constants, vectors and
    `let`s, each with the named values that it can give. `formulas` has the constants and `let`s
    written out, and `lengths` the vectors.
    """

    codes: Mapping[str, float]
    variables: Mapping[str, Variable | None] = attrs.field(factory=dict)
    defined: Mapping[str, Set[str]] = attrs.field(factory=dict)
    formulas: Mapping[str, Function | tuple[Function, ...]] = attrs.field(factory=dict)
    lengths: Mapping[str, int] = attrs.field(factory=dict)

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
            lengths={**self.lengths, name: len(elements)},
        )

    def with_formula(self, name: str, function: Function) -> "Scope":
        """This scope with a `let`."""
        self._check_new(name, function.key)
        named = self._named_in(function)
        return attrs.evolve(
            self,
            defined={**self.defined, name: values_given(function, named)},
            formulas={**self.formulas, name: self._written_out(function)},
        )

    def with_constant(self, name: str, function: Function) -> "Scope":
        """This scope with a constant, which is refused if it is undefined, even if it is unused."""
        scope = self.with_formula(name, function)
        written = scope.formulas[name]
        for element in written if isinstance(written, tuple) else [written]:
            if element.constant is None:
                element()
        return scope

    def number(self, function: Function) -> float:
        """The value of a formula in the constants."""
        if function.constant is not None:
            return function.constant
        return float(attrs.evolve(self, variables={}).bind(function)())

    def bind(self, function: Function, gives: Variable | None = None) -> Function:
        """The checked formula for a number, or for a value of the variable `gives`."""
        if function.listed is not None:
            return self._bind_list(function, gives)
        if function.constant is not None and gives is None:
            return function
        named = self._named_in(function)
        require_kind(function, named, gives)
        return _single(function, self._written_out(function))

    def bind_vector(self, function: Function, length: int) -> list[Function]:
        """The checked formula for each element of a vector. One number serves for all."""
        named = self._named_in(function)
        require_kind(function, named, None)
        written = self._written_out(function)
        if isinstance(written, Function):
            return [written] * length
        if len(written) != length:
            raise DeleveError(
                f'{function.key} is "{function.text[:200]}", which has {len(written)} elements, '
                f"but it must have {length}. Give a formula for each, or use shift(vector, last)."
            )
        return list(written)

    def bind_value(self, value: object, key: str, variable: Variable | None) -> Function:
        """The formula for a value of `variable`, which may be just the name of that value."""
        if isinstance(value, str) and variable and variable.is_named:
            if value in variable.values:
                return Function.read(self.codes[value], key)
            if value.isidentifier() and value not in self:
                raise DeleveError(f'{key} is "{value}", but it must be {variable.extent}.')
        return self.bind(Function.read(value, key, vectors=True), variable)

    def formula(self, text: str, /, **parts: Function) -> Function:
        """A formula of our own, which needs no check, in the variables and some bound `parts`."""
        function = Function.read(text, vectors=True)
        return _single(function, function.write_out(parts, self.lengths))

    def describe(self, columns: Columns, row: int = 0) -> str:
        """One row of `columns`, for a message."""
        return ", ".join(
            f"{name} = {self.show(column[row], self.variables.get(name))}"
            for name, column in columns.items()
        )

    def show(self, number: float, variable: Variable | None) -> str:
        """A number that stands for a value of `variable`, or of one like it."""
        is_named = variable is not None and variable.is_named
        return list(self.codes)[int(number)] if is_named else shown(float(number))

    def _check_new(self, name: str, key: str) -> None:
        if not name.isidentifier() or iskeyword(name) or name in ("true", "false"):
            raise DeleveError(
                f'{key}: a formula cannot use the name "{name}". Choose one of letters, digits '
                "and _ that is no reserved word, such as lambda, in or class."
            )
        if name in self:
            raise DeleveError(f"{key}: the name {name} is taken already. Choose another.")

    def _bare(self, function: Function) -> list[str]:
        """A named value may go without quotes, unless something else has its name."""
        return [name for name in function.names if name in self.codes and name not in self]

    def _named_in(self, function: Function) -> Named:
        """The named values that each name of a formula stands for. An unknown one is refused."""
        bare = self._bare(function)
        known = [*self.variables, *self.defined, *bare]
        if unknown := sorted(function.names.difference(known)):
            raise DeleveError(*(_unknown_name(name, function, known) for name in unknown))
        function.with_codes(self.codes)  # It refuses an unknown value in quotes.
        named = {name: values for name, values in self.defined.items() if values}
        named |= {name: set(values.values()) for name, values in self._labels.items()}
        return named | {name: {name} for name in bare}

    def _written_out(self, function: Function) -> Function | tuple[Function, ...]:
        """The function in the variables alone, with codes for its named values."""
        bare = {name: Function.read(self.codes[name]) for name in self._bare(function)}
        coded = function.with_codes(self.codes, self._labels)
        return coded.write_out({**self.formulas, **bare}, self.lengths)

    @cached_property
    def _labels(self) -> dict[str, dict[int, str]]:
        """For each variable with named values, those by their codes."""
        return {
            name: {int(self.codes[value]): value for value in variable.values}
            for name, variable in self.variables.items()
            if variable and variable.is_named
        }

    def _bind_list(self, function: Function, gives: Variable | None) -> Function:
        if len(self.variables) != 1 or (gives and gives.is_named):
            raise DeleveError(
                f"{function.key} is a list, which serves only for a number that depends on a "
                'model\'s one variable. Give a formula, such as "[5, 8, 9][level]".'
            )
        # The codes of the only variable's named values are their places.
        return attrs.evolve(function, names=frozenset(self.variables))


def _single(function: Function, written: Function | tuple[Function, ...]) -> Function:
    if isinstance(written, tuple):
        raise DeleveError(
            f'{function.key} is "{function.text[:200]}", which is a vector, but it must be one '
            "number. Take an element with [0], or the total with sum()."
        )
    return written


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
