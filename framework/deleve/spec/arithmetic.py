"""A formula's tree, and its value on arrays.

Every branch is computed for every element. An undefined value, such as a division by zero,
becomes NaN and spreads upwards, except out of a branch that `if`, `and` or `or` does not take.
So a guard works as if evaluation were lazy. Overflow gives infinity, which may still come right,
as in 1 / (1 + exp(x)).
"""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import attrs
import numpy as np


@attrs.frozen
class Node:
    """A part of a formula. `text` is its source, a variable's name, or what stood in quotes."""

    kind: str
    text: str
    operands: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    value: float = 0.0

    def leaves(self, kind: str) -> Iterator[str]:
        """The variables (kind "name") or quoted texts (kind "text") at and below this node."""
        if self.kind == kind:
            yield self.text
        for operand in self.operands:
            yield from operand.leaves(kind)


def _undefined_where(undefined: Any, values: Any) -> Any:
    return np.where(undefined, np.nan, values) if undefined.any() else values


def _divide(left: Any, right: Any) -> Any:
    return _undefined_where(right == 0, left / right)


def _floor_divide(left: Any, right: Any) -> Any:
    return np.floor(_divide(left, right))


def _remainder(left: Any, right: Any) -> Any:
    # Built on the quotient above, so that the two always agree, also for 1 and 0.1.
    return left - right * _floor_divide(left, right)


def _power(base: Any, exponent: Any) -> Any:
    undefined = np.isnan(base) | np.isnan(exponent) | ((base == 0) & (exponent < 0))
    return _undefined_where(undefined, np.power(base, exponent))


def _comparison(holds: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda left, right: _undefined_where(
        np.isnan(left) | np.isnan(right), holds(left, right).astype(float)
    )


def _choose(test: Any, chosen: Any, otherwise: Any) -> Any:
    return _undefined_where(np.isnan(test), np.where(test != 0, chosen, otherwise))


_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": _divide,
    "//": _floor_divide,
    "%": _remainder,
    "**": _power,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "min": np.minimum,
    "max": np.maximum,
    "and": lambda left, right: _choose(left, right, left),
    "or": lambda left, right: _choose(left, left, right),
}
_UNARY: dict[str, Callable[[Any], Any]] = {
    "plus": np.positive,
    "minus": np.negative,
    "not": lambda x: _choose(x, 0.0, 1.0),
    "abs": np.abs,
    "exp": np.exp,
    "log": lambda x: _undefined_where(x == 0, np.log(x)),
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceil": np.ceil,
}


def compute(node: Node, arguments: Mapping[str, Any]) -> Any:
    """The formula's value for float arrays, with NaN where it is undefined."""
    with np.errstate(all="ignore"):
        return _value(node, arguments)


def _value(node: Node, arguments: Mapping[str, Any]) -> Any:
    if node.kind == "number":
        return np.float64(node.value)
    if node.kind == "name":
        return arguments[node.text]
    # One operand at a time, so that a long sum holds two arrays and not hundreds.
    operands = (_value(operand, arguments) for operand in node.operands)
    if node.kind in _UNARY:
        return _UNARY[node.kind](next(operands))
    if node.kind in _BINARY:
        return reduce(_BINARY[node.kind], operands)
    if node.kind == "if":
        return _choose(*operands)
    left = next(operands)
    steps = zip(node.operators, operands, strict=True)
    if node.kind == "chain":
        return reduce(lambda total, step: _BINARY[step[0]](total, step[1]), steps, left)
    return reduce(_BINARY["and"], _links(left, steps))


def _links(left: Any, steps: Iterator[tuple[str, Any]]) -> Iterator[Any]:
    """The single comparisons that make up a < b < c."""
    for operator, right in steps:
        yield _BINARY[operator](left, right)
        left = right


def find_fault(node: Node, point: Mapping[str, Any]) -> tuple[str, str]:
    """The innermost part to blame for a value that is not finite at one point, and the cause."""
    values = [float(compute(operand, point)) for operand in node.operands]
    taken = list(zip(node.operands, values, strict=True))
    if node.kind == "if":
        taken = [taken[0], taken[1 if values[0] else 2]]
    for operand, value in taken:
        if not np.isfinite(value):
            return find_fault(operand, point)
    return node.text, _cause(node, values, float(compute(node, point)))


def _cause(node: Node, operands: list[float], value: float) -> str:
    if node.kind in ("log", "sqrt"):
        return f"takes the {'logarithm' if node.kind == 'log' else 'root'} of {operands[0]:g}"
    steps = zip(node.operators, operands[1:], strict=False)
    if any(operator in ("/", "//", "%") and right == 0 for operator, right in steps):
        return "divides by zero"
    if np.isnan(value) and "**" in node.operators:
        return "takes a power that is not defined"
    return "is too large a number"
