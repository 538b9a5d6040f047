"""What happens next: one step of the natural process or one intervention, singly or in arrays."""

from collections.abc import Mapping
from typing import Any, Generic, Literal, Protocol, TypeAlias, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.probability import Distribution

S = TypeVar("S")

Cost: TypeAlias = float | Mapping[str, float]
Costs: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
Law: TypeAlias = Literal["fixed", "exponential", "discounted"] | Distribution
Moment: TypeAlias = Literal["start", "evenly", "end"]
Paid: TypeAlias = Moment | Mapping[str, Moment]

UNNAMED_COST = "cost"


def named(cost: Any) -> Mapping[str, Any]:
    """A cost as named parts."""
    return cost if isinstance(cost, Mapping) else {UNNAMED_COST: cost}


@attrs.frozen
class Step(Generic[S]):
    """One wait or one intervention.

    `to` is the next state, or a mapping from next states to their chances; an empty mapping
    leaves the state as it is. `time` and `cost` are expected values, and `cost` may be a mapping
    of named parts. `measures` are other amounts that accrue, such as units lost. The answer has
    each one's average per unit of time.

    Only a discount needs more than the mean `time`. `law` is then that of the duration: "fixed",
    "exponential" or a distribution, apart from the next state. `paid` says when the amounts count:
    at the "start", "evenly" as time passes, or at the "end"; or it says so for some of their names.
    With the law "discounted", the step is discounted already, at the criterion's rate r: `to` has
    the weights E[exp(−rT); next state], and `time` is E[1 − exp(−rT)] / r.
    """

    to: Mapping[S, float] | S
    time: float = attrs.field(default=0.0, kw_only=True)
    cost: Cost = attrs.field(default=0.0, kw_only=True)
    measures: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)
    law: Law | None = attrs.field(default=None, kw_only=True)
    paid: Paid = attrs.field(default="start", kw_only=True)

    @classmethod
    def at_rates(
        cls,
        rates: Mapping[S, float],
        *,
        cost_rate: Cost = 0.0,
        measures: Mapping[str, float] | None = None,
    ) -> "Step[S]":
        """Wait in continuous time for the first of several moves, each with its rate.

        `cost_rate` and `measures` are per unit of time. With no move, the state lasts for ever.
        """
        if any(not 0 <= rate < np.inf for rate in rates.values()):
            raise DeleveError(f"rates must be finite and not negative, but got {dict(rates)}.")
        total = sum(rates.values())
        time = 1 / total if total else 1.0
        return cls(
            {state: rate * time for state, rate in rates.items() if rate},
            time=time,
            cost=_accrued(named(cost_rate), time),
            measures=_accrued(measures or {}, time),
            law="exponential",
            paid="evenly",
        )


class Transitions(Protocol):
    """Chances of next states, a row for each step, too many to hold as a matrix.

    An attribute `work` may give the number of multiplications in one `@`. If that is small, value
    iteration is used, and fewer rows are asked for. Without it, `@` is used sparingly.
    """

    def __matmul__(self, values: Floats, /) -> Floats:
        """For every row, the expected value of the next state."""

    def __getitem__(self, rows: Any, /) -> Any:
        """The rows with these numbers as a matrix, dense or sparse."""


@attrs.frozen(eq=False)
class Steps:
    """Many steps at once, for large models. States are known by their number in the state space.

    Row i starts in `states[i]`. `to` is a matrix of chances with a column for each state (dense,
    sparse, or `Transitions`), or the number of each row's one next state. `time`, each cost and
    each measure is a number or an array by row. `decision` names an intervention: one label for
    all rows, or a NumPy array of labels. So it is with `law` and `paid`: see `Step`.
    """

    states: ArrayLike
    to: ArrayLike | Transitions
    time: ArrayLike = attrs.field(default=0.0, kw_only=True)
    cost: Costs = attrs.field(default=0.0, kw_only=True)
    measures: Mapping[str, ArrayLike] = attrs.field(factory=dict, kw_only=True)
    decision: Any = attrs.field(default=None, kw_only=True)
    law: Law | NDArray[Any] | None = attrs.field(default=None, kw_only=True)
    paid: Paid | NDArray[Any] = attrs.field(default="start", kw_only=True)

    @classmethod
    def at_rates(
        cls,
        states: ArrayLike,
        rates: Any,
        *,
        cost_rate: Costs = 0.0,
        measures: Mapping[str, ArrayLike] | None = None,
        decision: Any = None,
    ) -> "Steps":
        """As `Step.at_rates`, from a matrix with a row of rates for each of `states`."""
        chances = sparse.csr_array(rates, dtype=float, copy=True)
        total = chances @ np.ones(chances.shape[1])
        time = 1 / np.where(total > 0, total, 1.0)
        chances.data *= np.repeat(time, np.diff(chances.indptr))
        if len(resting := np.flatnonzero(total == 0)):
            stay = (np.ones(len(resting)), (resting, np.asarray(states)[resting]))
            chances += sparse.csr_array(stay, shape=chances.shape)
        return cls(
            states,
            chances,
            time=time,
            cost=_accrued(named(cost_rate), time),
            measures=_accrued(measures or {}, time),
            decision=decision,
            law="exponential",
            paid="evenly",
        )


def _accrued(rates: Mapping[str, Any], time: Any) -> dict[str, Any]:
    return {name: rate * time for name, rate in rates.items()}
