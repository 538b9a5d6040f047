"""Iteration within a budget: sweeps first, then multigrid, then another solver."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from deleve.arrays import Floats
from deleve.engine.linear.equations import Equations, Solver
from deleve.engine.linear.krylov import Preconditioned, bicgstab, left_side
from deleve.engine.linear.multigrid import Multigrid
from deleve.engine.linear.sweeps import DownwindSweeps, Sweeps
from deleve.engine.residuals import EPSILON


class Rung(NamedTuple):
    """A preconditioner, its setup in passes, the steps it may take, and more for each digit."""

    kind: Callable[[Equations, Floats | None, bool], Preconditioned]
    setup: int
    free_steps: int
    steps_by_digit: int


# Each gets about as long as the next would need.
LADDER = (Rung(Sweeps, 15, 16, 14), Rung(DownwindSweeps, 40, 30, 25), Rung(Multigrid, 120, 150, 60))
# Every elimination takes this many passes, so until then the budget is not even estimated.
FREE_PASSES = 200
# Beyond this share of the residual, BiCGSTAB's own record of it is mostly rounding.
DEEPEST_REDUCTION = 1e-13
MOST_RESTARTS = 5


class Iteration:
    """Corrections by BiCGSTAB, until `budget()` is spent or the last rung of the ladder fails."""

    def __init__(
        self,
        equations: Equations,
        budget: Callable[[], float],
        border: Floats | None = None,
        *,
        transposed: bool = False,
        rung: int = 0,
    ) -> None:
        self.rung, self.spent = rung, 0.0
        self.equations, self.budget = equations, budget
        self._system = (equations, border, transposed)
        self._preconditioned: Preconditioned | None = None

    @property
    def has_failed(self) -> bool:
        """Whether no rung is left to try."""
        return self.rung >= len(LADDER)

    @property
    def has_stalled(self) -> bool:
        """Whether it failed for the equations' sake, and not for want of a budget."""
        return self.has_failed and self.spent > 0 and self._may_go_on()

    def give_up(self) -> None:
        """Try no more."""
        self.rung, self._preconditioned = len(LADDER), None

    def residual(self, b: Floats, x: Floats, gain: float) -> Floats:
        """What x and the gain leave of b."""
        return b - left_side(*self._system, x, gain)

    def solve(
        self, b: Floats, x: Floats, gain: float = 0.0, slack: float = 0.0
    ) -> tuple[Floats, float] | None:
        """x and the gain, corrected until each residual is within `slack`, or is only rounding."""
        before = np.inf
        for _ in range(MOST_RESTARTS):
            residual = self.residual(b, x, gain)
            excess = np.abs(residual).max() / max(slack, rounding(self.equations, b, x))
            if excess <= 1 or before / 4 < excess <= 1e3:
                return x, gain
            # At first the size of x, and so that of its rounding, is not known.
            found = self.correction(residual, max(0.3 / excess, DEEPEST_REDUCTION))
            if found is None:
                return None
            x, gain, before = x + found[0], gain + found[1], excess
        self.give_up()
        return None

    def correction(self, residual: Floats, share: float) -> tuple[Floats, float] | None:
        """What to add to x and the gain, so that only about this share of `residual` is left."""
        if (scale := np.abs(residual).max()) == 0:
            return residual, 0.0
        while not self.has_failed and np.isfinite(scale) and self._may_go_on():
            with np.errstate(all="ignore"):
                found = self._on_this_rung(residual / scale, share)
            if found is not None:
                return found[0] * scale, found[1] * scale
            self.rung, self._preconditioned = self.rung + 1, None
        self.give_up()
        return None

    def _on_this_rung(self, b: Floats, share: float) -> tuple[Floats, float] | None:
        kind, setup, free_steps, steps_by_digit = LADDER[self.rung]
        if self._preconditioned is None:
            self.spent += setup * self.equations.pass_work
            if not self._may_go_on():
                return None
            self._preconditioned = kind(*self._system)
        system, least = self._preconditioned, 1.0
        for number, (y, left) in enumerate(bicgstab(system, system.right_side(b))):
            self.spent += system.work + 4 * self.equations.size
            if left <= share:
                return system.solution(y)
            least = min(least, left)
            is_late = number > free_steps - steps_by_digit * np.log10(least)
            if is_late or not np.isfinite(left) or not self._may_go_on():
                break
        # After a breakdown or a stall, what was won is kept, and the caller starts afresh.
        return system.solution(y) if left < 1e-3 else None

    def _may_go_on(self) -> bool:
        return self.spent <= FREE_PASSES * self.equations.pass_work or self.spent <= self.budget()


def rounding(equations: Equations, b: Floats, x: Floats) -> float:
    """The residual that rounding alone may leave."""
    return float(8 * EPSILON * (np.abs(b).max() + np.abs(equations.diagonal * x).max()) + 1e-300)


class Iterative:
    """A `Solver` that iterates, and turns to `direct` once it has spent `budget`, or has failed."""

    def __init__(self, equations: Equations, direct: Solver | None, budget: float) -> None:
        self.work = budget
        self._direct, self._has_failed = direct, False
        self._iteration = partial(Iteration, equations, lambda: budget)

    def solve(self, b: Floats, transposed: bool = False, slack: float = 0.0) -> Floats:
        if not self._has_failed:
            iteration = self._backward if transposed else self._forward
            if found := iteration.solve(b, np.zeros(len(b)), slack=slack):
                return found[0]
            self._has_failed = True
        return self._direct.solve(b, transposed) if self._direct else np.full(len(b), np.nan)

    @cached_property
    def _forward(self) -> Iteration:
        return self._iteration()

    @cached_property
    def _backward(self) -> Iteration:
        return self._iteration(transposed=True, rung=self._forward.rung)
