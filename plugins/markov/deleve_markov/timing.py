"""When the costs of a step with chances count: at its start, and its time is fixed."""

from typing import Any

import attrs
import numpy as np

from deleve import Criterion, DeleveError, Steps, note

# A rate of money accrues while the step lasts.
_PAID: Any = {"staying": "evenly"}


def with_fixed_times(
    steps: Steps, criterion: Criterion, times: Any = None, *, all_accrues: bool = False
) -> Steps:
    """The steps, each as long as its mean, or as long as `times` says for each stored chance."""
    steps = attrs.evolve(steps, law="fixed", paid="evenly" if all_accrues else _PAID)
    if not (criterion.discount_rate or criterion.horizon):
        return steps
    given = np.asarray(steps.time if times is None else times)
    if criterion.discount_rate and not ((given == 0) | (given == 1)).all():
        note("The times were taken as fixed. For exponential times, give a table of rates.")
    if times is None:
        return steps
    counts = np.diff(steps.to.indptr)  # type: ignore[union-attr]
    if np.allclose(times, np.repeat(steps.time, counts), rtol=1e-12, atol=0):
        # The mean of equal times may be off in its last digit.
        return attrs.evolve(steps, time=times[counts.cumsum() - 1])
    if criterion.horizon:
        raise DeleveError(
            "objective.horizon needs a model in periods, but an action's time depends on the next "
            "state. Remove the horizon, or give each action the time 1 or 0."
        )
    return _discounted(steps, steps.to, times, criterion.discount_rate, all_accrues)


def _discounted(steps: Steps, chances: Any, times: Any, rate: float, all_accrues: bool) -> Steps:
    """Where the time depends on the next state, each next state has a weight of its own."""
    weights, spans = chances.copy(), chances.copy()
    weights.data *= np.exp(-rate * times)
    spans.data *= -np.expm1(-rate * times) / rate
    span, mean = spans @ np.ones(spans.shape[1]), np.asarray(steps.time)
    share = np.divide(span, mean, out=np.ones(len(span)), where=mean > 0)
    parts: Any = steps.cost if isinstance(steps.cost, dict) else {"cost": steps.cost}
    cost = {
        name: part * share if all_accrues or name in _PAID else part for name, part in parts.items()
    }
    return attrs.evolve(steps, to=weights, time=span, cost=cost, law="discounted")


def at_chances(matrix: Any, chances: Any) -> Any:
    """The entries of `matrix` where `chances` has its own, in that order."""
    rows = np.repeat(np.arange(chances.shape[0]), np.diff(chances.indptr))
    return np.asarray(matrix[rows, chances.indices]).ravel()
