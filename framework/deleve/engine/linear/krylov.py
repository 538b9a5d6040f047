"""BiCGSTAB, for equations that may have a border.

A chain without a leak has a singular matrix A. With a `border` t, such as the time of each step,
A x + g t = b has one g, the gain, and x is known up to a constant. Unlike a system with a reference
state, this one is as well conditioned as the chain is quick to mix.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from deleve.arrays import Floats
from deleve.engine.linear.equations import Equations
from deleve.engine.products import inner


class Preconditioned(Protocol):
    """The system in another unknown y, in which it is quicker to iterate on."""

    work: float
    """That of one product."""

    def right_side(self, b: Floats) -> Floats:
        """What the product of y must be, for x and g to solve the system with `b`."""

    def __call__(self, y: Floats) -> Floats:
        """The product."""

    def solution(self, y: Floats) -> tuple[Floats, float]:
        """x and g."""


def left_side(
    equations: Equations, border: Floats | None, transposed: bool, x: Floats, gain: float
) -> Floats:
    """A x + g t."""
    found = equations.apply(x, transposed)
    if border is not None:
        found += gain * border
    return found


def bicgstab(apply: Callable[[Floats], Floats], b: Floats) -> Iterator[tuple[Floats, float]]:
    """After each product: x so far, which is changed in place, and the share of b that is left.

    SciPy's cannot be stopped by a budget, and spends as long again on temporaries.
    """
    x, residual, direction, scratch = np.zeros(len(b)), b.copy(), b.copy(), np.empty(len(b))
    # The usual shadow, b, breaks down where b is 0 in all but a few states.
    at_first = np.sqrt(inner(b, b))
    shadow = b + at_first / np.sqrt(len(b)) * (np.random.default_rng(0).random(len(b)) - 0.5) / 4

    def step(size: float, along: Floats, effect: Floats) -> tuple[Floats, float]:
        np.add(x, np.multiply(along, size, out=scratch), out=x)
        np.subtract(residual, np.multiply(effect, size, out=scratch), out=residual)
        return x, np.sqrt(inner(residual, residual)) / at_first

    rho = inner(shadow, residual)
    while True:
        effect = apply(direction)
        alpha = rho / inner(shadow, effect)
        yield step(alpha, direction, effect)
        smoothing = apply(residual)
        omega = inner(smoothing, residual) / inner(smoothing, smoothing)
        yield step(omega, residual, smoothing)
        before, rho = rho, inner(shadow, residual)
        direction -= np.multiply(effect, omega, out=scratch)
        direction *= rho / before * alpha / omega
        direction += residual
