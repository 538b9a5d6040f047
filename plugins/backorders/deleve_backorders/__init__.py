"""When and how much to order when customers wait."""

from .plugin import Backorders

__all__ = ["Backorders"]
