"""When and how much to order when the stock is counted once a period."""

from .plugin import PeriodicReview

__all__ = ["PeriodicReview"]
