"""What an inventory model must be able to compute."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np

from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules.rule import Rule


class Accrued(NamedTuple):
    """What accrues in an inventory, as totals or per unit of time: numbers, or arrays of them.

    Stock is in steps. `in_measure` turns it into the user's own.
    """

    ordering: Any = 0.0
    orders: Any = 0.0
    stock: Any = 0.0
    backlog: Any = 0.0
    demand: Any = 0.0
    short: Any = 0.0
    """Units that are not served from stock at once."""
    late: Any = 0.0
    """Orders at a position that does not cover the demand of their lead time."""

    def times(self, factor: float) -> "Accrued":
        """Each amount times `factor`."""
        return Accrued(*(amount * factor for amount in self))

    def plus(self, other: "Accrued") -> "Accrued":
        """The sums of the amounts."""
        return Accrued(*(own + more for own, more in zip(self, other, strict=True)))

    def in_measure(self, unit: float) -> "Accrued":
        """The same with the stock in the user's measure, where it was in steps of `unit`."""
        if unit == 1:
            return self
        return self._replace(stock=self.stock * unit, backlog=self.backlog * unit)

    @property
    def measures(self) -> dict[str, Any]:
        """The amounts that are no costs, as the engine and the simulator take them."""
        measures = {
            "mean_stock": self.stock,
            "mean_backlog": self.backlog,
            "order_rate": self.orders,
            "demand": self.demand,
            "short": self.short,
        }
        return measures | {"late": self.late} if np.count_nonzero(self.late) else measures


@attrs.frozen
class Optimum:
    """The best simple rule that a search found. Its span is S − s, or Q.

    `steps` counts the work of the search.
    """

    reorder_point: int
    span: int
    lower: float
    """No simple rule costs less."""
    steps: int
    is_proved: bool = True
    """False if `lower` takes on trust that orders larger than those priced cost at least 0."""
    is_best_of_all: bool = False
    """Whether it is known that no strategy of another form is cheaper."""
    is_exhaustive: bool = True
    """False if there were too many rules, so that `lower` speaks only of those that were tried."""


class System(Protocol):
    """The mathematics of one kind of inventory. Stock is counted in whole steps.

    It may add `estimate`, a quicker and rougher `averages` for the curves of a picture. Where
    `open_model` has no row for each order, or no room for other rules than the best, it adds a
    `listed_model` that has, for `deleve.analyse` and constraints.
    """

    @property
    def tops_up(self) -> bool:
        """Whether its simple rule is (s, S) and not (Q, s)."""

    @property
    def demand_rate(self) -> float:
        """Units per unit of time."""

    @property
    def mean_lead_demand(self) -> float:
        """The mean demand in a lead time."""

    def costs(self, accrued: Accrued) -> Mapping[str, Any]:
        """The named costs of what has accrued."""

    def averages(self, reorder_point: int, span: int) -> Accrued:
        """What accrues per unit of time under a simple rule."""

    def error(self, rule: Rule, cost: float) -> float:
        """How far the cut tails of the distributions can move `cost`, about that of `rule`."""

    def cheapest(self, min_fill_rate: float | None) -> Optimum:
        """The best simple rule that reaches the fill rate."""

    def model_for(self, rule: Rule) -> OrderModel:
        """The engine's model with only the orders of `rule`."""

    def simple_model(self, optimum: Optimum) -> OrderModel:
        """The engine's model of the simple rules near `optimum`."""

    def open_model(self, optimum: Optimum, widening: int) -> OrderModel:
        """The same with all orders. Each `widening` about doubles its margins."""
