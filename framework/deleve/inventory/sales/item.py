"""What an inventory plugin gains by taking `sales` in the place of its demand."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from deleve.errors import DeleveError
from deleve.inventory.item import Item
from deleve.inventory.sales import demand
from deleve.inventory.sales.arrivals import Arrivals, customer_rate, warn_of_quantities
from deleve.inventory.sales.history import History
from deleve.inventory.sales.keys import Sales, catalogue_of
from deleve.inventory.sales.picture import draw_history
from deleve.plugin import Catalogue
from deleve.probability import Distribution
from deleve.results import Solution
from deleve.routes.task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SalesItem(Item):
    """An `Item` that can be solved from sales records, batched over them and replayed on them.

    It declares the parameter `sales`, supplies `cover` and `run`, and gets its demand from
    `period_demand` or from `customers`. `periods_or` gives its unit of time.
    """

    sales: Sales | History | None

    @property
    @abstractmethod
    def cover(self) -> float:
        """The mean time for which the stock must last once the chance to order has passed."""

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

    def customers(
        self, rate: float | Arrivals | None, size: Distribution
    ) -> tuple[float, Distribution]:
        """From the parameters `demand_rate` and `demand_size`, or else from the forecast."""
        self._require_one("demand_rate", rate is not None, "the customers per unit of time")
        takes_one = size.low == size.high == 1
        if rate is None:
            self._require_one("demand_size", not takes_one, "")
            assert self.history is not None
            return demand.customers(self.history)
        if takes_one and isinstance(rate, Arrivals):
            warn_of_quantities(rate)
        return customer_rate(rate), size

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
            f"{words}\nThe cost and its proof are for the demand estimated from {self.history}, "
            f"with a {self.history.periods.name} as the unit of time. Real sales may differ: "
            "`deleve replay` tries the rule on them."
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
