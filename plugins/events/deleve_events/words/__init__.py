"""A plan as rules that a person can read."""
