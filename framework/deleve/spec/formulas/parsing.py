"""Formulas, from text to a checked tree.

Python's parser reads the text, and only the constructs listed here are copied into our own
tree. Nothing is ever compiled or run.
"""

import ast
import math
import re
import warnings
from functools import lru_cache
from itertools import accumulate
from typing import NoReturn

from deleve.errors import DeleveError, did_you_mean
from deleve.spec.formulas.arithmetic import Node, compute, find_fault
from deleve.values import shorten, show

MAX_FORMULA_CHARACTERS = 10_000
MAX_FORMULA_DEPTH = 100

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
}
_COMPARISONS: dict[type, str] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_FUNCTIONS = ("min", "max", "abs", "exp", "log", "sqrt", "floor", "ceil", "round")
_ON_VECTORS = ("sum", "shift")
_TYPOGRAPHY = str.maketrans(
    dict(zip("\n\r\t\xa0−–×·÷‘’“”", "    --**/''\"\"", strict=True))
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_SLIPS = (
    (r"[0-9],[0-9]", "Write decimals with a point, and no thousands separator."),
    (r"(?<![\w.])[0-9.]+ *(?!if\b|else\b|and\b|or\b)[A-Za-z(]", "Write a product with *: 2 * d."),
    (r"(?<![<>=!])=(?!=)", "Compare with ==, <= or >=."),
    (r"&|\||!(?!=)", "Write and, or, not."),
    (r"\bif\b(?!.*\belse\b)|\?|\bthen\b|^if\b", "Write a choice as: a if condition else b."),
    (r"%\s*($|[*)])", "Write a percentage as a decimal: 0.05."),
)
_TOO_DEEP = f"the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH}. Simplify it."


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Node:
    """The tree of a formula, with its constant parts computed. Errors name the spot."""
    if len(text) > MAX_FORMULA_CHARACTERS:
        raise DeleveError(
            f"the formula has {len(text):,} characters, and the limit is "
            f"{MAX_FORMULA_CHARACTERS:,}. Shorten it."
        )
    text = text.translate(_TYPOGRAPHY).strip()
    if not text:
        raise DeleveError("the formula is empty. Give a number or a formula.")
    return _Translator(text).node(_syntax_tree(text), depth=1, may_be_text=True)


def _syntax_tree(text: str) -> ast.expr:
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", text)
    if "#" in unquoted:
        raise DeleveError(f"the formula {show(text)} holds a #. Put comments outside the quotes.")
    depths = accumulate((sign in "([{") - (sign in ")]}") for sign in unquoted)
    if max(depths, default=0) > MAX_FORMULA_DEPTH:
        raise DeleveError(_TOO_DEEP)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise DeleveError(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        offset = getattr(error, "offset", None)
        spot = f"at character {offset}" if offset and offset <= len(text) else "at its end"
        raise DeleveError(
            f"the formula {show(text)} cannot be read {spot}. {_mend(text)}"
        ) from None


def _mend(text: str) -> str:
    if text.count("(") != text.count(")"):
        return "Its brackets do not match."
    hints = (hint for slip, hint in _SLIPS if re.search(slip, text))
    return next(hints, f"Use arithmetic, comparisons and {', '.join(_FUNCTIONS)}.")


class _Translator:
    """Copies the allowed parts of Python's syntax tree, and refuses the rest."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._bytes = text.encode(errors="replace")  # The parser counts its columns in bytes.

    def node(self, source: ast.expr, depth: int, may_be_text: bool = False) -> Node:
        if depth > MAX_FORMULA_DEPTH:
            raise DeleveError(_TOO_DEEP)
        if isinstance(source, ast.Constant | ast.Name):
            return self._leaf(source, may_be_text)
        node = self._operation(source, depth + 1, may_be_text)
        if node.vector_part or any(operand.kind != "number" for operand in node.operands):
            return node
        value = float(compute(node, {}))
        if not math.isfinite(value):
            self._refuse(source, f"{find_fault(node, {})[1]}.")
        return Node("number", node.text, value=value)

    def _leaf(self, source: ast.Constant | ast.Name, may_be_text: bool) -> Node:
        text = self._segment(source)
        if isinstance(source, ast.Name):
            if text in ("true", "false"):
                return Node("number", text, value=float(text == "true"))
            return Node("name", text)
        if isinstance(source.value, str):
            if not may_be_text:
                self._refuse(source, "is text, which can only be compared with == or !=.")
            return Node("text", source.value)
        if not isinstance(source.value, int | float):
            self._refuse(source, "is not a number.")
        if abs(source.value) > 1e308:
            self._refuse(source, "is too large a number.")
        return Node("number", text, value=float(source.value))

    def _operation(self, source: ast.expr, depth: int, may_be_text: bool) -> Node:
        match source:
            case ast.BinOp():
                return self._chain(source, depth)
            case ast.Compare():
                return self._comparison(source, depth)
            case ast.IfExp():
                test = self.node(source.test, depth)
                results = (self.node(r, depth, may_be_text) for r in (source.body, source.orelse))
                return Node("if", self._segment(source), (test, *results))
            case ast.Call():
                return self._call(source, depth)
            case ast.BoolOp():
                kind, operands = "and" if isinstance(source.op, ast.And) else "or", source.values
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not()):
                kind = {ast.USub: "minus", ast.UAdd: "plus", ast.Not: "not"}[type(source.op)]
                operands = [source.operand]
            case ast.List():
                kind, operands = "list", source.elts
            case ast.Subscript():
                return self._subscript(source, depth)
            case ast.Attribute():
                self._refuse(source, "is an attribute, which a formula may not use.")
            case _:
                self._refuse(source, f"is not allowed. {_mend(self._text)}")
        return Node(kind, self._segment(source), tuple(self.node(o, depth) for o in operands))

    def _chain(self, source: ast.BinOp, depth: int) -> Node:
        """A run such as a + b - c as one node, so that a long sum does not count as deep."""
        steps = []
        first: ast.expr = source
        while isinstance(first, ast.BinOp):
            if type(first.op) not in _OPERATORS:
                is_power = isinstance(first.op, ast.BitXor)
                mend = "Write a power with **." if is_power else "Use + - * / // % **, and, or."
                self._refuse(first, f"has an operator that is not allowed. {mend}")
            steps.append((_OPERATORS[type(first.op)], self.node(first.right, depth)))
            first = first.left
        operators, operands = zip(*reversed(steps), strict=True)
        start = self.node(first, depth)
        return Node("chain", self._segment(source), (start, *operands), operators)

    def _call(self, call: ast.Call, depth: int) -> Node:
        """`round` becomes a `floor`, so that nothing after the parser needs to know of it."""
        kind, text = self._function(call), self._segment(call)
        operands = tuple(self.node(argument, depth) for argument in call.args)
        if kind != "round":
            return Node(kind, text, operands)
        if operands[0].kind == "number":
            return Node("floor", text, (Node("number", text, value=operands[0].value + 0.5),))
        shifted = Node("chain", text, (*operands, Node("number", "0.5", value=0.5)), ("+",))
        return Node("floor", text, (shifted,))

    def _subscript(self, source: ast.Subscript, depth: int) -> Node:
        vector, place = self.node(source.value, depth), source.slice
        if not isinstance(place, ast.Slice):
            return Node("index", self._segment(source), (vector, self.node(place, depth)))
        if place.step:
            self._refuse(source, "is not allowed. Take a part of a vector as pipe[1:3].")
        given = {"from": place.lower, "to": place.upper}
        ends = {word: self.node(end, depth) for word, end in given.items() if end}
        return Node("slice", self._segment(source), (vector, *ends.values()), tuple(ends))

    def _comparison(self, source: ast.Compare, depth: int) -> Node:
        if any(type(op) not in _COMPARISONS for op in source.ops):
            self._refuse(source, "is not allowed. Compare with ==, !=, <, <=, > or >=.")
        operators = tuple(_COMPARISONS[type(op)] for op in source.ops)
        may_be_text = set(operators) <= {"==", "!="}
        sides = (self.node(s, depth, may_be_text) for s in (source.left, *source.comparators))
        return Node("compare", self._segment(source), tuple(sides), operators)

    def _function(self, call: ast.Call) -> str:
        name = self._segment(call.func)
        if name not in (known := _FUNCTIONS + _ON_VECTORS):
            hint = did_you_mean(shorten(name), known)
            self._refuse(call.func, f"is not a function that a formula may call.{hint}")
        count = len(call.args)
        if name in ("min", "max"):
            fits, wanted = count > 0, "two or more values"
        elif name == "shift":
            fits, wanted = count == 2, "a vector and the value to append"
        else:
            fits, wanted = count == 1, "one vector" if name == "sum" else "one value"
        if call.keywords or not fits:
            self._refuse(call, f"needs {wanted}.")
        return name

    def _segment(self, source: ast.expr) -> str:
        return self._bytes[source.col_offset : source.end_col_offset].decode(errors="replace")

    def _refuse(self, source: ast.expr, reason: str) -> NoReturn:
        spot = self._segment(source)
        if spot == self._text:
            raise DeleveError(f"the formula {show(spot)} {reason}")
        raise DeleveError(f"in the formula {show(self._text)}, {show(spot)} {reason}")
