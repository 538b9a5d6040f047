"""What a run found, as plain frozen data. The classes of `results` add how it is shown."""

from collections.abc import Mapping
from typing import Any, Generic, Literal, Self, TypeVar

import attrs
import numpy as np

from deleve.model.variations import own_terms, varies
from deleve.spec.document import FORMAT, Spec

# The `method` of a result that prices a given strategy.
EVALUATION = "evaluation"
PER_UNIT_OF_TIME = "per unit of time"


def _number(value: float) -> float:
    # Adding zero turns -0.0, which reads like an error, into 0.0.
    return float(value) + 0.0


def _floats(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: _number(value) for name, value in values.items()}


def _pair(values: tuple[float, float]) -> tuple[float, float]:
    return _number(values[0]), _number(values[1])


def _number_or_none(value: float | None) -> Any:
    return None if value is None else _number(value)


def broken(constraints: Mapping[str, Mapping[str, float]] | None) -> list[str]:
    """The names of those of a result's `constraints` that its strategy does not meet."""

    def excess(figures: Mapping[str, float]) -> float:
        value = figures["value"]
        over = max(value - figures.get("at_most", value), figures.get("at_least", value) - value)
        return over / max(abs(value), 1e-6)

    # A chance that is typed back with five digits moves a figure by less than this.
    return [name for name, figures in (constraints or {}).items() if excess(figures) > 1e-4]


@attrs.frozen
class Objective:
    """What a result's figure is, so that no output has to know the criterion.

    All figures are costs. `sign` turns one into what the user counts, which is `word`.
    """

    kind: str
    unit: str
    in_rewards: bool
    cost: float
    cost_by_state: Mapping[str, float] | None = None

    @property
    def word(self) -> str:
        return "reward" if self.in_rewards else "cost"

    @property
    def sign(self) -> int:
        return -1 if self.in_rewards else 1

    @property
    def name(self) -> str:
        """Such as "average cost"."""
        return f"{self.kind} {self.word}"

    @property
    def value(self) -> float:
        """The figure that goes with `name`."""
        return self.sign * self.cost + 0.0

    def keyed(self) -> dict[str, Any]:
        """Its figures under their keys in a result, the cost first."""
        figures = {
            "cost": self.cost,
            "reward": self.value if self.in_rewards else None,
            "cost_by_state": self.cost_by_state,
        }
        return {f"{self.kind}_{key}": part for key, part in figures.items() if part is not None}


@attrs.frozen(kw_only=True)
class Record:
    """What solutions and simulations share. The run fills in `model`, `title` and the remarks."""

    format: int = FORMAT
    model: str = ""
    title: str | None = None
    # None under a criterion that is a total. `Any` spares those who only ever ask for averages.
    average_cost: float | Any = attrs.field(default=None, converter=_number_or_none)
    average_reward: float | None = None
    criterion: str | None = None
    total_cost: float | None = attrs.field(default=None, converter=_number_or_none)
    total_reward: float | None = None
    # How the total is counted, in words, such as "over 12 periods".
    reckoning: str | None = None
    converged: bool = attrs.field(default=True, converter=bool)
    strategy: dict[str, Any] = attrs.field(factory=dict)
    costs: dict[str, float] = attrs.field(factory=dict, converter=_floats)
    measures: dict[str, float] = attrs.field(factory=dict, converter=_floats)
    summary: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The plugin's parameters, or the model, that the result is about.
    problem: Any = attrs.field(default=None, eq=False, repr=False)
    # The spec that it answers, whose data files must not be written over.
    spec: Spec | None = attrs.field(default=None, eq=False, repr=False)

    @property
    def objective(self) -> Objective:
        """The figure that the run was about, with its name and unit."""
        if self.total_cost is not None:
            in_rewards = self.total_reward is not None
            return Objective("total", self.reckoning or "", in_rewards, self.total_cost)
        in_rewards = self.average_reward is not None
        return Objective("average", PER_UNIT_OF_TIME, in_rewards, self.average_cost)

    def __attrs_post_init__(self) -> None:
        if (self.average_cost is None) == (self.total_cost is None):
            raise TypeError(f"{type(self).__name__} needs either average_cost or total_cost.")

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it: plain data, without the fields that are None."""
        names = (name for name in attrs.fields_dict(type(self)) if name not in ("problem", "spec"))
        return {
            name: plain_data(value) for name in names if (value := getattr(self, name)) is not None
        }


@attrs.frozen(kw_only=True)
class SolutionRecord(Record):
    """The fields of a `Solution`."""

    bounds: tuple[float, float] = attrs.field(converter=_pair)
    evidence: Literal["proved", "estimated"] = "proved"
    optimal_among: str | None = None
    method: str = ""
    iterations: int = 0
    average_cost_by_state: dict[str, float] | None = None
    total_cost_by_state: Mapping[str, float] | None = attrs.field(default=None, repr=False)
    # By name: the limits, the `value` reached, and the `price` of a unit more strictness.
    constraints: dict[str, dict[str, float]] | None = None
    cost_without_lots: float | None = None
    present_cost: float | None = None
    details: dict[str, Any] = attrs.field(factory=dict)
    trace: dict[str, Any] | None = attrs.field(default=None, repr=False)

    @property
    def objective(self) -> Objective:
        """The figure that the run was about, with its name and unit."""
        objective = super().objective
        by_state = self.average_cost_by_state or self.total_cost_by_state
        return objective if by_state is None else attrs.evolve(objective, cost_by_state=by_state)

    def without_variations(self) -> Self:
        """The result with the plugin's own terms alone: those of period 1, and without lots."""
        terms = self.strategy
        return attrs.evolve(self, strategy=own_terms(terms)) if varies(terms) else self

    def matches(self, cost: float) -> bool:
        """Whether `cost` cannot be told from this solution's own."""
        own = self.objective.cost
        return abs(cost - own) <= max(1e-9 * abs(own), self.converged * (self.bounds[1] - own))


@attrs.frozen(kw_only=True)
class SimulationRecord(Record):
    """The fields of a `Simulation`."""

    half_width: float = attrs.field(converter=_number)
    measure_half_widths: dict[str, float] = attrs.field(factory=dict, converter=_floats)
    simulated_time: float = attrs.field(converter=_number)
    # How many runs from the start were made, for a total.
    runs: int | None = None
    seed: int = 0
    computed_cost: float | None = None


@attrs.frozen(kw_only=True)
class WhatIfRecord(SolutionRecord):
    """The fields of a `WhatIf`."""

    values: dict[str, Any]
    kept_cost: float | None
    regret: float | None


Base = TypeVar("Base", bound=SolutionRecord, covariant=True)
Row = TypeVar("Row", bound=WhatIfRecord, covariant=True)


@attrs.frozen(kw_only=True)
class SweepRecord(Generic[Base, Row]):
    """The fields of a `Sweep`."""

    format: int = FORMAT
    model: str
    title: str | None
    keys: tuple[str, ...]
    written: dict[str, Any]
    base: Base = attrs.field(repr=False)
    rows: tuple[Row, ...] = attrs.field(repr=False)
    failures: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether every result reached the tolerance."""
        return self.base.converged and all(row.converged for row in self.rows)


@attrs.frozen(kw_only=True)
class BatchRecord:
    """The fields of a `Batch`."""

    format: int = FORMAT
    model: str
    title: str | None
    output: str | None
    count: int
    solved: int
    unconverged: int
    failed: int
    skipped: int = 0
    resumed: int
    compared: int
    # How many of those have a cost that is a total, if any.
    compared_totals: int | None = None
    present_cost: float
    saving: float
    failures: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    rows: list[dict[str, Any]] = attrs.field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it: all but the rows."""
        fields = attrs.asdict(self, filter=lambda f, value: f.name != "rows" and value is not None)
        return fields | {name: list(fields[name]) for name in ("failures", "notes", "warnings")}


AnySweep = SweepRecord[SolutionRecord, WhatIfRecord]


def plain_data(value: Any) -> Any:
    """The value in the types that JSON has."""
    if type(value) in (str, int, float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain_data(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(part) for part in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
