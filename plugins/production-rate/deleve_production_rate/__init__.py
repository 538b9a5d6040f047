"""At which rate to produce, given the stock and the present rate."""

from .production_rate import ProductionRate

__all__ = ["ProductionRate"]
