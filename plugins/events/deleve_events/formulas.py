"""Formulas, bound to the names that they may use."""

import ast
from collections.abc import Iterator, Mapping
from itertools import pairwise
from keyword import iskeyword

import attrs
import numpy as np

from deleve import DeleveError, Floats, Function

from .variables import Columns, Variable, plain, shown


@attrs.frozen(eq=False)
class Formula:
    """A `Function` with its constants. A list is looked up by the variable `listed_by`."""

    function: Function
    constants: Mapping[str, float]
    listed_by: Variable | None = None

    def __call__(self, columns: Columns) -> Floats:
        if (by := self.listed_by) is not None:
            numbers = columns[by.name]
            return self.function(**{by.name: by.places(numbers) if by.is_named else numbers})
        return self.function(**columns, **self.constants)


@attrs.frozen(eq=False)
class Scope:
    """The names in use at one place of a spec. `codes` has a number for every named value.

    `variables` has None for a choice or a draw that is just a number.
    """

    codes: Mapping[str, float]
    constants: Mapping[str, float] = attrs.field(factory=dict)
    variables: Mapping[str, Variable | None] = attrs.field(factory=dict)

    def with_constant(self, name: str, key: str, value: float) -> "Scope":
        self.check_new(name, key)
        return attrs.evolve(self, constants={**self.constants, name: value})

    def with_variable(self, name: str, key: str, variable: Variable | None = None) -> "Scope":
        self.check_new(name, key)
        return attrs.evolve(self, variables={**self.variables, name: variable})

    def check_new(self, name: str, key: str) -> None:
        """Refuse a name that a formula could not use."""
        if not name.isidentifier() or iskeyword(name) or name in ("true", "false"):
            raise DeleveError(
                f'{key}: a formula cannot use the name "{name}". Choose one of letters, digits '
                "and _ that is no reserved word, such as lambda, in or class."
            )
        if name in self.constants or name in self.variables:
            raise DeleveError(f"{key}: the name {name} is taken already. Choose another.")

    def number(self, function: Function) -> float:
        """The value of a formula in the constants."""
        return float(attrs.evolve(self, variables={}).bind(function)({}))

    def bind(self, function: Function, gives: Variable | None = None) -> Formula:
        """The checked formula for a number, or for a value of the variable `gives`."""
        if function.listed is not None:
            return self._bind_list(function, gives)
        named = {name: v for name, v in self.variables.items() if v and v.is_named}
        labels = {
            name: {int(self.codes[value]): value for value in variable.values}
            for name, variable in named.items()
        }
        coded = function.with_codes(self.codes, labels)
        # A named value may go without quotes, unless something else has its name.
        bare = function.names.intersection(self.codes).difference(self.constants, self.variables)
        coded.check_names([*self.variables, *self.constants, *bare])
        if bare or function.quoted or function.names.intersection(named) or _is_named(gives):
            values = {name: {name} for name in bare} | {n: set(v.values) for n, v in named.items()}
            _check_named_values(function, values, gives)
        constants = {**self.codes, **self.constants}
        return Formula(coded, {n: constants[n] for n in function.names if n not in self.variables})

    def describe(self, columns: Columns, row: int) -> str:
        """One row of `columns`, for a message."""
        return ", ".join(
            f"{name} = {self.show(column[row], self.variables[name])}"
            for name, column in columns.items()
        )

    def show(self, number: float, variable: Variable | None) -> str:
        """A number that stands for a value of `variable`, or of one like it."""
        return list(self.codes)[int(number)] if _is_named(variable) else shown(number + 0.0)

    def _bind_list(self, function: Function, gives: Variable | None) -> Formula:
        if len(self.variables) != 1 or _is_named(gives):
            raise DeleveError(
                f"{function.key} is a list, which serves only for a number that depends on a "
                "model's one variable. Give a formula, such as: 5 if level == 0 else 8."
            )
        return Formula(function, {}, next(iter(self.variables.values())))


def bind_text(text: str, key: str, scope: Scope, variable: Variable) -> Formula:
    """The formula for a new value of `variable`, which may be just the name of that value."""
    if variable.is_named and text in variable.values:
        return Formula(Function.read(scope.codes[text], key), {})
    if variable.is_named and text.isidentifier() and text not in scope.variables:
        raise DeleveError(f'{key} is "{text}", but it must be {variable.extent}.')
    return scope.bind(Function.read(text, key), variable)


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


def _is_named(variable: Variable | None) -> bool:
    return variable is not None and variable.is_named


def _check_named_values(
    function: Function, values: Mapping[str, set[str]], gives: Variable | None
) -> None:
    """Refuse a formula whose outcome would depend on the codes of named values."""
    try:
        tree = ast.parse(f"({function.text})", mode="eval").body
    except SyntaxError:
        tree = ast.Constant(0)
    if not function.names <= {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}:
        raise DeleveError(f"{function.key} uses named values, so it must be a formula in quotes.")
    wanted = set(gives.values) if gives and gives.is_named else set()
    if not _alike(_names_in(tree, values), wanted):
        kind = gives.extent if gives and wanted else "a number"
        raise DeleveError(f'{function.key} is "{function.text}", but it must give {kind}.')
    for fault in _faults(tree, values):
        raise DeleveError(f'{function.key}: "{function.text}" {fault}')


def _faults(tree: ast.expr, values: Mapping[str, set[str]]) -> Iterator[str]:
    for node in ast.walk(tree):
        numbers = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Compare) and all(type(o) in (ast.Eq, ast.NotEq) for o in node.ops):
            numbers = []
            for pair in pairwise([node.left, *node.comparators]):
                if not _alike(*(_names_in(side, values) for side in pair)):
                    left, right = map(ast.unparse, pair)
                    yield f"compares {left} with {right}, which it can never equal."
        elif isinstance(node, ast.IfExp):
            numbers = [node.test]
            if bool(_names_in(node.body, values)) != bool(_names_in(node.orelse, values)):
                yield "gives a name in one case and a number in the other."
        elif isinstance(node, ast.Call):
            numbers = list(node.args)
        for operand in numbers:
            if _names_in(operand, values):
                yield (
                    f"uses {ast.unparse(operand)} as a number, but names can only be compared "
                    "with == or !=. To count or to order, use a variable with min and max."
                )


def _names_in(node: ast.AST, values: Mapping[str, set[str]]) -> set[str]:
    """The named values that a part of a formula can give. A number gives none."""
    if isinstance(node, ast.IfExp):
        return _names_in(node.body, values) | _names_in(node.orelse, values)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return {node.value}
    return values.get(node.id, set()) if isinstance(node, ast.Name) else set()


def _alike(left: set[str], right: set[str]) -> bool:
    return bool(left & right) or not (left or right)
