"""Inventory costs from stationary distributions and linear programs.

No renewal function, walk or search limit is used here, and nothing of deleve.
"""

from functools import cache

import numpy as np
from scipy import optimize, stats


def stationary(moves):
    """The long-run shares of a chain with one ergodic set."""
    size = len(moves)
    equations = np.vstack([(moves.T - np.eye(size))[1:], np.ones(size)])
    return np.linalg.solve(equations, np.eye(size)[-1])


def least_by_lp(rows, size):
    """The least cost per unit of time, from rows of (state, cost, time, chances of next states)."""
    states, costs, times, chances = map(np.array, zip(*rows, strict=True))
    balance = np.vstack([(np.eye(size)[states] - chances).T, times])
    found = optimize.linprog(costs, A_eq=balance, b_eq=np.eye(size + 1)[-1])
    assert found.success
    return found.fun


def order_cost_of(parameters):
    formula = compile(str(parameters["order_cost"]), "order_cost", "eval")
    return lambda d: eval(formula, {"ceil": np.ceil, "sqrt": np.sqrt, "d": d}) if d else 0.0


class Waiting:
    """The position just after each customer's or period's order, for listed demand sizes."""

    def __init__(self, model, parameters):
        self.parameters, self.order_cost = parameters, order_cost_of(parameters)
        lead_time, is_periodic = parameters["lead_time"], model == "periodic-review"
        self.sizes = np.array(parameters["demand" if is_periodic else "demand_size"])
        self.rate, self.periods = (
            parameters.get("demand_rate", 1),
            parameters.get("review_period", 1),
        )
        times = lead_time if isinstance(lead_time, list) else None
        counts = sum(
            chance * (np.eye(60)[time] if is_periodic else self._poisson(self.rate * time))
            for time, chance in (enumerate(times) if times else [(lead_time, 1)])
        )
        self.lead = self._total(counts)
        self.before = self._total(np.convolve(counts, np.ones(self.periods) / self.periods))
        self.moves = np.trim_zeros(self._total(np.eye(60)[self.periods]), "b")
        self.counted = np.convolve(self.before, self.sizes) if is_periodic else self.before
        self.known, self.step = {}, cache(self._step)

    @staticmethod
    def _poisson(mean):
        return stats.poisson.pmf(np.arange(60), mean)

    def _total(self, counts):
        total, power = np.zeros(len(counts) * len(self.sizes)), np.ones(1)
        for chance in counts:
            total[: len(power)] += chance * power
            power = np.convolve(power, self.sizes)
        return total

    def _step(self, position, quantity):
        """The cost, the time, the next positions and the amounts, from review to review."""
        time, (stock, _, short, cost) = self.periods / self.rate, self.at(position + quantity)
        after = {position + quantity - size: p for size, p in enumerate(self.moves) if p}
        late = quantity and self.lead[max(position + 1, 0) :].sum()
        amounts = stock * time, short * time, quantity > 0, late
        return self.order_cost(quantity) + cost * time, time, after, amounts

    def at(self, y):
        """Stock, backlog, units short and cost per unit of time, one lead time after position y."""
        if y not in self.known:
            net = y - np.arange(len(self.counted))
            stock, backlog = self.counted @ net.clip(0), self.counted @ (-net).clip(0)
            on_hand = (y - np.arange(len(self.before))).clip(0)
            short = (np.arange(len(self.sizes)) - on_hand[:, None]).clip(0)
            amounts = [stock, backlog, self.rate * self.before @ short @ self.sizes]
            names = "holding_cost", "backorder_time_cost", "backorder_cost"
            cost = np.dot(amounts, [self.parameters.get(name, 0) for name in names])
            self.known[y] = [*amounts, cost]
        return self.known[y]

    def cycle(self, span):
        """The shares of S, S − 1, …, s + 1, and the rates of order costs and of orders."""
        moves, ordering = np.zeros((span, span)), np.zeros((span, 2))
        for gone in range(span):
            for size, chance in enumerate(self.sizes):
                if gone + size < span:
                    moves[gone, gone + size] += chance
                else:
                    moves[gone, 0] += chance
                    ordering[gone] += chance * self.order_cost(gone + size), chance
        shares = stationary(moves)
        return shares, *(self.rate * shares @ ordering)

    def priced(self, reorder_point, level, cycle=None):
        shares, ordering, orders = cycle or self.cycle(level - reorder_point)
        stock, backlog, short, cost = shares @ [self.at(y) for y in range(level, reorder_point, -1)]
        fill_rate = 1 - short / (self.rate * np.arange(len(self.sizes)) @ self.sizes)
        measures = {"mean_stock": stock, "mean_backlog": backlog, "order_rate": orders}
        return cost + ordering, {"fill_rate": fill_rate, **measures}

    def least(self, levels=range(-3, 50), spans=range(1, 45)):
        """The least cost of the (s, S) rules in these ranges that reach the fill rate."""
        cycles = {span: self.cycle(span) for span in spans}
        priced = (self.priced(S - span, S, cycles[span]) for span in spans for S in levels)
        wanted = self.parameters.get("min_fill_rate", -1)
        return min(cost for cost, measures in priced if measures["fill_rate"] >= wanted)

    def least_of_all(self, low, high):
        """The least cost of any strategy that leaves the position between `low` and `high`."""
        floor = low - len(self.sizes)
        size, rows = high + 1 - floor, []
        for after in range(low, high + 1):
            chances = np.zeros(size)
            chances[after - floor - np.arange(len(self.sizes))] = self.sizes
            waiting = self.at(after)[-1] / self.rate
            rows += [
                (y - floor, self.order_cost(after - y) + waiting, 1 / self.rate, chances)
                for y in range(floor, after + 1)
            ]
        return least_by_lp(rows, size)


class Leaving:
    """Lost sales, with an Erlang lead time followed phase by phase."""

    def __init__(self, parameters, top=50):
        self.parameters, self.order_cost, self.top = parameters, order_cost_of(parameters), top
        self.rate, lead_time = parameters["demand_rate"], parameters["lead_time"]
        speed, stocks = lead_time["shape"] / lead_time["mean"], np.arange(top + 1)
        self.sizes = np.array(parameters.get("demand_size", [0, 1]))
        sold = [np.eye(top + 1)[(stocks - size).clip(0)] for size in range(len(self.sizes))]
        self.after_a_sale = np.tensordot(self.sizes, sold, 1)
        self.unserved = (np.arange(len(self.sizes)) - stocks[:, None]).clip(0) @ self.sizes
        selling = self.rate * (self.after_a_sale - np.eye(top + 1))
        time_in_phase = np.linalg.inv(speed * np.eye(top + 1) - selling)
        self.row, self.step = cache(self._row), cache(self._step)
        self.left, self.time_at = np.eye(top + 1), 0
        for _ in range(lead_time["shape"]):
            self.time_at += self.left @ time_in_phase
            self.left = self.left @ time_in_phase * speed

    def _step(self, stock, quantity):
        cost, time, chances, amounts = self.row(stock, quantity)
        return cost, time, {i: p for i, p in enumerate(chances) if p > 0}, (*amounts, 0)

    def _row(self, stock, quantity):
        """The cost, the time, the next stock, and the amounts of waiting or ordering."""
        chances = np.zeros(self.top + 1)
        if quantity:
            times = self.time_at[stock]
            chances[quantity : quantity + stock + 1] = self.left[stock, : stock + 1]
        else:
            times = (np.arange(self.top + 1) == stock) / self.rate
            chances = self.after_a_sale[stock]
        held, lost = times @ np.arange(self.top + 1), self.rate * times @ self.unserved
        cost = self.order_cost(quantity) + self.parameters["holding_cost"] * held
        cost += self.parameters.get("lost_sale_cost", 0) * lost
        return cost, times.sum(), chances, (held, lost, quantity > 0)

    def priced(self, reorder_point, quantity):
        stocks = range(reorder_point + quantity + 1)
        steps = [self.row(i, quantity * (i <= reorder_point)) for i in stocks]
        costs, times, chances, amounts = map(np.array, zip(*steps, strict=True))
        shares = stationary(chances[:, : len(stocks)])
        stock, lost, orders = shares @ amounts / (shares @ times)
        measures = {"mean_stock": stock, "mean_backlog": 0, "order_rate": orders}
        return shares @ costs / (shares @ times), {"fill_rate": 1 - lost / self.rate, **measures}

    def least(self, quantities=range(26)):
        """The least cost of the rules with Q ≥ s that reach the fill rate."""
        priced = (self.priced(s, quantity) for quantity in quantities for s in range(quantity + 1))
        wanted = self.parameters.get("min_fill_rate", -1)
        return min(cost for cost, measures in priced if measures["fill_rate"] >= wanted)

    def least_of_all(self, top):
        pairs = ((i, quantity) for i in range(top + 1) for quantity in range(top + 1 - i))
        return least_by_lp([(i, *self.row(i, q)[:3]) for i, q in pairs], self.top + 1)
