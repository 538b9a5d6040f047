"""When to start a production run, and of what size."""

from .item import Item
from .plugin import LotProduction

__all__ = ["Item", "LotProduction"]
