"""What a plugin is: a frozen attrs class whose fields are the spec's `[parameters]`.

It needs only `build`. Each other protocol here is an offer that the framework takes up if the
class has its members.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import attrs

from deleve.errors import DeleveError
from deleve.model.offers import (
    Builds,
    Checks,
    DerivesMeasures,
    HasRows,
    HasTerms,
    Member,
    Simulates,
    SimulatesTotals,
    Stretch,
    missing,
    offers,
    require_call,
    signature_of,
)
from deleve.results import Solution
from deleve.routes.task import Task
from deleve.spec.observed import name_in, names_data, read_records, rows_by_item

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "Builds",
    "Catalogue",
    "Checks",
    "DerivesMeasures",
    "Describes",
    "Evaluates",
    "HasCriteria",
    "HasRows",
    "HasTerms",
    "ListsItems",
    "Plots",
    "Simulates",
    "SimulatesTotals",
    "Solves",
    "Stretch",
]


class Describes(Protocol):
    """The decision in plain words."""

    def describe(self, solution: Solution) -> str:
        """A few sentences or lines on `solution.strategy`. The framework adds the cost."""


class HasCriteria(Protocol):
    """What the plugin can make least, besides the average cost. All else is refused by name.

    Without it, a plugin that has a `solve` or an `evaluate` of its own has the average alone, and
    any other has what the steps of its model allow. A plugin learns of the criterion by a field
    annotated `deleve.Criterion`, which the framework fills and which is no key of the spec.
    """

    # Any of "discounted", "horizon", "until" and "constraints".
    criteria: ClassVar[tuple[str, ...]]


class Solves(Protocol):
    """A direct method, or work before and after the engine's."""

    # What `[solver] method` may be, the default first. Without it, the engine's methods.
    methods: ClassVar[tuple[str, ...]]

    def solve(self, task: Task) -> Solution:
        """The optimum. `task.iterate(model)` has the engine find it."""


class Evaluates(Protocol):
    """A direct way to price a strategy."""

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        """The cost of the strategy `terms`. `task.price(model, terms)` has the engine find it."""


class Plots(Protocol):
    """The picture that the field draws."""

    def plot(self, solution: Solution, axes: "Axes") -> None:
        """Draw `solution.strategy` on `axes`."""


@attrs.frozen(kw_only=True, eq=False)
class Catalogue:
    """The items whose records a spec names in one parameter, such as the lines of a sales file."""

    key: str
    """That parameter."""
    source: str
    """The name of its table, for messages."""
    column: str | None
    """The column that names the items, or None if all records are about one."""
    names: Sequence[str]
    only: str | None = None
    """The item that the spec itself picks."""
    narrow: Callable[[str, Any], Any]
    """From an item's name and the parameter as written, to its value for that item alone.

    The value is sent to a worker, so it must be fit to pickle. It is None if there is nothing to
    solve, and the item then gets the status `empty`.
    """
    empty: str = "no records"

    @classmethod
    def of_observations(
        cls, parameters: Mapping[str, Any], key: str, folder: Path | None
    ) -> "Catalogue | None":
        """The items of a random quantity that is given as `{ data, column, item }`, if it is."""
        value, place = parameters.get(key), f"parameters.{key}"
        if value is None or not names_data(value) or not (column := name_in(value, "item", place)):
            return None
        table = read_records(value, place, folder)
        rows = rows_by_item(table, column, place)
        return cls(
            key=key,
            source=table.name,
            column=column,
            names=list(rows),
            only=name_in(value, "only", place),
            narrow=lambda name, given: {**given, "data": table.take(rows[name]), "only": name},
        )


class ListsItems(Protocol):
    """A batch over the spec's own items, whose records are read once."""

    @classmethod
    def list_items(cls, parameters: Mapping[str, Any], folder: Path | None) -> Catalogue | None:
        """The items of these unchecked parameters, if any. Paths start from `folder`."""


def as_plugin(cls: Any) -> type:
    """The class, if it is a plugin. Otherwise say which member is missing or wrong."""
    if not (isinstance(cls, type) and attrs.has(cls)):
        name = getattr(cls, "__name__", type(cls).__name__)
        raise DeleveError(f"{name} is not a plugin. Make it a class with @attrs.frozen above it.")
    _check_members(cls)
    return cls


def _members(*protocols: type) -> list[Member]:
    named = (pair for protocol in protocols for pair in vars(protocol).items())
    return [value for name, value in named if inspect.isfunction(value) and name[0] != "_"]


@cache
def _check_members(cls: type) -> None:
    def has(member: Member) -> bool:
        return offers(cls, member.__name__)

    protocols = [globals()[name] for name in __all__ if Protocol in globals()[name].__bases__]
    for member in filter(has, _members(*protocols)):
        name = member.__name__
        is_bound = not inspect.isfunction(inspect.getattr_static(cls, name))
        arguments = len(inspect.signature(member).parameters) - is_bound
        require_call(getattr(cls, name), arguments, f"{cls.__name__}.{name}", signature_of(member))
    needed = [] if all(map(has, _members(Solves, Evaluates))) else _members(Builds)
    if any(map(has, _members(HasTerms))):
        needed += _members(HasTerms)
    if lacking := [member for member in needed if not has(member)]:
        raise DeleveError(*(missing(cls, member) for member in lacking))
