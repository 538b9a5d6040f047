"""The equipment as functions of its age, whether it came as formulas or as a table."""

import math
from functools import cached_property

import attrs
import numpy as np

from deleve import DeleveError, Distribution, Floats, Function, Table

from .wear import ByAge, Lifetime, MinimalRepair, StageYields, Wear, WearByPeriod, period_of

COLUMNS = ("age", "price", "trade_in", "operating_cost", "survival")
# A chance of survival that is as good as none, and still has a logarithm.
NO_CHANCE = 1e-15
# Equipment is gone long before it costs this much, or fails this often.
_ENORMOUS = 1e100
# Repaired equipment is followed for as many of these mean lives as hold not too many steps.
_LIVES_FOLLOWED, _MOST_STEPS = (1e2, 1e3, 1e4, 1e12), 400
# Shares of the oldest age: those at which formulas are tried, and prices held against each other.
_LADDER = np.geomspace(1e-14, 1, 240)
_CHECKED_AGES = np.linspace(0, 1, 1001) ** 3


@attrs.frozen(eq=False, kw_only=True, slots=False)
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
    life: Distribution | None = None
    formulas: tuple[Function, ...] = ()
    listed: Floats = attrs.Factory(lambda: np.empty(0))
    failure_cost: float = 0.0
    new_only: bool = False
    discount_rate: float = 0.0

    @property
    def is_repaired(self) -> bool:
        """Whether it goes on after a breakdown."""
        return isinstance(self.wear, MinimalRepair)

    @property
    def loss(self) -> float:
        """What a breakdown costs, less what the wreck fetches."""
        return self.failure_cost - self.scrap

    @property
    def forced_sale(self) -> list[tuple[float, float]]:
        """The intervals of ages at which it must be sold: the greatest age, if there is one."""
        return [(self.max_age, self.max_age)] if self.max_age < math.inf else []

    @cached_property
    def typical(self) -> float:
        """The scale of its ages."""
        return min(float(self.life.isf(0.25)) if self.life else math.inf, self.oldest)

    @cached_property
    def breaks(self) -> Floats:
        """The ages at which a price, a cost or the wear has a step or a kink."""
        found = [formula.breaks("age", self.youngest, self.oldest) for formula in self.formulas]
        ages = np.concatenate([self.listed, self.life.breaks if self.life else [], *found])
        return np.unique(ages[ages <= self.oldest])

    def stages(self, starts: Floats, ends: Floats) -> StageYields:
        """What equipment that works at each of the `starts` brings up to its end."""
        return self.wear.stages(starts, ends, self.operating_cost, self.discount_rate)


def from_formulas(
    lifetime: Distribution | None,
    max_age: float | None,
    price: Function,
    trade_in: Function | None,
    operating_cost: Function | None,
    *,
    is_repaired: bool,
) -> Asset:
    """Equipment with a lifetime, a greatest age, or both."""
    wear = MinimalRepair(lifetime) if lifetime and is_repaired else Lifetime(lifetime)
    formulas = tuple(f for f in (price, trade_in, operating_cost) if f and f.constant is None)
    fetches, upkeep = _by_age(trade_in), _by_age(operating_cost)
    if lifetime and is_repaired and lifetime.high <= (max_age or 1e300):
        # Its failure rate is infinite at the end of its life, so it must go before.
        max_age = min(float(lifetime.isf(NO_CHANCE)), (1 - 1e-9) * lifetime.high)
    oldest = max_age or _oldest(wear, upkeep, formulas)
    scrap = 0.0
    if not is_repaired:
        scrap = float(fetches(np.array(max_age))) if max_age else _in_the_end(fetches, oldest)
    return Asset(
        max_age=max_age or np.inf,
        oldest=oldest,
        price=_by_age(price),
        trade_in=fetches,
        operating_cost=upkeep,
        scrap=scrap,
        wear=wear,
        life=lifetime,
        formulas=formulas,
    )


def refuse_gainful_trades(asset: Asset, *, listed: bool) -> None:
    """Refuse a trade-in value above the price, at any age on offer or only at the `listed` ones."""
    ages = asset.listed if listed else np.array([asset.youngest])
    if not (listed or asset.new_only):
        spread = np.append(_CHECKED_AGES, _LADDER) * (asset.oldest - asset.youngest)
        ages = np.append(asset.youngest + spread, asset.breaks).clip(max=asset.oldest)
    price, trade_in = asset.price(ages), asset.trade_in(ages)
    if len(gainful := np.flatnonzero(trade_in - price > 1e-12 * np.abs(price))):
        at = gainful[np.argmax((trade_in - price)[gainful])]
        advice = "Lower the one or raise the other."
        if len(asset.listed):
            advice = 'That is between two rows. Add one near that age, or set ages = "table".'
        raise DeleveError(
            f"at age {ages[at]:g} trade_in is {trade_in[at]:g} and price only {price[at]:g}, "
            f"so buying and selling at once would earn money in a circle. {advice}"
        )


def computable(cost: ByAge, ages: Floats) -> Floats:
    """These rising ages, up to where a cost that grows without end overflows."""
    good, bad, count = 0, len(ages) + 1, len(ages)
    while good + 1 < bad:
        try:
            cost(ages[:count])
            good = count
        except DeleveError:
            bad = count
        count = (good + bad) // 2
    if good < len(ages) and not (good and abs(cost(ages[good - 1])) > _ENORMOUS**0.5):
        cost(ages)  # This is no overflow, but a fault in the formula.
    return ages[:good]


def _oldest(wear: Lifetime, operating_cost: ByAge, formulas: tuple[Function, ...]) -> float:
    assert wear.life is not None
    if isinstance(wear, MinimalRepair):
        for reach in wear.life.mean * np.array(_LIVES_FOLLOWED):
            if sum(len(formula.breaks("age", 0, reach)) for formula in formulas) > _MOST_STEPS:
                break
        ages = reach * _LADDER
        ages = ages[wear.hazard(ages) < _ENORMOUS]
    else:
        ages = wear.life.isf(NO_CHANCE) * _LADDER
    if not formulas:
        return float(ages[-1])
    ages = computable(operating_cost, ages)
    return float(ages[: (np.abs(operating_cost(ages)) < _ENORMOUS).sum() + 1][-1])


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
        return np.asarray(rates[period_of(ages, at)])

    return Asset(
        youngest=float(ages[0]),
        max_age=oldest,
        oldest=oldest,
        price=PchipInterpolator(ages, price),
        trade_in=fetches,
        operating_cost=operating_cost,
        scrap=float(fetches(oldest)),
        wear=WearByPeriod(ages, operating_cost, PchipInterpolator(ages, hazard)),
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
