"""The engine's model (De Leve, Tijms and Weeda, 1970, chapter 2).

A state is the stocks at a moment when the machine is free. In the natural process customers come
and nothing is made. An intervention is a run together with the idle time after it.

A0 is the state in which all stocks are empty. The book makes one produce there. Here the lot of
nothing is an intervention too, which lasts until the next customer: that keeps the book's walks,
and lets "never produce" be the answer.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from deleve import (
    Distribution,
    Floats,
    Ints,
    Model,
    ProductSpace,
    StateSpace,
    Steps,
    Walks,
    check_size,
)

from .depletion import Depletion
from .item import Stock, StockAndShortage
from .plant import Plant
from .runs import RunTransitions

# Up to this many entries the runs go to the engine as a matrix, whose bounds are sharper.
_LARGEST_MATRIX = 2_000_000


def build_model(plant: Plant) -> Model[Any]:
    """The model with every lot that fits."""
    rows = math.prod(levels * (levels + 1) // 2 for levels in plant.shape)
    check_size(plant.size)
    check_size(plant.size, len(plant.items) * rows + plant.size**2, rows)
    stocks = [Stock(item) for item in plant.items]
    interventions = [_no_lot(plant, stocks)]
    if plant.size > 1:
        interventions.append(_runs(plant, stocks))
    walks = _walks(plant, stocks[0]) if len(stocks) == 1 else None
    natural = _waiting(plant, stocks) if plant.size > 1 else None
    return Model(_states(plant), natural, interventions, walks=walks, firm=True)


def _states(plant: Plant) -> StateSpace[Any]:
    """The stock itself, or with named items a tuple of stocks."""
    if not plant.names:
        return range(plant.size)
    return ProductSpace(dict(zip(plant.names, map(range, plant.shape), strict=True)))


def _labels(plant: Plant, lots: Ints) -> NDArray[Any]:
    """The lots as decisions: numbers, or with named items tuples."""
    if not plant.names:
        return lots[:, 0]
    return np.fromiter(map(tuple, lots.tolist()), object, len(lots))


def _waiting(plant: Plant, stocks: Sequence[Stock]) -> Steps:
    """Until a customer lowers one of the stocks, in every state but the empty one."""
    states = np.arange(1, plant.size)
    levels = np.unravel_index(states, plant.shape)
    moves = reduce(lambda slow, fast: sparse.kronsum(fast, slow), map(_falls, stocks))
    held = [stock.rates.stock[level] for stock, level in zip(stocks, levels, strict=True)]
    short = [stock.rates.short[level] for stock, level in zip(stocks, levels, strict=True)]
    return Steps.at_rates(
        states,
        sparse.csr_array(moves)[1:],
        cost_rate=plant.costs(0.0, held, short),
        measures=plant.by_item(stock=held, short=short),
    )


def _falls(stock: Stock) -> Any:
    """The rates at which an item's stock goes from each level to each lower one."""
    rates = Depletion(np.append(0.0, stock.size_rates[1:]))
    levels = stock.item.capacity + 1
    matrix = rates.matrix(np.arange(levels), (levels,))
    matrix[0, 0] = 0.0
    return sparse.csr_array(matrix)


def _no_lot(plant: Plant, stocks: Sequence[Stock]) -> Steps:
    time = 1 / sum(stock.demand.rate for stock in stocks)
    short = [time * stock.rates.short[0] for stock in stocks]
    return Steps(
        [0],
        [0],
        time=time,
        cost=plant.costs(0.0, [0.0] * len(stocks), short),
        measures=plant.by_item(short=short),
        decision=_labels(plant, np.zeros((1, len(stocks)), int)),
    )


def _runs(plant: Plant, stocks: Sequence[Stock]) -> Steps:
    lots = np.column_stack(np.unravel_index(np.arange(1, plant.size), plant.shape))
    lot_costs = plant.lot_costs(lots)
    run_times, idle_times = plant.times(plant.run_time, lots), plant.times(plant.idle_time, lots)
    depletion = cache(lambda time: Depletion.during(time, stocks))
    runs = RunTransitions(
        plant.shape, lots, list(map(depletion, run_times)), list(map(depletion, idle_times))
    )
    by_item = [_accrued(runs, n, stock, run_times, idle_times) for n, stock in enumerate(stocks)]
    held, short = zip(*by_item, strict=True)

    def by_row(by_lot: Any) -> Any:
        return np.repeat(by_lot, runs.counts)

    running = by_row([time.mean for time in run_times])
    rows = len(running)
    made = [by_row(sizes.astype(float)) for sizes in lots.T]
    return Steps(
        runs.states,
        runs[np.arange(rows)] if rows * plant.size <= _LARGEST_MATRIX else runs,
        time=running + by_row([time.mean for time in idle_times]),
        cost=plant.costs(by_row(lot_costs), held, short),
        measures=plant.by_item(stock=held, short=short, made=made)
        | {"runs": 1, "running": running},
        decision=by_row(_labels(plant, lots)),
    )


def _accrued(
    runs: RunTransitions,
    number: int,
    stock: Stock,
    run_times: Sequence[Distribution],
    idle_times: Sequence[Distribution],
) -> StockAndShortage:
    """What accrues for one of the items in each row of `runs`. It depends on no other stock."""
    during, own = cache(stock.during), cache(lambda joint: joint.of_item(number))

    @cache
    def by_level(size: int, run: Distribution, idle: Distribution, joint: Depletion) -> Floats:
        afterwards = np.array([own(joint).expected(amount[size:]) for amount in during(idle)])
        return np.asarray(afterwards.clip(0) + np.array(during(run))[:, : afterwards.shape[1]])

    amounts, start = np.empty((2, len(runs.states))), 0
    sizes = runs.lots[:, number].tolist()
    for room, *lot in zip(runs.rooms, sizes, run_times, idle_times, runs.running, strict=True):
        end = start + math.prod(room)
        rows = amounts[:, start:end].reshape(2, math.prod(room[:number]), room[number], -1)
        rows[...] = by_level(*lot)[:, None, :, None]
        start = end
    return StockAndShortage(*amounts)


def _walks(plant: Plant, stock: Stock) -> Walks:
    accrued, time = stock.until_empty()
    return Walks(sum(plant.costs(0.0, [accrued.stock], [accrued.short]).values()), time)
