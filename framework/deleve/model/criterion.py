"""What is to be made least: the long-run average cost, or a total, perhaps within constraints."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import attrs

from deleve.wording import counted

Kind = Literal["average", "discounted", "horizon", "until"]

# What a plugin may list as its `criteria`, and each of them in a message.
CRITERIA = {
    "discounted": "discounting",
    "horizon": "a horizon",
    "until": "a goal",
    "constraints": "constraints",
}


@attrs.frozen(kw_only=True)
class Constraint:
    """Holds a named cost or measure to `at_most`, `at_least` or both, reckoned as the objective."""

    at_most: float | None = None
    at_least: float | None = None


@attrs.frozen(kw_only=True)
class Criterion:
    """A spec's `[objective]` and `[constraints]`. `Criterion()` is the long-run average cost.

    A cost at time t counts exp(−`discount_rate` · t). `horizon` is a number of periods.
    `final_cost` and `until` are as the spec has them, since only a model knows its own states.

    `constraints` has a `Constraint` by name. `kind`, `is_total` and `discount_factor` follow from
    the rest.
    """

    discount_rate: float = 0.0
    horizon: int | None = None
    final_cost: Any = attrs.field(default=None, hash=False)
    until: Any = attrs.field(default=None, hash=False)
    constraints: Mapping[str, Constraint] = attrs.field(factory=dict, hash=False)

    @property
    def kind(self) -> Kind:
        """What ends the counting. A horizon or a goal may go with a discount."""
        if self.horizon is not None:
            return "horizon"
        if self.until is not None:
            return "until"
        return "discounted" if self.discount_rate else "average"

    @property
    def is_total(self) -> bool:
        """Whether the cost is a total from the start, as opposed to an average."""
        return self.kind != "average"

    @property
    def discount_factor(self) -> float:
        """What a cost counts that comes one unit of time later."""
        return math.exp(-self.discount_rate)


def asked_of(criterion: Criterion) -> list[str]:
    """Those of `CRITERIA` that a model needs for this criterion."""
    used = {
        "discounted": criterion.discount_rate > 0,
        "horizon": criterion.horizon is not None,
        "until": criterion.until is not None,
        "constraints": bool(criterion.constraints),
    }
    return [name for name in CRITERIA if used[name]]


def reckoning_of(criterion: Criterion) -> str:
    """The words after a total, such as "over 12 periods"."""
    parts = []
    if (periods := criterion.horizon) is not None:
        parts.append(f"over {counted(periods, 'period')}")
    if criterion.until is not None:
        parts.append("until the goal")
    if criterion.discount_rate:
        rate, factor = f"{criterion.discount_rate:.12g}", f"{criterion.discount_factor:.12g}"
        # The shorter number is the one that was typed.
        typed = f"the rate {rate}" if len(rate) < len(factor) else f"the factor {factor}"
        parts.append(f"discounted at {typed}")
    return ", ".join(parts)
