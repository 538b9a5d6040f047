"""Discounting as an average: at the rate ρ the process is put back at its start.

A cost at time t is then paid before the first restart with the chance exp(−ρt). So the average
cost is ρ times the discounted total from the start, the bias is the discounted value but for a
constant, and the same decisions are best in every state.
"""

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.model import ContinuousModel, Jump, Move
from deleve.model.amounts import computed
from deleve.model.dynamics import start_of


@attrs.frozen(eq=False)
class Restarting(ContinuousModel):
    """A model whose modes restart at `rate`. So must its moves and jumps, while they take time."""

    rate: float = attrs.field(kw_only=True)


def restarting(model: ContinuousModel, rate: float) -> ContinuousModel:
    """The model whose average cost is `rate` times the discounted cost. At 0, the model itself."""
    if not rate:
        return model
    name, position = start_of(model)
    restart = Jump(rate=rate, to=name, point=position)
    modes = {
        name: attrs.evolve(mode, jumps=[*mode.jumps, restart]) for name, mode in model.modes.items()
    }
    return Restarting(modes, model.variable, start=model.start, rate=rate)


def duration(
    model: ContinuousModel, step: Jump | Move, starts: Floats, what: str
) -> tuple[Floats, Floats]:
    """The mean time of a step from each start, and the chance that a restart cuts it short."""
    time = computed(step.time, starts, f"the time of {what}", least=0)
    if not isinstance(model, Restarting) or not time.any():
        return time, 0 * time
    exposure = model.rate * time
    if step.law == "fixed":
        cut_short = -np.expm1(-exposure)
    elif step.law is None or isinstance(step.law, str):
        cut_short = exposure / (1 + exposure)
    else:
        values, weights = step.law.quadrature()
        means, places = np.unique(exposure, return_inverse=True)
        cut_short = (-np.expm1(-np.outer(means, values / step.law.mean)) @ weights)[places]
    return cut_short / model.rate, cut_short
