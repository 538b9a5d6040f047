"""Random quantities, and the demand of customers who come at random."""

from deleve.probability.base import Distribution
from deleve.probability.demand import Demand
from deleve.probability.fitting import Fitted
from deleve.probability.reading import distribution

__all__ = ["Demand", "Distribution", "Fitted", "distribution"]
