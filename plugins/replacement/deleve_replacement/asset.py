"""The equipment as functions of its age, whether it came as formulas or as a table."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np

from deleve import DeleveError, Distribution, Floats, Function, Jump, Table

ByAge: TypeAlias = Callable[[Floats], Floats]

COLUMNS = ("age", "price", "trade_in", "operating_cost", "survival")
# A chance of survival that is as good as none, and still has a logarithm.
NO_CHANCE = 1e-15


class Wear(Protocol):
    """How breakdowns come. Hazard is minus the logarithm of the chance to survive from new."""

    def hazard(self, ages: Floats) -> Floats:
        """The hazard up to each age."""

    def end_of_service(self, hazards: Floats) -> Floats:
        """The age at which equipment goes, if it breaks down at this much hazard."""

    def jump(self, costs: dict[str, Any], **members: Any) -> Jump:
        """The breakdown, for the engine."""


@attrs.frozen(eq=False, kw_only=True)
class Asset:
    """`max_age` may be infinite, and `oldest` is then an age that none reaches.

    `scrap` is the trade-in value after a breakdown. `listed` has a table's ages.
    """

    youngest: float = 0.0
    max_age: float
    oldest: float
    price: ByAge
    trade_in: ByAge
    operating_cost: ByAge
    scrap: float
    wear: Wear
    listed: Floats = attrs.Factory(lambda: np.empty(0))


@attrs.frozen
class _Lifetime:
    """A breakdown ends the service at once. Without a distribution there is none."""

    life: Distribution | None

    def hazard(self, ages: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return 0 * ages if self.life is None else -np.log(self.life.sf(ages))

    def end_of_service(self, hazards: Floats) -> Floats:
        return hazards + np.inf if self.life is None else self.life.isf(np.exp(-hazards))

    def jump(self, costs: dict[str, Any], **members: Any) -> Jump:
        return Jump(rate=None if self.life else 0.0, lifetime=self.life, cost=costs, **members)


@attrs.frozen(eq=False)
class _Periods:
    """As in Howard's model, a period in which a breakdown comes is served and paid for in full."""

    ages: Floats
    operating_cost: ByAge
    curve: Any

    def hazard(self, ages: Floats) -> Floats:
        return np.asarray(self.curve(ages))

    def end_of_service(self, hazards: Floats) -> Floats:
        ends: Floats = np.append(self.ages, np.inf)
        return ends[np.searchsorted(self.curve(self.ages), hazards)]

    def jump(self, costs: dict[str, Any], **members: Any) -> Jump:
        def rest(ages: Floats) -> Floats:
            return np.asarray(self.ages[_period(self.ages, ages) + 1] - ages)

        slope = self.curve.derivative()
        costs = {"operating": lambda ages: rest(ages) * self.operating_cost(ages), **costs}
        return Jump(rate=lambda ages: slope(ages).clip(0), time=rest, cost=costs, **members)


def from_formulas(
    lifetime: Distribution | None,
    max_age: float | None,
    price: Function,
    trade_in: Function | None,
    operating_cost: Function | None,
) -> Asset:
    """Equipment with a lifetime, a greatest age, or both."""
    oldest = max_age or float(lifetime.isf(NO_CHANCE) if lifetime else 0)
    fetches = _by_age(trade_in)
    return Asset(
        max_age=max_age or np.inf,
        oldest=oldest,
        price=_by_age(price),
        trade_in=fetches,
        operating_cost=_by_age(operating_cost),
        scrap=float(fetches(np.array(max_age))) if max_age else _in_the_end(fetches, oldest),
        wear=_Lifetime(lifetime),
    )


def from_table(table: Table, max_age: float | None) -> Asset:
    """Equipment whose prices and hazard are interpolated by PCHIP, which never overshoots."""
    from scipy.interpolate import PchipInterpolator

    table.require(COLUMNS)
    ages = _ages(table, max_age)
    price, trade_in = table.numbers("price"), table.numbers("trade_in")
    if (gainful := trade_in > price).any():
        raise DeleveError(
            f"{table.where(gainful)}: trade_in is above price, so buying and selling at once would "
            "earn money in a circle. Lower the one or raise the other."
        )
    survival = table.numbers("survival", at_least=0, at_most=1)[:-1]
    hazard = np.append(0.0, np.cumsum(-np.log(np.maximum(survival, NO_CHANCE))))
    rates = table.numbers("operating_cost")[:-1] / np.diff(ages)
    oldest, fetches = max_age or float(ages[-1]), PchipInterpolator(ages, trade_in)

    def operating_cost(at: Floats) -> Floats:
        return np.asarray(rates[_period(ages, at)])

    return Asset(
        youngest=float(ages[0]),
        max_age=oldest,
        oldest=oldest,
        price=PchipInterpolator(ages, price),
        trade_in=fetches,
        operating_cost=operating_cost,
        scrap=float(fetches(oldest)),
        wear=_Periods(ages, operating_cost, PchipInterpolator(ages, hazard)),
        listed=ages[ages <= oldest],
    )


def _ages(table: Table, max_age: float | None) -> Floats:
    ages = table.numbers("age", at_least=0)
    if len(ages) < 2:
        raise DeleveError(f"{table.name} has only one age. Give a row for at least two.")
    if len(wrong := np.flatnonzero(np.diff(ages) <= 0)):
        row = wrong[0] + 1
        raise DeleveError(
            f"{table.where(row)}: age is {ages[row]:g}, after {ages[row - 1]:g}. "
            "List each age once, in rising order."
        )
    if max_age is not None and max_age not in ages[1:]:
        raise DeleveError(
            f"parameters.max_age is {max_age:g}, but it must be one of the later ages in "
            f"{table.name}. Leave it out for the last one."
        )
    return ages


def _period(listed: Floats, ages: Floats) -> Any:
    return (np.searchsorted(listed, ages, "right") - 1).clip(0, len(listed) - 2)


def _by_age(function: Function | None) -> ByAge:
    if function is not None and function.constant is None:
        return lambda ages: function(age=ages)
    constant = (function and function.constant) or 0.0
    return lambda ages: np.full(np.shape(ages), constant)


def _in_the_end(trade_in: ByAge, oldest: float) -> float:
    """The value to which the trade-in value settles."""
    new, late, last = trade_in(oldest * np.array([0, 1e12, 1e15]))
    if abs(late - last) > 1e-9 * abs(new - last):
        raise DeleveError(
            "parameters.trade_in does not settle as the age grows, so it does not tell what "
            "broken equipment fetches. Give max_age, the age whose trade-in value that is."
        )
    return float(last)
