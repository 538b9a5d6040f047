"""Which criteria a plugin supports. What it does not support is refused by name."""

from collections.abc import Collection
from typing import Any

from deleve.errors import DeleveError
from deleve.model.criterion import CRITERIA, Criterion, asked_of
from deleve.model.offers import offers
from deleve.spec.structuring import criterion_field
from deleve.wording import listed

_KEYS = {
    "discounted": "the discount from [objective]",
    "horizon": "objective.horizon",
    "until": "objective.until",
    "constraints": "[constraints]",
}


def criteria_of(cls: type) -> tuple[str, ...]:
    """What a plugin's class says that it supports, or else what comes through its `build`."""
    if isinstance(named := getattr(cls, "criteria", None), tuple | list):
        return tuple(named)
    # A method of its own that was written for the average would ignore any other criterion.
    return () if offers(cls, "solve") or offers(cls, "evaluate") else tuple(CRITERIA)


def knows_criterion(plugin: Any) -> bool:
    """Whether the plugin has a field for the criterion, and so can tell totals from averages."""
    return criterion_field(type(plugin)) is not None


def require_support(subject: str, supported: Collection[str], criterion: Criterion) -> None:
    """Refuse each part of `criterion` that is not among the `supported` ones."""
    has = ["the average cost", *(CRITERIA[name] for name in CRITERIA if name in supported)]
    offered = f"only {has[0]}" if len(has) == 1 else listed(has)
    problems = [
        f"{subject} does not support {CRITERIA[name]}: it has {offered}. Remove {_KEYS[name]}."
        for name in asked_of(criterion)
        if name not in supported
    ]
    if problems:
        raise DeleveError(*problems)
