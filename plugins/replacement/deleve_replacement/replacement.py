"""The plugin: its parameters, and the way from them to an answer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
import numpy as np

from deleve import (
    Band,
    ContinuousModel,
    Criterion,
    DeleveError,
    Distribution,
    Fitted,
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
from deleve.plugin import Catalogue

from . import answers, doubt, models, simulation, words
from .asset import Asset, from_formulas, from_table, refuse_gainful_trades
from .direct import Direct
from .picture import draw
from .stopping import BestStopping
from .strategy import AgeTerms, TradeAges, read_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMULAS = ("lifetime", "price", "trade_in", "operating_cost")
# The engine follows repaired equipment to so many times the best age to sell it.
_ENGINE_REACH = 8


@attrs.frozen(kw_only=True, slots=False)
class Replacement:
    """At which age to buy and sell equipment that wears and breaks down.

    Give a table, or a price with a lifetime. Any unit of time will do, if all keys share it.
    """

    methods: ClassVar[tuple[str, ...]] = ("direct", "iteration", "step", "walk", "howard")
    criteria: ClassVar[tuple[str, ...]] = ("discounted", "constraints")
    strategy_type: ClassVar[Any] = AgeTerms

    table: Table | None = parameter(
        "rows of age, price, trade_in, operating_cost and survival; the last two hold from one "
        "row's age to the next",
        default=None,
    )
    ages: Literal["any", "table"] = parameter(
        "whether to trade at any age, or only at those in the table", default="any"
    )
    lifetime: Distribution | None = parameter(
        "the age at which new equipment breaks down", default=None, at_least=0, observed="lifetimes"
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
    repair: Literal["replace", "minimal"] = parameter(
        "whether broken equipment is replaced, or repaired to go on at the same age",
        default="replace",
        opt_in=True,
    )
    criterion: Criterion = attrs.field(factory=Criterion)

    @classmethod
    def list_items(cls, parameters: Mapping[str, Any], folder: Path | None) -> Catalogue | None:
        return Catalogue.of_observations(parameters, "lifetime", folder)

    def check(self) -> None:
        problems = list(self._table_faults() if self.table else self._formula_faults())
        if self.criterion.constraints and self.ages != "table":
            problems.append(
                'the model "replacement" supports constraints only with a table and ages = '
                '"table". Use those, or remove [constraints].'
            )
        if problems:
            raise DeleveError(*problems)
        refuse_gainful_trades(self._asset, listed=self.ages == "table")

    def build(self) -> ContinuousModel | Model[float | str]:
        asset, max_age = self._asset, self._asset.max_age
        if self.ages == "table":
            return models.at_listed_ages(asset)
        if asset.is_repaired and max_age == math.inf:
            max_age = _ENGINE_REACH * self._direct.optimum().ages.sell_age
            if max_age > asset.oldest:
                raise DeleveError(
                    "this equipment is best repaired for ever, which no grid of ages can follow. "
                    'Give max_age, or use solver.method = "direct" without a trace.'
                )
        return models.at_any_age(asset, max_age)

    def solve(self, task: Task) -> Solution:
        found = self._by_engine(task) if self.ages == "table" else self._at_any_age(task)
        rule = self._rule(found.without_variations().strategy)
        if self.table and self.max_age is None:
            doubt.warn_of_short_table(self._asset, rule)
        doubt.warn_of_few_records(self._direct, rule)
        doubt.warn_of_slow_limit(self._direct, rule)
        return self._completed(found, rule, is_best=True)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        if self.ages == "table":
            found = task.price(self.build(), terms)
            rule = self._rule(found.without_variations().strategy)
        else:
            rule = self._rule(terms)
            priced = BestStopping(rule, self._direct.price(rule.buy_age, rule.sell_age))
            found = answers.solution_of(priced, self._asset, task.settings.tolerance)
        return self._completed(found, rule, is_best=False)

    def write_strategy(self, strategy: Sequence[Band] | Strategy[float | str]) -> dict[str, Any]:
        if isinstance(strategy, Strategy):
            return models.rule_of_decisions(strategy, self._asset).terms(self._asset)
        return models.rule_of_bands(strategy, self._asset).terms(self._asset)

    def read_strategy(self, terms: Mapping[str, Any]) -> list[Band] | Mapping[Any, Any]:
        if self.ages == "table":
            return models.decisions_of(self._rule(terms), self._asset)
        return models.bands_of(self._rule(terms), self._asset)

    def derive_measures(self, averages: Mapping[str, float]) -> dict[str, float]:
        return answers.measures_of(averages, self._asset)

    def describe(self, solution: Solution) -> str:
        text = words.in_words(*self._as_printed(solution), self._asset)
        if fit := solution.details.get("fit"):
            return f"{text}\n{words.doubt_in_words(fit['family'], solution.measures)}"
        return text

    def strategy_rows(self, terms: Mapping[str, Any]) -> list[dict[str, float | None]]:
        ages = {key: terms.get(key) for key in ("buy_age", "sell_age")}
        rows = [ages | {"replace_from": low, "replace_to": high} for low, high in terms["replace"]]
        return rows or [ages]

    def simulate(self, terms: Mapping[str, Any], rng: np.random.Generator) -> Iterator[Stretch]:
        return simulation.stretches(self._asset, self._rule(terms), rng)

    def simulate_total(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch]:
        return simulation.discounted_runs(self._asset, self._rule(terms), rng)

    def plot(self, solution: Solution, axes: "Axes") -> None:
        draw(self._asset, *self._as_printed(solution), solution.objective.cost, axes)

    def __getstate__(self) -> dict[str, Any]:
        # The asset holds functions, which cannot be pickled.
        return attrs.asdict(self, recurse=False)

    @cached_property
    def _asset(self) -> Asset:
        if self.table is not None:
            asset = from_table(self.table, self.max_age)
        else:
            assert self.price is not None
            money = (self.price, self.trade_in, self.operating_cost)
            is_repaired = self.repair == "minimal"
            asset = from_formulas(self.lifetime, self.max_age, *money, is_repaired=is_repaired)
        rate = self.criterion.discount_rate
        return attrs.evolve(
            asset, failure_cost=self.failure_cost, new_only=self.new_only, discount_rate=rate
        )

    @cached_property
    def _direct(self) -> Direct:
        by_age = any(f and f.constant is None for f in (self.trade_in, self.operating_cost))
        return Direct(self._asset, is_ageless=not by_age)

    def _rule(self, terms: Mapping[str, Any]) -> TradeAges:
        return read_rule(terms, self._asset, listed=self.ages == "table")

    def _as_printed(self, solution: Solution) -> tuple[TradeAges, words.Printed]:
        def cost(buy: float, sell: float) -> float:
            is_possible = self.ages != "table" or np.isin([buy, sell], self._asset.listed).all()
            return self._direct.price(buy, sell).cost if is_possible else math.inf

        # Ages that the user chose should come back as they were typed.
        rule, digits = self._rule(solution.strategy), 6 if solution.method == "evaluation" else 3
        return rule, words.shortest(rule, self._asset, cost, digits)

    def _by_engine(self, task: Task) -> Solution:
        return attrs.evolve(task.iterate(self.build()), method=task.engine_method)

    def _at_any_age(self, task: Task) -> Solution:
        best = self._direct.optimum()
        if best.is_fleeting:
            note(
                f"At age {best.ages.buy_age:.5g} the trade-in value equals the price, so trading "
                "ever more often is ever cheaper. If a trade costs you anything, add that to the "
                "price."
            )
        # No grid can follow a life that shrinks to nothing.
        if best.is_fleeting or (task.settings.method == "direct" and not task.trace):
            return answers.solution_of(best, self._asset, task.settings.tolerance)
        found = self._by_engine(task)
        return answers.challenged(found, self._rule(found.strategy), best, self._direct)

    def _completed(self, found: Solution, rule: TradeAges, *, is_best: bool) -> Solution:
        if "by_chance" not in found.strategy:
            found = answers.with_comparisons(found, rule, self._direct)
        if not isinstance(self.lifetime, Fitted):
            return found

        def direct_for(lifetime: Distribution) -> Direct:
            return attrs.evolve(self, lifetime=lifetime)._direct

        return doubt.with_doubt(found, self.lifetime, rule, direct_for, is_best=is_best)

    def _table_faults(self) -> Iterator[str]:
        for key in FORMULAS:
            if getattr(self, key) is not None:
                yield f"parameters.{key} and parameters.table are both given. Keep one of them."
        if self.repair == "minimal":
            yield 'parameters.repair = "minimal" needs a lifetime, and cannot go with a table.'

    def _formula_faults(self) -> Iterator[str]:
        if self.price is None:
            yield "parameters.price is missing. Give a price and a lifetime, or a table."
        if self.lifetime is None and self.max_age is None:
            yield "parameters.lifetime is missing. Give one, or a max_age if nothing breaks down."
        if self.lifetime is not None and self.lifetime.cdf(0) > 0:
            yield f"parameters.lifetime is {self.lifetime}, which can be 0. It must be above 0."
        if self.repair == "minimal" and (not self.lifetime or len(self.lifetime.atoms[0])):
            yield (
                'parameters.repair = "minimal" needs a lifetime with a failure rate at every age. '
                'Give a family such as weibull, or add fit = "best" beside observations.'
            )
        if self.ages == "table":
            yield 'parameters.ages is "table", but there is no table. Give one, or leave ages out.'
