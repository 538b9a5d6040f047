"""Formulas as trees: parsed, computed, rewritten, and bounded. `spec.function` is their face."""
