"""Steps of any law as exponential steps with the same discounted cost.

A step of duration T has the equation v(here) = C + b · E v(next), where b = E exp(−rT) and C is
its discounted cost. Divided by b, that is the equation of an exponential step with the same
chances, the mean time (1 − b) / (rb), and the cost C / b accruing evenly. So the chances stay as
they are, be they a matrix or an operator.
"""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.model import Steps
from deleve.model.steps import named
from deleve.probability import Distribution
from deleve.reductions.finite.tabulate import chances_of, column_of
from deleve.values import show

# What comes after a step with a smaller discount factor than this cannot be told from nothing.
LEAST_FACTOR = 1e-30
MOMENTS = ("start", "evenly", "end")
_LAWS = 'law="fixed", law="exponential" (as Step.at_rates gives), or law=a distribution'


def as_exponential(steps: Steps, rate: float, size: int, row_name: Callable[[int], str]) -> Steps:
    """The equivalent steps at this discount rate, in a model of `size` states."""
    rows = np.size(steps.states)
    time = column_of(steps.time, rows, "time")
    if not isinstance(steps.law, np.ndarray) and time.min() == time.max():
        time = time[:1]  # All rows are alike, as in a model in periods.
    factor, span, is_given = np.ones(len(time)), np.array(time), np.zeros(len(time), dtype=bool)
    for law, where in _groups(steps.law):
        timed = np.arange(len(time))[where][time[where] > 0]
        if len(timed):
            factor[timed], span[timed] = _discount(law, time[timed], rate, row_name(int(timed[0])))
        is_given[where] = law == "discounted"
    scale = 1 / np.maximum(factor, LEAST_FACTOR)
    evenly = np.divide(span, time, out=np.ones(len(time)), where=time > 0) * scale
    scales = {"start": scale, "evenly": evenly, "end": np.where(is_given, 1.0, factor) * scale}

    def rescaled(amounts: Mapping[str, Any]) -> dict[str, Floats]:
        return {
            name: column_of(amount, rows, name) * _by_moment(steps.paid, name, scales)
            for name, amount in amounts.items()
        }

    to = steps.to
    if is_given.any():
        to = _as_chances(steps, np.resize(factor, rows), np.resize(is_given, rows), size, row_name)
    cost, measures = rescaled(named(steps.cost)), rescaled(steps.measures)
    return attrs.evolve(steps, to=to, time=span * scale, cost=cost, measures=measures)


def _groups(given: Any) -> list[tuple[Any, Any]]:
    """Each distinct value of a member of `Steps`, with the rows that have it."""
    if not isinstance(given, np.ndarray):
        return [(given, slice(None))]
    groups: dict[Any, tuple[Any, list[int]]] = {}
    for row, value in enumerate(given.tolist()):
        groups.setdefault(value if type(value) is str else id(value), (value, []))[1].append(row)
    return list(groups.values())


def _discount(law: Any, time: Floats, rate: float, name: str) -> tuple[Any, Any]:
    """E exp(−rT), and the discounted length E (1 − exp(−rT)) / r, for these mean times."""
    if isinstance(law, Distribution):
        if not (law.low >= 0 and np.allclose(time, law.mean, rtol=1e-6, atol=0)):
            raise DeleveError(
                f"{name} has the time {time[0]:g}, and the law {law}. The time must be the mean of "
                "the law, which must not be negative."
            )
        values, weights = law.quadrature(np.geomspace(0.25, 64, 9) / rate)
        return weights @ np.exp(-rate * values), weights @ -np.expm1(-rate * values) / rate
    if law == "fixed":
        return np.exp(-rate * time), -np.expm1(-rate * time) / rate
    if law == "exponential":
        return 1 / (1 + rate * time), time / (1 + rate * time)
    if law == "discounted":
        return 1 - rate * time, time
    if law is None:
        raise DeleveError(
            f"{name} gives only its mean time, {time[0]:g}, and that cannot be discounted. The "
            f"model must give the law of the step's duration: {_LAWS}."
        )
    raise DeleveError(f"{name} has the law {show(law)}. Give {_LAWS}.")


def _by_moment(paid: Any, name: str, scales: Mapping[str, Floats]) -> Floats:
    """Each row's scale for the amount `name`, by when that is paid."""
    chosen = np.empty(max(len(scales["start"]), np.size(paid)))
    for given, where in _groups(paid):
        moment = given.get(name, "start") if isinstance(given, Mapping) else given
        if moment not in MOMENTS:
            raise DeleveError(
                f'a step has paid={show(moment)}, but it must be "start", "evenly" or "end".'
            )
        chosen[where] = np.broadcast_to(scales[moment], chosen.shape)[where]
    return chosen


def _as_chances(
    steps: Steps, factor: Floats, is_given: Any, size: int, row_name: Callable[[int], str]
) -> Any:
    """The chances, where some rows are given as discounted weights that add up to `factor`."""
    rows = np.arange(len(factor))
    weights = sparse.csr_array(chances_of(steps.to, len(rows), size)[rows], dtype=float)
    sums = weights @ np.ones(size)
    if (wrong := is_given & ~(np.abs(sums - factor) <= 1e-9)).any():
        row = int(wrong.argmax())
        raise DeleveError(
            f"the discounted weights of {row_name(row)} add up to {sums[row]:.10g}. They must add "
            f"up to 1 - rate * time, which is {factor[row]:.10g}."
        )
    is_void = is_given & (sums <= 0)
    stay = (np.ones(is_void.sum()), (rows[is_void], np.atleast_1d(steps.states)[is_void]))
    divided = sparse.diags_array(1 / np.where(is_given & ~is_void, sums, 1.0)) @ weights
    return divided + sparse.csr_array(stay, shape=weights.shape)
