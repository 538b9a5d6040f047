"""How breakdowns come, and what a stretch of ages brings under each way."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np

from deleve import Distribution, Floats, Ints, Jump

from .numerics import integrate

ByAge: TypeAlias = Callable[[Floats], Floats]


@attrs.frozen(eq=False)
class StageYields:
    """What equipment that works at the start of each stage is expected to bring in it.

    All is discounted to that start. `carry` is the chance to be working at its end. The errors
    are those of integrating `time`, `operating` and `failures`, a row for each.
    """

    carry: Floats
    time: Floats
    operating: Floats
    failures: Floats
    errors: Floats

    def in_all(self) -> Floats:
        """Time, operating cost and failures, and their errors, up to the end of each stage."""
        weights = np.cumprod(np.append(1.0, self.carry[:-1]))
        amounts = np.vstack([self.time, self.operating, self.failures, self.errors])
        return np.where(weights > 0, weights * amounts, 0.0).cumsum(axis=1)


class Wear(Protocol):
    """Hazard is the failure rate's integral from new. `rate` is that of the discount."""

    def hazard(self, ages: Floats) -> Floats:
        """The hazard up to each age."""

    def end_of_service(self, hazards: Floats) -> Floats:
        """The age at which equipment goes, if it breaks down at this much hazard."""

    def stages(
        self, starts: Floats, ends: Floats, operating_cost: ByAge, rate: float
    ) -> StageYields:
        """The stages between these ages, in each of which the equipment changes smoothly."""

    def jump(self, failure_cost: float, rate: float, broken: str) -> Jump:
        """The breakdown, for the engine. `broken` is the mode of equipment that has to go."""


@attrs.frozen
class Lifetime:
    """A breakdown ends the service at once. Without a distribution there is none."""

    life: Distribution | None

    def hazard(self, ages: Floats) -> Floats:
        return 0 * ages if self.life is None else self.life.cumulative_hazard(ages)

    def end_of_service(self, hazards: Floats) -> Floats:
        return hazards + np.inf if self.life is None else self.life.isf(np.exp(-hazards))

    def stages(
        self, starts: Floats, ends: Floats, operating_cost: ByAge, rate: float
    ) -> StageYields:
        before = self.hazard(starts)

        def integrands(ages: Floats, cells: Ints) -> Floats:
            in_service, failures = self._outcome(self.hazard(ages) - before[cells, None])
            discount = np.exp(-rate * (ages - starts[cells, None]))
            time = discount * in_service
            # By parts, the discount on failures needs their number so far, and no density.
            return np.array([time, time * operating_cost(ages), rate * discount * failures])

        (time, operating, earlier), errors = integrate(integrands, starts, ends)
        at_end = np.exp(-rate * (ends - starts)) * self._outcome(self.hazard(ends) - before)
        return StageYields(at_end[0], time, operating, at_end[1] + earlier, errors)

    def jump(self, failure_cost: float, rate: float, broken: str) -> Jump:
        return Jump(
            rate=None if self.life else 0.0,
            lifetime=self.life,
            to=broken,
            cost={"failures": failure_cost},
            measures={"failures": 1},
        )

    def _outcome(self, hazard: Floats) -> Floats:
        """After so much hazard: the chance to be in service, and the mean number of failures."""
        return np.array([np.exp(-hazard), -np.expm1(-hazard)])


@attrs.frozen
class MinimalRepair(Lifetime):
    """After a breakdown the equipment goes on at the same age."""

    life: Distribution

    def end_of_service(self, hazards: Floats) -> Floats:
        return hazards + np.inf

    def jump(self, failure_cost: float, rate: float, broken: str) -> Jump:
        def failure_rate(ages: Floats) -> Floats:
            ages = np.maximum(ages, 1e-12 * self.life.mean)
            hazard = self.hazard(ages)
            # Where the chance to survive underflows, a difference quotient has to do.
            quotient = (self.hazard(1.00001 * ages) - self.hazard(0.99999 * ages)) / (2e-5 * ages)
            return np.where(
                hazard < 600, self.life.pdf(ages) * np.exp(hazard.clip(max=600)), quotient
            )

        return Jump(rate=failure_rate, cost={"failures": failure_cost}, measures={"failures": 1})

    def _outcome(self, hazard: Floats) -> Floats:
        return np.array([np.ones_like(hazard), hazard])


@attrs.frozen(eq=False)
class WearByPeriod:
    """As in Howard's model, a period in which a breakdown comes is served and paid for in full.

    The breakdown itself is paid as that period ends. `curve` is the hazard.
    """

    ages: Floats
    operating_cost: ByAge
    curve: Any

    def hazard(self, ages: Floats) -> Floats:
        return np.asarray(self.curve(ages))

    def end_of_service(self, hazards: Floats) -> Floats:
        ends: Floats = np.append(self.ages, np.inf)
        return ends[np.searchsorted(self.curve(self.ages), hazards)]

    def stages(
        self, starts: Floats, ends: Floats, operating_cost: ByAge, rate: float
    ) -> StageYields:
        hazard = (self.hazard(ends) - self.hazard(starts)).clip(0)
        fails, lasts, rest = -np.expm1(-hazard), np.exp(-hazard), self._rest(starts)
        time = fails * annuity(rest, rate) + lasts * annuity(ends - starts, rate)
        carry, failures = lasts * np.exp(-rate * (ends - starts)), fails * np.exp(-rate * rest)
        return StageYields(
            carry, time, time * operating_cost(starts), failures, np.zeros((3, len(time)))
        )

    def jump(self, failure_cost: float, rate: float, broken: str) -> Jump:
        def failures(ages: Floats) -> Floats:
            return np.exp(-rate * self._rest(ages))

        slope = self.curve.derivative()
        return Jump(
            rate=lambda ages: slope(ages).clip(0),
            to=broken,
            time=self._rest,
            law="fixed",
            cost={
                "operating": lambda x: annuity(self._rest(x), rate) * self.operating_cost(x),
                "failures": lambda ages: failure_cost * failures(ages),
            },
            measures={"failures": failures},
        )

    def _rest(self, ages: Floats) -> Floats:
        return np.asarray(self.ages[period_of(self.ages, ages) + 1] - ages)


def period_of(listed: Floats, ages: Floats) -> Any:
    """The row of a table whose period holds each age."""
    return (np.searchsorted(listed, ages, "right") - 1).clip(0, len(listed) - 2)


def annuity(times: Floats, rate: float) -> Floats:
    """What 1 per unit of time, for so long, is worth at its start."""
    return -np.expm1(-rate * times) / rate if rate else times
