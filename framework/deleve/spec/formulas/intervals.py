"""Interval arithmetic: bounds on a formula over boxes of arguments, many boxes at a time.

The bounds hold, up to rounding, at every point of a box where the formula is defined. They are
not tight where a variable occurs twice: d - d over [0, 1] gives [-1, 1]. A condition that
compares a variable with a number narrows that variable within each branch.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from deleve.spec.formulas.arithmetic import Node

Interval = tuple[Any, Any]
"""The lower ends and the upper ends: NumPy floats or arrays of them."""
Box = Mapping[str, Interval]

_ANYTHING = (np.float64(-np.inf), np.float64(np.inf))
_ZERO = (np.float64(0), np.float64(0))


def enclose(node: Node, box: Box) -> Interval:
    """Lower and upper bounds on the formula while each variable stays in its interval."""
    with np.errstate(all="ignore"):
        return _range(node, box)


def enclose_list(values: tuple[float, ...], places: Interval) -> Interval:
    """Bounds on a list's values between two places. They are tight if the list is monotone."""
    first = np.clip(np.ceil(places[0]), 0, len(values) - 1).astype(int)
    last = np.clip(np.floor(places[1]), 0, len(values) - 1).astype(int)

    def least(listed: Any) -> Any:
        from_first = np.minimum.accumulate(listed[::-1])[::-1][first]
        up_to_last = np.minimum.accumulate(listed)[last]
        return np.where(first == last, listed[first], np.maximum(from_first, up_to_last))

    return least(np.array(values)), -least(-np.array(values))


def _hull(*ends: Any) -> Interval:
    low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
    return _where(np.isnan(low), _ANYTHING, (low, high))


def _where(condition: Any, x: Interval, y: Interval) -> Interval:
    return np.where(condition, x[0], y[0]), np.where(condition, x[1], y[1])


def _rising(function: np.ufunc, least: float = -np.inf) -> Callable[[Interval], Interval]:
    return lambda x: (function(np.maximum(x[0], least)), function(np.maximum(x[1], least)))


def _minus(x: Interval) -> Interval:
    return -x[1], -x[0]


def _abs(x: Interval) -> Interval:
    return np.maximum(np.maximum(x[0], -x[1]), 0.0), np.maximum(x[1], -x[0])


def _add(x: Interval, y: Interval) -> Interval:
    return np.fmax(x[0] + y[0], -np.inf), np.fmin(x[1] + y[1], np.inf)


def _multiply(x: Interval, y: Interval) -> Interval:
    return _hull(*(np.where((a == 0) | (b == 0), 0.0, a * b) for a in x for b in y))


def _divide(x: Interval, y: Interval) -> Interval:
    # Quotients, not products with 1/y: floor and ceil would magnify the other rounding.
    x = _where(y[0] < 0, _minus(x), x)
    near, far = np.abs(_abs(y))
    low, high = x[0] / np.where(x[0] >= 0, far, near), x[1] / np.where(x[1] <= 0, far, near)
    return _where((y[0] < 0) & (y[1] > 0), _ANYTHING, _hull(low, high))


def _floor_divide(x: Interval, y: Interval) -> Interval:
    return _UNARY["floor"](_divide(x, y))


def _remainder(x: Interval, y: Interval) -> Interval:
    quotient = _floor_divide(x, y)
    within_one_period = _add(x, _minus(_multiply(y, quotient)))
    return _where(quotient[0] == quotient[1], within_one_period, _hull(*y, 0.0))


def _power(x: Interval, y: Interval) -> Interval:
    # The size of a power is monotone in both the size of the base and the exponent.
    size = _hull(*(np.power(a, b) for a in _abs(x) for b in y))
    is_fixed = y[0] == y[1]
    is_odd = is_fixed & (y[0] % 2 == 1)
    signed = _where(is_odd & (y[0] > 0), _hull(*(np.power(a, y[0]) for a in x)), _ANYTHING)
    return _where((x[0] >= 0) | (is_fixed & ~is_odd), size, signed)


def _verdict(surely: Any, possibly: Any) -> Interval:
    return np.asarray(surely, float), np.asarray(possibly, float)


def _not(x: Interval) -> Interval:
    return _equal(x, _ZERO)


def _choose(test: Interval, chosen: Interval, otherwise: Interval) -> Interval:
    surely_false, possibly_false = _not(test)
    either = _hull(*chosen, *otherwise)
    return _where(surely_false, otherwise, _where(possibly_false, either, chosen))


def _less(x: Interval, y: Interval) -> Interval:
    return _verdict(x[1] < y[0], x[0] < y[1])


def _equal(x: Interval, y: Interval) -> Interval:
    return _verdict((x[0] == y[1]) & (x[1] == y[0]), (x[0] <= y[1]) & (y[0] <= x[1]))


_UNARY: dict[str, Callable[[Interval], Interval]] = {
    "plus": lambda x: x,
    "minus": _minus,
    "not": _not,
    "abs": _abs,
    "exp": _rising(np.exp),
    "log": _rising(np.log, least=0.0),
    "sqrt": _rising(np.sqrt, least=0.0),
    "floor": _rising(np.floor),
    "ceil": _rising(np.ceil),
}
_BINARY: dict[str, Callable[[Interval, Interval], Interval]] = {
    "+": _add,
    "-": lambda x, y: _add(x, _minus(y)),
    "*": _multiply,
    "/": _divide,
    "//": _floor_divide,
    "%": _remainder,
    "**": _power,
    "<": _less,
    ">": lambda x, y: _less(y, x),
    "<=": lambda x, y: _not(_less(y, x)),
    ">=": lambda x, y: _not(_less(x, y)),
    "==": _equal,
    "!=": lambda x, y: _not(_equal(x, y)),
    "min": lambda x, y: (np.minimum(x[0], y[0]), np.minimum(x[1], y[1])),
    "max": lambda x, y: (np.maximum(x[0], y[0]), np.maximum(x[1], y[1])),
    "and": lambda x, y: _choose(x, y, _ZERO),
    "or": lambda x, y: _choose(x, x, y),
}


def _range(node: Node, box: Box) -> Interval:
    if node.kind == "number":
        return np.float64(node.value), np.float64(node.value)
    if node.kind == "name":
        return box[node.text]
    if node.kind == "if":
        test, chosen, otherwise = node.operands
        holds, fails = _split(test, box)
        return _choose(_range(test, box), _range(chosen, holds), _range(otherwise, fails))
    operands = [_range(operand, box) for operand in node.operands]
    if node.kind == "call":
        return _ANYTHING
    if node.kind == "pick":
        return _hull(*(end for element in operands[1:] for end in element))
    if node.kind in _UNARY:
        return _UNARY[node.kind](operands[0])
    if node.kind in _BINARY:
        return reduce(_BINARY[node.kind], operands)
    if node.kind == "compare":
        links = zip(node.operators, pairwise(operands), strict=True)
        return reduce(_BINARY["min"], (_BINARY[operator](*sides) for operator, sides in links))
    steps = zip(node.operators, operands[1:], strict=True)
    return reduce(lambda total, step: _BINARY[step[0]](total, step[1]), steps, operands[0])


def _split(test: Node, box: Box) -> tuple[Box, Box]:
    """The parts of the box where a test such as d < 10 holds, and where it fails."""
    kinds = tuple(operand.kind for operand in test.operands)
    if test.kind != "compare" or kinds != ("name", "number") or test.operators[0] in ("==", "!="):
        return box, box
    name = test.operands[0].text
    low, high = box[name]
    border = np.clip(test.operands[1].value, low, high)
    below, above = {**box, name: (low, border)}, {**box, name: (border, high)}
    return (below, above) if test.operators[0] in ("<", "<=") else (above, below)
