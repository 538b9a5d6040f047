"""The mathematics of items whose customers wait: costs by position, searches, engine's models."""
