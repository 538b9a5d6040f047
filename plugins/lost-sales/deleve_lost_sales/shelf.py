"""The engine's models of an inventory with lost sales.

A state is the stock while no order is outstanding. Nothing is decided during a lead time, so it is
folded into the order: ordering Q at a stock of i leads to (i − D)⁺ + Q.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from deleve import Floats, Ints, Model, Steps, check_size
from deleve.inventory import Accrued, OrderModel, Rule

from .costs import Costs

_MOST_WRITTEN_OUT = 500_000


@attrs.frozen
class Shelf:
    """The stocks from 0 to `top`."""

    item: Costs
    top: int

    def with_orders_of(self, rule: Rule) -> OrderModel:
        """The model with only the orders of `rule`."""
        check_size(states=self.top + 1)
        orders = rule.decisions(range(self.top + 1))
        return self._model(np.array(list(orders), int), np.array(list(orders.values()), int))

    def with_all_orders(self, at_least_the_stock: bool = False) -> OrderModel:
        """The model with every order that fits, or only those with Q ≥ s."""
        supply = self.item.supply
        orders = self.top * self.top / 2 / supply.multiple
        check_size(self.top + 1, 2 * orders, orders)
        levels = np.arange(self.top + 1)[:, None]
        sizes = np.arange(supply.least, self.top + 1, supply.multiple)
        fits = (sizes >= levels * at_least_the_stock) & (sizes <= self.top - levels)
        stocks, which = np.nonzero(fits)
        return self._model(stocks, sizes[which])

    def _model(self, stocks: Ints, quantities: Ints) -> OrderModel:
        levels = range(self.top + 1)
        orders = [self._orders(stocks, quantities)] if len(stocks) else []
        model = Model(levels, self._waits(), orders, firm=True)
        return OrderModel(model, levels, tops_up=False, supply=self.item.supply)

    def _waits(self) -> Steps:
        customers = self.item.lead_time.customers
        stocks, time = np.arange(self.top + 1), 1 / customers.rate
        asked = self.item.demand_rate * time
        accrued = Accrued(stock=stocks * time, demand=asked, short=customers.unserved(stocks))
        sizes = np.append(customers.sizes, np.zeros(self.top))
        after = _stock_left(np.append(sizes[: self.top], sizes[self.top :].sum()))
        return self._steps(stocks, after, time, accrued)

    def _orders(self, stocks: Ints, quantities: Ints) -> Steps:
        lead_time, most = self.item.lead_time, int(stocks.max())
        outlook = lead_time.outlook(most)
        accrued = Accrued(
            ordering=self.item.order_cost(d=quantities),
            orders=1.0,
            stock=outlook.held[stocks],
            demand=self.item.mean_lead_demand,
            short=outlook.lost[stocks],
        )
        to: Any = _Deliveries(lead_time.chances(most), stocks, quantities, self.top)
        if to.entries <= _MOST_WRITTEN_OUT:
            to = to[np.arange(len(stocks))]
        steps = self._steps(stocks, to, lead_time.duration.mean, accrued)
        return attrs.evolve(steps, decision=quantities)

    def _steps(self, stocks: Ints, to: Any, time: float, accrued: Accrued) -> Steps:
        measures = accrued.in_measure(self.item.supply.unit).measures
        return Steps(stocks, to, time=time, cost=self.item.costs(accrued), measures=measures)


def _stock_left(chances: Floats) -> Any:
    """A sparse row for each stock i, with the chances of (i − D)⁺ where D has these chances."""
    size, demands = len(chances), np.flatnonzero(chances)
    check_size(size, size * len(demands) / 2)
    stocks, which = np.nonzero(np.arange(size)[:, None] > demands)
    some = sparse.csr_array(
        (chances[demands[which]], (stocks, stocks - demands[which])), (size, size)
    )
    emptied = chances[::-1].cumsum()[::-1]
    return some + sparse.csr_array((emptied, (np.arange(size), np.zeros(size, int))), (size, size))


@attrs.frozen(eq=False, slots=False)
class _Deliveries:
    """The `Transitions` of orders, from a stock of i to (i − D)⁺ + Q, where D has the `demands`."""

    demands: Floats
    stocks: Ints
    quantities: Ints
    top: int

    @cached_property
    def left(self) -> Any:
        return _stock_left(self.demands)

    @property
    def entries(self) -> int:
        return int(np.diff(self.left.indptr)[self.stocks].sum())

    def __matmul__(self, values: Floats, /) -> Floats:
        # The orders with one i + Q share the terms of the demands below i: a running sum has all.
        size = len(self.demands)
        later = sliding_window_view(np.append(np.zeros(size - 1), values), size)[:, ::-1]
        sums = np.zeros((len(values), size + 1))
        np.multiply(later, self.demands, out=sums[:, 1:])
        sums.cumsum(axis=1, out=sums)
        emptied = self.demands[::-1].cumsum()[::-1]
        expected: Floats = sums[self.stocks + self.quantities, self.stocks]
        expected += emptied[self.stocks] * values[self.quantities]
        return expected

    def __getitem__(self, rows: Any, /) -> Any:
        left = self.left[self.stocks[rows]]
        columns = left.indices + np.repeat(self.quantities[rows], np.diff(left.indptr))
        return sparse.csr_array((left.data, columns, left.indptr), (left.shape[0], self.top + 1))
