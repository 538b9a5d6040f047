"""A continuous state, solved on grids.

`meshing` finds where a model is not smooth, and its `axis` says where nodes go. A `layout` numbers
them. `flow` and `landing` give the natural process between nodes, and `grid` makes a decision table
of it for the engine. `free_boundary` reads a strategy off the nodes, `refinement` repeats that on
finer grids, and `pricing` extrapolates the strategy's cost to cells of no width.
"""
