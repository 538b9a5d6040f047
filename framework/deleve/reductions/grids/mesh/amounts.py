"""All the amounts of a mode, each with its name for a message and the positions that it is on."""

from collections.abc import Iterator
from typing import Any

import attrs

from deleve.model import Mode
from deleve.model.continuous import Interval
from deleve.model.dynamics import intervals, jumps_of
from deleve.model.steps import named

_FIELDS = ("drift", "volatility", "cost_rate", "rate", "point", "cost", "time", "measures")
_NEVER_NEGATIVE = ("volatility", "rate", "time")


@attrs.frozen
class StatedAmount:
    """An `amount` on the intervals `where` of the mode `on`. `what` names it in a message."""

    what: str
    amount: Any
    on: str
    where: list[Interval]
    is_signed: bool = True


def amounts_of(name: str, mode: Mode) -> Iterator[StatedAmount]:
    """The amounts that are, or might have been, functions of one position."""
    owners: list[tuple[str, Any]] = [(f'in "{name}"', mode)]
    owners += [(f'of a jump in "{name}"', jump) for jump in jumps_of(mode)]
    for label, owner in (*mode.controls.items(), *mode.interventions.items()):
        owners.append((f'of "{label}" in "{name}"', owner))
    for place, owner in owners:
        where = intervals(getattr(owner, "where", None))
        # With a size, a jump's point is a function of two numbers.
        skipped = "point" if getattr(owner, "size", None) else None
        for field in _FIELDS:
            if field != skipped and (amounts := getattr(owner, field, None)) is not None:
                what, is_signed = f"the {field} {place}", field not in _NEVER_NEGATIVE
                for amount in named(amounts).values():
                    yield StatedAmount(what, amount, name, where, is_signed)
        ends = getattr(owner, "choose", None) or ()
        yield from (StatedAmount(f"the range {place}", e, name, where) for e in ends if callable(e))
        chosen = intervals(None if not ends or any(map(callable, ends)) else ends)
        for amount in named(getattr(owner, "arrival_cost", {})).values():
            yield StatedAmount(f"the arrival_cost {place}", amount, owner.to or name, chosen)
