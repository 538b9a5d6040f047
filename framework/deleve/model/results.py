"""What a run gives back."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
# The `method` of a result that prices a given strategy.
EVALUATION = "evaluation"


def _floats(values: Mapping[str, Any]) -> dict[str, float]:
    # Adding zero turns -0.0, which reads like an error, into 0.0.
    return {name: float(value) + 0.0 for name, value in values.items()}


def _pair(values: tuple[float, float]) -> tuple[float, float]:
    return float(values[0]) + 0.0, float(values[1]) + 0.0


def _number(value: float) -> float:
    return float(value) + 0.0


@attrs.frozen(kw_only=True)
class _Result:
    """What solutions and simulations share. The run fills in `model`, `title` and `notes`."""

    format: int = FORMAT
    model: str = ""
    title: str | None = None
    average_cost: float = attrs.field(converter=_number)
    average_reward: float | None = None
    converged: bool = attrs.field(default=True, converter=bool)
    strategy: dict[str, Any] = attrs.field(factory=dict)
    costs: dict[str, float] = attrs.field(factory=dict, converter=_floats)
    measures: dict[str, float] = attrs.field(factory=dict, converter=_floats)
    summary: str = ""
    notes: tuple[str, ...] = ()
    # The plugin's parameters, or the model, that the result is about.
    problem: Any = attrs.field(default=None, eq=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it: plain data, without the fields that are None."""
        names = (field.name for field in attrs.fields(type(self)) if field.name != "problem")
        return {name: _data(value) for name in names if (value := getattr(self, name)) is not None}

    def _repr_html_(self) -> str:
        from deleve.output.notebook import as_html

        return as_html(self)  # type: ignore[arg-type]

    def __str__(self) -> str:
        from deleve.output.text import as_text

        return as_text(self)  # type: ignore[arg-type]


@attrs.frozen(kw_only=True)
class Solution(_Result):
    """A strategy with its cost and the evidence for it.

    `bounds` hold the least average cost, or after `evaluate` the cost of the given strategy.
    `evidence` says whether they are proved, or rest on an estimate of a grid's error. `costs` are
    the named parts of the cost. `present_cost` is that of the spec's own `[strategy]`. `details`
    is plain data that only this model has.
    """

    bounds: tuple[float, float] = attrs.field(converter=_pair)
    evidence: Literal["proved", "estimated"] = "proved"
    method: str = ""
    iterations: int = 0
    average_cost_by_state: dict[str, float] | None = None
    present_cost: float | None = None
    details: dict[str, Any] = attrs.field(factory=dict)
    trace: dict[str, Any] | None = attrs.field(default=None, repr=False)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the strategy on `axes`, or on a new figure."""
        from deleve.output.plots import plot_solution

        return plot_solution(self, axes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result (.json), its strategy (.csv, .xlsx), a report (.html) or a picture."""
        from deleve.output.saving import save

        save(self, path)


@attrs.frozen(kw_only=True)
class Simulation(_Result):
    """A strategy's simulated cost. Half widths are those of 95% confidence intervals.

    `computed_cost` is what the solver gives for the same strategy.
    """

    half_width: float = attrs.field(converter=_number)
    measure_half_widths: dict[str, float] = attrs.field(factory=dict, converter=_floats)
    simulated_time: float = attrs.field(converter=_number)
    seed: int = 0
    computed_cost: float | None = None


def _data(value: Any) -> Any:
    if type(value) in (str, int, float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _data(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_data(part) for part in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
