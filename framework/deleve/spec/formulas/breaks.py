"""Where a formula has a step or a kink, read off its tree.

A formula is smooth while each of its comparisons, roundings, `abs`, `min` and `max` keeps to one
branch. Interval arithmetic rules out the stretches on which it does, and bisection narrows the
rest. So a step is found however close it is to the next.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

import numpy as np

from deleve.arrays import Floats
from deleve.spec.formulas.arithmetic import Node, compute
from deleve.spec.formulas.intervals import enclose

MOST_STRETCHES = 20_000
_PARTS = np.linspace(0, 1, 9)
# As a share of a position, the width at which a stretch is a point.
_POINT = 2e-15
_LARGEST = 1e300
# Makes the logarithm of every size positive, so that it can carry the sign.
_LOG_SHIFT = 691


def breaks_of(
    formula: Node, name: str, span: tuple[float, float], others: Mapping[str, float]
) -> Floats:
    """The values of the variable `name` in `span` at which `formula` changes branch."""
    branches = dict.fromkeys(b for b in _branches(formula) if name in b.names)
    fixed = {other: np.float64(value) for other, value in others.items()}
    return np.unique([x for branch in branches for x in _changes(branch, name, span, fixed)])


def _branches(node: Node, is_bent: bool = False) -> Iterator[Node]:
    """Formulas with whole values, which tell the branch that each part of `node` takes.

    `is_bent` says that a function, a power or a division is applied to it.
    """
    bends = node.kind in ("exp", "log", "sqrt") or not {"/", "**"}.isdisjoint(node.operators)
    for operand in node.operands:
        yield from _branches(operand, is_bent or bends)
    if node.kind == "compare":
        for operator, sides in zip(node.operators, pairwise(node.operands), strict=True):
            yield Node("compare", "", sides, (operator,))
    elif node.kind in ("min", "max"):
        yield from (Node("compare", "", pair, ("<",)) for pair in combinations(node.operands, 2))
    elif node.kind == "abs":
        yield Node("compare", "", (*node.operands, Node("number", "0")), ("<",))
    elif node.kind in ("floor", "ceil"):
        yield node
    for place, operator in enumerate(node.operators):
        if operator == "**" and (is_bent or not _is_a_plain_square(node)):
            # A root has a kink where its base is 0, and a bell of any width has its top there.
            base = Node("chain", "", node.operands[: place + 1], node.operators[:place])
            yield Node("compare", "", (base, Node("number", "0")), ("<",))
        elif operator in ("//", "%"):
            yield Node("chain", "", node.operands[: place + 2], (*node.operators[:place], "//"))


def _is_a_plain_square(node: Node) -> bool:
    """Whether it is a square and no more, which is smooth and has no narrow feature."""
    exponent = node.operands[-1]
    is_last = node.operators.index("**") == len(node.operators) - 1
    return is_last and exponent.kind == "number" and exponent.value == 2


def _changes(
    branch: Node, name: str, span: tuple[float, float], fixed: Mapping[str, np.float64]
) -> Iterator[float]:
    def at(points: Floats) -> Floats:
        return np.asarray(np.nan_to_num(compute(branch, {**fixed, name: points}), nan=0.5))

    box = {other: (value, value) for other, value in fixed.items()}
    low, high = np.clip(span, -_LARGEST, _LARGEST)[:, None]
    while len(low):
        least, most = enclose(branch, {**box, name: (low, high)})
        is_open = np.broadcast_to(least != most, low.shape)
        if is_open.sum() > MOST_STRETCHES:
            # The enclosure cannot tell, as for two sides that are equal all along.
            is_open = is_open & (at(low) != at(high))
        low, high = low[is_open][:MOST_STRETCHES], high[is_open][:MOST_STRETCHES]
        is_point = high - low <= _POINT * np.maximum(np.abs(low), np.abs(high)) + 1 / _LARGEST
        points = _plainest(low[is_point], high[is_point])
        is_change = (at(low[is_point]) != at(points)) | (at(points) != at(high[is_point]))
        yield from points[is_change].tolist()
        low, high = _divided(low[~is_point], high[~is_point])


def _divided(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each stretch in parts, which are equal in the logarithm where it is wide."""
    even = low[:, None] + (high - low)[:, None] * _PARTS
    ends = [np.sign(end) * (np.log(np.abs(end) + 1 / _LARGEST) + _LOG_SHIFT) for end in (low, high)]
    logs = ends[0][:, None] + (ends[1] - ends[0])[:, None] * _PARTS
    spread = np.sign(logs) * np.exp(np.abs(logs) - _LOG_SHIFT)
    is_wide = ends[1] - ends[0] > 1
    edges = np.where(is_wide[:, None], spread, even).clip(low[:, None], high[:, None])
    edges[:, 0], edges[:, -1] = low, high
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _plainest(low: Floats, high: Floats) -> Floats:
    """A point of each narrow stretch, without the digits that are only rounding."""
    points = np.array([float(f"{end:.13g}") for end in low.tolist()])
    points[np.abs(points) < 10 / _LARGEST] = 0.0
    return np.where(np.abs(points - low) <= 2 * (high - low) + 10 / _LARGEST, points, low)
