"""At which age to buy and sell equipment that wears and breaks down."""

from .replacement import Replacement

__all__ = ["Replacement"]
