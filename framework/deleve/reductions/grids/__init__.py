"""A continuous state, solved on grids.

`survey` finds where a model is not smooth, and its `axis` says where nodes go. `flow` and `landing`
give the natural process between nodes, and `grid` makes a decision table of it for the engine.
`placement` reads a strategy off the nodes, `pricing` extrapolates its cost to cells of no width,
and `refinement` repeats both on finer grids.
"""
