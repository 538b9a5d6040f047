"""A lead time's demand of 5,000, where the chance of no demand underflows."""

import numpy as np
import pytest
from scipy import stats

import deleve


def test_backorders_against_the_textbook_formula():
    rate, order, holding, backlog = 5000, 4, 1, 9
    parameters = {"demand_rate": rate, "lead_time": 1, "order_cost": order}
    parameters |= {"holding_cost": holding, "backorder_time_cost": backlog}
    solution = deleve.solve({"model": "backorders", "parameters": parameters})

    # With single units the position is uniform, so the best Q positions are the Q cheapest.
    demand = np.arange(4000, 6000)
    left = np.arange(4700, 5600)[:, None] - demand
    rates = np.maximum(holding * left, -backlog * left) @ stats.poisson.pmf(demand, rate)
    costs = (order * rate + np.sort(rates).cumsum()) / np.arange(1, len(rates) + 1)
    assert solution.average_cost == pytest.approx(costs.min(), rel=1e-7)
