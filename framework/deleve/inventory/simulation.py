"""From a model's events to the stretches of a simulated run."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from deleve.inventory.rules import Rule
from deleve.inventory.system import Accrued, System
from deleve.model.offers import Stretch
from deleve.spec import Function

Event: TypeAlias = tuple[float, int, int, int, int, int]
"""A duration, the stock less the backlog during it, and the units on order. Then what happened:
the units demanded, the units short, and the size of the order placed or 0."""

_FEWEST_EVENTS, _MOST_EVENTS = 500, 100_000


def stretches(
    events: Iterator[Event], rule: Rule, system: System, order_cost: Function
) -> Iterator[Stretch]:
    """The run in stretches."""
    patience = _MOST_EVENTS if rule.ever_orders else 0
    while True:
        taken = _next_stretch(events, system.mean_lead_demand, patience)
        time, net, _, demand, short, ordered = np.array(taken, dtype=float).T
        sizes = ordered[ordered > 0]
        accrued = Accrued(
            ordering=float(order_cost(d=sizes).sum()),
            orders=len(sizes),
            stock=float(time @ np.maximum(net, 0)),
            backlog=float(time @ np.maximum(-net, 0)),
            demand=float(demand.sum()),
            short=float(short.sum()),
        )
        yield Stretch(float(time.sum()), system.costs(accrued), accrued.measures)


def _next_stretch(events: Iterator[Event], lead_demand: float, patience: int) -> list[Event]:
    """Events for a lead time and on to an order, so that one stretch says little about the next."""
    taken, demand = [], 0
    for event in events:
        taken.append(event)
        demand += event[3]
        is_long = len(taken) >= _FEWEST_EVENTS and demand >= lead_demand
        if is_long and (event[-1] or len(taken) >= patience):
            break
    return taken
