"""Random quantities in a spec, with observations from a table or formulas for parameters."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs

from deleve.errors import DeleveError, located
from deleve.probability import Distribution, distribution
from deleve.probability.derived import NotNegative
from deleve.probability.rounding import rounded
from deleve.spec.callables import argument_names
from deleve.spec.function import Function, at_point, read_function
from deleve.spec.observations.reading import names_data, read_observed
from deleve.values import (
    NO_LIMITS,
    Limits,
    finite_number,
    is_list,
    is_number,
    show,
    subkey,
    wrong_kind,
)

Observe = Callable[[Mapping[str, Any], str, Limits], Distribution]
"""`read_observed`, for the folder of a spec and the declaration of a key."""

DISTRIBUTION_KIND = "a number, a list of chances or a distribution"
# A bell curve with no more than this chance below 0 is cut off there, where that is not allowed.
_NEGLIGIBLY_NEGATIVE = 1e-6


def read_distribution(value: Any, key: str, limits: Limits, observe: Observe) -> Distribution:
    """The distribution for a spec's value, whose possible values must keep to `limits`."""
    if isinstance(value, str | bool) or value is None:
        raise wrong_kind(key, value, DISTRIBUTION_KIND)
    if is_number(value):
        limits.check(number := finite_number(value, key), key)
        return distribution(number)
    law = _law(value, key, limits, observe)
    if law.low == -math.inf and 0 in (limits.at_least, limits.above):
        cut_off = NotNegative(law)
        law = cut_off if cut_off.lost <= _NEGLIGIBLY_NEGATIVE else law
    _check_support(law, key, limits)
    return law


def _law(value: Any, key: str, limits: Limits, observe: Observe) -> Distribution:
    if isinstance(value, Mapping) and "round" in value:
        if not isinstance(value["round"], bool):
            raise wrong_kind(f"{key}.round", value["round"], "true or false")
        rest = {name: part for name, part in value.items() if name != "round"}
        exact = _law(rest, key, attrs.evolve(limits, whole=False), observe)
        with located(key):
            return rounded(exact) if value["round"] else exact
    if names_data(value):
        return observe(value, key, limits)
    if _has_parts(value):
        parts = [
            read_distribution(part, f"{key}.parts[{place}]", NO_LIMITS, observe)
            for place, part in enumerate(value["parts"])
        ]
        value = {**value, "parts": parts}
    with located(key):
        return distribution(value)


def _has_parts(value: Any) -> bool:
    return isinstance(value, Mapping) and is_list(value.get("parts"))


def _check_support(law: Distribution, key: str, limits: Limits) -> None:
    if limits.whole and not law.is_whole:
        raise DeleveError(
            f"{key} can take values that are not whole numbers. "
            "Give a list of chances, or a distribution such as poisson."
        )
    ends = attrs.evolve(limits, whole=False)
    for end in (law.low, law.high):
        # A density may reach up to a strict limit, since it never takes that value.
        is_taken = law.is_discrete or end in law.atoms[0]
        if ends.broken_by(end) and (is_taken or end not in (ends.above, ends.below)):
            reach = "be negative" if law.low < 0 and end == law.low else f"reach {show(end)}"
            raise DeleveError(
                f"{key} can {reach}, but it must be {ends}. "
                "Give a distribution that stays within this range."
            )


@attrs.frozen
class RandomFunction:
    """A random quantity that depends on named arguments, such as the run time of a lot of d.

    Its value, or any parameter of its distribution, may be a formula. `with_formulas` rewrites
    those.
    """

    _rule: Distribution | Function | Mapping[str, Any] | Callable[..., Any] = attrs.field(
        hash=False
    )
    names: frozenset[str]
    """The variables that it uses."""
    key: str = attrs.field(eq=False)
    _limits: Limits = attrs.field(default=NO_LIMITS, eq=False, repr=False)

    @classmethod
    def read(cls, value: Any, key: str = "quantity") -> "RandomFunction":
        """The quantity that a value in a spec stands for. `key` is its place, for messages."""
        return read_random_function(value, key, NO_LIMITS, None, read_observed)

    @property
    def constant(self) -> Distribution | None:
        """Its distribution if that is the same for all arguments, and otherwise None."""
        return self._rule if isinstance(self._rule, Distribution) else None

    def __str__(self) -> str:
        if isinstance(self._rule, Mapping):
            return ", ".join(f"{name} = {part}" for name, part in self._rule.items())
        return str(getattr(self._rule, "__name__", self._rule))

    def check_names(self, allowed: Iterable[str]) -> None:
        """Refuse any variable but these."""
        known = list(allowed)
        for part in _formulas(self._rule):
            Function.read(part, getattr(part, "key", self.key)).check_names(known)

    def with_formulas(self, change: Callable[[Function], Function]) -> "RandomFunction":
        """The same quantity, with `change` applied to each of its formulas."""
        if not isinstance(self._rule, Function | Mapping):
            return self
        return read_random_function(
            _each(self._rule, change), self.key, self._limits, None, read_observed
        )

    def __call__(self, /, **arguments: float) -> Distribution:
        """The distribution at one value of each argument."""
        rule = self._rule
        if isinstance(rule, Distribution):
            return rule
        if isinstance(rule, Function | Mapping):
            value = _each(rule, lambda formula: float(formula(**arguments)))
        else:
            self.check_names(arguments)
            value = rule(**{name: arguments[name] for name in self.names})
        place = self.key + at_point({n: v for n, v in arguments.items() if n in self.names})
        return read_distribution(value, place, self._limits, read_observed)


def read_random_function(
    value: Any, key: str, limits: Limits, variables: tuple[str, ...] | None, observe: Observe
) -> RandomFunction:
    """The random function for a spec's value, in `variables` if those are known already."""
    rule = value._rule if isinstance(value, RandomFunction) else value
    names: frozenset[str] = frozenset()
    if isinstance(rule, str | Function):
        rule = read_function(rule, key, limits, variables)
        names = rule.names
    elif isinstance(rule, Mapping) and "distribution" in rule:
        rule = _with_formulas(rule, key, variables, observe)
        names = names.union(*(formula.names for formula in _formulas(rule)))
    elif callable(rule) and not isinstance(rule, Distribution):
        names = argument_names(rule, key)
    else:
        rule = read_distribution(rule, key, limits, observe)
    quantity = RandomFunction(rule, names, key, limits)
    if variables is not None:
        quantity.check_names(variables)
    return quantity if names else RandomFunction(quantity(), names, key, limits)


def _with_formulas(
    value: Any, key: str, variables: tuple[str, ...] | None, observe: Observe
) -> Any:
    """A named distribution with each formula read, in the weights and parts of a mixture too."""
    if names_data(value):
        return observe(value, key, NO_LIMITS)
    if isinstance(value, Mapping):
        return {
            name: part
            if name == "distribution"
            else _with_formulas(part, subkey(key, name), variables, observe)
            for name, part in value.items()
        }
    if isinstance(value, list | tuple):
        return [_with_formulas(v, f"{key}[{i}]", variables, observe) for i, v in enumerate(value)]
    is_formula = isinstance(value, str) or callable(value)
    return read_function(value, key, NO_LIMITS, variables) if is_formula else value


def _formulas(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping | list):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _formulas(part)
    elif callable(value):
        yield value


def _each(value: Any, change: Callable[[Function], Any]) -> Any:
    if isinstance(value, Mapping):
        return {name: _each(part, change) for name, part in value.items()}
    if isinstance(value, list):
        return [_each(part, change) for part in value]
    return change(value) if isinstance(value, Function) else value
