"""An item under a supplier's terms, whose demand may come from sales records."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from deleve.errors import DeleveError
from deleve.inventory.item import Item
from deleve.inventory.rules.supply import Supply
from deleve.inventory.sales import demand
from deleve.inventory.sales.arrivals import Arrivals, customer_rate, warn_of_quantities
from deleve.inventory.sales.history import History
from deleve.inventory.sales.keys import Sales, catalogue_of
from deleve.inventory.sales.picture import draw_history
from deleve.model.criterion import Criterion
from deleve.plugin import Catalogue
from deleve.probability import Demand, Distribution, distribution
from deleve.results import Solution
from deleve.routes.task import Task
from deleve.spec import parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True, slots=False)
class SuppliedItem(Item):
    """An `Item` that has the parameters for a supplier's terms and for `sales` records.

    Its system and its events must keep to `supply`. It can be solved from sales, batched over them
    and replayed on them. For that it declares a `lead_time` and supplies `run`. It gets its demand
    from `period_demand` or from `customers`, and its unit of time from `periods_or`. Where the
    stock must last for more than a lead time, it says so in `cover`.
    """

    if TYPE_CHECKING:

        @property
        def lead_time(self) -> float | Distribution: ...

    min_order: float | None = parameter("the least order", default=None, at_least=0, opt_in=True)
    order_multiple: float | None = parameter(
        "an order is a whole number of these", default=None, above=0, opt_in=True
    )
    capacity: float | None = parameter(
        "the most inventory position after an order", default=None, above=0, opt_in=True
    )
    unit: float | None = parameter(
        "the step in which stock is counted, 1 if left out", default=None, above=0, opt_in=True
    )
    sales: Sales | History | None = parameter(
        "sales records, in place of the demand", default=None, opt_in=True
    )
    criterion: Criterion = attrs.field(factory=Criterion)

    @cached_property
    def supply(self) -> Supply:
        """The orders that these terms allow, and the step in which stock is counted."""
        return Supply.of(self.min_order, self.order_multiple, self.capacity, self.unit)

    @property
    def cover(self) -> float:
        """The mean time for which the stock must last once the chance to order has passed."""
        return distribution(self.lead_time).mean

    @classmethod
    def list_items(cls, parameters: Mapping[str, Any], folder: Path | None) -> Catalogue | None:
        return catalogue_of(parameters.get("sales"), folder, cls.by_period)

    @cached_property
    def history(self) -> History | None:
        """The item's own sales, if the spec has any."""
        return None if self.sales is None else demand.usable_history(self.sales, self.by_period)

    def period_demand(self, given: Distribution | None) -> Distribution:
        """The parameter `demand`, or else the forecast."""
        self._require_one("demand", given is not None, "the units per period")
        if self.history is None:
            assert given is not None
            return given
        return demand.period_demand(self.history, self.cover)

    def customers(self, rate: float | Arrivals | None, size: Distribution) -> Demand:
        """From the parameters `demand_rate` and `demand_size`, or else from the forecast."""
        self._require_one("demand_rate", rate is not None, "the customers per unit of time")
        takes_one = size.low == size.high == 1
        if rate is None:
            self._require_one("demand_size", not takes_one, "")
            assert self.history is not None
            return demand.customers(self.history)
        if takes_one and isinstance(rate, Arrivals):
            warn_of_quantities(rate)
        return Demand(customer_rate(rate), size)

    def periods_or(self, other: str) -> str:
        """What time is counted in: the periods of the sales, or else `other`."""
        return other if self.history is None else f"{self.history.periods.name}s"

    def solve(self, task: Task) -> Solution:
        return self._with_facts(super().solve(task))

    def evaluate(self, terms: Mapping[str, Any], task: Task) -> Solution:
        return self._with_facts(super().evaluate(terms, task))

    def describe(self, solution: Solution) -> str:
        words = super().describe(solution)
        if self.history is None:
            return words
        return (
            f"{words}\nThis is for the demand estimated from {self.history}, "
            f"with a {self.history.periods.name} as the unit of time. Real sales may differ: "
            "the command deleve replay tries the rule on them."
        )

    def plot(self, solution: Solution, axes: "Axes") -> None:
        super().plot(solution, axes)
        if self.history is not None:
            expected = self.system.demand_rate * self.supply.unit
            draw_history(axes, self.history, self.by_period, expected)

    def _require_one(self, key: str, is_given: bool, what: str) -> None:
        if is_given and self.sales is not None:
            raise DeleveError(
                f"parameters.sales stands in for parameters.{key}. Leave out one of the two."
            )
        if not is_given and self.sales is None:
            raise DeleveError(
                f"parameters.{key} is missing. Give {what}, or your records as [parameters.sales]."
            )

    def _with_facts(self, solution: Solution) -> Solution:
        if self.history is None:
            return solution
        details = {**solution.details, "sales": demand.facts(self.history, self.by_period)}
        return attrs.evolve(solution, details=details)
