"""TOML, tables and formulas in; checked attrs parameters out."""

from deleve.files.table import Table
from deleve.spec.document import Settings
from deleve.spec.fields import parameter
from deleve.spec.function import Function
from deleve.spec.quantities import RandomFunction
from deleve.spec.structuring import structure

__all__ = ["Function", "RandomFunction", "Settings", "Table", "parameter", "structure"]
