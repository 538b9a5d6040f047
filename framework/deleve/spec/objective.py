"""From a spec's `[objective]` and `[constraints]` to a `Criterion`."""

import math
from collections.abc import Mapping
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.model.criterion import Constraint, Criterion
from deleve.spec.fields import parameter
from deleve.spec.structuring import structure
from deleve.values import is_keys, show, subkey, wrong_kind

LONGEST_HORIZON = 1_000_000
_LIMITS = "a table such as { at_most = 0.01 }, with at_most, at_least or both"


@attrs.frozen(kw_only=True)
class ObjectiveKeys:
    """The `[objective]` table of a spec."""

    discount_rate: float | None = parameter(
        "a cost at time t counts exp(-rate * t)", default=None, at_least=0, at_most=1e100
    )
    discount_factor: float | None = parameter(
        "a cost at time t counts factor ** t", default=None, above=0, at_most=1
    )
    horizon: int | None = parameter(
        "the number of periods", default=None, at_least=1, at_most=LONGEST_HORIZON
    )
    # Only a model knows its own states, so these two are read later.
    final_cost: Any = None
    until: Any = None

    def check(self) -> None:
        if self.discount_rate is not None and self.discount_factor is not None:
            raise DeleveError(
                "objective has both discount_rate and discount_factor. Give one of the two: "
                "the factor is exp(-rate)."
            )
        if self.final_cost is not None and self.horizon is None:
            raise DeleveError("objective.final_cost goes with a horizon. Add objective.horizon.")
        has_discount = self.discount_rate is not None or self.discount_factor is not None
        if has_discount and not self.rate and self.horizon is None and self.until is None:
            key, none = ("rate", 0) if self.discount_factor is None else ("factor", 1)
            raise DeleveError(
                f"objective.discount_{key} is {none}, which discounts nothing, so the total has "
                "no end. Add a horizon or until, or leave it out for the average cost."
            )

    @property
    def rate(self) -> float:
        factor = self.discount_factor
        return (self.discount_rate or 0.0) if factor is None else 0.0 - math.log(factor)


def read_criterion(objective: Mapping[str, Any], constraints: Mapping[str, Any]) -> Criterion:
    """The criterion of these two tables. One error has the faults of both."""
    if not (objective or constraints):
        return Criterion()
    problems: list[str] = []
    keys, limits = ObjectiveKeys(), {}
    try:
        keys = structure(ObjectiveKeys, objective, "objective")
    except DeleveError as error:
        problems += error.problems
    for name, given in constraints.items():
        try:
            limits[str(name)] = _constraint(given, subkey("constraints", name))
        except DeleveError as error:
            problems += error.problems
    if constraints and (keys.horizon is not None or keys.until is not None):
        problems.append(
            "[constraints] go with the average or the discounted cost, not with "
            f"objective.{'until' if keys.horizon is None else 'horizon'}. Remove one of the two."
        )
    if problems:
        raise DeleveError(*problems)
    return Criterion(
        discount_rate=keys.rate,
        horizon=keys.horizon,
        final_cost=keys.final_cost,
        until=keys.until,
        constraints=limits,
    )


def tables_of(criterion: Criterion) -> dict[str, dict[str, Any]]:
    """The reverse of `read_criterion`."""
    objective = attrs.asdict(criterion, recurse=False)
    constraints = objective.pop("constraints")
    objective["discount_rate"] = criterion.discount_rate or None
    return {
        "objective": {key: value for key, value in objective.items() if value is not None},
        "constraints": {name: attrs.asdict(limits) for name, limits in constraints.items()},
    }


def _constraint(given: Any, key: str) -> Constraint:
    if not (is_keys(given) or isinstance(given, Constraint)):
        raise wrong_kind(key, given, _LIMITS)
    limits = structure(Constraint, given, key)
    low, high = limits.at_least, limits.at_most
    if low is None and high is None:
        raise DeleveError(f"{key} sets no limit. Give {_LIMITS}.")
    if low is not None and high is not None and low > high:
        raise DeleveError(
            f"{key} has at_least = {show(low)} above at_most = {show(high)}. Swap them."
        )
    return limits
