"""Seeded random items of the three models."""

import numpy as np

from inventory.exhaustive import Leaving, Waiting

MODELS = ("backorders", "periodic-review", "lost-sales")
ORDER_COSTS = (
    "{K}",
    "{K}",
    "0",
    "{K} + 1.5 * d",
    "{K} * ceil(d / 6)",
    "{K} + (2 if d < 12 else 1.2) * d",
    "2 + 0.1 * d ** 2",
    "{K} * sqrt(d)",
)


def random_item(model, seed, *, fill_rate=False):
    """A spec, and the same item for exhaustive search."""
    rng = np.random.default_rng([seed, MODELS.index(model)])
    parameters = {
        "order_cost": ORDER_COSTS[seed % len(ORDER_COSTS)].format(K=int(rng.integers(2, 15))),
        "holding_cost": rng.uniform(0.7, 2),
    }
    if fill_rate:
        parameters["min_fill_rate"] = rng.choice([0.5, 0.8, 0.95, 0.99])
    has_shortage_costs = not fill_rate or rng.random() < 0.5
    if model == "lost-sales":
        lead_time = {"mean": rng.uniform(0.2, 2.5), "shape": int(rng.integers(1, 4))}
        parameters["demand_rate"] = rng.uniform(0.3, 3)
        parameters["lead_time"] = {"distribution": "gamma", **lead_time}
        if has_shortage_costs:
            parameters["lost_sale_cost"] = rng.uniform(1, 30)
        return {"model": model, "parameters": parameters}, Leaving(parameters)
    # Gaps among the sizes give renewal densities that are far from flat.
    sizes = rng.random(7) * (rng.random(7) < 0.5)
    sizes[rng.integers(1, 7)] += 0.3
    sizes = (sizes / sizes.sum()).tolist()
    if model == "backorders":
        parameters["demand_rate"], parameters["demand_size"] = rng.uniform(0.2, 1.5), sizes
        parameters["lead_time"] = rng.choice([0, rng.uniform(0.1, 2.5)], p=[0.2, 0.8])
    else:
        parameters["demand"], parameters["lead_time"] = sizes, int(rng.integers(0, 3))
    if has_shortage_costs:
        once, waiting = [(0, 6), (8, 0.5), (3, 3), (25, 0), (0, 1)][rng.integers(5)]
        parameters |= {"backorder_cost": once, "backorder_time_cost": waiting}
    return {"model": model, "parameters": parameters}, Waiting(model, parameters)
