"""A formula's tree with some of its leaves changed."""

from collections.abc import Callable, Mapping

import attrs

from deleve.spec.formulas.arithmetic import Node


def levels_moved(node: Node, move: Callable[[float], float], is_level: bool = True) -> Node:
    """The tree with `move` applied to the numbers that it compares, caps by, adds or gives."""
    if node.kind == "number":
        return attrs.evolve(node, value=move(node.value)) if is_level else node
    has_levels = node.is_sum or node.kind in ("compare", "min", "max", "if")
    operands = tuple(levels_moved(operand, move, has_levels) for operand in node.operands)
    return attrs.evolve(node, operands=operands)


def encoded(node: Node, codes: Mapping[str, float]) -> Node:
    """The tree with a number for each text in quotes."""
    if node.kind == "text":
        return Node("number", repr(node.text), value=float(codes[node.text]))
    return attrs.evolve(node, operands=tuple(encoded(part, codes) for part in node.operands))
