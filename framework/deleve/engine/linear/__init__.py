"""The ways to solve the linear system of one strategy.

`equations` has the system and the protocol of a solver, `choice` picks a solver, and `system` is
what the rest of the engine uses. Work is counted in entries of a sparse product, which take about
a nanosecond each.
"""
