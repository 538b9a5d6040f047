"""The cost of a plant's strategy, by spectral collocation of the equation for its values.

Between the strategy's limits, and those moved up by the sizes that have a chance of their own, the
value of staying at a level is smooth. So a polynomial on each such panel gives it to ten digits.
At rest the stock can stand on a limit, and there the value is an unknown of its own.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import spsolve

DEGREE = 7
POINTS, WEIGHTS = legendre.leggauss(DEGREE)
SAME = 1e-12


class Reference:
    """`size` is a pair of values and chances, or a SciPy distribution with a smooth density."""

    def __init__(self, plant, size, switch, discount_rate=0.0):
        self.plant, self.size, self.switch, self.discount_rate = plant, size, switch, discount_rate
        self.capacity, self.levels = plant["capacity"], plant["levels"]
        self.slack = SAME * self.capacity
        self.edges = self._edges()
        self.panels = len(self.edges) - 1
        self.per_level = self.panels * (DEGREE + 1)
        # After the polynomials come the values at rest on each edge, the gain, and the number 1.
        self.gain = len(self.levels) * self.per_level + len(self.edges)
        self.width = self.gain + 2

    def cost(self):
        rows = [row for level in range(len(self.levels)) for row in self._equations(level)]
        start = self._value(0, np.zeros(1))
        rows.append(self._unit(self.gain, 1) if self.discount_rate else start)
        system = sparse.vstack(rows, format="csc")
        unknown = np.append(spsolve(system[:, :-1], -system[:, [-1]].toarray().ravel()), 1.0)
        return (start @ unknown)[0] if self.discount_rate else unknown[self.gain]

    def _edges(self):
        edges = np.array([0, self.capacity, *(stock for rows in self.switch for stock, _ in rows)])
        if isinstance(self.size, tuple):
            latest, finest = edges, self.capacity
            while len(latest):
                latest = self._distinct(
                    np.add.outer(latest, self.size[0][self.size[0] > 0]).ravel()
                )
                edges = np.append(edges, latest)
        else:
            finest = 1.5 * self.size.std()
        edges = self._distinct(edges)
        finest = min(finest, 2.5 * self.levels[1] / self.plant["demand_rate"])
        parts = np.append(0, np.cumsum(np.ceil(np.diff(edges) / finest)))
        return np.interp(np.arange(parts[-1] + 1), parts, edges)

    def _distinct(self, stocks):
        stocks = np.sort(stocks[stocks <= self.capacity])
        return stocks[np.diff(stocks, prepend=-1) > self.slack]

    def _unit(self, column, count, amount=1.0):
        entries = (
            np.broadcast_to(amount, count),
            (np.arange(count), np.broadcast_to(column, count)),
        )
        return sparse.csr_array(entries, shape=(count, self.width))

    def _polynomial(self, level, panels, places, derivative=False):
        basis = legendre.legvander(places, DEGREE)
        if derivative:
            basis = basis[:, :-1] @ legendre.legder(np.eye(DEGREE + 1))
            basis *= 2 / np.diff(self.edges)[panels, None]
        columns = (level * self.per_level + panels * (DEGREE + 1))[:, None] + np.arange(DEGREE + 1)
        entries = (basis.ravel(), columns.ravel(), (DEGREE + 1) * np.arange(len(places) + 1))
        return sparse.csr_array(entries, shape=(len(places), self.width))

    def _obeyed(self, level, stocks):
        """The level at which the strategy stays, and the price of getting there."""
        levels, price = np.full(len(stocks), level), np.zeros(len(stocks))
        is_full = stocks >= self.capacity - self.slack
        for _ in range(len(self.levels) + 1):
            wanted = levels.copy()
            for own, rows in enumerate(self.switch):
                limits, targets = np.array(rows).T
                chosen = targets[np.searchsorted(limits, stocks - self.slack)].astype(int)
                chosen[is_full & ((chosen == own) | (own == 0))] = 0
                wanted[levels == own] = chosen[levels == own]
            if (wanted == levels).all():
                return levels, price
            price += np.array(self.plant["switching_costs"])[levels, wanted]
            levels = wanted
        raise ArithmeticError("the strategy switches in a circle")

    def _value(self, level, stocks):
        """The values at these stocks, before the strategy has acted, as rows of unknowns."""
        levels, price = self._obeyed(level, stocks)
        edge = np.searchsorted(self.edges, stocks - self.slack)
        on_edge = self.edges[edge] <= stocks + self.slack
        panels = np.where(on_edge, edge, edge - 1).clip(0, self.panels - 1)
        places = 2 * (stocks - self.edges[panels]) / np.diff(self.edges)[panels] - 1
        rests, rises = on_edge & (levels == 0), on_edge & (levels > 0)
        rows = sparse.diags_array(1.0 * ~rests) @ self._polynomial(levels, panels, places)
        rows += self._unit(self.gain - len(self.edges) + edge, len(stocks), 1.0 * rests)
        if (passes := rises & (self._stays_above(levels, edge) != levels)).any():
            # A plant that produces at a limit is past it at once.
            for own in np.unique(levels[passes]):
                chosen = passes & (levels == own)
                beyond = self._value(own, stocks[chosen] + 3 * self.slack)
                scatter = sparse.eye_array(len(stocks), format="csr")[:, np.flatnonzero(chosen)]
                rows = sparse.diags_array(1.0 * ~chosen) @ rows + scatter @ beyond
        return rows + self._unit(self.gain + 1, len(stocks), price)

    def _stays_above(self, levels, edge):
        above = np.minimum(self.edges[edge] + 3 * self.slack, self.capacity)
        stays = levels.copy()
        for own in np.unique(levels):
            stays[levels == own] = self._obeyed(own, above[levels == own])[0]
        return stays

    def _after_an_order(self, level, stocks):
        price = self.plant["emergency_cost"]
        if isinstance(self.size, tuple):
            rows = sum(
                c * self._value(level, (stocks - d).clip(0))
                for d, c in zip(*self.size, strict=True)
            )
            short = np.subtract.outer(self.size[0], stocks).clip(0).T @ self.size[1]
            return rows + self._unit(self.gain + 1, len(stocks), price * short)
        # Whole panels below each stock share their points, and its own panel is cut at the stock.
        own = (np.searchsorted(self.edges, stocks + self.slack) - 1).clip(0, self.panels)
        points, weights = _gauss(self.edges[:-1], self.edges[1:])
        is_below = np.repeat(np.arange(self.panels), DEGREE) < own[:, None]
        falls = (stocks[:, None] - points.ravel()).clip(0)
        whole = self.size.pdf(falls) * weights.ravel() * is_below
        near, shares = _gauss(self.edges[own], stocks)
        cut = self.size.pdf((stocks[:, None] - near).clip(0)) * shares
        gather = (cut.ravel(), np.arange(cut.size), DEGREE * np.arange(len(stocks) + 1))
        rows = sparse.csr_array(whole) @ self._value(level, points.ravel())
        rows += sparse.csr_array(gather) @ self._value(level, near.ravel())
        rows += sparse.csr_array(self.size.sf(stocks)[:, None]) @ self._value(level, np.zeros(1))
        met = (whole * falls).sum(axis=1) + (cut * (stocks[:, None] - near)).sum(axis=1)
        short = self.size.mean() - met - stocks * self.size.sf(stocks)
        return rows + self._unit(self.gain + 1, len(stocks), price * short)

    def _balance(self, level, stocks, value):
        """cost − gain + rate · (value after an order − value) − discount · value."""
        plant, count = self.plant, len(stocks)
        cost = plant["production_costs"][level] + plant["holding_cost"] * stocks
        rows = plant["demand_rate"] * (self._after_an_order(level, stocks) - value)
        rows += self._unit(self.gain + 1, count, cost) - self._unit(self.gain, count)
        return rows - self.discount_rate * value

    def _equations(self, level):
        own = POINTS if level else legendre.leggauss(DEGREE + 1)[0]
        panels, places = np.repeat(np.arange(self.panels), len(own)), np.tile(own, self.panels)
        stocks = self.edges[panels] + (places + 1) / 2 * np.diff(self.edges)[panels]
        rows = self._balance(level, stocks, self._polynomial(level, panels, places))
        if not level:
            count = len(self.edges)
            at_rest = self._unit(self.gain - count + np.arange(count), count)
            return [rows, self._balance(0, self.edges, at_rest)]
        rows += self.levels[level] * self._polynomial(level, panels, places, derivative=True)
        ends = self._polynomial(level, np.arange(self.panels), np.ones(self.panels))
        return [rows, ends - self._value(level, self.edges[1:])]


def _gauss(low, high):
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (POINTS + 1), half * WEIGHTS
