"""Named values, which formulas compute with as codes, and so may only compare."""

import ast
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from itertools import pairwise
from typing import TypeAlias

from deleve import DeleveError, Function

from .variables import Variable

Named: TypeAlias = Mapping[str, Set[str]]
"""The named values that each name of a formula can stand for."""


def values_given(function: Function, named: Named) -> Set[str]:
    """The named values that a formula can give. It is refused if it depends on their codes."""
    tree = _tree(function, named)
    for fault in _faults(tree, named):
        raise DeleveError(f'{function.key}: "{function.text}" {fault}')
    return _names_in(tree, named)


def require_kind(function: Function, named: Named, gives: Variable | None) -> None:
    """Refuse a formula unless it gives a value of `gives`, or a number if that is None."""
    wanted = set(gives.values) if gives and gives.is_named else set()
    if not _alike(_names_in(_tree(function, named), named), wanted):
        kind = gives.extent if gives and wanted else "a number"
        raise DeleveError(f'{function.key} is "{function.text}", but it must give {kind}.')
    values_given(function, named)


def _tree(function: Function, named: Named) -> ast.expr:
    """The formula's syntax, or just a number if it has nothing to do with named values."""
    tree: ast.expr = ast.Constant(0)
    if not (function.quoted or function.names.intersection(named)):
        return tree
    with suppress(SyntaxError):
        tree = ast.parse(f"({function.text})", mode="eval").body
    if not function.names <= {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}:
        raise DeleveError(f"{function.key} uses named values, so it must be a formula in quotes.")
    return tree


def _faults(tree: ast.expr, named: Named) -> Iterator[str]:
    for node in ast.walk(tree):
        numbers = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Compare) and all(type(o) in (ast.Eq, ast.NotEq) for o in node.ops):
            numbers = []
            for pair in pairwise([node.left, *node.comparators]):
                if not _alike(*(_names_in(side, named) for side in pair)):
                    left, right = map(ast.unparse, pair)
                    yield f"compares {left} with {right}, which it can never equal."
        elif isinstance(node, ast.IfExp):
            numbers = [node.test]
            if bool(_names_in(node.body, named)) != bool(_names_in(node.orelse, named)):
                yield "gives a name in one case and a number in the other."
        elif isinstance(node, ast.Call):
            numbers = list(node.args)
        for operand in numbers:
            if _names_in(operand, named):
                yield (
                    f"uses {ast.unparse(operand)} as a number, but names can only be compared "
                    "with == or !=. To count or to order, use a variable with min and max."
                )


def _names_in(node: ast.AST, named: Named) -> Set[str]:
    """The named values that a part of a formula can give. A number gives none."""
    if isinstance(node, ast.IfExp):
        return _names_in(node.body, named) | _names_in(node.orelse, named)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return {node.value}
    return named.get(node.id, set()) if isinstance(node, ast.Name) else set()


def _alike(left: Set[str], right: Set[str]) -> bool:
    return bool(left & right) or not (left or right)
