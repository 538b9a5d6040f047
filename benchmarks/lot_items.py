"""Several items on one machine: the runs as an operator, against the same runs as a matrix."""

from functools import partial

import attrs
import numpy as np

import deleve
from deleve_lot_production import LotProduction
from harness import Section, measure

ITEMS = {
    "bolts": {"demand_rate": 1.0, "holding_cost": 1.0, "emergency_cost": 12},
    "nuts": {
        "demand_rate": 0.6,
        "demand_size": [0, 0.7, 0.3],
        "holding_cost": 0.5,
        "emergency_cost": 15,
    },
    "washers": {"demand_rate": 1.4, "holding_cost": 0.3, "emergency_cost": 9},
}
RUN_TIMES = {
    "the same for all lots": 1,
    "by lot": "0.3 + 0.05 * bolts + 0.07 * nuts + 0.03 * washers",
}
CASES = [
    (3, 7, "the same for all lots"),
    (3, 10, "the same for all lots"),
    (3, 10, "by lot"),
    (2, 40, "the same for all lots"),
]
# Beyond this many states × pairs the matrix would take several gigabytes.
LARGEST_MATRIX = 5e7


def plant(items, capacity, run_time):
    parameters = {
        "items": {name: ITEMS[name] | {"capacity": capacity} for name in list(ITEMS)[:items]},
        "lot_cost": "10 + 2 * d",
        "run_time": {"distribution": "gamma", "mean": RUN_TIMES[run_time], "shape": 2},
        "idle_time": 0.25,
    }
    return deleve.structure(LotProduction, parameters)


def solve(parameters, as_matrix):
    model = parameters.build()
    if as_matrix:
        *others, runs = model.interventions
        matrix = runs.to[np.arange(len(runs.states))]
        model = attrs.evolve(model, interventions=[*others, attrs.evolve(runs, to=matrix)])
    solution = deleve.solve(model)
    assert solution.converged
    return solution.average_cost


def prepare(case, as_matrix):
    return partial(solve, plant(*case), as_matrix)


def row(case):
    items, capacity, _ = case
    states, pairs = (capacity + 1) ** items, ((capacity + 1) * (capacity + 2) // 2) ** items
    ours = measure(prepare, case, False, repeats=3)
    baseline = [f"not run: {states * pairs:.1e} entries", "", ""]
    if states * pairs <= LARGEST_MATRIX:
        matrix = measure(prepare, case, True, repeats=3)
        if not (ours.failure or matrix.failure):
            assert np.isclose(ours.answer, matrix.answer, rtol=1e-9)
        baseline = [matrix, f"{matrix.megabytes:.0f} MB", f"{matrix.seconds / ours.seconds:.1f}"]
    return [*case, f"{pairs:,}", ours, f"{ours.megabytes:.0f} MB", *baseline]


def run() -> list[Section]:
    method = (
        "`lot-production` with gamma run times, built and solved to proved optimality. The "
        "baseline is the same engine on the matrix of all pairs of a stock and a lot. Memory is "
        "the process's peak."
    )
    columns = [
        "items",
        "capacity",
        "run time",
        "pairs",
        "time",
        "memory",
        "as a matrix",
        "its memory",
        "times as long",
    ]
    return [Section("Several items on one machine", method, columns, list(map(row, CASES)))]
