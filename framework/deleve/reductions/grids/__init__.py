"""A continuous state, solved on grids.

`mesh` says where the nodes go, `scheme` makes a decision table of the model on them, and
`boundaries` reads bands off the engine's answer. `refinement` repeats those three on finer grids,
and `pricing` extrapolates the strategy's cost to cells of no width. docs/continuous.md has the
method in words.
"""
