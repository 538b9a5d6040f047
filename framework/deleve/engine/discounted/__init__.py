"""The discounted cost."""
