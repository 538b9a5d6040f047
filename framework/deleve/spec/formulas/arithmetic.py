"""A formula's tree, and its value on arrays.

Every branch is computed for every element. An undefined value, such as a division by zero,
becomes NaN and spreads upwards, except out of a branch that `if`, `and` or `or` does not take.
So a guard works as if evaluation were lazy. Overflow gives infinity, which may still come right,
as in 1 / (1 + exp(x)).
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, reduce
from typing import Any

import attrs
import numpy as np

# These must be written out, element by element, before a formula can be computed.
VECTOR_KINDS = ("list", "index", "slice", "sum", "shift")


@attrs.frozen(cache_hash=True, slots=False)
class Node:
    """A part of a formula. `text` is its source, a variable's name, or what stood in quotes.

    The kind "call" stands for a list or a Python function, which is its `rule`.
    """

    kind: str
    text: str
    operands: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    value: float = 0.0
    rule: Callable[..., Any] | None = None

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables at and below this node."""
        return self._own("name").union(*(operand.names for operand in self.operands))

    @cached_property
    def quoted(self) -> frozenset[str]:
        """The texts in quotes at and below this node."""
        return self._own("text").union(*(operand.quoted for operand in self.operands))

    @cached_property
    def vector_part(self) -> str | None:
        """The source of the first part that works on a vector, if there is one."""
        if self.kind in VECTOR_KINDS or (self.kind in ("min", "max") and len(self.operands) == 1):
            return self.text
        return next(filter(None, (operand.vector_part for operand in self.operands)), None)

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return 1 + sum(operand.size for operand in self.operands)

    @cached_property
    def depth(self) -> int:
        return 1 + max((operand.depth for operand in self.operands), default=0)

    @property
    def is_sum(self) -> bool:
        """Whether it only adds and subtracts its operands."""
        return self.kind == "chain" and set(self.operators) <= {"+", "-"}

    def _own(self, kind: str) -> frozenset[str]:
        return frozenset([self.text] if self.kind == kind else ())


def _undefined_where(undefined: Any, values: Any) -> Any:
    return np.where(undefined, np.nan, values) if np.count_nonzero(undefined) else values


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
    def compare(left: Any, right: Any) -> Any:
        values = holds(left, right).astype(float)
        return _undefined_where(np.isnan(left), _undefined_where(np.isnan(right), values))

    return compare


def _choose(test: Any, chosen: Any, otherwise: Any) -> Any:
    return _undefined_where(np.isnan(test), np.where(test != 0, chosen, otherwise))


def _pick(place: Any, *elements: Any) -> Any:
    """An element of a vector, by a place that varies."""
    return np.select([place == i for i in range(len(elements))], elements, np.nan)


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
    if node.kind == "pick":
        return _pick(*operands)
    if node.rule is not None:
        return node.rule(*operands)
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
    if node.kind == "pick":
        is_there = values[0] in range(len(values) - 1)
        taken = [taken[1 + int(values[0]) if is_there else 0]]
    for operand, value in taken:
        if not np.isfinite(value):
            return find_fault(operand, point)
    return node.text, _cause(node, values, float(compute(node, point)))


def _cause(node: Node, operands: list[float], value: float) -> str:
    if node.kind in ("log", "sqrt"):
        return f"takes the {'logarithm' if node.kind == 'log' else 'root'} of {operands[0]:g}"
    if node.kind == "pick":
        return f"asks for element {operands[0]:g} of 0 to {len(operands) - 2}"
    steps = zip(node.operators, operands[1:], strict=False)
    if any(operator in ("/", "//", "%") and right == 0 for operator, right in steps):
        return "divides by zero"
    if np.isnan(value) and "**" in node.operators:
        return "takes a power that is not defined"
    return "is too large a number"
