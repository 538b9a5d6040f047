"""The degree of a formula as a polynomial, read from its tree."""

import math

from deleve.spec.formulas.arithmetic import Node


def degree_of(node: Node) -> float:
    """Its degree in all variables together, or infinity if it is not plainly a polynomial."""
    if node.kind == "name":
        return 1
    degrees = [degree_of(operand) for operand in node.operands]
    if not any(degrees):
        return 0
    if node.kind in ("plus", "minus"):
        return degrees[0]
    if node.kind != "chain":
        return math.inf
    total = degrees[0]
    for operator, degree in zip(node.operators, degrees[1:], strict=True):
        if operator in ("+", "-"):
            total = max(total, degree)
        elif operator == "*" or (operator == "/" and not degree):
            total += degree
        elif total or degree:
            return math.inf
    return total
