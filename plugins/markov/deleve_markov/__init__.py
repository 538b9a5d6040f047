"""Markov and semi-Markov decision problems, from a table of transitions or from arrays."""

from .markov import Markov

__all__ = ["Markov"]
