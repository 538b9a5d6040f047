"""A formula's tree with the names that stand for numbers, formulas and vectors written out.

A vector is a tuple of trees. Arithmetic on vectors goes element by element, and what is left
after writing out is a tree of single numbers, like any other formula's.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NoReturn, TypeAlias

import attrs

from deleve.errors import DeleveError
from deleve.spec.formulas.arithmetic import Node, compute
from deleve.values import show

MOST_NODES = 20_000
MOST_DEPTH = 150

_Value: TypeAlias = Node | tuple[Node, ...]


def written_out(tree: Node, values: Mapping[str, _Value], key: str) -> _Value:
    """The tree with `values` for its names, and its constant parts computed."""
    return _Writer(values, key).value(tree)


@attrs.frozen
class _Writer:
    """Writes out one formula, whose `key` its messages name."""

    values: Mapping[str, _Value]
    key: str

    def value(self, node: Node) -> _Value:
        if node.kind == "name":
            return self.values.get(node.text, node)
        if not node.operands and node.kind != "list":
            return node
        first = [self.value(operand) for operand in node.operands[:1]]
        if node.kind == "if" and isinstance(first[0], Node) and first[0].kind == "number":
            # The other branch may speak of an element that these constants leave out.
            return self.value(node.operands[1 if first[0].value else 2])
        operands = [*first, *map(self.value, node.operands[1:])]
        match node.kind, operands:
            case "list", _:
                return tuple(self._number(node, operand) for operand in operands)
            case "index", [vector, place]:
                return self._element(node, self._vector(node, vector), self._number(node, place))
            case "slice", [vector, *ends]:
                given = {w: self._whole(node, e) for w, e in zip(node.operators, ends, strict=True)}
                return self._vector(node, vector)[given.get("from") : given.get("to")]
            case "shift", [vector, last]:
                return (*self._vector(node, vector), self._number(node, last))[1:]
            case "sum" | "min" | "max", [vector]:
                return self._total(node, self._vector(node, vector))
        return self._by_element(node, operands)

    def _by_element(self, node: Node, operands: Sequence[_Value]) -> _Value:
        numbers = tuple(operand for operand in operands if isinstance(operand, Node))
        if len(numbers) == len(operands):
            return self._finished(attrs.evolve(node, operands=numbers))
        lengths = sorted({len(operand) for operand in operands if isinstance(operand, tuple)})
        if len(lengths) > 1:
            self._refuse(node, f"joins vectors of {lengths[0]} and {lengths[1]} elements.")
        rows = zip(*(_spread(o, lengths[0]) for o in operands), strict=True)
        return tuple(self._finished(attrs.evolve(node, operands=row)) for row in rows)

    def _element(self, node: Node, vector: tuple[Node, ...], place: Node) -> Node:
        if vector and place.kind != "number":
            return self._finished(Node("pick", node.text, (place, *vector)))
        if not vector or not -len(vector) <= self._whole(node, place) < len(vector):
            has = f"the elements 0 to {len(vector) - 1}" if vector else "no elements"
            self._refuse(node, f"is not there: the vector has {has}. Mend the place or the length.")
        return vector[int(place.value)]

    def _total(self, node: Node, vector: tuple[Node, ...]) -> Node:
        if not vector and node.kind != "sum":
            self._refuse(node, "has no elements to choose from.")
        if len(vector) < 2:
            return vector[0] if vector else Node("number", node.text)
        if node.kind == "sum":
            return self._finished(Node("chain", node.text, vector, ("+",) * (len(vector) - 1)))
        return self._finished(attrs.evolve(node, operands=vector))

    def _finished(self, node: Node) -> Node:
        """The node within the limits, and as a number if it is one."""
        if node.size > MOST_NODES or node.depth > MOST_DEPTH:
            raise DeleveError(
                f"{self.key}: written out in full, the formula passes the limit of "
                f"{MOST_NODES:,} parts or a depth of {MOST_DEPTH}. Simplify it."
            )
        if node.names or node.quoted or not math.isfinite(value := float(compute(node, {}))):
            return node
        return Node("number", node.text, value=value)

    def _vector(self, node: Node, value: _Value) -> tuple[Node, ...]:
        if isinstance(value, Node):
            mend = "two or more values" if node.kind in ("min", "max") else "a vector"
            self._refuse(node, f"needs {mend}, but {node.operands[0].text} is one number.")
        return value

    def _number(self, node: Node, value: _Value) -> Node:
        if isinstance(value, tuple):
            self._refuse(node, "has a vector where one number is needed.")
        return value

    def _whole(self, node: Node, value: _Value) -> int:
        place = self._number(node, value)
        if place.kind != "number" or not place.value.is_integer():
            self._refuse(node, "needs a whole number that depends only on constants.")
        return int(place.value)

    def _refuse(self, node: Node, reason: str) -> NoReturn:
        raise DeleveError(f"{self.key}: {show(node.text)} {reason}")


def _spread(value: _Value, length: int) -> tuple[Node, ...]:
    return value if isinstance(value, tuple) else (value,) * length
