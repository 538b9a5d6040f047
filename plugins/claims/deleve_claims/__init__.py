"""Which damages to claim on a bonus-malus ladder."""

from .plugin import Claims, advise

__all__ = ["Claims", "advise"]
