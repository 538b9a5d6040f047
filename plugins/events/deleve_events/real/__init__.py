"""A system with one real variable, as a continuous model."""
