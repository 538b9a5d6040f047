"""All the amounts of a mode, each with its name for a message and the positions that it is on."""

from collections.abc import Iterator
from typing import Any

import attrs

from deleve.model import Mode
from deleve.model.continuous import Interval
from deleve.model.dynamics import intervals, jumps_of
from deleve.model.steps import named

_FIELDS = ("drift", "volatility", "cost_rate", "rate", "point", "cost", "time", "measures")


@attrs.frozen
class Stated:
    """An `amount` on the intervals `where` of the mode `on`. `what` names it."""

    what: str
    amount: Any
    on: str
    where: list[Interval]


def amounts_of(name: str, mode: Mode) -> Iterator[Stated]:
    """The amounts that are, or might have been, functions of one position."""
    owners: list[tuple[str, Any]] = [(f'in "{name}"', mode)]
    owners += [(f'of a jump in "{name}"', jump) for jump in jumps_of(mode)]
    for label, owner in (*mode.controls.items(), *mode.interventions.items()):
        owners.append((f'of "{label}" in "{name}"', owner))
    for place, owner in owners:
        where = intervals(getattr(owner, "where", None))
        for field in _FIELDS:
            if (amounts := getattr(owner, field, None)) is None:
                continue
            if field != "point" or getattr(owner, "size", None) is None:
                for amount in named(amounts).values():
                    yield Stated(f"the {field} {place}", amount, name, where)
        ends = getattr(owner, "choose", None) or ()
        yield from (Stated(f"the range {place}", e, name, where) for e in ends if callable(e))
        chosen = intervals(None if not ends or any(map(callable, ends)) else ends)
        for amount in named(getattr(owner, "arrival_cost", {})).values():
            yield Stated(f"the arrival_cost {place}", amount, owner.to or name, chosen)
