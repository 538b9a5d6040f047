"""What a plugin is: a frozen attrs class whose fields are the spec's `[parameters]`.

It needs only `build`. Each other protocol here is an offer that the framework takes up if the
class has its members.
"""

from deleve.model.offers import (
    Builds,
    Checks,
    DerivesMeasures,
    HasRows,
    HasTerms,
    Simulates,
    SimulatesTotals,
    Stretch,
)
from deleve.plugin.catalogue import Catalogue, ListsItems
from deleve.plugin.protocols import (
    Describes,
    Evaluates,
    HasCriteria,
    HasStrategyType,
    Plots,
    Solves,
)

__all__ = [
    "Builds",
    "Catalogue",
    "Checks",
    "DerivesMeasures",
    "Describes",
    "Evaluates",
    "HasCriteria",
    "HasRows",
    "HasStrategyType",
    "HasTerms",
    "ListsItems",
    "Plots",
    "Simulates",
    "SimulatesTotals",
    "Solves",
    "Stretch",
]
