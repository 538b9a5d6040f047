"""The `deleve` command: a thin shell over `runs` and `output`."""

from deleve.cli.shell import main

__all__ = ["main"]
