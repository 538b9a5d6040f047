"""What a plugin may offer in the words of a model alone, and how an offer is taken up.

A protocol is the one statement of its members: a plugin is checked against their signatures, and
messages quote them. The offers that speak of results and tasks are in `deleve.plugin`.
"""

import inspect
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, Protocol

import attrs
import numpy as np

from deleve.errors import DeleveError
from deleve.model.continuous import Band, ContinuousModel
from deleve.model.model import Model
from deleve.model.strategy import Strategy


class Builds(Protocol):
    """Every plugin, unless it has both a `solve` and an `evaluate` of its own."""

    def build(self) -> Model[Any] | ContinuousModel:
        """The model that these parameters describe."""


class Checks(Protocol):
    """Rules that tie several parameters together."""

    def check(self) -> None:
        """Raise `DeleveError` if they are broken. Each parameter is already right by itself."""


class HasTerms(Protocol):
    """The strategy in the field's own terms, both ways."""

    def write_strategy(self, strategy: Any) -> Mapping[str, Any]:
        """The engine's strategy as plain data, fit for a spec's `[strategy]`."""

    def read_strategy(
        self, terms: Mapping[str, Any]
    ) -> Strategy[Any] | Mapping[Any, Any] | Sequence[Band]:
        """The reverse: a `Strategy` or a mapping of states to decisions, or a list of bands."""


class DerivesMeasures(Protocol):
    """Measures that are no plain averages over time, such as a fill rate."""

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        """The measures to report, from the average per unit of time of those that accrue.

        Under a criterion that is a total, a plugin with a field for it is given the totals.
        """


class HasRows(Protocol):
    """The strategy as a table, for `-o FILE.csv` and the report."""

    def strategy_rows(self, terms: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        """Each row as a mapping from column names to numbers or text."""


@attrs.frozen
class Stretch:
    """A piece of a simulated run: how long it lasted, and the costs and measures that accrued."""

    time: float
    costs: Mapping[str, float]
    measures: Mapping[str, float] = attrs.field(factory=dict)


class Simulates(Protocol):
    """An event-level simulator, as a second route to the cost."""

    def simulate(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch] | None:
        """One endless run under the strategy `terms`, in stretches of some hundreds of events.

        None leaves it to the framework, which then simulates the model.
        """


class SimulatesTotals(Protocol):
    """The same for a criterion that is a total. Without it, the plugin's model is simulated."""

    def simulate_total(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch] | None:
        """Independent runs from the start without end: a stretch for each, with its totals."""


Member = Callable[..., Any]
"""A method of one of the protocols, such as `Builds.build`."""


def offers(plugin: Any, member: str) -> bool:
    """Whether a plugin, or its class, has this method. A parameter of that name is none."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    is_field = attrs.has(cls) and member in attrs.fields_dict(cls)
    return not is_field and getattr(plugin, member, None) is not None


def ask(plugin: Any, member: Member, *arguments: Any) -> Any:
    """What the plugin's own `member` returns, if that is of the kind that the protocol says."""
    name = f"{type(plugin).__name__}.{member.__name__}"
    value = getattr(plugin, member.__name__)(*arguments)
    if not isinstance(value, _kinds_returned(member)):
        raise DeleveError(
            f"{name} returned {type(value).__name__}. It must be `{signature_of(member)}`."
        )
    return value


def missing(cls: type, member: Member) -> str:
    """The message for a plugin that lacks `member`."""
    return f"{cls.__name__} has no {member.__name__}. Add `{signature_of(member)}`."


@cache
def signature_of(member: Member) -> str:
    """The first line of a protocol's method, as a plugin would write it."""
    arguments = ", ".join(inspect.signature(member).parameters)
    kinds = (
        "deleve." * kind.__module__.startswith("deleve") + kind.__name__.removesuffix("Type")
        for kind in _kinds_returned(member)
    )
    return f"def {member.__name__}({arguments}) -> {' | '.join(kinds)}"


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
def _kinds_returned(member: Member) -> tuple[type, ...]:
    hint = inspect.signature(member).return_annotation or type(None)
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    arms = typing.get_args(hint) if is_union else (hint,)
    return tuple(typing.get_origin(arm) or arm for arm in arms)
