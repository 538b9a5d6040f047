"""What the plugins whose customers wait share: their runs, and their totals."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, cast

import attrs
import numpy as np

from deleve.errors import DeleveError
from deleve.feedback import note, warn
from deleve.inventory.backlog.discounted import DiscountedBacklog
from deleve.inventory.backlog.discounting import Discounting
from deleve.inventory.backlog.horizon import Horizon
from deleve.inventory.backlog.schedule import PERIODS, Schedule, ScheduleTerms
from deleve.inventory.backlog.system import Backlog
from deleve.inventory.rules.notation import OrderTableTerms, OrderUpToTerms, order_terms, terms_of
from deleve.inventory.rules.rule import Rule
from deleve.inventory.search.methods import Methods, in_widening_models, is_plain_average
from deleve.inventory.simulation import DEMAND, ORDERED, Event, total_of, under_changing_lead_times
from deleve.inventory.supplied import SuppliedItem
from deleve.inventory.system import Optimum
from deleve.model import Model
from deleve.model.offers import Stretch
from deleve.probability import Distribution, distribution
from deleve.results import Solution
from deleve.routes.task import Task
from deleve.spec import Function, parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A discounted run ends where what is left counts this little.
_FADED = 1e-9
# A wait is long beyond so many times a lead time and a demand, if hardly anyone is served at once.
_LONG_WAIT, _RARELY_FILLED = 100, 0.05
# A simulation holds a lead time for so many reviews, and for at least so many cycles.
_HELD_REVIEWS, _HELD_CYCLES = 200, 10
_DRAWS = 4096


@attrs.frozen(kw_only=True, slots=False)
class BacklogItem(SuppliedItem):
    """A `SuppliedItem` whose customers wait, and whose lead time may be random.

    It has the parameters `min_fill_rate`, `min_cycle_service` and `rule`. A plugin declares the
    other costs of a `Backlog`, gets its system from `backlog_of`, and supplies `play` in place of
    `events` and `run`. It may list "discounted" among its `criteria`, and "horizon" if it goes
    `by_period`.
    """

    strategy_type: ClassVar[Any] = OrderUpToTerms | OrderTableTerms | ScheduleTerms

    if TYPE_CHECKING:

        @property
        def backorder_cost(self) -> float: ...

        @property
        def backorder_time_cost(self) -> float: ...

    min_fill_rate: float | None = parameter(
        "the share of units to serve from stock at once", default=None, at_least=0, below=1
    )
    rule: Literal["simple", "any"] = parameter(
        "the best (s, S) rule, or the best of all strategies", default="simple"
    )
    min_cycle_service: float | None = parameter(
        "the share of orders whose position covers the demand of their lead time",
        default=None,
        at_least=0,
        below=1,
        opt_in=True,
    )

    @abstractmethod
    def build_system(self) -> Backlog:
        """The mathematics of this item."""

    @abstractmethod
    def play(
        self, rule: Rule, demands: Iterator[tuple[float, int]], lead_time: float, start: int
    ) -> Iterator[Event]:
        """What happens while the demands last, from a stock of `start` with nothing on order."""

    def backlog_of(
        self,
        occasion_rate: float,
        size: Distribution,
        size_key: str,
        lead_occasions: Distribution,
        review_period: int = 1,
    ) -> Backlog:
        """The `Backlog` with this demand and the item's costs, all turned into its steps."""
        supply = self.supply
        return Backlog(
            occasion_rate=occasion_rate,
            size=supply.demand_in_steps(size),
            size_key=size_key,
            lead_occasions=lead_occasions,
            counted_after=self.by_period,
            order_cost=supply.cost_of_steps(self.order_cost),
            holding_cost=self.holding_cost * supply.unit,
            backorder_cost=self.backorder_cost * supply.unit,
            backorder_time_cost=self.backorder_time_cost * supply.unit,
            supply=supply,
            min_cycle_service=self.min_cycle_service,
            review_period=review_period,
        )

    @cached_property
    def system(self) -> Backlog:
        """The mathematics of this item, with its tables computed once."""
        system, rate = self.build_system(), self.criterion.discount_rate
        if self.criterion.kind != "discounted":
            return system
        if self.by_period:
            discounting = Discounting.by_period(system, rate)
        else:
            discounting = Discounting.in_time(system, rate, distribution(self.lead_time))
        return DiscountedBacklog.of(system, discounting, self._may_stop)

    def build(self) -> Model[Any]:
        if self.criterion.horizon:
            raise DeleveError(
                "over objective.horizon the cost of a position depends on the period, so there is "
                "no one model to list. Remove the horizon."
            )
        return super().build()

    def solve(self, task: Task) -> Solution:
        if not self.criterion.is_total or self.criterion.constraints:
            return super().solve(task)
        self._require_a_holding_cost()
        self._wishes.require_a_fit_method(task.settings.method)
        methods = Methods(self.system, self.supply, task)
        if self.criterion.horizon:
            rules, found = self._horizon.optimise(task.settings.tolerance)
            terms = Schedule.of(rules, self._horizon.reviews).terms
            found = attrs.evolve(found, method="backward induction", iterations=len(rules))
        else:
            found = in_widening_models(partial(self.system.open_model, self._centre), task, None)
            rules = [self.read_rule(found.strategy)]
            if not rules[0].refills:
                found = self._with_a_growing_backlog(found, rules[0], methods)
            terms = order_terms(rules[0].shortened()) if self.rule == "any" else terms_of(rules[0])
        if not all(rule.simple for rule in rules):
            self._note_the_wider_search("an [objective]")
        return self._reported(attrs.evolve(found, strategy=terms), methods)

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        if not self.criterion.horizon:
            return super().evaluate(terms, task)
        schedule = Schedule.read(terms, self.supply)
        priced = self._horizon.price(schedule.rules(self._horizon.reviews))
        return attrs.evolve(priced, strategy=schedule.terms, measures=self._wanted(priced.measures))

    def simulate_total(
        self, terms: Mapping[str, Any], rng: np.random.Generator
    ) -> Iterator[Stretch]:
        system, rate, horizon = self.system, self.criterion.discount_rate, self.criterion.horizon
        schedule, demands = Schedule.read(terms, self.supply), self._demands(rng)
        end, lead_time = horizon or -math.log(_FADED) / rate, distribution(self.lead_time)
        while True:
            rule = schedule.stages[1]
            if horizon:
                rule = cast(Rule, _InTurn(iter(schedule.rules(self._horizon.reviews))))
            run = self.play(rule, demands, float(lead_time.sample(rng, 1)[0]), 0)
            events = list(_until(run, end))
            accrued = total_of(events, system.order_cost, rate, self.by_period)
            costs = system.costs(accrued)
            if horizon and (final_cost := self._horizon.final_cost):
                position = sum(event[ORDERED] - event[DEMAND] for event in events)
                costs["final"] = math.exp(-rate * end) * float(final_cost(position=position))
            yield Stretch(1.0, costs, accrued.in_measure(self.supply.unit).measures)

    def describe(self, solution: Solution) -> str:
        if horizon := self.criterion.horizon:
            return Schedule.read(solution.strategy, self.supply).words(horizon)
        return super().describe(solution)

    def strategy_rows(self, terms: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        rows_of = super().strategy_rows
        if PERIODS not in terms:
            return rows_of(terms)
        return [{"period": at["period"], **row} for at in terms[PERIODS] for row in rows_of(at)]

    def plot(self, solution: Solution, axes: "Axes") -> None:
        if horizon := self.criterion.horizon:
            Schedule.read(solution.strategy, self.supply).draw(axes, horizon)
        else:
            super().plot(solution, axes)

    def run(
        self, rule: Rule, demands: Iterator[tuple[float, int]], rng: np.random.Generator
    ) -> Iterator[Event]:
        """`play` from a full stock, with a random lead time at its mean."""
        return self.play(rule, demands, distribution(self.lead_time).mean, rule.highest)

    def events(self, rule: Rule, rng: np.random.Generator) -> Iterator[Event]:
        demands, system = self._demands(rng), self.system
        start = 0 if self.supply.has_lots else rule.highest
        if not isinstance(self.lead_time, Distribution):
            return self.play(rule, demands, self.lead_time, start)
        beat = 1 / system.review_rate
        span = rule.highest - rule.reorder_point if rule.ever_orders else 0
        cycle = span / (system.demand_rate * beat)
        hold = beat * max(_HELD_REVIEWS, round(_HELD_CYCLES * cycle))

        def play(lead_time: float, position: int) -> Iterator[Event]:
            return self.play(rule, demands, lead_time, position)

        return under_changing_lead_times(play, self.lead_time, start, beat, hold, rng)

    def _demands(self, rng: np.random.Generator) -> Iterator[tuple[float, int]]:
        """For ever: the time since the last occasion, and the steps demanded at this one."""
        gap = 1 / self.system.occasion_rate
        while True:
            gaps = np.full(_DRAWS, gap) if self.by_period else rng.exponential(gap, _DRAWS)
            sizes = np.floor(self.system.size.sample(rng, _DRAWS) + 0.5).clip(0)
            yield from zip(gaps.tolist(), map(int, sizes.tolist()), strict=True)

    @cached_property
    def _horizon(self) -> Horizon:
        criterion, final_cost = self.criterion, None
        if criterion.final_cost is not None:
            final_cost = Function.read(criterion.final_cost, "objective.final_cost")
            final_cost.check_names(["position"])
            final_cost = self.supply.cost_of_steps(final_cost)
        return Horizon(self.system, criterion.horizon or 0, criterion.discount_rate, final_cost)

    @cached_property
    def _centre(self) -> Optimum:
        if self.criterion.kind != "discounted" or self.criterion.constraints:
            return super()._centre
        try:
            return super()._centre
        except DeleveError:
            # Putting off every order may have the least average, and yet a total that is finite.
            return Optimum(0, max(self._economic_quantity, self.supply.least), 0.0, 0)

    def _reported(self, solution: Solution, methods: Methods) -> Solution:
        if self.criterion.is_total:
            note("The total is that from no stock and nothing on order.")
        if self.criterion.horizon:
            return attrs.evolve(solution, measures=self._wanted(solution.measures))
        if is_plain_average(self.criterion):
            self._remark_on(solution)
        return super()._reported(solution, methods)

    def _with_a_growing_backlog(self, found: Solution, rule: Rule, methods: Methods) -> Solution:
        """With the measures of a model that tells all the positions of that backlog apart."""
        warn(
            f"This strategy {'may let' if rule.ever_orders else 'lets'} the backlog grow for good: "
            "at this discount, to keep customers waiting costs less than to order for them. If "
            "they would not put up with that, raise parameters.backorder_time_cost."
        )
        return attrs.evolve(found, measures=methods.price(rule).measures)

    def _remark_on(self, solution: Solution) -> None:
        if self.supply.has_lots and self.system.depends_on_start(self.read_rule(solution.strategy)):
            note(
                "With these sizes of demands and orders, the average cost depends on the start. "
                "It is that from no stock and nothing on order."
            )
        system, backlog = self.system, solution.measures["mean_backlog"]
        wait = backlog / self.supply.unit / system.demand_rate
        usual = system.mean_lead_demand / system.demand_rate + 1 / system.move_rate
        if wait > _LONG_WAIT * usual and solution.measures["fill_rate"] < _RARELY_FILLED:
            warn(
                f"Under this rule a unit waits {wait:.3g} {self.time_unit} on average, with a "
                f"backlog of {backlog:,.0f}. If customers would not put up with that, raise "
                "parameters.backorder_time_cost, or give a min_fill_rate."
            )


@attrs.frozen
class _InTurn:
    """Stands in for a rule in a run, and answers each review by the next of some rules."""

    rules: Iterator[Rule]

    def quantity(self, level: int) -> int:
        return next(self.rules).quantity(level)


def _until(events: Iterator[Event], end: float) -> Iterator[Event]:
    now = 0.0
    for event in events:
        yield event
        if (now := now + event[0]) >= end:
            return
