"""Checking that what a plugin hands over can be called as its protocol says."""

import inspect
from functools import cache
from typing import Any

import attrs

from deleve.errors import DeleveError

# How many arguments each member of a plugin takes after `self`, and its signature.
SIGNATURES = {
    "build": (0, "def build(self) -> deleve.Model"),
    "check": (0, "def check(self) -> None"),
    "write_strategy": (1, "def write_strategy(self, strategy) -> dict"),
    "read_strategy": (1, "def read_strategy(self, terms) -> deleve.Strategy | dict"),
    "describe": (1, "def describe(self, solution) -> str"),
    "derive_measures": (1, "def derive_measures(self, averages) -> dict[str, float]"),
    "solve": (1, "def solve(self, task) -> deleve.Solution"),
    "evaluate": (2, "def evaluate(self, terms, task) -> deleve.Solution"),
    "simulate": (2, "def simulate(self, terms, rng) -> Iterator[deleve.Stretch]"),
    "strategy_rows": (1, "def strategy_rows(self, terms) -> Iterable[dict]"),
    "plot": (2, "def plot(self, solution, axes) -> None"),
}


def offers(plugin: Any, member: str) -> bool:
    """Whether a plugin, or its class, has this method. A parameter of that name is none."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    is_field = attrs.has(cls) and member in attrs.fields_dict(cls)
    return not is_field and getattr(plugin, member, None) is not None


def check_plugin(cls: Any) -> type:
    """The class, if it is a plugin. Otherwise say which member is missing or wrong."""
    if not (isinstance(cls, type) and attrs.has(cls)):
        name = getattr(cls, "__name__", type(cls).__name__)
        raise DeleveError(f"{name} is not a plugin. Make it a class with @attrs.frozen above it.")
    _check_members(cls)
    return cls


def returned(cls: type, member: str, value: Any, kind: Any) -> Any:
    """What a plugin's member returned, if it is of the right kind."""
    if not isinstance(value, kind):
        raise DeleveError(
            f"{cls.__name__}.{member} returned {type(value).__name__}. "
            f"It must be `{SIGNATURES[member][1]}`."
        )
    return value


def require_call(member: Any, arguments: int, name: str, signature: str) -> None:
    """Refuse `member` unless it takes this many arguments, and show the right `signature`."""
    if not callable(member):
        raise DeleveError(f"{name} is a {type(member).__name__}. It must be `{signature}`.")
    try:
        found = inspect.signature(member)
    except ValueError:
        return  # Built-in functions don't tell.
    try:
        found.bind(*[None] * arguments)
    except TypeError:
        taken = ", ".join(found.parameters)
        raise DeleveError(f"{name} takes ({taken}). It must be `{signature}`.") from None


@cache
def _check_members(cls: type) -> None:
    present = {member for member in SIGNATURES if offers(cls, member)}
    for member in present:
        arguments, signature = SIGNATURES[member]
        takes_self = inspect.isfunction(inspect.getattr_static(cls, member))
        name = f"{cls.__name__}.{member}"
        require_call(getattr(cls, member), arguments + takes_self, name, signature)
    needed = set() if {"solve", "evaluate"} <= present else {"build"}
    if present & (terms := {"write_strategy", "read_strategy"}):
        needed |= terms
    if missing := sorted(needed - present):
        raise DeleveError(
            *(f"{cls.__name__} has no {name}. Add `{SIGNATURES[name][1]}`." for name in missing)
        )
