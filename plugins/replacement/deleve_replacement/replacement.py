"""The plugin: its parameters, and the way from them to an answer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
import numpy as np

from deleve import (
    Band,
    ContinuousModel,
    DeleveError,
    Distribution,
    Function,
    Model,
    Solution,
    Strategy,
    Stretch,
    Table,
    Task,
    note,
    parameter,
)

from . import models
from .asset import Asset, from_formulas, from_table
from .classical import ROUNDING, Classical
from .picture import draw
from .simulation import lives
from .strategy import TradeAges, read_rule
from .words import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMULAS = ("lifetime", "price", "trade_in", "operating_cost")
# The ages at which a price is held against the trade-in value, as shares of the oldest.
_CHECKED_AGES = np.linspace(0, 1, 1001) ** 3


@attrs.frozen(kw_only=True, slots=False)
class Replacement:
    """At which age to buy and sell equipment that wears and breaks down.

    Give a table, or a price with a lifetime. Any unit of time will do, if all keys share it.
    """

    methods: ClassVar[tuple[str, ...]] = ("direct", "iteration", "step", "walk", "howard")

    table: Table | None = parameter(
        "rows of age, price, trade_in, operating_cost and survival; the last two hold from one "
        "row's age to the next",
        default=None,
    )
    ages: Literal["any", "table"] = parameter(
        "whether to trade at any age, or only at those in the table", default="any"
    )
    lifetime: Distribution | None = parameter(
        "the age at which new equipment breaks down", default=None, at_least=0
    )
    price: Function | None = parameter("what it costs to buy", default=None, of="age")
    trade_in: Function | None = parameter("what it fetches, 0 by default", default=None, of="age")
    operating_cost: Function | None = parameter(
        "what it costs per unit of time, 0 by default", default=None, of="age"
    )
    failure_cost: float = parameter(
        "what a breakdown costs on top of the replacement", default=0.0, at_least=0
    )
    max_age: float | None = parameter(
        "the age at which it must be sold, whose trade-in value it fetches when broken",
        default=None,
        above=0,
    )
    new_only: bool = parameter("whether only new equipment can be bought", default=False)

    def check(self) -> None:
        if problems := list(self._table_faults() if self.table else self._formula_faults()):
            raise DeleveError(*problems)
        asset = self._asset
        ages = asset.youngest + (asset.oldest - asset.youngest) * _CHECKED_AGES
        ages = asset.listed if self.ages == "table" else ages[:1] if self.new_only else ages
        price, trade_in = asset.price(ages), asset.trade_in(ages)
        if len(gainful := np.flatnonzero(trade_in - price > ROUNDING * np.abs(price))):
            at = gainful[np.argmax((trade_in - price)[gainful])]
            advice = "Lower the one or raise the other."
            if self.table:
                advice = 'That is between two rows. Add one near that age, or set ages = "table".'
            raise DeleveError(
                f"at age {ages[at]:g} trade_in is {trade_in[at]:g} and price only {price[at]:g}, "
                f"so buying and selling at once would earn money in a circle. {advice}"
            )

    def build(self) -> ContinuousModel | Model[float | str]:
        model = models.at_listed_ages if self.ages == "table" else models.at_any_age
        return model(self._asset, self.failure_cost, self.new_only)

    def solve(self, task: Task) -> Solution:
        classical = self._classical(task)
        if classical and not task.trace and (rule := classical.optimum()):
            return self._directly(classical, rule, task)
        found = task.iterate(model := self.build())
        buy_age = found.strategy["buy_age"]
        if self.max_age is None and self.lifetime and self.lifetime.sf(buy_age) < ROUNDING:
            raise DeleveError(
                f"the older the equipment, the better a buy it is, up to age {buy_age:g}, which "
                "none reaches. Give max_age, or new_only = true."
            )
        if self._trades_for_free(buy_age, found.strategy.get("sell_age", math.inf)):
            note(
                f"At age {buy_age:.5g} the trade-in value equals the price, so trading ever more "
                "often is ever cheaper. If a trade costs you anything, add that to the price."
            )
        return attrs.evolve(self._with_saving(found, model, task), method=task.engine_method)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        if classical := self._classical(task):
            return self._directly(classical, self._rule(terms), task)
        return self._with_saving(task.price(model := self.build(), terms), model, task)

    def write_strategy(self, strategy: Sequence[Band] | Strategy[float | str]) -> dict[str, Any]:
        if isinstance(strategy, Strategy):
            return models.rule_of_decisions(strategy, self._asset).terms(self._asset)
        return models.rule_of_bands(strategy, self._asset).terms(self._asset)

    def read_strategy(self, terms: Mapping[str, Any]) -> list[Band] | Mapping[Any, Any]:
        if self.ages == "table":
            return models.decisions_of(self._rule(terms), self._asset)
        return models.bands_of(self._rule(terms), self._asset, self.new_only)

    def derive_measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        return {
            "mean_time_in_service": 1 / averages["replacements"],
            "failures_per_unit_of_time": averages["failures"],
        }

    def describe(self, solution: Solution) -> str:
        return in_words(self._rule(solution.strategy), self._asset)

    def strategy_rows(self, terms: Mapping[str, Any]) -> list[dict[str, float | None]]:
        ages = {key: terms.get(key) for key in ("buy_age", "sell_age")}
        rows = [ages | {"replace_from": low, "replace_to": high} for low, high in terms["replace"]]
        return rows or [ages]

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        return lives(self._asset, self._rule(terms), self.failure_cost, rng)

    def plot(self, solution: Solution, axes: "Axes") -> None:
        rule = self._rule(solution.strategy)
        draw(self._asset, rule, self.failure_cost, solution.average_cost, axes)

    def __getstate__(self) -> dict[str, Any]:
        # The asset holds functions, which cannot be pickled.
        return attrs.asdict(self, recurse=False)

    @cached_property
    def _asset(self) -> Asset:
        if self.table is not None:
            return from_table(self.table, self.max_age)
        assert self.price is not None
        return from_formulas(
            self.lifetime, self.max_age, self.price, self.trade_in, self.operating_cost
        )

    def _rule(self, terms: Mapping[str, Any]) -> TradeAges:
        return read_rule(terms, self._asset, new_only=self.new_only, listed=self.ages == "table")

    def _trades_for_free(self, buy_age: float, sell_age: float) -> bool:
        asset, age = self._asset, np.array(buy_age)
        is_free = asset.price(age) - asset.trade_in(age) <= ROUNDING * abs(asset.price(age))
        return bool(is_free) and sell_age - buy_age < 1e-3 * asset.oldest

    def _table_faults(self) -> Iterator[str]:
        for key in FORMULAS:
            if getattr(self, key) is not None:
                yield f"parameters.{key} and parameters.table are both given. Keep one of them."

    def _formula_faults(self) -> Iterator[str]:
        if self.price is None:
            yield "parameters.price is missing. Give a price and a lifetime, or a table."
        if self.lifetime is None and self.max_age is None:
            yield "parameters.lifetime is missing. Give one, or a max_age if nothing breaks down."
        if self.lifetime is not None and self.lifetime.cdf(0) > 0:
            yield f"parameters.lifetime is {self.lifetime}, which can be 0. It must be above 0."
        if self.ages == "table":
            yield 'parameters.ages is "table", but there is no table. Give one, or leave ages out.'

    def _classical(self, task: Task) -> Classical | None:
        """The problem for the direct method, if that was asked and applies."""
        by_age = any(f and f.constant is None for f in (self.trade_in, self.operating_cost))
        if task.settings.method != "direct" or by_age or not (self.new_only and self.lifetime):
            return None
        asset, new = self._asset, np.array(0.0)
        return Classical(
            life=self.lifetime,
            max_age=asset.max_age,
            price=float(asset.price(new)),
            trade_in=asset.scrap,
            operating_cost=float(asset.operating_cost(new)),
            failure_cost=self.failure_cost,
        )

    def _directly(self, classical: Classical, rule: TradeAges, task: Task) -> Solution:
        costs, events = classical.averages(rule.sell_age)
        cost = math.fsum(costs.values())
        saving = math.fsum(classical.averages(classical.max_age)[0].values()) - cost
        # The search's error is far less than this, but is estimated and not proved.
        rounding = ROUNDING * sum(map(abs, costs.values()))
        error = max(task.settings.tolerance * abs(cost) / 3, rounding)
        return Solution(
            average_cost=cost,
            bounds=(cost - error, cost + error),
            evidence="estimated",
            converged=2 * error <= task.settings.tolerance * abs(cost),
            method="direct",
            strategy=rule.terms(self._asset),
            costs=costs,
            measures=self.derive_measures(events) | {"saving_against_run_to_failure": saving},
        )

    def _with_saving(self, found: Solution, model: Any, task: Task) -> Solution:
        """Add what it would cost more to buy at the same age and never replace early."""
        saving = 0.0
        if found.strategy.get("sell_age", math.inf) < self._asset.max_age:
            to_failure = task.price(model, {"buy_age": found.strategy["buy_age"]})
            saving = to_failure.average_cost - found.average_cost
        return attrs.evolve(
            found, measures=found.measures | {"saving_against_run_to_failure": saving}
        )
