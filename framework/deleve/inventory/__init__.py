"""What inventory plugins share: rules, searches, measures, words and pictures.

A plugin is an `Item` that declares its parameters and supplies two things: a `System`, which holds
its mathematics, and its `Event`s for the simulator. `Backlog` is the system of any item whose
customers wait. All count stock in whole steps, as `Supply` says. docs/inventory.md has an example.
"""

from deleve.inventory.backlog.item import BacklogItem
from deleve.inventory.backlog.system import Backlog
from deleve.inventory.item import Item
from deleve.inventory.long_run import long_run_shares
from deleve.inventory.order_model import OrderModel
from deleve.inventory.rules.rule import Rule
from deleve.inventory.rules.supply import Supply
from deleve.inventory.sales.arrivals import Arrivals, customer_rate, time_unit_of
from deleve.inventory.search.order_cost import economic_quantity, fixed_part, limit_span
from deleve.inventory.simulation import Event
from deleve.inventory.supplied import SuppliedItem
from deleve.inventory.system import Accrued, Optimum, System
from deleve.probability.lattice import convolve

__all__ = [
    "Accrued",
    "Arrivals",
    "Backlog",
    "BacklogItem",
    "Event",
    "Item",
    "Optimum",
    "OrderModel",
    "Rule",
    "SuppliedItem",
    "Supply",
    "System",
    "convolve",
    "customer_rate",
    "economic_quantity",
    "fixed_part",
    "limit_span",
    "long_run_shares",
    "time_unit_of",
]
