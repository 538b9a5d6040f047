"""Finitely many states: `enumeration` lists them, and `tabulate` makes the table."""
