"""The rule that a planner's spreadsheet gives, as a yardstick."""

import math
from statistics import NormalDist

import numpy as np

from deleve.arrays import Floats
from deleve.inventory.rules.rule import Rule
from deleve.inventory.search.order_cost import fixed_part
from deleve.inventory.supplied import SuppliedItem
from deleve.inventory.system import Accrued


def spreadsheet_rule(item: SuppliedItem, totals: Floats) -> Rule:
    """s = μT + zσ√T, and above it the economic order quantity, both rounded.

    μ and σ are those of the `totals` of the periods, and T is the time that an order must cover.
    """
    system, supply = item.system, item.supply
    known = totals[~np.isnan(totals)] / supply.unit
    mean, sd = float(known.mean()), float(known.std(ddof=min(len(known) - 1, 1)))
    holding, waiting, shortage = (
        sum(system.costs(Accrued(**{amount: 1.0})).values())
        for amount in ("stock", "backlog", "short")
    )
    if (fixed := fixed_part(item.order_cost)) is None:
        fixed = float(item.order_cost(d=supply.amount(supply.least)))
    quantity = max(round(math.sqrt(2 * fixed * mean / holding)), 1)
    # A cost for each unit short is met once in an order's cycle. A wish for service is taken for
    # the chance of no shortage, as spreadsheets do.
    waiting += shortage * mean / quantity
    wishes = (item.min_fill_rate, getattr(item, "min_cycle_service", None))
    chance = max([waiting / (waiting + holding), *filter(None, wishes)])
    safety = NormalDist().inv_cdf(min(max(chance, 1e-9), 1 - 1e-9)) * sd * math.sqrt(item.cover)
    point = min(round(mean * item.cover + safety), supply.ceiling - supply.least)
    if system.tops_up:
        return Rule({point: quantity}, True, supply)
    point = max(point, 0)
    return Rule({point: supply.order(point, point + quantity)}, False, supply)
