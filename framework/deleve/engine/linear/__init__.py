"""The ways to solve the linear system of one strategy."""
