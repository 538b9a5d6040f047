"""Functions in a spec: a number, a list by argument, a formula, or a callable from Python."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deleve.arrays import Floats
from deleve.errors import DeleveError, did_you_mean, located
from deleve.spec.callables import argument_names, called
from deleve.spec.formulas.arithmetic import Node, compute, find_fault
from deleve.spec.formulas.breaks import breaks_of
from deleve.spec.formulas.degree import degree_of
from deleve.spec.formulas.intervals import Interval, enclose, enclose_list
from deleve.spec.formulas.parsing import parse_formula
from deleve.spec.formulas.rewriting import encoded, levels_moved
from deleve.spec.formulas.writing_out import written_out
from deleve.values import (
    NO_LIMITS,
    Limits,
    as_list,
    finite_number,
    is_list,
    is_number,
    shorten,
    show,
    wrong_kind,
)

FUNCTION_KIND = "a number, a list or a formula"
Labels = Mapping[str, Mapping[int, str] | Sequence[str]]


@attrs.frozen(repr=False)
class Function:
    """A quantity that depends on named arguments, computed on whole arrays.

    `Function.read("10 + 2 * d")(d=[1, 2])` is `array([12., 14.])`. Errors name the function's
    key in the spec, and the arguments at which it fails.

    `breaks` finds its steps and kinks. For a model that has a language of its own, `write_out`
    replaces the names of other formulas and of vectors, and `with_levels_moved` its limits.
    """

    _rule: Node | tuple[float, ...] | Callable[..., Any]
    names: frozenset[str]
    """The variables that it uses."""
    key: str = attrs.field(eq=False)
    _limits: Limits = attrs.field(default=NO_LIMITS, eq=False)
    _labels: Labels = attrs.field(factory=dict, eq=False)

    @classmethod
    def read(cls, value: Any, key: str = "function", *, vectors: bool = False) -> "Function":
        """The function that a value in a spec stands for. `key` is its place, for messages.

        With `vectors` it may work on vectors, which `write_out` must then take apart.
        """
        function = read_function(value, key, NO_LIMITS, None)
        if not vectors:
            function._refuse_vectors()
        return function

    @property
    def tree(self) -> Node:
        """The function as a formula's tree, for the framework's own use."""
        if isinstance(self._rule, Node):
            return self._rule
        names = sorted(self.names)
        operands = tuple(Node("name", name) for name in names)
        return Node("call", self.text, operands, rule=partial(_by_place, self, names))

    def _with_tree(self, tree: Node) -> "Function":
        return attrs.evolve(self, rule=tree, names=tree.names)

    @property
    def constant(self) -> float | None:
        """Its value if it is just a number, and otherwise None."""
        rule = self._rule
        return rule.value if isinstance(rule, Node) and rule.kind == "number" else None

    @property
    def is_linear(self) -> bool:
        """Whether it is written as a number plus multiples of its variables."""
        return isinstance(self._rule, Node) and degree_of(self._rule) <= 1

    @property
    def listed(self) -> tuple[float, ...] | None:
        """Its values at 0, 1, 2, … if it was given as a list, and otherwise None."""
        return self._rule if isinstance(self._rule, tuple) else None

    @property
    def quoted(self) -> frozenset[str]:
        """The texts in quotes that a formula holds."""
        return self._rule.quoted if isinstance(self._rule, Node) else frozenset()

    @property
    def text(self) -> str:
        """The function as it would be typed."""
        if isinstance(self._rule, Node):
            return repr(self._rule.text) if self._rule.kind == "text" else self._rule.text
        if self.listed is not None:
            return f"[{', '.join(map(show, self.listed))}]"
        return str(getattr(self._rule, "__name__", "a Python function"))

    def __repr__(self) -> str:
        return f"Function.read({self.text!r})"

    def __str__(self) -> str:
        return self.text

    def check_names(self, allowed: Iterable[str]) -> None:
        """Refuse any variable but these, and any quoted text that has not been given a code."""
        if self.constant is not None:
            return
        known = list(allowed)
        self._refuse_vectors()
        if self.listed is not None and len(known) != 1 and not self.names:
            raise DeleveError(
                f"{self.key} is a list, which serves only for a function of one variable. "
                "Give a number or a formula."
            )
        problems = [
            f"{self.key}: unknown name {shorten(name)} in {show(self.text)}."
            + (did_you_mean(shorten(name), known) or " Give a number in its place.")
            for name in sorted(self.names.difference(known))
        ]
        problems += [
            f"{self.key}: the text {show(text)} in {show(self.text)} is not a number."
            for text in sorted(self.quoted)
        ]
        if problems:
            raise DeleveError(*problems)

    def with_codes(self, codes: Mapping[str, float], labels: Labels | None = None) -> "Function":
        """The same function, with each text in quotes replaced by its number in `codes`.

        For an argument that is passed as codes, messages show `labels[argument][code]`.
        """
        if unknown := sorted(self.quoted.difference(codes)):
            raise DeleveError(
                *(
                    f"{self.key}: unknown value {show(text)} in {show(self.text)}."
                    + did_you_mean(shorten(text), codes)
                    for text in unknown
                )
            )
        rule = encoded(self.tree, codes) if self.quoted else self._rule
        return attrs.evolve(self, rule=rule, labels=labels or {})

    def write_out(
        self,
        formulas: Mapping[str, "Function | tuple[Function, ...]"],
        lengths: Mapping[str, int] | None = None,
    ) -> "Function | tuple[Function, ...]":
        """The function in single variables. A vector or a list gives a tuple of its elements.

        `formulas` has what some names stand for, each written out already. A name in `lengths` is
        a vector of so many variables, which are called `name[0]`, `name[1]` and so on.

        >>> total = Function.read("lead * sum(pipe)", vectors=True)
        >>> sorted(total.write_out({"lead": Function.read(3)}, {"pipe": 2}).names)
        ['pipe[0]', 'pipe[1]']
        """
        if self.listed is not None:
            return tuple(self._with_tree(_number(value)) for value in self.listed)
        values: dict[str, Node | tuple[Node, ...]] = {
            name: tuple(Node("name", f"{name}[{place}]") for place in range(length))
            for name, length in (lengths or {}).items()
            if name in self.names
        }
        values |= {name: _trees(formulas[name]) for name in self.names if name in formulas}
        tree = written_out(self.tree, values, self.key)
        if isinstance(tree, tuple):
            return tuple(map(self._with_tree, tree))
        # Messages call it as it was typed, unless its text is what identifies it.
        is_leaf = tree.kind in ("name", "text")
        return self._with_tree(tree if is_leaf else attrs.evolve(tree, text=self.text))

    def with_levels_moved(self, move: Callable[[float], float]) -> "Function":
        """The same formula, with `move` applied to each number that can stand for a limit.

        Those are the numbers that it compares, caps by, adds or gives. Factors stay as they are:
        in "min(2 * q + 1, 20)" they are 1 and 20.
        """
        is_formula = isinstance(self._rule, Node)
        return self._with_tree(levels_moved(self.tree, move)) if is_formula else self

    def __call__(self, /, **arguments: ArrayLike) -> Floats:
        """A new array of the values, in the shape that all the arguments broadcast to."""
        self.check_names(arguments)
        given = {name: np.asarray(value) for name, value in arguments.items()}
        values = np.empty(_common_shape(given.values()))
        if isinstance(self._rule, Node):
            floats = {name: given[name].astype(float, copy=False) for name in self.names}
            values[...] = compute(self._rule, floats)
        elif isinstance(self._rule, tuple):
            name = next(iter(self.names or given))
            values[...] = self._look_up(self._rule, name, given[name])
        else:
            used = {name: given[name] for name in self.names}
            values[...] = called(self._rule, used, f"{self.key}: {self.text}")
        self._check_values(values, given)
        return values

    def range(self, /, **intervals: tuple[ArrayLike, ArrayLike]) -> tuple[Floats, Floats]:
        """Lower and upper bounds on the values while each argument stays in its (low, high).

        The ends may be arrays, for many intervals at once, and may be infinite. The bounds are
        safe, but tight only on narrow intervals. Nothing is known about a Python function.
        """
        self.check_names(intervals)
        box = {n: (np.asarray(a, float), np.asarray(b, float)) for n, (a, b) in intervals.items()}
        bounds: Interval = (-math.inf, math.inf)
        if isinstance(self._rule, Node):
            bounds = enclose(self._rule, box)
        elif isinstance(self._rule, tuple):
            bounds = enclose_list(self._rule, box[next(iter(self.names or box))])
        shape = _common_shape(end for ends in box.values() for end in ends)
        return np.full(shape, bounds[0]), np.full(shape, bounds[1])

    def breaks(self, name: str, low: float, high: float, /, **others: float) -> Floats:
        """The values of the argument `name`, from `low` to `high`, at a step or a kink.

        They include the zeros of a power's base. `others` gives the other arguments.
        Nothing is known about a Python function.
        """
        self.check_names([name, *others])
        if not isinstance(self._rule, Node):
            return np.empty(0)
        return breaks_of(self._rule, name, (low, high), others)

    def _refuse_vectors(self) -> None:
        if isinstance(self._rule, Node) and (spot := self._rule.vector_part):
            several = " Give it two or more values." if spot.startswith(("min", "max")) else ""
            raise DeleveError(
                f"{self.key}: {show(spot)} is not allowed, since there are no vectors here."
                + (several or " Give a formula in single numbers.")
            )

    def _look_up(self, listed: tuple[float, ...], name: str, places: Any) -> Any:
        outside = ~((places >= 0) & (places < len(listed)) & (places == np.floor(places)))
        if outside.any():
            raise DeleveError(
                f"{self.key} lists values for {name} = 0 to {len(listed) - 1}, but the one for "
                f"{name} = {show(places[outside][0])} is needed. Extend the list or give a formula."
            )
        return np.array(listed)[places.astype(int)]

    def _check_values(self, values: Floats, arguments: Mapping[str, Any]) -> None:
        wrong = ~np.isfinite(values)
        if not wrong.any():
            wrong |= self._limits.broken_by(values)
            if not wrong.any():
                return
        first = np.unravel_index(wrong.argmax(), values.shape)
        point = {name: np.broadcast_to(a, values.shape)[first] for name, a in arguments.items()}
        named = {n: labels[int(point[n])] for n, labels in self._labels.items() if n in point}
        at, value = at_point(point | named), values[first]
        if math.isfinite(value):
            raise DeleveError(f"{self.key} is {show(value)}{at}, but it must be {self._limits}.")
        if not isinstance(self._rule, Node):
            raise DeleveError(f"{self.key} is {show(value)}{at}, but it must be a finite number.")
        spot, cause = find_fault(self._rule, {name: np.float64(point[name]) for name in self.names})
        raise DeleveError(
            f"{self.key}: {show(spot)} {cause}{at}. "
            "Mend the formula, or guard it: a if condition else b."
        )


def at_point(point: Mapping[str, object]) -> str:
    """Words, with a leading space, that say at which arguments something went wrong."""
    values = ", ".join(f"{name} = {show(value)}" for name, value in point.items())
    return f" when {values}" if values else ""


def _common_shape(arrays: Iterable[Any]) -> tuple[int, ...]:
    shapes = {array.shape for array in arrays}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def _by_place(function: Function, names: Sequence[str], *values: Any) -> Floats:
    return function(**dict(zip(names, values, strict=True)))


def _number(value: float) -> Node:
    return Node("number", show(value), value=value)


def _trees(written: Function | tuple[Function, ...]) -> Node | tuple[Node, ...]:
    return written.tree if isinstance(written, Function) else tuple(part.tree for part in written)


def read_function(
    value: Any, key: str, limits: Limits, variables: tuple[str, ...] | None
) -> Function:
    """The function for a spec's value, in `variables` if those are known already."""
    rule: Node | tuple[float, ...] | Callable[..., Any]
    names: frozenset[str] = frozenset()
    if isinstance(value, Function):
        rule, names = value._rule, value.names
    elif is_number(value):
        rule = Node("number", show(value), value=finite_number(value, key))
    elif isinstance(value, str):
        with located(key):
            rule = parse_formula(value)
        names = rule.names
    elif is_list(value) and len(value):
        rule = tuple(
            finite_number(item, f"{key}[{i}]") for i, item in enumerate(as_list(value, key))
        )
        names = frozenset(variables if variables and len(variables) == 1 else ())
    elif callable(value):
        rule, names = value, argument_names(value, key)
    else:
        raise wrong_kind(key, value, FUNCTION_KIND)
    function = Function(rule, names, key, limits)
    if variables is not None:
        function.check_names(variables)
    if function.constant is not None:
        limits.check(function.constant, key)
    for i, item in enumerate(function.listed or ()):
        limits.check(item, f"{key}[{i}]")
    return function
