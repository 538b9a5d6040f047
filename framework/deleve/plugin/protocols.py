"""The offers that speak of results and tasks. Those about a model alone are in `model.offers`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from deleve.results import Solution
from deleve.routes.task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


class HasStrategyType(Protocol):
    """The keys of a `[strategy]` in the plugin's own terms, for the JSON Schema of its specs."""

    # What `deleve.structure` is given to read them: an attrs class, or a union of the forms.
    strategy_type: ClassVar[Any]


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
