"""A model on nodes, as a decision table (Kushner's Markov chain approximation).

A `layout` numbers the nodes. `flow` and `landing` give the natural process between them, `steps`
the rows, and `grid` the table.
"""
