"""Items under a supplier's terms, priced state by state from no stock, without deleve."""

import re
from itertools import product

import numpy as np

from inventory.exhaustive import Leaving, Waiting, least_by_lp
from inventory.instances import ORDER_COSTS

FAR_BREAK = "{K} + (1 if d % 30 == 0 else 3) * d"


class Termed:
    """A seeded item, with each of the terms drawn or not."""

    def __init__(self, model, rng, *, rule="simple"):
        self.tops_up = model != "lost-sales"
        self.parameters = parameters = _drawn(model, rng, rule)
        self.spec = {"model": model, "parameters": parameters}
        self.item = Waiting(model, parameters) if self.tops_up else Leaving(parameters, top=90)
        self.multiple, self.capacity = (
            parameters.get("order_multiple", 1),
            parameters.get("capacity"),
        )
        self.least = max(-(-parameters.get("min_order", 1) // self.multiple), 1) * self.multiple
        self.demand = self.item.rate * np.arange(len(self.item.sizes)) @ self.item.sizes

    def sizes(self, position, top):
        """The orders that are allowed at a position, and do not pass `top`."""
        return range(self.least, min(top, self.capacity or top) - position + 1, self.multiple)

    def up_to(self, position, level):
        sizes = self.sizes(position, max(level, position) + self.least + self.multiple)
        return next((q for q in sizes if position + q >= level), sizes[-1] if sizes else 0)

    def simple(self, point, other):
        if self.tops_up:
            return lambda y: self.up_to(y, other) if y <= point else 0
        return lambda y: other if y <= point else 0

    def ordering(self, strategy):
        """A `[strategy]` as a function of the position."""
        if "orders" not in strategy:
            return self.simple(*strategy.values())
        rows = dict(map(tuple, strategy["orders"])) or {0: 0}
        lowest = min(rows)

        def order(y):
            if y >= lowest or not self.tops_up:
                return rows.get(max(y, lowest), 0)
            twin = lowest + (y - lowest) % self.multiple
            return self.up_to(y, twin + rows[twin] if rows.get(twin) else lowest + rows[lowest])

        return order

    def ordering_in(self, words):
        """The same from the printed words alone."""
        if words.startswith("Hold no stock"):
            return lambda y: 0
        action = r"(?P<up_to>up to )?(?P<size>-?\d+)(?: units?)?"
        one = re.search(
            rf"Order {action} whenever .*? is (?P<last>-?\d+)(?P<open> or less)?", words
        )
        levels = r"at (?:(?P<first>-?\d+) to )?(?P<last>-?\d+)(?P<open> or less)?"
        lines = [one] if one else list(re.finditer(rf"{levels}: {action}", words))
        repeat = re.search(r"below (-?\d+): (\d+) more than at \2 higher", words)

        def order(y):
            if repeat and y < int(repeat[1]):
                return order(y + int(repeat[2])) + int(repeat[2])
            for line in map(re.Match.groupdict, lines):
                first = -np.inf if line["open"] else int(line.get("first") or line["last"])
                if first <= y <= int(line["last"]):
                    return self.up_to(y, int(line["size"])) if line["up_to"] else int(line["size"])
            return 0

        return order

    def priced(self, order):
        """The average cost and the measures, by the chain of all the levels that are reached."""
        levels, steps = [0], []
        for level in levels:
            steps.append(self.item.step(level, order(level)))
            levels += [after for after in steps[-1][2] if after not in levels]
        numbers, limit = {y: n for n, y in enumerate(levels)}, np.eye(len(levels)) / 2
        for row, (_, _, after, _) in zip(limit, steps, strict=True):
            row[[numbers[y] for y in after]] += np.array(list(after.values())) / 2
        for _ in range(24):
            limit = limit @ limit
            limit[limit < 1e-100] = 0
            limit /= limit.sum(axis=1, keepdims=True)
        totals = limit[0] @ [(cost, time, *amounts) for cost, time, _, amounts in steps]
        cost, _, stock, short, orders, late = totals / totals[1]
        services = {"fill_rate": 1 - short / self.demand, "cycle_service": 1 - late / (orders or 1)}
        return cost, {"mean_stock": stock, "order_rate": orders, **services}

    def least_simple(self, points, others):
        """The least cost of the simple rules with these numbers that keep to the targets."""
        least = np.inf
        for point, other in product(points, others):
            if self._is_a_rule(point, other):
                cost, measures = self.priced(self.simple(point, other))
                if all(x >= self.parameters.get(f"min_{name}", 0) for name, x in measures.items()):
                    least = min(least, cost)
        return least

    def least_of_all(self, low, high):
        """By a linear program over the levels that can be reached, waiting only at these."""
        low = low if self.tops_up else 0
        levels, rows = [0], []
        for level in levels:
            for size in (0, *self.sizes(level, high)):
                if level + size >= low:
                    rows.append((level, *self.item.step(level, size)[:3]))
                    levels += [after for after in rows[-1][3] if after not in levels]
        table = [
            (levels.index(y), cost, time, [after.get(z, 0) for z in levels])
            for y, cost, time, after in rows
        ]
        return least_by_lp(table, len(levels))

    def _is_a_rule(self, point, other):
        if self.tops_up:
            return other > point
        return point == other == 0 or (0 <= point <= other and other in self.sizes(point, 90))


def _drawn(model, rng, rule):
    formula = rng.choice([*ORDER_COSTS, "{K}", "{K}", FAR_BREAK]).format(K=rng.integers(2, 15))
    parameters = {"order_cost": formula, "holding_cost": rng.uniform(0.7, 2), "rule": rule}
    # Few sizes, with gaps, make chains that are periodic or have several ergodic sets.
    sizes = rng.random(7) * (rng.random(7) < rng.choice([0.1, 0.4, 0.9]))
    sizes[rng.integers(1, 7)] += 0.3
    sizes = (sizes / sizes.sum()).tolist()
    lead_time = rng.dirichlet(np.ones(3)).tolist()
    if model == "periodic-review":
        lead_time = lead_time if rng.random() < 0.3 else int(rng.integers(0, 3))
        parameters |= {"demand": sizes, "review_period": int(rng.choice([1, 1, 2, 3]))}
    else:
        lead_time = lead_time if rng.random() < 0.3 else float(rng.choice([0, 0.4, 1.7]))
        parameters["demand_rate"] = rng.uniform(0.2, 1.5)
        parameters["demand_size"] = [0, 1] if rng.random() < 0.2 else sizes
    targets = ["min_fill_rate", "min_cycle_service"]
    if model == "lost-sales":
        lead_time = {"distribution": "gamma", "mean": rng.uniform(0.2, 2), "shape": 2}
        shortage, targets = {"lost_sale_cost": rng.uniform(1, 30)}, targets[:1]
    else:
        once, waiting = [(0, 6), (8, 0.5), (3, 3), (0, 1), (0, 20)][rng.integers(5)]
        shortage = {"backorder_cost": once, "backorder_time_cost": waiting}
    wanted = {key: rng.choice([0.51, 0.81, 0.93]) for key in targets if rng.random() < 0.25}
    wanted = wanted if rule == "simple" else {}
    terms = {"min_order": int(rng.integers(2, 20)), "order_multiple": int(rng.integers(2, 9))}
    terms = {key: size for key, size in terms.items() if rng.random() < 0.6}
    if rng.random() < 0.4:
        terms["capacity"] = sum(terms.values()) + int(rng.integers(1, 10)) + 60 * bool(wanted)
    has_shortage = not wanted or rng.random() < 0.5
    return (
        parameters | {"lead_time": lead_time} | terms | wanted | (shortage if has_shortage else {})
    )
