"""De Leve's iteration on arrays. It knows no files, plugins or printing.

`tabulate` turns a model into a `DecisionTable`, and `optimise` and `price` work on that.
"""
