"""`events` in periods, against relative value iteration written by hand for each problem."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import deleve
from harness import SPECS, Section, measure

TOLERANCE = 1e-6


def relative_value_iteration(sweep: Callable[[Any], Any], values: Any) -> float:
    """The least average cost, once its bounds are within the tolerance."""
    while True:
        change = sweep(values) - values
        low, high = change.min(), change.max()
        if high - low <= TOLERANCE * abs(low):
            return float(low + high) / 2
        values = values + change - change.flat[0]


def poisson_left(mean: float, top: int) -> Any:
    """From each stock up to `top`, the chances of what a Poisson demand leaves of it."""
    stock = np.arange(top + 1)
    left = stats.poisson.pmf(stock[:, None] - stock, mean)
    left[:, 0] = stats.poisson.sf(stock - 1, mean)
    return left


def pipeline_by_hand(lead: int) -> float:
    stock, left = np.arange(37), poisson_left(5, 36)
    held = left @ stock
    cost = held + 4 * (5 - stock + held)
    arrived = np.minimum(stock[:, None] + np.arange(11), 36)

    def sweep(values: Any) -> Any:
        # The order is the last element of the next pipeline, and is chosen before the demand.
        onward = values.reshape(37, -1)[arrived].reshape(37, -1)
        return cost[:, None] + (left @ onward).reshape(37, -1, 11).min(axis=2)

    return relative_value_iteration(sweep, np.zeros((37, 11 ** (lead - 1))))


def car_rental_by_hand() -> float:
    cars, moved = np.arange(21), np.arange(-5, 6)[:, None, None]
    lefts = poisson_left(3, 20), poisson_left(4, 20)
    north, south = (
        left @ poisson_left(back, 20)[::-1, ::-1] for left, back in zip(lefts, (3, 2), strict=True)
    )
    income = 10 * np.add.outer(*(cars - left @ cars for left in lefts))
    at_north, at_south = cars[:, None] - moved, cars + moved
    cost = np.where((at_north < 0) | (at_south < 0), np.inf, 2 * np.abs(moved))
    after = (21 * at_north.clip(0, 20) + at_south.clip(0, 20)).astype(np.intp)

    def sweep(values: Any) -> Any:
        return (cost + (north @ values @ south.T - income).ravel()[after]).min(axis=0)

    return relative_value_iteration(sweep, np.zeros((21, 21)))


def by_hand(lead: int | None) -> Callable[[], Any]:
    return lambda: car_rental_by_hand() if lead is None else pipeline_by_hand(lead)


def by_deleve(lead: int | None) -> Callable[[], Any]:
    spec = SPECS / ("car_rental.toml" if lead is None else "lost_sales_pipeline.toml")
    overrides = {} if lead is None else {"constants.lead": lead}
    return lambda: deleve.solve(spec, overrides=overrides).average_cost


def run() -> list[Section]:
    problems = {
        "car rental": (441, None),
        "pipeline, lead time 4": (37 * 11**3, 4),
        "pipeline, lead time 5": (37 * 11**4, 5),
    }
    rows = []
    for name, (states, lead) in problems.items():
        repeats = 1 if lead == 5 else 5
        ours, theirs = (measure(way, lead, repeats=repeats) for way in (by_deleve, by_hand))
        if not (ours.failure or theirs.failure):
            assert abs(ours.answer - theirs.answer) <= 2 * TOLERANCE * abs(ours.answer)
        ratio, memory = f"{ours.seconds / theirs.seconds:.1f}", f"{ours.megabytes:,.0f} MB"
        rows.append([name, f"{states:,}", ours, theirs, ratio, memory])
    return [
        Section(
            "`events`: periods against value iteration by hand",
            "The program by hand is relative value iteration in NumPy to the same tolerance, with "
            "the problem's structure built in, and gives only the cost. `deleve.solve` starts from "
            "the spec, and also gives the table, the parts of the cost, and a short rule with its "
            "cost. Memory is the peak of its process.",
            ["problem", "states", "`deleve`", "by hand", "ratio", "memory"],
            rows,
        )
    ]
