"""Markov and semi-Markov decision problems from a table or arrays."""
