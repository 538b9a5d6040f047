"""What a plugin is: a frozen attrs class whose fields are the spec's `[parameters]`.

It needs only `build`. Each other protocol here is an offer that the framework takes up if the
class has its members.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import attrs
import numpy as np

from deleve.model import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from deleve.runs.task import Task

__all__ = [
    "Builds",
    "DerivesMeasures",
    "Describes",
    "Evaluates",
    "HasRows",
    "HasTerms",
    "Plots",
    "Simulates",
    "Solves",
    "Stretch",
]


class Builds(Protocol):
    """Every plugin, unless it has both a `solve` and an `evaluate` of its own."""

    def build(self) -> Any:
        """The `Model` or `ContinuousModel` that these parameters describe."""


class HasTerms(Protocol):
    """The strategy in the field's own terms, both ways."""

    def write_strategy(self, strategy: Any) -> dict[str, Any]:
        """The engine's strategy as plain data, fit for a spec's `[strategy]`."""

    def read_strategy(self, terms: Mapping[str, Any]) -> Any:
        """The reverse: a `Strategy`, or a mapping of intervention states to decisions."""


class Describes(Protocol):
    """The decision in plain words."""

    def describe(self, solution: Solution) -> str:
        """A few sentences or lines on `solution.strategy`. The framework adds the cost."""


class DerivesMeasures(Protocol):
    """Measures that are no plain averages over time, such as a fill rate."""

    def derive_measures(self, averages: Mapping[str, float]) -> Mapping[str, float]:
        """The measures to report, from the average per unit of time of those that accrue."""


class Solves(Protocol):
    """A direct method, or work before and after the engine's."""

    # What `[solver] method` may be, the default first. Without it, the engine's methods.
    methods: ClassVar[tuple[str, ...]]

    def solve(self, task: "Task") -> Solution:
        """The optimum. `task.iterate(model)` has the engine find it."""


class Evaluates(Protocol):
    """A direct way to price a strategy."""

    def evaluate(self, terms: Mapping[str, Any], task: "Task") -> Solution:
        """The cost of the strategy `terms`. `task.price(model, terms)` has the engine find it."""


@attrs.frozen
class Stretch:
    """A piece of a simulated run: how long it lasted, and the costs and measures that accrued."""

    time: float
    costs: Mapping[str, float]
    measures: Mapping[str, float] = attrs.field(factory=dict)


class Simulates(Protocol):
    """An event-level simulator, as a second route to the cost."""

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        """One endless run under the strategy `terms`, in stretches of some hundreds of events."""


class HasRows(Protocol):
    """The strategy as a table, for `-o FILE.csv` and the report."""

    def strategy_rows(self, terms: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        """Each row as a mapping from column names to numbers or text."""


class Plots(Protocol):
    """The picture that the field draws."""

    def plot(self, solution: Solution, axes: "Axes") -> None:
        """Draw `solution.strategy` on `axes`."""
