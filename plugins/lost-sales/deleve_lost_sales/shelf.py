"""The engine's models of an inventory with lost sales.

A state is the stock while no order is outstanding. Nothing is decided during a lead time, so it is
folded into the order: ordering Q at a stock of i leads to (i − D)⁺ + Q.
"""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from deleve import Floats, Function, Ints, Model, Steps, check_size
from deleve.inventory import Accrued, OrderModel, Rule

from .lead_time import LeadTime

_MOST_WRITTEN_OUT = 500_000


@attrs.frozen
class Shelf:
    """The stocks from 0 to `top`."""

    lead_time: LeadTime
    order_cost: Function
    costs: Callable[[Accrued], Mapping[str, Any]]
    top: int

    def with_orders_of(self, rule: Rule) -> OrderModel:
        """The model with only the orders of `rule`."""
        check_size(states=self.top + 1)
        orders = rule.decisions(range(self.top + 1))
        return self._model(np.array(list(orders), int), np.array(list(orders.values()), int))

    def with_all_orders(self, at_least_the_stock: bool = False) -> OrderModel:
        """The model with every order that fits, or only those with Q ≥ s."""
        orders = self.top * self.top / 2
        check_size(self.top + 1, 2 * orders, orders)
        levels = np.arange(self.top + 1)
        least = np.maximum(levels * at_least_the_stock, 1)
        fits = (levels >= least[:, None]) & (levels <= self.top - levels[:, None])
        stocks, quantities = np.nonzero(fits)
        return self._model(stocks, quantities)

    def _model(self, stocks: Ints, quantities: Ints) -> OrderModel:
        levels = range(self.top + 1)
        orders = [self._orders(stocks, quantities)] if len(stocks) else []
        return OrderModel(Model(levels, self._waits(), orders, firm=True), levels, tops_up=False)

    def _waits(self) -> Steps:
        stocks, time = np.arange(self.top + 1), 1 / self.lead_time.rate
        accrued = Accrued(stock=stocks * time, demand=1.0, short=1.0 * (stocks == 0))
        after = np.maximum(stocks - 1, 0)
        return Steps(stocks, after, time=time, cost=self.costs(accrued), measures=accrued.measures)

    def _orders(self, stocks: Ints, quantities: Ints) -> Steps:
        time, most = self.lead_time.duration.mean, int(stocks.max())
        outlook = self.lead_time.outlook(most)
        accrued = Accrued(
            ordering=self.order_cost(d=quantities),
            orders=1.0,
            stock=outlook.held[stocks],
            demand=self.lead_time.rate * time,
            short=outlook.lost[stocks],
        )
        to: Any = _Arrivals(_stock_left(self.lead_time.chances(most)), stocks, quantities, self.top)
        if to.entries <= _MOST_WRITTEN_OUT:
            to = to[np.arange(len(stocks))]
        costs, measures = self.costs(accrued), accrued.measures
        return Steps(stocks, to, time=time, cost=costs, measures=measures, decision=quantities)


def _stock_left(chances: Floats) -> Any:
    """A sparse row for each stock i, with the chances of (i − D)⁺."""
    size, demands = len(chances), np.flatnonzero(chances)
    check_size(size, size * len(demands) / 2)
    stocks, which = np.nonzero(np.arange(size)[:, None] > demands)
    some = sparse.csr_array(
        (chances[demands[which]], (stocks, stocks - demands[which])), (size, size)
    )
    emptied = chances[::-1].cumsum()[::-1]
    return some + sparse.csr_array((emptied, (np.arange(size), np.zeros(size, int))), (size, size))


@attrs.frozen(eq=False)
class _Arrivals:
    """The `Transitions` of orders: a row of `left`, moved up by the quantity."""

    left: Any
    stocks: Ints
    quantities: Ints
    top: int

    @property
    def entries(self) -> int:
        return int(np.diff(self.left.indptr)[self.stocks].sum())

    def __matmul__(self, values: Floats, /) -> Floats:
        size, first = self.left.shape[0], int(self.quantities.min())
        padded = np.append(values, np.zeros(size))[first : int(self.quantities.max()) + size]
        moved = sliding_window_view(padded, size).T
        expected: Floats = (self.left.toarray() @ moved.copy())[
            self.stocks, self.quantities - first
        ]
        return expected

    def __getitem__(self, rows: Any, /) -> Any:
        left = self.left[self.stocks[rows]]
        columns = left.indices + np.repeat(self.quantities[rows], np.diff(left.indptr))
        return sparse.csr_array((left.data, columns, left.indptr), (left.shape[0], self.top + 1))
