"""From a model's events to the stretches of a simulated run."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from deleve.inventory.rules.rule import Rule
from deleve.inventory.system import Accrued, System
from deleve.model.offers import Stretch
from deleve.probability import Distribution
from deleve.spec import Function

Event: TypeAlias = tuple[float, ...]
"""A duration, the stock less the backlog during it, and the units on order. Then what happened at
its end: the units demanded, the units short, and the size of the order placed or 0. A seventh
number may count the orders that arrived to find a backlog."""

DEMAND, ORDERED = 3, 5
_FEWEST_EVENTS, _MOST_EVENTS = 500, 100_000
_GOLDEN = (math.sqrt(5) - 1) / 2


def stretches(
    events: Iterator[Event], rule: Rule, system: System, order_cost: Function
) -> Iterator[Stretch]:
    """The run in stretches. `order_cost` is of an order in steps."""
    patience = _MOST_EVENTS if rule.ever_orders else 0
    while True:
        taken = _next_stretch(events, system.mean_lead_demand, patience)
        accrued = total_of(taken, order_cost)
        measures = accrued.in_measure(rule.supply.unit).measures
        yield Stretch(sum(event[0] for event in taken), system.costs(accrued), measures)


def total_of(
    events: list[Event], order_cost: Function, rate: float = 0.0, by_period: bool = False
) -> Accrued:
    """What accrues in some events, discounted at `rate`. A period's amounts count at its start."""
    time, net, _, demand, short, ordered, *late = np.array(events, dtype=float).T
    lasting, at_once, placed = time, np.exp(-rate * (time.cumsum() - time)), ordered > 0
    if by_period:
        lasting = at_once
    elif rate:
        lasting, at_once = at_once * -np.expm1(-rate * time) / rate, at_once * np.exp(-rate * time)
    return Accrued(
        ordering=float(at_once[placed] @ order_cost(d=ordered[placed])),
        orders=float(at_once[placed].sum()),
        stock=float(lasting @ np.maximum(net, 0)),
        backlog=float(lasting @ np.maximum(-net, 0)),
        demand=float(at_once @ demand),
        short=float(at_once @ short),
        late=float(np.sum(late)),
    )


def under_changing_lead_times(
    run: Callable[[float, int], Iterator[Event]],
    lead_time: Distribution,
    start: int,
    beat: float,
    hold: float,
    rng: np.random.Generator,
) -> Iterator[Event]:
    """An endless run in which each draw of the lead time holds for the time `hold`.

    `run(lead time, position)` starts with nothing on order, which shows for a lead time. So that
    much is left out, rounded up to a whole `beat`. The position runs on from draw to draw.
    """
    position, chance = start, rng.random()
    while True:
        # Steps of the golden ratio spread the draws far more evenly than chance would.
        chance = (chance + _GOLDEN) % 1
        drawn = float(lead_time.quantile(chance))
        first, now = beat * math.ceil(drawn / beat), 0.0
        for event in run(drawn, position):
            shown = min(now + event[0], first + hold) - max(now, first)
            if (now := now + event[0]) > first + hold:
                yield shown, *event[1:3], *[0] * len(event[3:])
                break
            position += int(event[ORDERED] - event[DEMAND])
            if now > first:
                yield shown, *event[1:]


def _next_stretch(events: Iterator[Event], lead_demand: float, patience: int) -> list[Event]:
    """Events for a lead time and on to an order, so that one stretch says little about the next."""
    taken, demand = [], 0.0
    for event in events:
        taken.append(event)
        demand += event[DEMAND]
        is_long = len(taken) >= _FEWEST_EVENTS and demand >= lead_demand
        if is_long and (event[ORDERED] or len(taken) >= patience):
            break
    return taken
