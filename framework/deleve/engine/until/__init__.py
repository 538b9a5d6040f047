"""The total cost until a goal: a stochastic shortest path."""
