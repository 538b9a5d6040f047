"""TOML, tables and formulas in; checked attrs parameters out."""

from deleve.spec.document import Settings
from deleve.spec.fields import parameter
from deleve.spec.function import Function
from deleve.spec.quantities import RandomFunction
from deleve.spec.structuring import structure
from deleve.spec.table import Table

__all__ = ["Function", "RandomFunction", "Settings", "Table", "parameter", "structure"]
