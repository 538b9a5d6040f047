"""A decision problem written as events and interventions in TOML."""

from .plugin import Events

__all__ = ["Events"]
