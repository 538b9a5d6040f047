"""The parameters that the three inventory models have alike."""

from functools import cached_property

import attrs

from deleve.inventory.rules.supply import Supply
from deleve.inventory.sales.history import History
from deleve.inventory.sales.item import SalesItem
from deleve.inventory.sales.keys import Sales
from deleve.model.criterion import Criterion
from deleve.spec import parameter


@attrs.frozen(kw_only=True, slots=False)
class SuppliedItem(SalesItem):
    """An `Item` that has the parameters for a supplier's terms and for `sales` records.

    Its system and its events must keep to `supply`. It can be solved from sales, batched over them
    and replayed on them. For that it supplies `cover` and `run`, gets its demand from
    `period_demand` or from `customers`, and its unit of time from `periods_or`.
    """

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
