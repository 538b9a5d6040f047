"""The direct method: the closed form where it applies, and else optimal stopping."""

from functools import cached_property

import attrs
import numpy as np

from . import cycle, stopping
from .asset import Asset
from .classical import Classical
from .cycle import CycleRates
from .stopping import BestStopping


@attrs.frozen(slots=False)
class Direct:
    """Prices and optimises the rules for an asset. All is per unit of time: see `cycle`."""

    asset: Asset
    is_ageless: bool
    """Whether neither the trade-in value nor the operating cost depends on the age."""
    _priced: dict[tuple[float, float], CycleRates] = attrs.field(factory=dict, init=False)

    def price(self, buy: float, sell: float) -> CycleRates:
        """The rates of buying at one age and selling at another, which is infinite for never."""
        if (buy, sell) not in self._priced:
            closed = self._classical
            rates = closed.price(sell) if closed else cycle.price(self.asset, buy, sell)
            self._priced[buy, sell] = rates
        return self._priced[buy, sell]

    def optimum(self) -> BestStopping:
        """The best rule."""
        if self._classical and (ages := self._classical.optimum()):
            return BestStopping(ages, self.price(ages.buy_age, ages.sell_age))
        return stopping.optimum(self.asset)

    @cached_property
    def _classical(self) -> Classical | None:
        asset, new = self.asset, np.array(0.0)
        is_plain = self.is_ageless and not (asset.discount_rate or asset.is_repaired)
        if not (is_plain and asset.new_only and asset.life):
            return None
        return Classical(
            life=asset.life,
            max_age=asset.max_age,
            new_price=float(asset.price(new)),
            trade_in=asset.scrap,
            operating_cost=float(asset.operating_cost(new)),
            failure_cost=asset.failure_cost,
        )
