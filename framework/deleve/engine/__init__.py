"""Arrays in, a strategy and bounds out. The engine knows no spec, file or plugin.

It works on a `DecisionTable`. Each criterion is a package, and all share the `linear` solvers
and the `inexact` iterations.
"""
