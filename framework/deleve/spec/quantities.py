"""Random quantities in a spec, with observations from a table or formulas for parameters."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from deleve.errors import DeleveError, located
from deleve.files.cells import readings
from deleve.files.table import read_table
from deleve.probability import Distribution, distribution
from deleve.spec.function import Function, argument_names, at_point, read_function
from deleve.values import (
    NO_LIMITS,
    Limits,
    finite_number,
    is_number,
    shorten,
    show,
    subkey,
    wrong_kind,
)

DISTRIBUTION_KIND = "a number, a list of chances or a distribution"


def read_distribution(value: Any, key: str, limits: Limits, folder: Path | None) -> Distribution:
    """The distribution for a spec's value, whose possible values must keep to `limits`."""
    if isinstance(value, str | bool) or value is None:
        raise wrong_kind(key, value, DISTRIBUTION_KIND)
    if is_number(value):
        limits.check(finite_number(value, key), key)
    if isinstance(value, Distribution):
        law = value
    elif isinstance(value, Mapping) and "distribution" not in value and _names_data(value):
        law = _observed(value, key, limits, folder)
    else:
        with located(key):
            law = distribution(value)
    _check_support(law, key, limits)
    return law


def _names_data(value: Mapping[str, Any]) -> bool:
    return "data" in value or "column" in value


def _observed(
    value: Mapping[str, Any], key: str, limits: Limits, folder: Path | None
) -> Distribution:
    column = value.get("column")
    if type(column) is int:  # An item's code, say.
        column = show(column)
    if column is not None and not isinstance(column, str):
        raise wrong_kind(f"{key}.column", column, "a column's name in quotes")
    table = read_table(value, key, folder, other_keys=("column",), expected=column)
    if column is None:
        if len(table.columns) > 1:
            raise DeleveError(
                f"{key}.column is missing. Choose from: {', '.join(table.columns[:20])}."
            )
        column = table.columns[0]
        if readings(column):
            raise DeleveError(
                f"{key}: {table.name} begins with the number {shorten(column)}. Put a line with "
                "the column's name above it, or if this is the name, give it as column."
            )
    with located(key):
        observations = table.numbers(column, **attrs.asdict(limits))
        return Distribution.observed(observations)


def _check_support(law: Distribution, key: str, limits: Limits) -> None:
    if limits.whole and not law.is_whole:
        raise DeleveError(
            f"{key} can take values that are not whole numbers. "
            "Give a list of chances, or a distribution such as poisson."
        )
    ends = attrs.evolve(limits, whole=False)
    for end in (law.low, law.high):
        # A density may reach up to a strict limit, since it never takes that value.
        if ends.broken_by(end) and not (end in (ends.above, ends.below) and not law.is_discrete):
            reach = "be negative" if law.low < 0 and end == law.low else f"reach {show(end)}"
            raise DeleveError(
                f"{key} can {reach}, but it must be {ends}. "
                "Give a distribution that stays within this range."
            )


@attrs.frozen
class RandomFunction:
    """A random quantity that depends on named arguments, such as the run time of a lot of d.

    Its value, or any parameter of its distribution, may be a formula.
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
        return read_random_function(value, key, NO_LIMITS, None, None)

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
        for part in self._rule.values() if isinstance(self._rule, Mapping) else [self._rule]:
            if callable(part) and not isinstance(part, Distribution):
                Function.read(part, getattr(part, "key", self.key)).check_names(known)

    def __call__(self, /, **arguments: float) -> Distribution:
        """The distribution at one value of each argument."""
        rule = self._rule
        value: Any
        if isinstance(rule, Distribution):
            return rule
        if isinstance(rule, Function):
            value = float(rule(**arguments))
        elif isinstance(rule, Mapping):
            value = {
                name: float(part(**arguments)) if isinstance(part, Function) else part
                for name, part in rule.items()
            }
        else:
            self.check_names(arguments)
            value = rule(**{name: arguments[name] for name in self.names})
        place = self.key + at_point({n: v for n, v in arguments.items() if n in self.names})
        return read_distribution(value, place, self._limits, None)


def read_random_function(
    value: Any, key: str, limits: Limits, variables: tuple[str, ...] | None, folder: Path | None
) -> RandomFunction:
    """The random function for a spec's value, in `variables` if those are known already."""
    rule = value._rule if isinstance(value, RandomFunction) else value
    names: frozenset[str] = frozenset()
    if isinstance(rule, str | Function):
        rule = read_function(rule, key, limits, variables)
        names = rule.names
    elif isinstance(rule, Mapping) and "distribution" in rule:
        formulas = {
            name: read_function(part, subkey(key, name), NO_LIMITS, variables)
            for name, part in rule.items()
            if name != "distribution" and (isinstance(part, str) or callable(part))
        }
        rule = {**rule, **formulas}
        names = names.union(*(formula.names for formula in formulas.values()))
    elif callable(rule) and not isinstance(rule, Distribution):
        names = argument_names(rule, key)
    else:
        rule = read_distribution(rule, key, limits, folder)
    quantity = RandomFunction(rule, names, key, limits)
    if variables is not None:
        quantity.check_names(variables)
    return quantity if names else RandomFunction(quantity(), names, key, limits)
