"""When and how much to order when customers do not wait."""

from .plugin import LostSales

__all__ = ["LostSales"]
